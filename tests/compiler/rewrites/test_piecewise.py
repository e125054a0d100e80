import pytest

from support.small_models import added_integers, compiled, optimum, refusal, rows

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
