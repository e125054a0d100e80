"""What is too large is refused before its memory is taken, and what the limits allow compiles."""

import re
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import reduce
from unittest.mock import Mock

import numpy as np
import pytest

from caplang.compiler.base import memory
from caplang.compiler.ground.grounding import ground
from caplang.compiler.pipeline import bind
from caplang.runtime.results.verification import verify
from caplang.spec import limits
from caplang.spec.loader import load_text
from support.small_models import compiled, grounded, objective, refusal, value


@contextmanager
def within_megabytes(most):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < most * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("set T = 1..1e12", "`T` would have 1,000,000,000,000 entries"),
        ("set T = 1..10000 var x[T, T]", "this index list would have 100,000,000 entries"),
        ("set T = 1..10000 set P = T * T", "this product of sets would have"),
        ("set T = 1..1000 minimize c: sum(1 for a in T for b in T for d in T)", "this index list"),
        (
            "set T = 1..10000 var x[T] var y[T] minimize c: sum(x[t] for t in T) * sum(y[t] for t in T)",
            "multiplied out, would have",
        ),
        (
            "set T = 1..10000 var x[T] expr e = sum(x[t] for t in T) constraint c[t in T]: x[t] <= e",
            "`e`, written out here, would have",
        ),
        ("var n integer >= 0 <= 1e12 var x >= 0 <= 1 minimize c: n * x", "too many to multiply"),
    ],
)
def test_refusals_take_little_memory(monkeypatch, text, fault):
    monkeypatch.setattr("caplang.compiler.reformulate.factoring.MANY_PRODUCTS", np.inf)
    with within_megabytes(50):
        assert fault in refusal(text)


def test_the_whole_model_has_a_limit(monkeypatch):
    monkeypatch.setattr("caplang.compiler.ir.model.MAX_GROUND_SIZE", 15)
    assert "the model's columns would have 20" in refusal("set T = 1..10 var x[T] var y[T]")
    assert "the model's rows would have 18" in refusal(
        "set T = 1..9 var x[T] constraint c[t in T]: 0 <= x[t] <= 1"
    )


@pytest.mark.parametrize(
    "text",
    [
        "var x[T, T] minimize c: x[1, 1]",
        "var x[T] expr e[i in T, j in T] = x[i] + x[j]",
        "var x constraint c[i in T, j in T]: x <= i + j",
        "var x[i in T, j in T if i != j]",
        "set P = T * T",
        "param p[i in T, j in T] = i * j minimize c: sum(p[i, j] for i in T for j in T)",
        "var x[T] binary minimize c: sum(x[t] for t in T) * sum(t * x[t] for t in T)",
        "set S = 1..200 " + " ".join(f"var x{k}[S, S]" for k in range(10)),
    ],
)
def test_the_memory_that_is_left_decides(monkeypatch, text):
    text = f"set T = 1..600\n{text}"
    with monkeypatch.context() as scarce, within_megabytes(5):
        scarce.setattr(memory, "available", lambda: 5e6)
        assert re.match(r"<text>:2:.* entries, which take at least .* 5 MB are left", refusal(text))
    assert grounded(text)


def test_running_out_of_memory_points_at_the_largest_part(monkeypatch):
    monkeypatch.setattr("caplang.compiler.pipeline.linearize", Mock(side_effect=MemoryError))
    assert refusal("var x").startswith("error: out of memory")
    fault = refusal("set T = 1..300 var x[T]\nvar y[i in T, j in T if i != j]\nexpr e[T] = 1")
    assert fault.startswith(
        "<text>:2:6: error: out of memory; the largest part is this index list with 90,000"
    )


def test_a_size_too_large_for_a_float():
    clauses = " ".join(f"for i{k} in T" for k in range(90))
    assert "over 1e18 entries" in refusal(f"set T = 1..10000 minimize c: sum(1 {clauses})")


def links(link):
    return " ".join(link.format(this=k + 1, last=k, before=max(k - 1, 0)) for k in range(60))


def nested(wrap):
    return reduce(lambda inner, _: wrap.format(inner), range(30), "1")


@pytest.mark.parametrize(
    ("declarations", "formula", "expected"),
    [
        ("expr e0 = 1 " + links("expr e{this} = e{last} + e{last}"), "e60", 2**60),
        ("param p0 = 1 " + links("param p{this} = p{last} + p{last}"), "p60", 2**60),
        (
            "param p0[T] = 1 " + links("param p{this}[t in T if p{last}[t] > 0 and p{last}[t] < 5] = t"),
            "p60[2]",
            2,
        ),
        (
            "set U0 = 4..5 " + links("set U{this} = U{last} | U{before} | T"),
            "sum(1 for u in U60 for t in T if u == t)",
            3,
        ),
        ("param p[T] = 1", nested("p[{} + 1]"), 1),
        ("", f"sum({nested('ord(0 * {} + t)')} for t in T)", 6),
    ],
    ids=["expressions", "parameters", "conditions", "unions", "subscripts", "positions"],
)
def test_what_is_used_twice_at_every_level_is_worked_out_once(declarations, formula, expected):
    assert value(formula, f"set T = 1..3 {declarations}") == expected


def test_a_chain_of_conditions_still_rules_entries_out():
    text = "set T = 1..4 param p[t in T if t > 1] default 0 param q[t in T if p[t] == 0 and t > 2] = t"
    assert value("q[3] + q[4] + q[3]", text) == 10
    assert "q[2] is outside the index list" in refusal(f"{text} minimize c: q[3] + q[2]")


CHAIN = """set A set B set C set D set E
    set AB within A * B set BCD within B * C * D set DE within D * E
    param cost[A, B] default 2 var x[AB] var y[BCD] var z[DE]"""
SIZE = 1000
LABELS = list(range(SIZE))
CHAIN_DATA = dict.fromkeys("ABCDE", LABELS) | {
    "AB": [(k, (k + 1) % SIZE) for k in LABELS],
    "BCD": [(k, k, (k + 2) % SIZE) for k in LABELS],
    "DE": [(k, k) for k in LABELS],
}
EVERY = "for a in A for b in B for c in C for d in D for e in E"


@pytest.mark.parametrize(
    "formula",
    [
        "sum(x[a, b] for (a, b) in AB for (d, e) in DE for (b, c, d) in BCD)",
        f"sum(x[a, b] {EVERY} if (a, b) in AB and (d, e) in DE and (b, c, d) in BCD)",
        f"sum(cost[a, b] * x[a, b] * y[b, c, d] * z[d, e] {EVERY})",
        "sum(cost[a, b] * x[a, b] for a in A for b in B)",
        "sum(sum(cost[a, b] * x[a, b] for b in B) for a in A)",
        "sum(cost[a, b] * x[a, b] ** 2 for a in A for b in B)",
        "sum(cost[a, b] * abs(x[a, b]) for a in A for b in B)",
        "sum(x[a, b] for a in A for b in B if cost[a, b] > 1 and (a, b) in AB)",
        "sum(named[a, b] for a in A for b in B)",
    ],
)
def test_sparse_sums_never_form_the_dense_product(formula):
    text = f"{CHAIN} expr named[(a, b) in AB] = x[a, b] minimize total: {formula}"
    catalog = bind(load_text(text), CHAIN_DATA)
    catalog.read_all()
    with within_megabytes(4):
        model = ground(catalog)
    assert np.count_nonzero(model.cost) + sum(map(len, model.products)) == SIZE


def deepest(wrap, inner):
    # A generator takes two levels, and its clause two more at the bottom.
    for level in range(limits.NESTING // 2 - 2 if " for " in wrap(inner, 0) else limits.NESTING - 2):
        inner = wrap(inner, level)
    return inner


@pytest.mark.parametrize(
    ("keyword", "wrap"),
    [
        ("param", lambda inner, level: f"max({inner}, 0)"),
        ("expr", lambda inner, level: f"sum({inner} for i{level} in One)"),
    ],
)
def test_the_deepest_spec_compiles_and_verifies_on_any_thread(keyword, wrap):
    count = limits.DEFINITION_CHAIN - 3
    lines = ["set One = 1..1", "var x", f"{keyword} d0 = {'x' if keyword == 'expr' else 1}"]
    lines += [f"{keyword} d{k + 1} = {deepest(wrap, f'd{k}')}" for k in range(count)]
    text = "\n".join([*lines, f"minimize c: x + d{count}"])
    with ThreadPoolExecutor(1) as pool:
        model = pool.submit(compiled, text).result()
        assert objective(model) == ("2 x" if keyword == "expr" else "x + 1")
        assert pool.submit(verify, model.catalog, {"x": np.ones(1)}).result().objective == 2


def test_the_deepest_logic_compiles():
    body = deepest(lambda inner, level: f"({inner} {'and' if level % 2 else 'or'} b)", "a")
    model = compiled(f"var a binary var b binary constraint c: {body}")
    assert verify(model.catalog, {"a": np.zeros(1), "b": np.ones(1)}).passed
    assert not verify(model.catalog, {"a": np.ones(1), "b": np.zeros(1)}).passed


def test_a_fault_deep_in_nested_products_is_not_retried_at_every_level():
    body = "p"
    for _ in range(30):
        body = f"(1 + x) * (1 + {body} * 1)"
    assert "p has no value" in refusal(f"param p var x binary minimize c: {body}")


def test_long_chains_of_conditions():
    conditions = " and ".join(["t > 0"] * 1200)
    assert (
        objective(grounded(f"set T = 1..1 var x[T] minimize c: sum(x[t] for t in T if {conditions})"))
        == "x[1]"
    )
