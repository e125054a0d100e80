from support.small_models import compiled, rows


def test_a_knapsack_row_is_multiplied_by_the_factor_that_has_its_products():
    text = """var a binary var b binary var d binary maximize c: a * b + a * d
        constraint weight: 2 * a + 3 * b + 4 * d <= 7"""
    added = [row for row in rows(compiled(text)) if row.startswith("row_times")]
    assert added == ["row_times(a, a): - 5 a + 3 [b * a] + 4 [d * a] <= 0"]
