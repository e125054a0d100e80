"""What the rows allow a factor while a binary is 1, or 0, cuts off no plan."""

import pytest

from support.small_models import assert_equivalent, columns, compiled


@pytest.mark.parametrize(
    "rows",
    [
        "constraint k: x <= 2 * a + 2 * b",
        "constraint k: x <= 2 * b + 2 * d constraint j: x + 2 * a + d <= 5",
        "constraint one: b + d <= 1 constraint k: x + 2 * b <= 4",
        "constraint one: a + b <= 1 constraint k: x <= 1 + 3 * b",
        "constraint one: a + b <= 1 constraint k: x <= 1 + 3 * b constraint j: x <= 1 + 3 * b + d",
        "constraint one: a + b + d == 1 constraint two: b + d <= 1 constraint k: x <= a + 2 * b + 4 * d",
        "constraint loose: 2 * a - b <= 2 constraint k: x <= 4 - 3 * b",
    ],
)
def test_every_plan_keeps_its_product(rows):
    assert_equivalent(f"var a binary var b binary var d binary var x >= 0 <= 4 maximize c: a * x {rows}")


@pytest.mark.parametrize("unit", [1e-9, 1, 2**40])
@pytest.mark.parametrize(("side", "most"), [(0.29, 1), (0.3, 4)])
def test_one_binary_forces_another_in_any_units_but_not_by_rounding(unit, side, most):
    model = compiled(
        f"""var a binary var b binary var x >= 0 <= 4 maximize c: a * x constraint k: x <= 4 - 3 * b
        constraint forces: {unit} * ((0.1 + 0.2) * a - b) <= {unit} * {side}"""
    )
    assert model.upper[-1] == most


@pytest.mark.parametrize("order", ["acb", "cab", "abc"])
def test_a_lone_binary_is_no_member_of_a_group(order):
    assert_equivalent(
        f"{' '.join(f'var {name} binary' for name in order)} var x >= 0 <= 12 maximize v: c * x "
        "constraint one: a + b <= 1 constraint k: x <= 2 + 5 * a + 5 * c"
    )


@pytest.mark.parametrize("side", [0.1, 0.2, 0.3, 0.4, 0.7])
def test_large_terms_that_cancel_take_nothing_from_a_bound(side):
    model = compiled(
        "var b binary var c binary var d binary var x >= 0 <= 9 maximize v: b * x "
        f"constraint k: x + 1e9 * b <= {side} + 5e8 * c + 5e8 * d"
    )
    most = model.upper[columns(model).index("b * x")]
    assert side <= most < side + 0.01
