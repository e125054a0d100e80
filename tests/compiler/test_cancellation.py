from unittest.mock import patch

import numpy as np
import pytest

from caplang.compiler.base.arrays import exact_total_by
from caplang.compiler.base.cancellation import at_most, is_dust, sum_of_others
from caplang.compiler.ground import centring
from caplang.compiler.ir.bounds import poly_range
from caplang.compiler.ir.polynomial import Poly
from support.generated_specs_properties import check_true_products
from support.small_models import compiled, on_a_grid


def test_a_term_takes_no_digits_from_the_others():
    terms = np.array([0.3, -1e10, 1, 2, -np.inf, 5, -np.inf, -np.inf])
    total, size = sum_of_others(np.repeat(np.arange(4), 2), terms, 4)
    assert total.tolist() == [-1e10, 0.3, 2, 1, 5, -np.inf, -np.inf, -np.inf]
    assert (size[1], size[4]) == (0.3, 5)


@pytest.mark.parametrize(
    ("value", "size", "least", "expected"),
    [
        (3, 10, 0, 3),
        (3, 10, 3, 3),
        (0, 1e10, -1, 0),
        (-1e-16, 1, -1, 0),
        (0.3, 1e10, -1e10, 0.301),
        (-0.3, 1e10, -1e10, -0.299),
        (1e9 + 1, 1e10, 1e9, 1e9 + 1.001),
        (np.inf, np.inf, 0, np.inf),
    ],
)
def test_a_sum_is_rounded_outwards_only_where_that_counts(value, size, least, expected):
    found = at_most(np.array([value], float), np.array([size], float), least)
    assert found == pytest.approx([expected], rel=1e-15, abs=0)


@pytest.mark.parametrize("end", [0.3, 0.7])
@pytest.mark.parametrize(
    "statements",
    [
        "maximize c: a * x constraint k: x + y <= 1e9 + {end} + 9 * (1 - a)",
        "maximize c: a * x constraint k: x <= {end} + 1e9 * (1 - a)",
        "maximize c: a * x constraint k: x + 1e9 <= {end} + 1e9 * b + 9 * (1 - a)",
        "maximize c: a * b + a * d constraint k: {end} * (a + b + d) + y <= 1e9 + 2 * {end}",
    ],
)
def test_a_row_whose_terms_cancel_cuts_off_no_product(statements, end):
    variables = f"var a binary var b binary var d binary var x >= 0 <= {2 * end} var y >= 1e9 <= 2e9"
    case = on_a_grid(f"{variables} {statements.format(end=end)}", steps=2)
    check_true_products(case, case.compile())


@pytest.mark.parametrize("end", [0.3, 0.7])
def test_an_idle_bound_takes_no_digits_from_a_coupling(end):
    text = "var x >= -1e9 <= 0 var y >= 0 <= 1e4 var z >= 0 <= 1 maximize c: x * y + x * z"
    assert end <= compiled(f"{text} constraint k: x + y <= {end}").nonlinear.couplings[0, 3] < end + 0.01


def test_a_narrow_range_far_from_0_is_rounded_outwards_at_both_ends():
    least, most = poly_range(Poly.of(np.zeros(1, int)) * 0.3, np.array([1e9]), np.array([1e9 + 1]))
    assert 3e8 - 1e-3 < least < 3e8 and 3e8 + 0.3 < most < 3e8 + 0.301


@pytest.mark.parametrize("sign", [1, -1])
def test_so_is_the_bound_of_an_option(sign):
    low, high = sorted([sign * 1e9, sign * (1e9 + 4)])
    row = f"{0.5 * sign} * x <= 0.5 * (1e9 + 1) + 9 * (1 - b)"
    with patch.object(centring, "_RANGES_AWAY", 1e30):
        model = compiled(f"var b binary var x >= {low} <= {high} maximize c: b * x constraint k: {row}")
    assert 1e9 + 1 < max(model.upper[-1], -model.lower[-1]) < 1e9 + 1.001


@pytest.mark.parametrize(
    ("values", "dust"),
    [
        ([5, 0.9e-9, 1.1e-9, np.inf], [0, 1, 0, 0]),
        ([0.1, 0.9e-10, 1.1e-10], [0, 1, 0]),
        ([0.95e-11, 1.05e-11], [1, 0]),
    ],
)
def test_dust_goes_by_the_largest_value_within_limits(values, dust):
    assert is_dust(np.array(values)).tolist() == dust


@pytest.mark.parametrize(
    ("values", "total"),
    [
        ([1.1, 2.2, -3.3], 0),
        ([1e10, 1e-6, -1e10], 1e-6),
        ([1e15, 0.5, -1e15], 0.5),
        ([1e9, 1e-3, -1e9], 1e-3),
    ],
)
def test_a_small_amount_outlasts_a_big_m_that_cancels(values, total):
    assert exact_total_by(np.zeros(3, np.int64), np.array(values), 1)[0] == [total]
