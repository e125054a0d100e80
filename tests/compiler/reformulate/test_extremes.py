import pytest

from support.small_models import added_integers, assert_equivalent, compiled, optimum, refusal, rows


def test_the_largest_pushed_down_covers_each_argument():
    model = compiled("set T = 1..2 var x[T] minimize c: max(t * x[t] for t in T)")
    assert rows(model, named=False) == ["- x[1] + max >= 0", "- 2 x[2] + max >= 0"]


def test_pushed_up_it_chooses_among_the_arguments_that_can_be_largest():
    model = compiled("var x >= 0 <= 4 var y >= 1 <= 6 maximize c: max(x, y, 0.5)")
    assert rows(model, named=False) == ["- x + max + 6 max_is <= 6", "- y + max - 3 max_is <= 0"]


def test_an_infinite_argument_has_no_say_or_decides():
    assert optimum("var x >= 0 <= 9 maximize c: min(x, inf)") == 9
    assert rows(compiled("var x constraint k: x <= max(x, inf)")) == []


def test_a_generator_passes_over_variables_that_do_not_exist():
    text = "set T = 1..3 var x[t in T if t > 1] >= t <= 5"
    assert optimum(f"{text} minimize c: min(x[t] for t in T)") == 2
    assert optimum(f"{text} minimize c: min(x[1], x[2])") == 0
    assert "nothing to choose from" in refusal(f"{text} minimize c: min(x[t] for t in T if t == 1)")


@pytest.mark.parametrize(
    ("statement", "binaries"),
    [
        ("maximize c: min(x, y)", 0),
        ("minimize c: min(x, y)", 1),
        ("minimize c: max(abs(x), 2 - min(x, y))", 0),
        ("minimize c: max(-abs(x), y)", 1),
        ("constraint k: min(x, y) >= max(x - 1, 0)", 0),
        ("constraint k: max(x, y) == 1", 1),
        ("minimize c: b * max(x, y)", 0),
        ("minimize c: (1 - 2 * b) * max(x, y)", 1),
        ("constraint k: b implies max(x, y) <= 1", 0),
    ],
)
def test_binaries_come_only_where_the_pressure_is_against_convexity(statement, binaries):
    assert added_integers(compiled(f"var b binary var x >= -3 <= 3 var y >= -3 <= 3 {statement}")) == binaries


@pytest.mark.parametrize("statement", ["maximize c: max(x, 1 - x, n)", "minimize c: min(x, 1 - x, n)"])
def test_any_of_three_may_be_chosen(statement):
    assert_equivalent(f"var x >= -1 <= 2 var n integer >= -1 <= 2 {statement}")


@pytest.mark.parametrize(
    ("text", "side"),
    [
        ("var x <= 3 maximize c: max(x, 1)", "lower"),
        ("var x <= 3 var b binary maximize c: b * min(x, 1)", "lower"),
        ("var x >= 0 var b binary minimize c: b * max(x, 1)", "upper"),
        ("var x <= 3 var n integer >= 1 <= 2 maximize c: max(x * n, 1)", "lower"),
        ("var x >= 0 var n integer >= 1 <= 2 maximize c: max(x * n, 1)", "upper"),
    ],
)
def test_a_missing_bound_is_traced_to_its_variable(text, side):
    assert f"x has no finite {side} bound" in refusal(text)


@pytest.mark.parametrize("formula", ["abs(n) * x", "abs(abs(n) * x - 1)"])
def test_a_function_of_integers_has_an_exact_product(formula):
    assert compiled(f"var n integer >= -2 <= 2 var x >= 0 <= 1 maximize c: {formula}").nonlinear is None


def test_a_function_of_continuous_values_is_not_made_whole():
    assert_equivalent("var x >= -1 <= 1 var y >= 1 <= 2 maximize c: abs(x) * y")
