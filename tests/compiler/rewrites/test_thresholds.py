import pytest

from support.small_models import compiled, optimum, rows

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
