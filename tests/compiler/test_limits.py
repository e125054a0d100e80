"""What is too large is refused before its memory is taken, and what the limits allow compiles."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from caplang.compiler.grounding import ground
from caplang.compiler.pipeline import bind
from caplang.runtime.verification import verify
from caplang.spec import limits
from caplang.spec.loader import load_text
from support.small_models import compiled, grounded, objective, refusal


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
        ("set T = 1..10000 var x[T] binary minimize c: sum(x[t] for t in T) ** 2", "this product would have"),
        (
            "set T = 1..10000 var x[T] var y[T] minimize c: sum(x[t] for t in T) * sum(y[t] for t in T)",
            "multiplied out, would have",
        ),
        (
            "set T = 1..10000 var x[T] expr e = sum(x[t] for t in T) constraint c[t in T]: x[t] <= e",
            "`e`, written out here, would have",
        ),
        ("param k default 33 var x binary minimize c: x ** k", "the exponent is 33"),
        ("param k default 20 var x binary minimize c: x ** k * x ** k", "has degree 40; the limit is 32"),
        ("var n integer >= 0 <= 1e12 var x >= 0 <= 1 minimize c: n * x", "too many to multiply"),
        ("var n integer >= 0 <= 1e6 minimize c: 9e14 * n * n", "too much for a solver"),
        ("var x >= 0 <= 1e9 constraint c: x ** 3 >= 1", "too large for a solver"),
    ],
)
def test_refusals_take_little_memory(monkeypatch, text, fault):
    monkeypatch.setattr("caplang.compiler.rewrites.sums.MANY_PRODUCTS", np.inf)
    with within_megabytes(50):
        assert fault in refusal(text)


def test_the_whole_model_has_a_limit(monkeypatch):
    monkeypatch.setattr("caplang.compiler.model.MAX_GROUND_SIZE", 15)
    assert "the model's columns would have 20" in refusal("set T = 1..10 var x[T] var y[T]")
    assert "the model's rows would have 18" in refusal(
        "set T = 1..9 var x[T] constraint c[t in T]: 0 <= x[t] <= 1"
    )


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
