"""Several objectives, each optimized with those before it held."""

import json

import pytest

from caplang import Stage
from caplang.interface.cli import main
from caplang.runtime import ranking, solving
from support.solving import model_of, solved

SPEC = """
param share default 0
var x integer >= 0 <= 10  var y integer >= 0 <= 10  var z >= 0 <= 10
constraint room: x + y + z <= 10
maximize first: 10 * (x + y) + 100 within share
then minimize second: abs(x - 3) - 2 * z
then maximize third: x * y - z
"""


def figures(result):
    return [(each["name"], each["value"], each["bound"]) for each in result.summary()["objectives"]]


@pytest.mark.parametrize("strategy", [None, "direct", "own", [Stage(fix=()), Stage(fix="x")]])
def test_each_rank_holds_those_before_it(strategy):
    result = solved(
        SPEC + "strategy own { stage one {} start x = x + 0 * second + 0 * first }", None, strategy
    )
    assert (result.status, result.objective, result.bound, result.gap) == ("optimal", 200, 200, 0)
    assert figures(result) == [("first", 200, 200), ("second", 0, 0), ("third", 21, 21)]


def test_a_share_lets_later_ranks_worsen_an_earlier_one():
    model = model_of(SPEC, set={"share": 0.1})
    result = model.solve(gap=0)
    assert figures(result) == [("first", 180, 200), ("second", -4, -4), ("third", 13, 13)]
    assert (result.status, result.objective, result.bound) == ("optimal", 180, 200)
    assert model.verify(result).objective == 180
    assert model.linopy.solution["y"] == 5


def test_a_count_is_written_for_the_rank_that_reads_it():
    text = "var x[1..3] >= 0 <= 5  expr e = x[1] + x[2] + x[3]  minimize total: e  constraint c: e >= 7"
    result = solved(f"{text} then minimize used: sum(x[i] > 0 for i in 1..3)")
    assert [each.value for each in result.objectives] == pytest.approx([7, 2])


def test_the_ranks_share_the_time_limit(monkeypatch):
    limits, solve = [], solving._solve_one
    monkeypatch.setattr(ranking.Ranking, "_seconds", lambda self: 30 * len(limits))
    monkeypatch.setattr(
        solving, "_solve_one", lambda *given: limits.append(given[1].time_limit) or solve(*given)
    )
    assert solved(SPEC, time_limit=300).status == "optimal"
    assert limits == [100, 30 + 135, 300]
    limits.clear()
    result = solved(SPEC, time_limit=50)
    assert (result.status, result.objectives[2].bound) == ("feasible", None)
    assert "not proven optimal: third" in result.notes


def test_no_plan_and_no_end():
    assert solved(SPEC + "constraint never: x + y >= 11").status == "infeasible"
    result = solved("var x >= 0  var y  minimize a: x  then minimize b: y")
    assert (result.status, result.notes) == ("unbounded", ("the objective that has no end is `b`",))


def test_a_sweep_keeps_what_it_fixes_through_every_rank(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.cap").write_text(SPEC)
    (tmp_path / "s.toml").write_text('[[scenario]]\nname = "held"\nfix = "x = 1"')
    assert main(["sweep", "m.cap", "--scenarios", "s.toml", "-o", "out", "--jobs", "1"]) == 0
    summary = json.loads((tmp_path / "out/scenarios/held/summary.json").read_text())
    assert [each["value"] for each in summary["objectives"]] == [200, 2, 9]
