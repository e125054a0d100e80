"""Expressions mean what the language reference says, and nothing is guessed."""

import pytest

from support.small_models import grounded, objective, refusal, rows, value

MONTHS = 'set M = {"jan", "feb", "mar"} set N = 2..4 param p[m in M] = 10 * ord(m) param lead default 2'
SPARSE = "set A set B set R within A * B param p[A, B] var x[R] var y"
SPARSE_DATA = {"A": ["a", "b"], "B": [1, 2], "R": [("a", 1), ("a", 2)], "p": {("a", 1): 3, ("a", 2): 4}}


@pytest.mark.parametrize(
    "formula",
    [
        "2 + 3 * 4 - 6 / 4",
        "-2 ** 2",
        "2 ** 3 ** 2",
        "2 ** -1",
        "-7 // 2 + -7 % 3",
        "8 / 2 / 2 - 1 - 1",
        "1 < 2 <= 2",
        "3 > 2 > 2",
        "not 1 > 2 and 2 > 1 or 1 > 2",
        "5 if 1 > 2 else 6 if 2 > 1 else 7",
        "3 * (2 > 1) + (1 != 1)",
        "min(3, 1, 2) + max(-1, -2) + abs(-4)",
        "1 > 2 and 1 / 0 > 1",
        "2 > 1 or 1 / 0 > 1",
    ],
)
def test_operators_are_those_of_python(formula):
    assert value(formula) == eval(formula)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("floor(-1.5) + ceil(1.2)", 0),
        ("card(M) + ord(last(M)) + 10 * ord(first(M))", 16),
        ("sum(n * n for n in N)", 29),
        ("sum(ord(n) for n in N)", 6),
        ("sum(p[m] for m in M if m > first(M) if m != last(M))", 20),
        ('sum(p[m] for m in M if m in {"jan", "mar"})', 40),
        ("sum(1 for m in M for k in M if m < k)", 3),
        ("sum(p[m] for m in M if 1 > 2)", 0),
        ("max(p[m] for m in M) - min(n for n in N)", 28),
        ('p["feb"] + p[first(M) + lead]', 50),
        ("sum(p[m - 1] for m in M if m > first(M))", 30),
        ("sum(p[m + lead] for m in M if m + lead in M)", 30),
        ("sum(2 * p[m - 1] ?? 1 for m in M)", 62),
        ("sum(p[m - 2] ?? p[m - 1] ?? 1 for m in M)", 21),
        ("sum(p[(m - 1) ?? last(M)] * ord(m) for m in M)", 110),
        ("sum(p[m + 1] if m < last(M) else 0 for m in M)", 50),
        ("piecewise(1, (0, 0), (2, 6), (5, 9))", 3),
        ("piecewise(-1, (0, 0), (2, 6), (5, 9)) + piecewise(7, (0, 0), (2, 6), (5, 9))", 8),
        ("piecewise(2.5, (n, n * n) for n in N)", 6.5),
    ],
)
def test_functions_sums_and_lags(formula, expected):
    assert value(formula, MONTHS) == expected


@pytest.mark.parametrize(
    ("formula", "fault"),
    [
        ("sum(p[m - 1] for m in M)", "`m - 1` moves off the start of M (at m = jan)"),
        ("sum(p[m + lead] for m in M)", "`m + lead` moves off the end of M (at m = feb)"),
        ("p[first(M) + lead / 4]", "this moves by 0.5 positions"),
        ("sum(1 / (n - 3) for n in N)", "division by zero (at n = 3)"),
        ("0 * inf", "this has no value"),
        ("sum((n - 2.5) * inf for n in N)", "this has no value"),
        ("(-8) ** 0.5", "this has no value"),
        ("max(n for n in N if n > 9)", "`max` has nothing to choose from"),
        ("inf", "`c` is infinite"),
        ("piecewise(1, (n, 1) for n in N if n > 3)", "needs two points or more"),
        ("piecewise(1, (1, n) for n in N)", "has two points with the same x"),
        ("piecewise(1, (n, inf) for n in N)", "has a point that is not finite"),
    ],
)
def test_faults_name_their_labels(formula, fault):
    assert fault in refusal(f"{MONTHS} minimize c: {formula}")


@pytest.mark.parametrize(
    ("formula", "fault"),
    [
        ('q["nort"]', "`nort` is not a member of S"),
        ("sum(s for s in S)", "S has the member `north`"),
        ("ord(first(E))", "E is empty"),
    ],
)
def test_faults_that_only_the_data_shows(formula, fault):
    assert fault in refusal(
        f"set S set E = 1..0 param q[S] default 1 minimize c: {formula}", {"S": ["north"]}
    )


def test_a_fallback_does_not_hide_a_lag_in_another_declaration():
    text = f"{MONTHS} param q[m in M] = p[m - 1] minimize c: sum(q[m + 0] ?? 0 for m in M)"
    assert "moves off the start" in refusal(text)


@pytest.mark.parametrize(
    "term",
    [
        "p[a, b] * x[a, b]",
        "x[a, b] * p[a, b] ** 2 / p[a, b]",
        "p[a, b] * (2 * x[a, b] - x[a, b])",
        "-(p[a, b] * -x[a, b])",
        "p[a, b] * x[a, b] ** 1",
        "p[a, b] * (x[a, b] if b > 0 else y)",
    ],
)
def test_what_multiplies_a_missing_variable_needs_no_data(term):
    model = grounded(
        f"{SPARSE} minimize c: sum({term} for a in A for b in B)".replace("set B", "set B ordered"),
        SPARSE_DATA,
    )
    assert objective(model) == "3 x[a, 1] + 4 x[a, 2]"


def test_a_factor_with_variables_needs_no_data_where_another_is_missing():
    text = f"{SPARSE} constraint c[a in A]: (y + p[a, 1]) * (2 * x[a, 1]) <= 1"
    assert rows(grounded(text, SPARSE_DATA)) == ["c[a]: 6 x[a, 1] + 2 x[a, 1] * y <= 1"]


def test_a_missing_value_is_never_zero():
    text = f"{SPARSE} minimize c: sum(p[a, b] * (x[a, b] + y) for a in A for b in B)"
    assert "p[b, 1] has no value, nor have 1 more" in refusal(text, SPARSE_DATA)


def test_a_bound_name_selects_in_a_relation():
    text = f"{SPARSE} constraint c[b in B]: sum(x[a, b] for (a, b) in R) <= b"
    assert rows(grounded(text, SPARSE_DATA)) == ["c[1]: x[a, 1] <= 1", "c[2]: x[a, 2] <= 2"]


def test_a_variable_outside_its_condition_adds_nothing():
    text = (
        "set T = 1..2 var x[t in T, u in T if t < u] minimize c: sum(x[t, u] + x[t, t] for t in T for u in T)"
    )
    assert objective(grounded(text)) == "x[1, 2]"


def test_a_row_without_variables_is_evaluated():
    text = f"{SPARSE} constraint c[a in A]: sum(x[a, b] for b in B)"
    assert rows(grounded(f"{text} <= 1", SPARSE_DATA)) == ["c[a]: x[a, 1] + x[a, 2] <= 1"]
    assert "c[b] can never hold: no variable can change 0 >= 1" in refusal(f"{text} >= 1", SPARSE_DATA)


@pytest.mark.parametrize(
    "body",
    [
        "x <= inf",
        "-inf <= x <= inf",
        "0.1 + 0.2 == 0.3",
        "x - x <= 1",
        "x * y - y * x <= 0",
        "2 > 1",
        '"a" != "b"',
    ],
)
def test_a_row_that_says_nothing_is_no_row(body):
    assert rows(grounded(f"var x var y constraint c: {body}")) == []


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("x >= inf", "c can never hold"),
        ("x - x >= 1", "c can never hold"),
        ("1 > 2", "c can never hold"),
        ("inf * x <= 1", "c has a coefficient of inf"),
        ("1e100 * x <= 1", "c has a coefficient of 1e+100"),
        ("x / 0 <= 1", "division by zero"),
        ("x ** (half * inf) <= 1", "the exponent is inf"),
    ],
)
def test_faulty_rows(body, fault):
    assert fault in refusal(f"param half default 0.5 var x constraint c: {body}")


def test_products_multiply_out_and_an_exponent_may_be_data():
    model = grounded("set T = 0..2 var n integer constraint c[t in T]: (n + 1) ** t <= 5")
    assert rows(model) == ["c[1]: n <= 4", "c[2]: 2 n + n * n <= 4"]
