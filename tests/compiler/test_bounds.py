"""Bounds are taken from the rows, and never invented."""

import pytest

from support.small_models import columns, compiled, refusal


def bounds_of_x(text):
    model = compiled(f"var b binary {text} minimize c: b * x")
    column = columns(model).index("x")
    return model.inferred.lower[column], model.inferred.upper[column]


@pytest.mark.parametrize(
    ("text", "bounds"),
    [
        ("var x constraint k: -4 <= 2 * x <= 6", (-2, 3)),
        ("var x integer constraint k: -5 <= 2 * x <= 7", (-2, 3)),
        ("var x >= 0 var y >= 1 constraint k: x + y == 5", (0, 4)),
        ("var x >= 0 var y var z <= 2 constraint k: x <= y constraint j: y <= 3 * z", (0, 6)),
        ("var x >= 0 var n integer >= 0 <= 3 constraint k: x <= b * n * n", (0, 9)),
        ("var x constraint k: abs(x - 1) <= 5", (-4, 6)),
        ("var x >= 0 var n integer >= 2 <= 4 constraint k: x * n <= 12", (0, 6)),
        ("var x var n integer >= -4 <= -2 constraint k: x * n == 12", (-6, -3)),
        ("var x integer var y >= 1 constraint k: x * x + y <= 10", (-3, 3)),
        ("var x integer constraint k: -30 <= x ** 3 <= 8", (-3, 2)),
    ],
)
def test_bounds_follow_from_rows(text, bounds):
    assert bounds_of_x(text) == pytest.approx(bounds)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("var x >= 0", "x has no finite upper bound, which its product in c needs"),
        ("var x integer <= 0", "x has no finite lower bound"),
        ("var x >= 0 var y constraint k: x + y <= 5", "x has no finite upper bound"),
        ("var x >= 0 constraint k: x * b <= 5", "x has no finite upper bound"),
        ("var x >= 0 constraint k: b implies x <= 5", "x has no finite upper bound, which `k` needs"),
    ],
)
def test_a_missing_bound_is_refused_by_name(text, fault):
    assert fault in refusal(f"var b binary {text} minimize c: b * x")


def test_a_cycle_of_rows_that_creeps_comes_to_an_end():
    text = "var x >= 0 <= 1e5 var y >= 0 constraint k: x <= y - 1 constraint j: y <= x + 0.5"
    assert bounds_of_x(text)[1] < 1e5
