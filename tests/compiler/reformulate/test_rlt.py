import pytest

from support.small_models import assert_equivalent, compiled, rows


def test_a_knapsack_row_is_multiplied_by_the_factor_that_has_its_products():
    text = """var a binary var b binary var d binary maximize c: a * b + a * d
        constraint weight: 2 * a + 3 * b + 4 * d <= 7"""
    added = [row for row in rows(compiled(text)) if row.startswith("row_times")]
    assert added == ["row_times(a, a): - 5 a + 3 [b * a] + 4 [d * a] <= 0"]


@pytest.mark.parametrize(
    "statements",
    [
        "maximize c: a * b + a * d constraint k: a + b + d + x <= 1",
        "maximize c: a * b + a * d + b * d constraint k: a + b + d - x <= 1",
        "maximize c: a * b * x + a * d * x constraint k: 2 * b + 3 * d <= 4",
        "maximize c: a * b * d + d * x * a - b * x constraint k: a + 2 * b + 2 * d + x <= 4",
        "maximize c: b * d * x + a * d * x constraint k: b + d + 2 * x <= 3 constraint j: a + d + x <= 3",
    ],
)
def test_a_term_without_a_product_of_two_counts_at_its_least(statements):
    assert_equivalent(f"var a binary var b binary var d binary var x >= -2 <= 2 {statements}")


def test_a_product_may_be_a_factor_in_its_turn():
    text = "var x >= 1 <= 3 var y >= 1 <= 3 var z >= 1 <= 3 maximize c: x * y * z"
    assert_equivalent(f"{text} constraint k: x + y + z <= 6", steps=2)
