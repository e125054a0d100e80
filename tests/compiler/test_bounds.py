"""Bounds are taken from the rows, and never invented."""

import pytest

from support.small_models import columns, compiled, refusal, rows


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


@pytest.mark.parametrize("unit", [1e-9, 1e-6, 1, 1e9])
def test_a_bound_is_narrowed_in_any_units(unit):
    text = f"var x >= 0 <= {9 * unit} constraint k: x <= {2 * unit}"
    assert bounds_of_x(text) == (0, 2 * unit)


@pytest.mark.parametrize("end", [0.3, 0.7, 1e-7, 0, -0.1])
def test_an_idle_bound_takes_no_digits_from_the_other(end):
    assert bounds_of_x(f"var x >= -1e10 <= 1e10 constraint k: x <= {end}") == (-1e10, end)


@pytest.mark.parametrize("end", [0.1, 0.3, 0.7, 1.1])
@pytest.mark.parametrize(
    "text",
    [
        "var x >= 0 var y >= 1e9 constraint k: x + y <= 1e9 + {end}",
        "var x >= 0 var y >= 1e9 <= 2e9 var n integer >= 1 <= 2 constraint k: x + y * n <= 1e9 + {end}",
        "var x >= 0 var y >= 1e9 <= 2e9 var n integer >= 1 <= 2 constraint k: x * n + y <= 1e9 + {end}",
        "var x >= 0 var y >= 1e9 <= 1e9 + {end} constraint k: x <= abs(y - 1e9)",
    ],
)
def test_an_origin_that_cancels_cuts_nothing_off(text, end):
    assert end <= bounds_of_x(text.format(end=end))[1] < end + 1e-3


@pytest.mark.parametrize(
    ("weight", "side", "most"), [(0.1, 0.7, 7), (0.1, 0.3, 3), (1e-7, 2.9e-6, 29), (1, 6.999, 6)]
)
def test_an_integer_keeps_the_value_that_division_only_just_misses(weight, side, most):
    text = f"var x integer constraint k: -{side} <= {weight} * x <= {side}"
    assert bounds_of_x(text) == (-most, most)


@pytest.mark.parametrize("end", [0.1, 0.3, 0.7, 1.1])
def test_a_big_m_takes_no_digits_from_the_bound_of_an_option(end):
    model = compiled(f"var b binary var x >= 0 <= 9 maximize c: b * x constraint k: x <= {end} + 1e10 * b")
    assert f"while_off(b * x, x): {end} b + x - [b * x] <= {end}" in rows(model)
    assert end in model.row_upper


@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1, 1e9])
def test_a_row_without_variables_is_judged_by_its_own_numbers(unit):
    text = f"var x constraint k: {unit} * 0.3 >= {unit} *"
    assert compiled(f"{text} (0.1 + 0.2)").rows == 0
    assert "can never hold" in refusal(f"{text} 0.30001")


def test_data_that_adds_up_to_0_may_miss_it_by_rounding():
    assert compiled("var x constraint k: 0.1 + 0.2 - 0.3 == 0").rows == 0
    assert "can never hold" in refusal("var x constraint k: (x - 1e9) + 0.5 <= x - 1e9")
