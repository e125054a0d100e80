import pytest

from support.small_models import compiled, optimum, refusal, rows

VARIABLES = """var a binary var b binary var d binary var n integer >= 0 <= 9
    var x >= 0 <= 9 var y >= 2 <= 5"""


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("a == 1 implies x <= y", ["7 a + x - y <= 7"]),
        ("not a implies x == 4", ["- 5 a + x <= 4", "- 4 a - x <= -4"]),
        ("a and b implies d", ["- a - b + d >= -1"]),
        ("a != b implies d", ["- a + b + d >= 0", "a - b + d >= 0"]),
        ("a + b >= 1 or x <= 3", ["- 6 a - 6 b + x <= 3"]),
        ("not (a and b)", ["- a - b >= -1"]),
        ("n >= 3 implies a", ["- 7 a + n <= 2"]),
        ("0.5 * n > 1.2 and x == y", ["n >= 3", "x - y == 0"]),
        ("x <= 2 or x >= 7", ["x + 7 k_case <= 9", "- x - 7 k_case <= -7"]),
        ("a implies x <= inf", []),
        ("a implies x >= inf", ["- a >= 0"]),
        ("1 > 2 implies x <= 1 / 0", []),
    ],
)
def test_rows_keep_the_name_of_their_constraint(body, expected):
    assert rows(compiled(f"{VARIABLES} constraint k: {body}")) == [f"k: {row}" for row in expected]


def test_the_big_m_comes_from_other_rows_and_not_from_the_switched_one():
    text = "var a binary var x >= 0 constraint top: x <= 8 constraint k: a implies x <= 3"
    assert rows(compiled(text))[1] == "k: 5 a + x <= 8"
    assert optimum(f"{text} maximize c: x") == 8


def test_data_settles_a_premise_before_a_lag_can_leave_its_set():
    text = """set T = 1..2 var a[T] binary var x[T] <= 5
        constraint k[t in T]: t > 1 and a[t] implies x[t - 1] <= 3"""
    assert rows(compiled(text)) == ["k[2]: 2 a[2] + x[1] <= 5"]


def test_a_variable_that_does_not_exist_is_zero():
    text = "set T = 1..2 param p[T] var a[t in T if t > 1] binary var x <= 9 constraint k[t in T]:"
    assert rows(compiled(f"{text} a[t] implies x <= p[t]", {"p": {2: 4}})) == ["k[2]: 5 a[2] + x <= 9"]
    assert rows(compiled(f"{text} a[t] or x <= 5 - t")) == ["k[1]: x <= 4", "k[2]: - a[2] + x <= 3"]
    assert "k[1] can never hold" in refusal(f"{text} a[t] or t > 5")


@pytest.mark.parametrize("body", ["x >= 3 implies a", "not x == 1", "a implies x < y", "x + n != 2 or a"])
def test_a_strict_inequality_on_continuous_values_is_refused(body):
    assert "strict inequality on continuous values" in refusal(f"{VARIABLES} constraint k: {body}")


def test_a_strict_inequality_needs_a_step():
    assert "no common step" in refusal(f"{VARIABLES} constraint k: n > 2 ** 0.5 * a or b")


@pytest.mark.parametrize("unit", [1e-6, 1 / 3, 1, 1e9])
def test_the_step_of_a_strict_inequality_is_the_same_in_any_units(unit):
    text = f"var n integer var m integer constraint k: not {unit} * (0.14 * n + 0.34 * m) >= {unit} * 0.9"
    assert rows(compiled(text)) == ["k: 7 n + 17 m <= 44"]


@pytest.mark.parametrize(
    ("condition", "best"),
    [
        ("1e10 * (1 - a) >= 5 or n <= 0", 9),
        ("not 1e10 * a >= 5", 9),
        ("not (n - 1e10) + 1 <= n - 1e10", 10),
    ],
)
def test_a_constant_still_counts_next_to_a_large_one(condition, best):
    assert optimum(f"{VARIABLES} maximize f: n + a constraint k: {condition}") == best


def test_a_strict_inequality_on_a_large_integer_gives_up_one_step():
    assert compiled("var n integer constraint k: not n >= 2e13").row_upper == [2e13 - 1]


def test_a_multiplied_sum_of_whole_functions_has_a_step():
    condition = "not (abs(n - 1) + abs(n - 2)) * a >= 5"
    assert optimum(f"{VARIABLES} maximize f: n + 9 * a constraint k: {condition}") == 12
