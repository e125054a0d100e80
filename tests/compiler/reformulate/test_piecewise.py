import pytest

from support.small_models import added_integers, assert_equivalent, compiled, optimum, refusal, rows

DISCOUNT = "piecewise(x, (0, 0), (2, 6), (5, 9))"


def test_a_convex_cost_lies_above_its_lines():
    model = compiled("var x minimize c: piecewise(x, (0, 4), (2, 0), (5, 3))")
    assert rows(model, named=False) == ["2 x + piecewise >= 4", "- x + piecewise >= -2"]


def test_a_concave_cost_is_filled_in_order_up_to_the_bound():
    assert rows(compiled(f"var x >= 0 <= 8 minimize c: {DISCOUNT}"), named=False) == [
        "x - piecewise_fill - piecewise_fill == 0",
        "piecewise - 3 piecewise_fill - piecewise_fill == 0",
        "piecewise_fill - 2 piecewise_past >= 0",
        "piecewise_fill - 6 piecewise_past <= 0",
    ]


def test_the_relaxation_of_one_function_is_its_convex_hull():
    text = "var x >= -1 <= 6 minimize c: piecewise(x, (0, 0), (1, 4), (2, -1), (3, 5), (4, 0)) + 2 * x"
    assert optimum(text, relax=True) == pytest.approx(optimum(text)) == pytest.approx(-6)


def test_segments_outside_the_bounds_do_not_count():
    assert added_integers(compiled(f"var x >= 2 minimize c: {DISCOUNT}")) == 0


def test_only_the_nonconvex_direction_needs_a_bound():
    assert optimum(f"var x maximize c: {DISCOUNT} - 2 * x") == pytest.approx(2)
    assert "x has no finite upper bound" in refusal(f"var x >= 0 minimize c: {DISCOUNT}")


def test_each_entry_may_have_points_of_its_own():
    text = """set T = 2..3 set P = 0..3 var x[t in T] >= 2.5 <= 9
        minimize c: sum(piecewise(x[t], (p, -p * p) for p in P if p <= t) + 9 * x[t] for t in T)"""
    assert optimum(text) == pytest.approx(45 - 5.5 - 6.5)


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize(
    "formula",
    [
        "piecewise(abs(x), (0, 0), (2, 1))",
        "piecewise(abs(x), (0, 1), (2, 0))",
        "piecewise(-abs(x), (0, 0), (2, 1))",
        "piecewise(x, (-2, 0), (-1, 2), (0, 3), (1, 6))",
        "piecewise(x, (-2, 0), (0, 4), (0.5, 0), (2, 9))",
        "sum(piecewise(t * x, (-1, 0), (0, 2), (1, 3)) for t in T)",
        "sum(piecewise(x, (-1, 0), (0, 2 * t - 3), (1, 0)) for t in T)",
    ],
)
def test_every_shape_is_exact_in_both_directions(sense, formula):
    assert_equivalent(f"set T = 1..2 var x >= -2 <= 2 {sense} c: {formula}", steps=8)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_bend_is_judged_by_the_size_of_the_slopes(unit):
    text = "var x >= 0 <= 3 minimize c: piecewise(x, (0, 0), (1, {}), (3, {}))"
    assert added_integers(compiled(text.format(unit, 2.999 * unit))) == 1
    assert added_integers(compiled(text.format(0.1 * unit, 0.3 * unit))) == 0


def test_a_missing_lower_bound_is_named():
    assert "x has no finite lower bound" in refusal(f"var x <= 8 minimize c: {DISCOUNT}")
