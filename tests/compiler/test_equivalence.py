"""Generated specs against a naive interpreter. `make soak` runs the same families for longer."""

import inspect
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from caplang.compiler.base import cancellation
from caplang.compiler.ir import bounds
from caplang.compiler.ir.model import GroundModel
from caplang.compiler.reformulate import factoring, integers, thresholds
from caplang.compiler.reformulate.parts import context, monotonicity
from support.families import FAMILIES, SPECS_IN_TESTS
from support.generated_specs import generate
from support.generated_specs_counting import CountingFormulas
from support.generated_specs_formulas import Formulas
from support.generated_specs_properties import Solver, check_assignments
from support.planting import planted

BATCH = 25


@pytest.mark.parametrize(
    ("family", "first"),
    [
        pytest.param(family, first, marks=[pytest.mark.slow] * (2 * first >= count))
        for family, count in SPECS_IN_TESTS.items()
        for first in range(0, count, BATCH)
    ],
)
def test_seeded_specs(family, first):
    for seed in range(SPECS_IN_TESTS[family])[first : first + BATCH]:
        FAMILIES[family](seed)


@pytest.mark.parametrize(
    "family", [pytest.param(each, marks=[pytest.mark.slow] * (each == "sets")) for each in SPECS_IN_TESTS]
)
@settings(max_examples=4, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(random=st.randoms(use_true_random=False))
def test_the_simplest_specs(family, random):
    """Hypothesis begins with the degenerate specs that a seed seldom gives, and can shrink a failure."""
    FAMILIES[family].run(random)


def test_the_generator_reaches_every_rewrite(monkeypatch):
    monkeypatch.setattr(factoring, "MANY_PRODUCTS", 0)
    wanted = {"split", "integer expansion", "factored sum", "row product", "threshold", "continuous envelope"}
    wanted |= {"absolute value", "extreme", "piecewise", "disjunction", "counted condition", "one-hot values"}
    for seed in range(200):
        writer = Formulas if seed % 7 else CountingFormulas
        model = generate(Random(seed), seed % 2, seed % 3 == 0, seed % 5 == 0, writer).compile()
        wanted -= {block.origin.rewrite for block in model.row_sections + model.column_sections}
        if not wanted:
            break
    assert not wanted


def check_until_failure(form, **options):
    for seed in range(60):
        case = generate(Random(seed), **options)
        model = case.compile(form)
        check_assignments(case, model, exact=not options)
        assert Solver(model).least() < np.inf


@pytest.mark.parametrize(
    ("form", "name", "options"),
    [
        ("textbook", "while_on", {}),
        ("textbook", "while_off", {}),
        ("tight", "while_off", {}),
        ("tight", "abs_covers", {"functions": True}),
    ],
)
def test_a_dropped_row_is_caught(monkeypatch, form, name, options):
    add_rows = GroundModel.add_rows

    def without_the_first(model, origin, body, sense, entries=None):
        if origin.name == name and body.size:
            body = body.only(np.arange(body.size) > 0)
        return add_rows(model, origin, body, sense, entries)

    monkeypatch.setattr(GroundModel, "add_rows", without_the_first)
    with pytest.raises(AssertionError):
        check_until_failure(form, **options)


@pytest.mark.parametrize(
    ("form", "options"),
    [("tight", {}), ("textbook", {}), ("tight", {"logic": True})],
)
def test_a_wrong_bound_is_caught(monkeypatch, form, options):
    infer = context.infer

    def too_low(model, *arguments):
        found = infer(model, *arguments)
        return replace(found, upper=np.where(model.integer, found.upper, found.upper - 0.25))

    monkeypatch.setattr(context, "infer", too_low)
    with pytest.raises(AssertionError):
        check_until_failure(form, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "module", "right", "wrong"),
    [
        ("integers", integers, "np.log2(width + 1)", "np.log2(width + (width != 16))"),
        ("integers", bounds, "np.floor(limit + FEASIBILITY)", "np.floor(limit)"),
        ("functions", monotonicity, "(least < 0)", "(most <= 0)"),
        ("functions", monotonicity, "(most > 0)", "(least >= 0)"),
        ("groups", thresholds, "np.where(ours,", "np.where(True,"),
        ("magnitudes", cancellation, "ACCUMULATED * size", "0.0"),
    ],
)
def test_a_planted_fault_is_caught(family, module, right, wrong):
    source = inspect.getsource(module)
    assert source.count(right) == 1
    with planted(module, source.replace(right, wrong)), pytest.raises(AssertionError):
        for seed in reversed(range(SPECS_IN_TESTS[family])):
            FAMILIES[family](seed)
