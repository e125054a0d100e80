import pytest

from support.small_models import added_integers, compiled, optimum, refusal, rows


def test_pushed_down_it_needs_neither_a_bound_nor_a_binary():
    assert rows(compiled("var x minimize c: abs(x - 3)"), named=False) == ["- x + abs >= -3", "x + abs >= 3"]


def test_pushed_up_it_takes_one_binary():
    assert rows(compiled("var x >= -2 <= 5 maximize c: abs(x)"), named=False) == [
        "- x + abs - 4 abs_is <= 0",
        "x + abs + 10 abs_is <= 10",
    ]


def test_a_known_sign_needs_no_binary():
    assert rows(compiled("var x <= -1 maximize c: abs(x)"), named=False) == ["x + abs <= 0"]


def test_of_an_integer_it_multiplies_exactly():
    text = "var n integer >= -3 <= 2 var x >= 1 <= 2 maximize c: abs(n) * x"
    assert compiled(text).nonlinear is None
    assert optimum(text) == pytest.approx(6)


@pytest.mark.parametrize(
    "goal", ["maximize c: abs(x)", "maximize c: abs(2 * abs(x - 1) - 1)", "minimize c: b * abs(x)"]
)
def test_a_missing_bound_is_traced_to_its_variable(goal):
    assert "x has no finite lower bound" in refusal(f"var b binary var x <= 5 {goal}")


def test_a_bound_on_it_needs_no_binary():
    assert added_integers(compiled("var x var y maximize c: x constraint k: abs(x) + abs(y) <= 5")) == 0
