"""Specs that compile, and can hardly mean what they say."""

from pathlib import Path

import pytest

from caplang.compiler.data.files.bundled import bundled_data
from caplang.compiler.ground.grounding import ground
from caplang.compiler.pipeline import bind
from caplang.interface.cli import main
from caplang.spec.files import bundled_models
from caplang.spec.loader import load_program, load_text

EDGES = "set N = 1..3  set E = {(i, j) for i in N for j in N if i < j}  var x[E] >= 0 <= 1  var y[N] >= 0\n"
EDGES += "maximize o: sum(x[i, j] - y[i] for (i, j) in E)\n"


def warnings_of(program, data=None):
    catalog = bind(program, data)
    ground(catalog)
    return [*program.warnings, *catalog.warnings]


@pytest.mark.parametrize("command", ["check", "solve", "explain"])
@pytest.mark.parametrize(
    "path", sorted(Path(__file__).with_name("traps").iterdir()), ids=lambda path: path.stem
)
def test_each_command_warns_of_a_trap(path, command, capsys):
    assert main([command, str(path)]) == 0
    (warning,) = [line for line in capsys.readouterr().err.splitlines() if "warning" in line]
    assert f"`{path.read_text().split()[3]}`" in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("constraint c: y[1] + sum(x[i, 1] for i in N) <= 1", "`x[i, 1]` exists for none"),
        ("constraint c[i in N]: y[i] >= x[i, i]", "`x[i, i]` exists for none"),
        ("constraint c: y[1] + sum(y[i] for i in N if i > 5) <= 1", "meets its sum's condition"),
        ("set W = {3, 1, 2}  constraint c[w in W]: y[1] >= sum(v for v in 1..w)", "runs by position"),
        ('set W = {3, 1, 2}  constraint c[w in W if w >= "1"]: y[1] >= w', "so 3 >= 1 is false"),
        ("then minimize p: y[1] within 2  then maximize q: y[2]", "worsen by 200%"),
        ("constraint c[i in N if i > 3]: y[i] <= 1", "its index list is empty"),
        ("constraint c[i in N]: y[i] <= y[i] + 1", "it holds whatever"),
        ("var z[N]  constraint c[i in N]: y[i] >= (z[i] if i > 5 else 0)", "`z` is in no row"),
        ("constraint c[i in N]: y[i] >= sum(2 ** k for k in 0..i)", "stops at 1 and does not reach 0"),
        ("set W = {1, 2, 4}  var z[W]  constraint c[w in W]: z[w] >= (z[w - 1] ?? 0)", "it is 2 and not 3"),
    ],
)
def test_a_part_that_comes_to_nothing(text, words):
    (warning,) = warnings_of(load_text(EDGES + text))
    assert words in warning.message
    assert warning.cure


@pytest.mark.parametrize(
    "text",
    [
        "param on default 0  constraint c[i in N if on]: y[i] <= 1",
        "param most default inf  constraint c[i in N]: y[i] <= most",
        "set None within N = {}  var z[None]  constraint c[i in N]: y[i] >= z[i]",
        "constraint c[i in N]: y[i] >= sum(x[j, i] for j in N)",
        "set W = {5, 10}  var z[W]  constraint c[w in W]: z[w] >= (z[prev(w)] ?? 0) + (z[1 * w - 5] ?? 0)",
        "set W = {202612, 202701}  var z[W]  constraint c[w in W]: z[w] >= (z[w - 1] ?? 0)",
        'set W = {3, 1}  constraint c[w in W if w >= 1]: y[1] >= sum(v for v in "3"..w)',
        "then minimize p: y[1] within 200 / 100  then maximize q: y[2]",
        "set W = {3, 1}  constraint c: y[1] >= sum(1 for v in W for w in W if v - w < 0 or ord(v) < ord(w))",
    ],
)
def test_a_switch_in_the_data_and_each_cure_draw_no_warning(text):
    assert warnings_of(load_text(EDGES + text)) == []


@pytest.mark.parametrize("name", bundled_models())
def test_the_bundled_models_draw_no_warning(name):
    program = load_program(name)
    cases = (
        ["tiny", "swing", "small"] if "Makes" in program.sets else [name if name in bundled_data() else None]
    )
    assert [each for data in cases for each in warnings_of(program, data)] == []
