"""Bounds are taken from the rows, and never invented."""

import numpy as np
import pytest

from caplang.compiler.ir.bounds import implied_bounds, interval_product, term_ranges
from caplang.compiler.ir.polynomial import Terms
from caplang.compiler.ir.problem import Problem
from support.small_models import columns, compiled, refusal, rows


def bounds_of_x(text):
    model = compiled(f"var b binary {text} minimize c: b * x")
    column = columns(model).index("x")
    return model.inferred.lower[column], model.inferred.upper[column]


def chain(links):
    row = f"(y[t - 1] ?? x) <= (y[t] if t < {links} else 5)"
    return f"set T = 1..{links} var x >= 0 var y[T] constraint k[t in T]: {row}"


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


@pytest.mark.parametrize(
    ("low", "high", "power", "expected"),
    [
        (-0.5, 0.5, 2, (0, 0.25)),
        (-2, 3, 2, (0, 9)),
        (0.5, 2, 2, (0.25, 4)),
        (-2, -0.5, 2, (0.25, 4)),
        (-2, 1, 3, (-8, 1)),
        (-np.inf, np.inf, 2, (0, np.inf)),
    ],
)
def test_the_range_of_a_power(low, high, power, expected):
    term = Terms(np.zeros(1, int), np.ones(1), np.zeros((1, power), int))
    assert term_ranges(term, np.array([low], float), np.array([high], float)) == expected


def test_nothing_times_anything_is_nothing():
    assert interval_product(np.zeros((2, 1)), np.array([[-np.inf], [np.inf]])) == (0, 0)


@pytest.mark.parametrize(
    ("text", "bounds"),
    [
        ("var x <= 9 var n integer >= 1 <= 2 constraint k: x + n * n >= 1", (-3, 9)),
        ("var x <= 9 var n integer >= 1 <= 2 var m integer >= 1 <= 3 constraint k: x * n + m >= 1", (-2, 9)),
        ("var x <= 9 var y >= -0.5 <= -0.25 constraint k: x * y <= 1", (-4, 9)),
        ("var x >= 0 var n integer >= 0 constraint k: x <= n * n constraint j: n <= 3", (0, 9)),
        (chain(20), (0, 5)),
    ],
)
def test_bounds_pass_through_products_and_long_chains(text, bounds):
    assert bounds_of_x(text) == pytest.approx(bounds)


@pytest.mark.parametrize("factor", ["var y >= 0 <= 2", "var y >= -2 <= 0.5"])
def test_a_factor_that_may_be_0_is_not_divided_by(factor):
    text = f"var x <= 5 {factor} minimize c: x * y constraint k: x * y <= -2"
    assert "x has no finite lower bound" in refusal(text)


@pytest.mark.parametrize("links", [2, 5])
def test_a_large_model_is_searched_near_the_factors_first_and_then_everywhere(monkeypatch, links):
    monkeypatch.setattr("caplang.compiler.ir.bounds._SEARCH_ALL", 0)
    assert bounds_of_x(chain(links)) == (0, 5)


def test_a_bound_knows_the_row_that_gave_it():
    found = compiled("var b binary var x >= 0 constraint k: x <= 3 minimize c: b * x").inferred
    assert (found.lower_row[1], found.upper_row[1]) == (-1, 0)


def test_each_round_takes_a_bound_one_row_further():
    problem = Problem.of(compiled("var x var y constraint k: x <= y constraint j: y <= 5"))
    assert [implied_bounds(problem, rounds)[1].tolist() for rounds in (1, 2)] == [[np.inf, 5], [5, 5]]


@pytest.mark.parametrize(("bound", "side"), [(">= -2", "upper"), ("<= 2", "lower")])
def test_a_squared_sum_blames_its_own_unbounded_term(bound, side):
    text = f"set I = 1..2 var x[I] >= 0 <= 9 var y[i in I] {bound} constraint k: y[1] == 1"
    assert f"y[2] has no finite {side} bound" in refusal(
        f"{text} maximize c: sum((x[i] + y[i] - 3) ** 2 for i in I)"
    )
