import json
from pathlib import Path

import pytest

from caplang.compiler.explain.wording import percent
from caplang.interface.cli import main

SPEC = """
param n default 3
var x[i in 1..n, j in 1..n if j <= i] >= 0  var y[{"a", "b"}] >= 0  var z >= 2.5
expr twice = 2 * z
minimize cost: sum(x[i, j] for i in 1..n for j in 1..i) + y["a"] + y["b"] + z
constraint diagonal[i in 1..n]: x[i, i] >= 10 * i
constraint some: y["b"] >= 1
"""


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.cap").write_text(SPEC)


def test_two_indices_make_a_grid_and_zeros_are_left_out(capsys):
    assert main(["solve", "m.cap", "--show", "x,y", "--show", "twice", "-o", "out"]) == 0
    grid = ["x[i, j]", "      1   2   3", "  1  10", "  2   .  20", "  3   .   .  30"]
    assert capsys.readouterr().out.splitlines() == ["twice  =  5", "", *grid, "", "y[index]", "  b  1"]


def test_a_grid_that_is_too_wide_is_a_list(capsys):
    assert main(["solve", "m.cap", "--set", "n=60", "--show", "x"]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split() == ["60", "60", "600"]


@pytest.mark.parametrize(
    ("options", "is_shown"), [([], True), (["-o", "out"], False), (["--set", "n=130"], False)]
)
def test_a_small_model_that_is_not_saved_shows_itself(options, is_shown, capsys):
    assert main(["solve", "m.cap", *options]) == 0
    said = capsys.readouterr()
    assert ("x[i, j]" in said.err, said.out) == (is_shown, "")


def test_json_stays_alone_on_standard_output(capsys):
    assert main(["solve", "m.cap", "--show", "z", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objectives"] == [
        {"name": "cost", "value": 63.5, "bound": 63.5}
    ]


def test_a_wrong_name_is_refused_before_the_solve(capsys):
    assert main(["solve", "m.cap", "--show", "twise"]) == 2
    assert "did you mean `twice`?" in capsys.readouterr().err


def test_an_open_gap_never_reads_as_closed():
    assert [percent(share) for share in (0, 2e-7, 1e-5)] == ["0.000%", "2e-05%", "0.001%"]
