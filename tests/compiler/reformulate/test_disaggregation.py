import pytest

from support.small_models import assert_equivalent, compiled, optimum, rows

CHOICE = "set K = 1..2 var p[K] binary var x >= 0 <= 9 maximize c: sum(k * p[k] for k in K) * x"


def test_a_factor_is_split_across_a_one_hot_group_with_a_bound_for_each_option():
    model = compiled(f"{CHOICE} constraint one: p[1] + p[2] == 1 constraint top: x <= 6 * p[1] + 4 * p[2]")
    assert rows(model, named=False)[2:] == [
        "- 6 p[1] + [p[1] * x] <= 0",
        "- 4 p[2] + [p[2] * x] <= 0",
        "x - [p[1] * x] - [p[2] * x] == 0",
    ]


def test_a_group_that_may_be_all_zero_leaves_a_remainder():
    assert rows(compiled(f"{CHOICE} constraint one: p[1] + p[2] <= 1"), named=False)[3:] == [
        "9 p[1] + 9 p[2] + x - [p[1] * x] - [p[2] * x] <= 9",
        "x - [p[1] * x] - [p[2] * x] >= 0",
    ]


def test_a_group_that_shows_only_once_its_squares_are_gone():
    text = """var a binary var b binary var d binary
        constraint one: a * a + b == 1 maximize c: a * b + 2 * a * d + 3 * b * d"""
    assert optimum(text) == 3


@pytest.mark.parametrize(
    "statements",
    [
        "maximize c: a * b * d",
        "minimize c: a * b * d",
        "constraint one: a * a + b <= 1 minimize c: a * b - a * d",
    ],
)
def test_products_of_binaries_alone_are_exact(statements):
    assert_equivalent(f"var a binary var b binary var d binary {statements}")
