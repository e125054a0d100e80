"""What the compiler makes of quotients, curves, convex forms and long products."""

import pytest

from caplang.compiler.explain.explanation import explain
from caplang.compiler.ir.groups import binaries
from caplang.compiler.pipeline import bind
from caplang.spec.loader import load_text
from support.small_models import assert_equivalent, compiled, optimum, refusal, rows, value

XY = "var x >= 1 <= 4 var y >= 1 <= 4 var a binary var b binary"


def treatments(text):
    return {each.how for each in compiled(text).treatments}


def test_functions_of_data():
    assert value("sqrt(16) + log(exp(2)) + 8 ** (1 / 3)") == pytest.approx(8)
    assert "`log(1 - 1)` has no value, as its argument is 0" in refusal("minimize v: log(1 - 1)")


def test_a_remainder_of_data_may_multiply_a_variable():
    assert rows(compiled("var x constraint k: 17 % 5 * x / 4 + 9 // 2 * x <= 1")) == ["k: 4.5 x <= 1"]


def test_a_declared_name_wins_over_a_function():
    assert value("log[2] + exp", "set I = 1..2 param log[i in I] = 5 * i param exp = 1") == 11


@pytest.mark.parametrize(
    ("declarations", "term", "message"),
    [
        ("var x >= -1 <= 4", "sqrt(x)", "the argument of `sqrt(x)` can be -1"),
        ("var x >= 0 <= 4", "log(x)", "the argument of `log(x)` can be 0"),
        ("var x <= 4", "(x + 1) ** 1.5", "the argument of `(x + 1) ** 1.5` has no lower bound"),
        ("var x >= 0 <= 4", "x ** -2", "the argument of `x ** -2` can be 0"),
        ("var x >= -1 <= 4", "x ** -2", "the divisor `x` can be 0: it ranges from -1 to 4"),
        ("set I = 1..2 var x[i in I] >= 2 - i <= 4", "sum(1 / x[i] for i in I)", "`x[i]` can be 0 (at 2)"),
        (
            "set I = 1..2 var x[i in I if i < 2] >= 1",
            "sum(1 / x[i] for i in I)",
            "division by zero (at i = 2)",
        ),
        ("var x >= 0 <= 999 var y >= 0 <= 1", "-y * exp(x)", "can grow too large"),
        ("var x >= 1", "-exp(x)", "x has no finite upper bound, which `exp(x)` needs"),
        ("var x var y", "-(x + y - 1) ** 2", "has no finite upper bound, which its product in v needs"),
    ],
)
def test_what_has_no_value_or_no_bound_is_named(declarations, term, message):
    assert message in refusal(f"{declarations} minimize v: {term}")


@pytest.mark.parametrize(
    ("row", "term"),
    [
        ("x + y >= 1", "1 / (x + y)"),
        ("x >= y", "-sqrt(x - y)"),
        ("x <= 9", "-log(x ** 2 - 2 * x + 1.5)"),
        ("x <= 9", "-sqrt(x ** 2 - 1.9 * x * y + y ** 2)"),
    ],
)
def test_a_domain_may_follow_from_the_rows_or_the_form(row, term):
    assert compiled(f"var x >= 0 <= 5 var y >= 0 <= 5 minimize v: {term} constraint k: {row}").nonlinear


def test_a_ratio_in_a_row_is_multiplied_through():
    model = compiled(f"{XY} constraint k: (3 * x + 9 * y) / (x + y) >= 5 constraint m: 2 / -x >= -1")
    assert [row for row in rows(model) if row[0] in "km"] == ["k: - 2 x + 4 y >= 0", "m: x >= 2"]
    assert model.nonlinear is None


@pytest.mark.parametrize(
    ("objective", "row", "expected"),
    [
        ("x ** 2 + x * y + y ** 2", "", {"a sum of squares", "convex, held by tangents"}),
        (
            "x ** 2 + 3 * x * y + y ** 2",
            "",
            {"convex, held by tangents", "an envelope, refined by branching"},
        ),
        ("exp((x - 2) ** 2) - log(min(x, y)) + 1 / sqrt(x)", "", {"convex, held by tangents"}),
        ("sqrt(x)", "", {"an envelope, refined by branching"}),
        ("sqrt(x ** 2 + y ** 2)", "", {"convex, as a cone"}),
        ("x", "constraint k: 2 * x ** 2 <= y * a", {"convex, as a cone"}),
        ("x / (1 + a + b)", "", {"a product with its divisor"}),
        ("x", "constraint k: x / y >= 2", {"its row is multiplied through"}),
    ],
)
def test_each_term_gets_its_treatment_and_explain_says_so(objective, row, expected):
    assert treatments(text := f"{XY} minimize v: {objective} {row}") == expected
    for target in None, "k" if row else "v":
        assert all(how in explain(bind(load_text(text), None), target=target) for how in expected)


@pytest.mark.parametrize("term", ["(n - 7.3) ** 2", "-sqrt(n + 1) + n / 9", "50 / (n + 1) + n"])
def test_a_convex_term_of_an_integer_is_exact_without_binaries(term):
    model = compiled(text := f"var n integer >= 0 <= 40 minimize v: {term}")
    assert (model.nonlinear, binaries(model).any()) == (None, False)
    assert_equivalent(text)


def test_bounds_come_from_several_rows_together():
    rows = "constraint p: 2 * x - y <= 4 constraint q: 2 * y - x <= 4"
    for use in "maximize v: x * a", "maximize v: x constraint k: a or x <= 1", "maximize v: abs(x - 1) + 1":
        assert optimum(f"var x >= 0 var y >= 0 var a binary {use} {rows}") == pytest.approx(4)


@pytest.mark.parametrize(
    "factor", ["(1 - p * x[{}])", "(0.5 * x[{0}] + 0.3 * n[{0}])", "n[{}]", "(y[{}] + 0.5)"]
)
def test_a_long_product_grows_with_its_length(factor):
    def size(count):
        declarations = (
            "set I = 1..40 param p = 0.1 var x[I] binary var n[I] integer >= 1 <= 3 var y[I] >= 0 <= 1"
        )
        product = " * ".join(factor.format(k + 1) for k in range(count))
        return compiled(f"{declarations} maximize v: {product}").matrix().nnz

    assert size(40) < 3 * size(20) < 30_000


def test_a_power_of_a_long_sum_grows_with_the_sum():
    text = "set I = 1..300 var n[I] integer >= 0 <= 3 minimize v: (sum(i % 7 * n[i] for i in I) - 99) ** 6"
    assert compiled(text).matrix().nnz < 1000


@pytest.mark.parametrize(
    "term",
    [
        " * ".join(f"(1 - 0.{k} * {name})" for k, name in enumerate("abcabcab", 1)) + " * x",
        "n * m * n * m * n * m * n * m * (a - 0.5) / 1e4",
        "(n - m + 1) ** 3",
    ],
)
def test_a_chain_of_integers_is_exact(term):
    text = "var a binary var b binary var c binary var x >= -1 <= 2 var n integer >= -2 <= 2"
    text += f" var m integer >= 0 <= 3 minimize v: {term}"
    assert compiled(text).nonlinear is None
    assert_equivalent(text, steps=1)


def test_a_row_of_integers_is_multiplied_by_their_common_factor():
    text = """set I = 1..2 var rolls integer >= 0 <= 20 var cuts[I] integer >= 0 <= 5 minimize v: rolls
    constraint width: 3 * cuts[1] + 4 * cuts[2] <= 17 constraint due[i in I]: rolls * cuts[i] >= 30"""
    assert optimum(text, relax=True) >= 7 * 30 / 17 - 1e-9
    assert optimum(text) == optimum(text, form="textbook") == pytest.approx(15)


@pytest.mark.parametrize(("side", "most"), [(0.5, 0), (1, 1), (8, 2), (9, 3), (24, 4)])
@pytest.mark.parametrize("sign", [1, -1])
def test_chords_keep_a_bound_that_the_curve_itself_gave(side, most, sign):
    text = f"var n integer >= -9 <= 9  maximize v: {sign} * n  constraint c: n * n <= {side}"
    assert optimum(text) == pytest.approx(most)


def test_rounding_does_not_take_a_sum_of_squares_below_0():
    text = """var x >= -1 <= 3  var n integer >= -2 <= 0  var a binary
    maximize v: sqrt((a + n - 1) ** 2 + (0.3 * a + 2 * x) ** 2)"""
    assert compiled(text).nonlinear
