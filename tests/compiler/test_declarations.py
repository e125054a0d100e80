"""Sets, parameters, variables and constraints mean what the language reference says."""

import pytest

from support.small_models import columns, compiled, grounded, objective, refusal, rows, value

PAIRS = "set A set B set R within A * B set Q within A * B"
PAIR_DATA = {"A": ["a", "b"], "B": [1, 2], "R": [("a", 1), ("b", 2)], "Q": [("b", 1), ("b", 2)]}


@pytest.mark.parametrize(
    ("definition", "members"),
    [
        ("0..2", "0; 1; 2"),
        ("n - 3..n - 2", "-1; 0"),
        ("3..2", ""),
        ('{"z", "a"}', "z; a"),
        ("{1.5, -3}", "1.5; -3"),
        ("R | Q", "a, 1; b, 2; b, 1"),
        ("R & Q", "b, 2"),
        ("R - Q", "a, 1"),
        ("A * B - R", "a, 2; b, 1"),
        ("{(j, i) for i in A for j in B if j < n}", "1, a; 1, b"),
        ("{i for (i, j) in Q}", "b"),
        ("A | B", "a; b; 1; 2"),
    ],
)
def test_members_of_a_defined_set(definition, members):
    text = f"{PAIRS} param n default 2 set S = {definition} var x[S]".replace("set B", "set B ordered")
    assert "; ".join(name[2:-1] for name in columns(grounded(text, PAIR_DATA))) == members


def test_a_relation_spreads_into_its_parts():
    model = grounded(f"{PAIRS} set T = 1..2 var x[R, T]", PAIR_DATA)
    assert columns(model) == ["x[a, 1, 1]", "x[a, 1, 2]", "x[b, 2, 1]", "x[b, 2, 2]"]


def test_a_union_of_different_sets_takes_subscripts_from_either():
    text = """set A = {"a", "b"} set B = {"b", "c"} set U = A | B var x[U] var y[A]
        minimize c: sum(2 * x[a] for a in A) + sum(x[u] + y[u] for u in U if u in B)"""
    assert objective(grounded(text)) == "2 x[a] + 3 x[b] + x[c] + y[b]"


def test_a_subset_keeps_the_positions_of_its_set():
    text = """set T = 1..5 set Even = {t for t in T if t % 2 == 0} var x[T]
        constraint c[t in Even]: x[t - 1] <= ord(t)"""
    assert rows(grounded(text)) == ["c[2]: x[1] <= 2", "c[4]: x[3] <= 4"]


def test_a_member_of_a_relation_must_be_in_its_parts():
    data = PAIR_DATA | {"S": [("a", 2)]}
    assert "(a, 2) is not in R" in refusal(f"{PAIRS} set S within R var x[S]", data)


def test_a_range_ends_at_whole_numbers():
    assert "not at 2.5" in refusal("param n default 2.5 set S = 1..n var x[S]")


def test_defaults_formulas_and_members_as_values():
    declarations = """set T ordered param p[T] default 10 param q[t in T] = 2 * p[t]
        param r[t in T] default ord(t) param best in T param top default inf"""
    data = {"T": ["jan", "feb"], "p": {"jan": 1}, "best": "feb"}
    assert value("sum(q[t] for t in T)", declarations, data) == 22
    assert value("r[best] + p[best - 1] + min(top, 100)", declarations, data) == 103


def test_a_formula_is_worked_out_only_where_it_is_used():
    assert value("p[3]", "set T = 1..3 param p[t in T] = 1 / (t - 1)") == 0.5


def test_a_missing_value_names_its_file_row_and_column(tmp_path):
    (tmp_path / "a.csv").write_text("a,cost\nu,1\nv,\n")
    message = refusal("set A param cost[A] var x[A] minimize c: sum(cost[a] * x[a] for a in A)", tmp_path)
    assert "cost[v] has no value" in message
    assert all(word in message.splitlines()[0] for word in ("a.csv", "3", "cost"))


@pytest.mark.parametrize(
    ("attributes", "fault"),
    [
        (">= 3", "p[v] is 2.5, but it must be at least 3"),
        ("<= 4", "p[u] is 5, but it must be at most 4"),
        ("<= top[a]", "p[u] is 5, but it must be at most 3"),
        ("integer", "p[v] is 2.5, but it must be a whole number"),
        ("binary", "p[u] is 5, but it must be 0 or 1"),
    ],
)
def test_data_must_meet_its_declaration(tmp_path, attributes, fault):
    (tmp_path / "a.csv").write_text("a,p\nu,5\nv,2.5\n")
    message = refusal(f"set A param top[A] default 3 param p[a in A] {attributes}", tmp_path)
    assert fault in message
    assert "a.csv" in message


def test_a_computed_value_must_meet_its_declaration():
    assert "p is -1, but it must be at least 0" in refusal("param p >= 0 = -1 minimize c: p")


def test_a_member_as_a_value_must_be_in_its_subset():
    text = 'set A = {"u", "v"} set S = {a for a in A if a != "v"} param p in S'
    assert "p is `v`, but it must be a member of S" in refusal(text, {"p": "v"})


def test_a_parameter_over_a_relation_has_values_only_there():
    text = f"{PAIRS} param p[R]"
    assert "which is not in R" in refusal(text, PAIR_DATA | {"p": {("a", 2): 1}})
    data = PAIR_DATA | {"p": {("a", 1): 1, ("b", 2): 1}}
    assert "p[a, 2] is outside the index list" in refusal(f'{text} minimize c: p["a", 2]', data)


def test_settings_replace_every_entry_and_even_a_formula():
    text = """set A = {"u", "v"} param p[A] param q = 1 param s in A
        minimize c: sum(p[a] for a in A) + q + 10 * ord(s)"""
    assert grounded(text, {"p": {"u": 9}}, {"p": "2", "q": 0.5, "s": "v"}).offset == 24.5


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"rat": 1}, "did you mean `rate`?"),
        ({"rate": "fast"}, "`fast` is not a number"),
        ({"rate": "nan"}, "`nan` is not a number"),
        ({"rate": -1}, "--set rate=-1: error: rate is -1, but it must be at least 0"),
        ({"s": "w"}, "`w` is not a member of A"),
    ],
)
def test_faulty_settings(settings, fault):
    assert fault in refusal(
        'set A = {"u"} param rate >= 0 default 1 param s in A default "u"', None, settings
    )


def test_kinds_and_bounds_of_variables():
    model = grounded("var f var b binary var n integer >= -1.5 <= 2.5 var z binary >= 1")
    assert model.lower.tolist() == [float("-inf"), 0, -1, 1]
    assert model.upper.tolist() == [float("inf"), 1, 2, 1]
    assert model.integer.tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    "bounds", [">= t <= 1", "integer >= 0.2 * t <= 0.8 + (t == 1)", ">= (inf if t > 1 else 0)"]
)
def test_a_variable_needs_a_value_to_take(bounds):
    assert "x[2] can take no value" in refusal(f"set T = 1..2 var x[t in T] {bounds}")


def test_each_sense_and_a_range():
    model = grounded(
        "var x var y constraint a: x + 1 <= y constraint b: 2 == x constraint c: 0 <= x - y <= 3"
    )
    assert rows(model) == ["a: x - y <= -1", "b: - x == -2", "c: - x + y <= 0", "c: x - y <= 3"]


def test_a_conditional_chooses_between_rows():
    model = grounded("set T = 1..2 var x[T] constraint c[t in T]: x[t] >= x[t - 1] if t > 1 else x[t] == 4")
    assert rows(model) == ["c[2]: - x[1] + x[2] >= 0", "c[1]: x[1] == 4"]


def test_constants_in_the_objective_are_kept():
    model = grounded("var x maximize c: 2 * (x + 3) + 1")
    assert (objective(model), model.sign) == ("2 x + 7", -1)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "param p default 1 minimize c: p",
        "set S = {} var x[S] binary constraint c[s in S]: x[s] * x[s] >= 2",
    ],
)
def test_a_model_may_be_empty(text):
    model = compiled(text)
    assert model.matrix().shape == (0, 0)


def test_names_may_be_unicode():
    text = 'set Größe = {"é", "日本"} var 量[Größe] constraint κ[g in Größe]: 量[g] >= ord(g)'
    assert rows(grounded(text)) == ["κ[é]: 量[é] >= 1", "κ[日本]: 量[日本] >= 2"]


def test_an_expression_that_is_only_reported_adds_nothing_but_is_checked():
    assert columns(compiled("var x expr size = abs(x) * max(x, 0)")) == ["x"]
    assert "p has no value" in refusal("param p var x expr e = p * x")


def test_several_faults_are_reported_together():
    message = refusal("param p param q var x minimize c: p * x constraint k: x <= q")
    assert "p has no value" in message
    assert "q has no value" in message
