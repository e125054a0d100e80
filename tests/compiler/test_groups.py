import numpy as np
import pytest

from caplang.compiler.ir.groups import Groups, binary_pairs
from caplang.compiler.ir.polynomial import Terms
from support.small_models import grounded

VARIABLES = "var a binary var b binary var n integer >= 0 <= 2 var x >= 0 <= 1"


@pytest.mark.parametrize(
    ("row", "exact"),
    [
        ("a + b == 1", [True]),
        ("0.3 * a + 0.3 * b == 0.3", [True]),
        ("-2 * a - 2 * b >= -2", [False]),
        ("a + b >= 1", []),
        ("a + b <= 2", []),
        ("0.5 * a + 0.5 * b <= 2", []),
        ("-0.5 * a - 0.5 * b >= -2", []),
        ("a + 0.5 * b <= 1", []),
        ("a + n <= 1", []),
        ("a + x == 1", []),
        ("a + b - a * x <= 1", []),
    ],
)
def test_a_group_is_a_multiple_of_a_sum_of_binaries_that_is_at_most_1(row, exact):
    model = grounded(f"{VARIABLES} constraint k: {row}")
    assert Groups.find(model, np.setdiff1d([0], Terms.join(model.products).row)).exact.tolist() == exact


def test_a_pair_has_two_binaries():
    rows = ["a <= b", "a <= 10 * x", "x <= b + 0.5", "n <= a"]
    model = grounded(VARIABLES + "".join(f" constraint r{at}: {row}" for at, row in enumerate(rows)))
    assert binary_pairs(model, model.matrix(), np.arange(4)).tolist() == [0]


def test_a_member_does_not_exclude_itself():
    groups = Groups.find(grounded(f"{VARIABLES} constraint one: a + b <= 1"), np.arange(1))
    assert groups.exclusive(np.array([0, 0, 0]), np.array([0, 1, 3])).tolist() == [False, True, False]
