"""The allowances themselves, and the tangents that they are read from."""

import numpy as np
import pytest

from caplang.compiler.bind.frame import Frame
from caplang.compiler.ground.allowances import Tangents, bound_allowance
from caplang.compiler.ground.plan_values import PlanValues
from caplang.compiler.pipeline import bind
from caplang.runtime.results.verification import verify
from caplang.spec.loader import load_text

VARIABLES = "set T = 1..2 var x var y var z[T] var b binary var n integer"


def catalog_and_plan(rows, **values):
    values = {"x": 0, "y": 0, "z": [0, 0], "b": 0, "n": 0} | values
    plan = {name: np.atleast_1d(np.array(value, float)) for name, value in values.items()}
    return bind(load_text(f"{VARIABLES} {rows}"), None), plan


def tangents_and_sides(row, **values):
    catalog, plan = catalog_and_plan(f"constraint c: {row}", **values)
    return Tangents(catalog, plan, PlanValues(catalog, plan).truth), *catalog.program.constraints[
        "c"
    ].body.operands


@pytest.mark.parametrize(
    ("formula", "value", "slopes"),
    [
        ("z[2] + (7 - 2 + 1) * x", 23, [6, 0, 0, 1]),
        ("x * y * z[2]", -7.5, [-2.5, 15, 0, -1.5]),
        ("(x - 2) * (y + 1.5) + (x - 2) * (y - 0.5)", 0, [0, 2, 0, 0]),
        ("(x - 2) * z[1] - (x - 3) * (x - 3)", 1, [1, 0, 1, 0]),
        ("z[1] * z[1] + z[1] * -z[1] * 3", -2, [0, 0, -4, 0]),
        ("abs(y) + 2 * abs(x - 2.5)", 1.5, [2, -1, 0, 0]),
        ("min(x, y) + 2 * max(x, y)", 5.5, [2, 1, 0, 0]),
        ("max(x, 7 - 2)", 5, [0, 0, 0, 0]),
        ("piecewise(x, (0, 0), (2, 1), (4, 5))", 3, [2, 0, 0, 0]),
    ],
)
def test_a_tangent_has_the_value_and_the_slopes_of_its_formula(formula, value, slopes):
    tangents, left, _ = tangents_and_sides(f"{formula} <= 0", x=3, y=-0.5, z=[1, 5])
    assert tangents.number(left, Frame()) == pytest.approx([value])
    assert tangents.poly(left, Frame()).linear_matrix(8).toarray()[0, 2:6] == pytest.approx(slopes)


@pytest.mark.parametrize(
    ("row", "values", "allowance"),
    [
        # A millionth of the unit, or of 1 if that is less.
        ("5 * x <= 0", {}, 1e-6),
        ("0.5 * x <= 0.01 * y", {}, 5e-7),
        ("0.01 * n <= 0.5 * b", {}, 1e-8),
        # A millionth of the net size, or of a product of continuous variables.
        ("x <= 1e4", {"x": 1e4}, 1e-2),
        ("x <= 1e4 - 2e4", {"x": -1e4}, 1e-2),
        ("x * y <= z[1] * z[2]", {"x": 1e6, "y": 1e6, "z": [1e6, 1e6]}, 1e6),
        # At most a thousandth of the unit, of the side, or of a constant that is written.
        ("1e-3 * x <= 5 * y", {"x": 1e7, "y": 2e3}, 1e-3),
        ("1e-9 * x <= 1e-14", {}, 1e-17),
        ("x <= 3e-4 - 2e-4 + 1e-5", {}, 1.1e-7),
        ("b * (x + 1e-4) <= 0", {"b": 1}, 1e-7),
        ("x <= 1e-4 * b * n", {"b": 1, "n": 1}, 1e-7),
        ("x + 1 <= 1e4", {"x": 1e4}, 1e-3),
        ("x <= 1e4 + 1", {"x": 1e4}, 1e-3),
        # The rounding of an M, in which a tiny side is lost.
        ("x <= 1e10 * (1 - b) + 1e-5", {"b": 1}, 2.1e-5),
        ("0.1 * x <= 1e14 * (1 - b)", {"b": 1}, 1.001e-4),
    ],
)
def test_the_allowance_of_a_row(row, values, allowance):
    tangents, left, right = tangents_and_sides(row, **values)
    assert tangents.allowance(left, right, Frame()) == pytest.approx([allowance], rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("bound", "lower", "upper", "allowance"),
    [
        (1e4, 0, 1e4, 1e-2),
        (1e9, 1e9, 1e9 + 0.125, 2.25e-4),
        (1e-14, 1e-14, 1e-9, 1e-17),
        (0.01, 0.01, 0.01, 1e-8),
        (0, 0, 0, 1e-6),
    ],
)
def test_the_allowance_of_a_bound(bound, lower, upper, allowance):
    found = bound_allowance(*np.array([[bound], [lower], [upper]], float))
    assert found == pytest.approx([allowance], rel=1e-5, abs=0)


def test_violations_are_counted_and_the_worst_come_first(monkeypatch):
    monkeypatch.setattr("caplang.runtime.results.verification._LISTED_FOR_EACH", 1)
    rows = "constraint c: x <= 0 constraint d[t in T]: z[t] <= 0"
    verdict = verify(*catalog_and_plan(rows, x=0.1, z=[0.2, 0.3]))
    assert [violation.entry for violation in verdict.violations] == ["d[2]", "c"]
    assert (verdict.count, verdict.max_violation) == (3, pytest.approx(0.3))
    assert verify(*catalog_and_plan(rows, x=-1)).max_violation == 0


def test_an_integer_just_below_1_holds_no_m_open():
    assert not verify(*catalog_and_plan("constraint c: x <= 1e9 * (1 - b)", b=1 - 9e-7, x=500)).passed


def test_infinite_sides_are_equal_but_undefined_ones_are_not():
    assert verify(*catalog_and_plan("constraint c: x + inf == inf")).passed
    verdict = verify(*catalog_and_plan("constraint c: x <= 1", x=np.nan))
    assert "c" in [violation.entry for violation in verdict.violations]


@pytest.mark.parametrize(("dust", "passed"), [(5e-4, True), (5e-3, False)])
def test_an_entry_carries_the_rounding_of_its_variable_s_largest(dust, passed):
    assert verify(*catalog_and_plan("constraint c: z[1] <= 0", z=[dust, 1e12])).passed == passed
