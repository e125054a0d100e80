import pytest

from support.small_models import assert_equivalent, compiled, optimum, rows

SPEC = """
set R = 1..3
var x[R] binary
var y[R] binary
var up binary
var load >= 0 <= 1
minimize cost: x[1] * load + up
constraint one_x: sum(x[r] for r in R) == 1
constraint one_y: sum(y[r] for r in R) == 1
constraint rise: sum(r * x[r] for r in R) - sum(r * y[r] for r in R) <= {step} + 9 * up
"""


def thresholds(step, form="tight"):
    found = rows(compiled(SPEC.format(step=step), form=form))
    return [row.partition(": ")[2] for row in found if row.startswith("threshold")]


def test_each_level_rules_out_those_too_far_below_it():
    assert thresholds(0) == ["x[2] + x[3] + y[1] - up <= 1", "x[3] + y[1] + y[2] - up <= 1"]
    assert thresholds(1) == ["x[3] + y[1] - up <= 1"]


def test_none_where_every_step_is_allowed_or_in_the_textbook_form():
    assert thresholds(2) == thresholds(0, "textbook") == []


def test_a_member_of_both_groups_counts_once():
    cover = """
    var a binary  var b binary  var both binary  var overtime binary  var x >= 0 <= 1
    minimize cost: 4 * a + 4 * b + 5 * both + 100 * overtime + x * a
    constraint first: a + both == 1
    constraint second: b + both == 1
    constraint hours: 3 * a + 3 * b + 5 * both <= {hours} + 4 * overtime
    """
    assert [optimum(cover.format(hours=hours)) for hours in (8, 5, 4)] == pytest.approx([5, 5, 105])


@pytest.mark.parametrize(
    "row",
    [
        "2 * a + 2 * d - 2 * f - 9 * up <= 2",
        "2 * a + 2 * f - 2 * d - 9 * up <= 2",
        "2 * a + 2 * d - 2 * x - 9 * up <= 2",
        "2 * a + b - 9 * up <= 2",
    ],
)
def test_a_row_of_another_shape_gets_no_cut(row):
    assert_equivalent(
        f"""{" ".join(f"var {name} binary" for name in [*"abdefg", "up"])} var x >= 0 <= 1
        constraint one: a + b == 1 constraint two: d + e == 1 constraint three: f + g == 1
        constraint k: {row} minimize c: a * x""",
        steps=1,
    )


@pytest.mark.parametrize("unit", [1e-9, 1e13])
def test_the_cuts_are_the_same_in_any_units(unit):
    text = SPEC.format(step=f"{unit} * (0.3 - 0.2)").replace("(r * ", f"({unit} * (0.1 * r) * ")
    found = rows(compiled(text.replace("9 * up", f"{unit} * up")), named=False)
    assert found[-1] == "x[3] + y[1] - up <= 1" and "up" not in found[-2]
