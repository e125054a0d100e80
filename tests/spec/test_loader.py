import subprocess
import sys

import pytest

from caplang.spec import limits
from caplang.spec.diagnostics import CapError
from caplang.spec.files import bundled_models
from caplang.spec.loader import load_program

BASE = "var x >= 0\nexpr a = x\nexpr b = x\nminimize cost: a\nconstraint c: x <= 1\nstrategy c {}\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Writes main.cap and the other files in a new working folder, and loads it."""
    monkeypatch.chdir(tmp_path)

    def load(main, **others):
        for name, text in {"main": main, "base": BASE, **others}.items():
            (tmp_path / f"{name}.cap").write_text(text)
        return load_program("main.cap")

    return load


@pytest.mark.parametrize("name", bundled_models())
def test_bundled_models_load_by_name_without_warnings(name):
    program = load_program(name)
    assert (program.name, program.warnings) == (name, [])


def test_a_file_beats_a_bundled_name_and_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "capacity").write_text("var mine")
    (tmp_path / "pricing").mkdir()
    assert list(load_program("capacity").variables) == ["mine"]
    assert "priced" in load_program("pricing").variables


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("capacty", "did you mean `capacity`"),
        (".", "is a folder"),
        ("a\0b", "no file"),
        ("x" * 5000, "no file"),
    ],
    ids=["misspelt", "folder", "null", "long"],
)
def test_a_model_that_is_not_there(name, words):
    with pytest.raises(CapError, match=words):
        load_program(name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    path = tmp_path / "m.cap"
    path.write_bytes(f"# Größe{line_end}var größe{line_end}".encode(encoding))
    assert load_program(path).variables["größe"].description == "Größe"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"var x\n# Gr\xf6\xdfe", r"m.cap:2.*not UTF-8"),
        (b"PK\0\0", "not a text file"),
        (b" " * 2**20, "size limit"),
    ],
    ids=["latin-1", "binary", "large"],
)
def test_files_that_are_not_specs(tmp_path, content, words):
    (tmp_path / "m.cap").write_bytes(content)
    with pytest.raises(CapError, match=words):
        load_program(tmp_path / "m.cap")


def test_each_file_is_included_once(load):
    program = load('include "left.cap" include "./base.cap"', left='include "base.cap"')
    assert [source.name for source in program.sources] == ["base.cap", "left.cap", "main.cap"]


def test_includes_look_beside_the_file_and_then_among_the_bundled(load):
    assert "ship" in load('include "capacity.cap"').variables
    assert list(load('include "capacity.cap"', capacity="var mine").variables) == ["mine"]


def test_replace_keeps_the_position(load):
    program = load('expr new = x replace expr a = 2 include "base.cap"')
    assert list(program.expressions) == ["a", "b", "new"]
    assert program.varying == {"x", "b", "new"}


def test_replace_may_change_the_kind(load):
    program = load('include "base.cap" replace param x = 1')
    assert (list(program.params), program.varying) == (["x"], set())


@pytest.mark.parametrize(
    "lines",
    [
        "replace expr cost = a  maximize profit: -cost",
        "replace expr cost = a  replace maximize profit: -cost",
        "replace maximize profit: -cost  replace expr cost = a",
        "expr cost = a  replace maximize profit: -cost",
        "maximize profit: -cost  expr cost = a  drop cost",
    ],
)
def test_ways_to_replace_the_objective(load, lines):
    program = load(f'include "base.cap" {lines}')
    assert program.objective.name == "profit"
    assert "cost" in program.expressions


def test_drop_takes_the_models_name_first(load):
    program = load('include "base.cap" drop c')
    assert (list(program.constraints), list(program.strategies)) == ([], ["c"])
    assert not load('include "base.cap" drop c drop c').strategies


def test_two_files_may_drop_the_same_name(load):
    drops = 'include "base.cap" drop c'
    program = load('include "left.cap" include "right.cap"', left=drops, right=drops)
    assert (list(program.constraints), list(program.strategies)) == ([], ["c"])


def test_the_outer_replacement_wins(load):
    program = load('include "left.cap" replace expr b = 3', left='include "base.cap" replace expr b = 2')
    assert program.expressions["b"].body.value == 3


@pytest.mark.parametrize(
    ("main", "words"),
    [
        ('include "base.cap" var x', "already declared at base.cap:1:5(.|\n)*put `replace`"),
        ('include "base.cap" maximize other: x', "one objective"),
        ('include "base.cap" replace minimize one: x replace minimize two: x', "one objective"),
        ('include "base.cap" replace var x replace var x', "already declared"),
        ('include "base.cap" replace expr costs = 1', "nothing to replace(.|\n)*did you mean `cost`"),
        ("var y replace var y", "nothing to replace"),
        ("var y drop y", "nothing to drop"),
        ('include "base.cap" drop x', "base.cap:2:10: error: `x` is not declared"),
        ('include "left.cap" include "right.cap"', "comes from left.cap"),
        ('include "bse.cap"', "did you mean `base.cap`"),
        ('include "."', "there is no file"),
        ('include "loop.cap"', "include cycle: main.cap -> loop.cap -> main.cap"),
    ],
)
def test_faults_in_putting_files_together(load, main, words):
    replaces = 'include "base.cap" replace expr b = 2'
    with pytest.raises(CapError, match=words):
        load(main, left=replaces, right=replaces, loop='include "main.cap"')


def test_include_depth_is_limited(load):
    def chain(depth):
        return {f"f{k}": f'include "f{k + 1}.cap"' for k in range(1, depth)} | {f"f{depth}": "var x"}

    assert "x" in load('include "f1.cap"', **chain(limits.INCLUDE_DEPTH)).variables
    with pytest.raises(CapError, match="include depth limit"):
        load('include "f1.cap"', **chain(limits.INCLUDE_DEPTH + 1))


def test_the_front_end_imports_no_numerical_library():
    script = (
        "import sys, caplang.spec.format.formatter, caplang.spec.typeset.render\n"
        "from caplang.spec import loader\n"
        "loader.load_program('capacity')\n"
        "print(*{'numpy', 'pandas', 'xarray', 'linopy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "\n"
