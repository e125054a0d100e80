"""Sets in place, inline tables, recursion, texts and checks: what they come to, and how they fail."""

import pandas as pd
import pytest

from caplang import CapError
from caplang.compiler.base import limits
from caplang.compiler.bind import joins, windows
from caplang.compiler.pipeline import bind
from caplang.spec.loader import load_text
from support.solving import model_of, solved

JOBS = 'set Job = {"a", "b", "c"}  set T = 1..5\n'


def catalog_of(text, data=None, **settings):
    catalog = bind(load_text(JOBS + text), data, settings)
    catalog.read_all()
    return catalog


def value_of(text, data=None, **settings):
    """Of the expression `e`."""
    catalog = catalog_of(text, data, **settings)
    return catalog.evaluator.scalar(catalog.program.expressions["e"].body)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("expr e = sum(k for k in 1..1e12 step 5e11)", 5e11 + 2),
        ("expr e = card(1..1e15) + (7 in 1..1e15 step 3)", 1e15 + 1),
        ("expr e = first(9..1 step -4) + 10 * last(9..1 step -4)", 19),
        ("expr e = round(2.5) + 10 * round(-0.5) + round(1.005, 2) + round(1250, -2)", 1294.01),
        ("expr e = sum(1 for t in T if sum(1 for u in T) > 4 for u in T)", 25),
        ("param u = 3  expr e = sum(1 for t in T if t > u for u in Job)", 6),
        ("param m  param has default 0  expr e = sum(k for k in 1..m) if has else 7", 7),
        ("param p[i in 1..3, j in 1..i] = i * j  expr e = sum(p[i, j] for i in 1..3 for j in 1..i)", 25),
        ("param p[i in {j for j in T if j > 3}, j in T] = i * j  expr e = p[4, 2]", 8),
        ("param p[1..3] = 1  expr e = sum(p[k + 1] ?? 10 for k in 1..3)", 12),
        ('set Early within Job = "a".."b"  expr e = card(Early)', 2),
        ("set S within 1..10 = {2, 7}  param p[k in 1..10] = k * k  expr e = sum(p[k] for k in S)", 53),
        ("set S within (1..4) * T = {(1, 2), (4, 5)}  expr e = sum(10 * i + t for (i, t) in S)", 57),
        (
            'set S within (Job | T) * Job = {(2, "a"), ("b", "a")}  expr e = sum((j, "a") in S for j in Job)',
            1,
        ),
        ("expr e = card((Job | T) * (T - {1}))", 32),
        ("expr e = sum(1 for a in -1..1 for b in -1..1 if (a, b) != (0, 0))", 8),
        ('expr e = sum(t for j in Job for t in T if (j, t) == ("b", 4))', 4),
        ("set U = 1..1e5  expr e = sum(t / sum(u for u in U) for t in U) > 0.999", 1),
        ("param p[t in T] = t  expr e = sum(sum(p[t - 1] for j in Job) ?? 7 for t in T for k in T)", 185),
        ("param f[n in 0..3000] = 1 if n < 2 else (f[n - 1] + f[n - 2]) % 1000  expr e = f[3000]", 1),
        ("param a[t in T] = b[t] + 1  param b[t in T] = 2 * (a[t + 1] ?? 0)  expr e = a[1]", 31),
        ("param c[i in 0..9, j in 0..9] = (c[i - 1, j] + c[i, j - 1]) ?? 1  expr e = c[9, 9]", 48620),
        ("param p[t in T] default p[t - 1] = {1: 4, 4: 6}  expr e = sum(p[t] for t in T)", 24),
    ],
)
def test_values(text, value):
    assert value_of(text) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("param p[1..3] = 1  expr e = sum(p[k] for k in 1..4)", "`4` is not a member of 1..3 (at k = 4)"),
        ('param p[Job] = {"a": 1}  expr e = p["b"]', "add it to the table of `p`"),
        ("param n = 1  param p[T] = {1: 1, n: 2}", "n is listed twice"),
        ("param p[T] > 0 = {1: 0}", "p[1] is 0, but it must be above 0"),
        ("param p[T] >= 0 <= 1 = {1: 25}", "for 25%, write 0.25"),
        ("param p < 1 default 1  expr e = p", "must be below 1"),
        ("set S within T - {2} = {1, 2}", "(2) is not in T - {2}"),
        ('set S within (1..3) * Job = {(4, "a")}', "`4` is not a member of 1..3"),
        ("set S within T = 4..6", "`6` is not a member of T"),
        ("set S within T = {1}  set R within S = {2}", "(2) is not in S"),
        ("param p[t in T] = p[6 - t]  expr e = p[1]", "is defined by itself"),
        ("param p[t in T] = p[t - 1]  expr e = p[3] ?? 0", "moves off the start"),
        ("expr e = sum(k for t in T for k in 1..4 step t - 1)", "this step is 0 (at t = 1)"),
        ("expr e = sum(first(next(t)..last(T)) for t in T)", "is empty (at t = 5)"),
    ],
)
def test_faults(text, words):
    with pytest.raises(CapError) as failure:
        value_of(text)
    assert words in str(failure.value)


@pytest.mark.parametrize("headings", ["job,before", "job,job2", "job,needs"])
def test_an_indexed_set_is_a_table_with_two_keys(headings, tmp_path):
    (tmp_path / "before.csv").write_text(f"{headings}\nb,a\nc,a\nc,b\n")
    text = "set Before[Job] within Job  expr e = sum(10 ** ord(j) * card(Before[j]) for j in Job)"
    assert value_of(text, tmp_path) == 2100


def test_a_text_is_kept_as_it_is_written(tmp_path):
    (tmp_path / "job.csv").write_text('job,title\na,"=Cut, fast"\nb,007\nc,\n')
    text = 'param title[Job] text default "none"  expr e = sum(ord(j) for j in Job if title[j] in {%s})'
    assert [value_of(text % each, tmp_path) for each in ('"=Cut, fast"', '"007"', '"7"', '"none"')] == [
        1,
        2,
        0,
        3,
    ]
    assert value_of(text % '"x"', tmp_path, title="x") == 6
    assert value_of(text % '"y"', {"title": pd.Series({"b": "y"})}) == 2


def test_a_check_names_its_labels_values_description_and_cell(tmp_path):
    (tmp_path / "need.csv").write_text("t,need\n1,2\n2,12\n3,15\n4,0\n5,0\n")
    text = "param need[T]\n# The line must\n# keep up.\n%s enough[t in T]: 0 <= need[t] <= 10"
    with pytest.raises(CapError) as failure:
        catalog_of(text % "check", tmp_path)
    (fault,), (warning,) = failure.value.diagnostics, catalog_of(text % "warn", tmp_path).warnings
    message = "enough[2] fails: 0 <= 12 <= 10 is false; so does enough[3]\n  The line must keep up."
    assert fault.message == warning.message == message
    assert "need.csv, row 3" in fault.place


def test_a_check_finds_the_part_that_fails_and_allows_for_rounding():
    assert catalog_of("check whole: 0.1 + 0.2 + 0.3 == 0.6 and 0.1 + 0.2 - 0.3 <= 0").warnings == []
    with pytest.raises(CapError, match=r"small fails: 16 < 10 is false \(at t = 4\)"):
        catalog_of("check small: 1 > 0 implies all(t ** 2 < 10 for t in T)")


@pytest.mark.parametrize(
    ("condition", "terms"),
    [
        ("t - 5 < u <= t", 5 * 2000 - 10),
        ("u <= t and ord(u) + 2 > ord(t)", 2 * 2000 - 1),
        ("abs(t - u) <= 1", 3 * 2000 - 2),
        ("u in t - 1..t", 2 * 2000 - 1),
        ("u == t + 7", 2000 - 7),
        ("day[u] == day[t]", 4 * 2000),
        ("day[u] > 0 and u <= t < u + 1 + g - g", 2000 - 4),
    ],
)
def test_a_window_costs_its_width(condition, terms, monkeypatch):
    def sparing(count, *details, **options):
        limits.check_entries(count, *details[:2], limit=50_000)

    for module in joins, windows:
        monkeypatch.setattr(module, "check_entries", sparing)
    text = "set H = 1..2000  param day[t in H] = (t - 1) // 4  var s[1..2, H] >= 0  minimize o: s[1, 1]\n"
    model = model_of(f"{text} constraint c[g in 1..2, t in H]: sum(s[g, u] for u in H if {condition}) <= 1")
    assert model.linopy.matrices.A.nnz == 2 * terms


def test_a_lag_in_a_window_is_still_caught_row_by_row():
    text = (
        "set H = 1..3000  expr e = sum(sum(1 for u in 1..2 if ord(t - 1) > 0) ?? 7 for g in 1..2 for t in H)"
    )
    assert value_of(text) == 2 * (7 + 2 * 2999)


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("maximize o: sum(x[t] for t in T)  constraint c: sum(x[t] > 1 for t in T) <= 2", 2 * 4 + 3),
        ("minimize o: sum(x[t] for t in T)  constraint c: sum(x[t] >= 0.1 * t for t in T) >= 2", 0.3),
        ("minimize o: sum(10 * (x[t] > 0) + t * x[t] for t in T)  constraint c: x[1] + x[2] + x[3] >= 5", 26),
        ("maximize o: prod(x[t] for t in 1..2)  constraint c: any(x[t] <= 1 for t in 1..2)", 4),
    ],
)
def test_continuous_values_are_counted_where_no_strict_row_is_needed(text, optimum):
    result = solved(f"{JOBS} var x[T] >= 0 <= 4 {text}", gap=1e-6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))


def test_a_count_that_needs_a_strict_row_is_refused_with_its_cure():
    with pytest.raises(CapError, match="count `x > 5`"):
        model_of(f"{JOBS} var x[T] >= 0 <= 4  maximize o: x[1]  constraint c: sum(x[t] >= 1 for t in T) <= 2")


def test_alldifferent_is_as_tight_as_an_assignment():
    text = f"{JOBS} var x[T] integer >= 1 <= 9  minimize o: sum(t * x[t] for t in T)"
    assert solved(
        f"{text} constraint c: alldifferent(x[t] for t in T)", relax=True
    ).objective == pytest.approx(35)


def test_a_relation_in_the_data_may_lie_within_sets_in_place():
    text = """
        set Plant  set Depot  set Shop  set Arc within (Plant | Depot) * (Depot | Shop)  param toll[Arc]
        var flow[Arc] >= 0
        minimize cost: sum(toll[a, b] * flow[a, b] for (a, b) in Arc)
        constraint through[d in Depot]: sum(flow[p, d] for p in Plant) == sum(flow[d, s] for s in Shop)
        constraint served[s in Shop]: sum(flow[a, s] for (a, s) in Arc) >= 2
    """
    toll = {("p", "d"): 1, ("d", "s"): 2, ("p", "s"): 4}
    data = {"Plant": ["p"], "Depot": ["d"], "Shop": ["s"], "Arc": list(toll), "toll": toll}
    assert solved(text, data).objective == pytest.approx(6)
    with pytest.raises(CapError, match=r"Plant \| Depot"):
        solved(text, data | {"Arc": [*toll, ("s", "d")]})
