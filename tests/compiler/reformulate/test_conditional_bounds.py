"""What the rows allow a factor while a binary is 1, or 0, cuts off no plan."""

import pytest

from support.small_models import assert_equivalent, compiled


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
