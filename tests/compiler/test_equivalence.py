"""Generated specs against a naive interpreter. Set CAP_EXAMPLES for a longer run."""

import os
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings

from caplang.compiler import linearization
from caplang.compiler.emission import to_linopy
from caplang.compiler.model import Model
from caplang.compiler.rewrites import definitions, sums
from support.generated_specs import generate, specs
from support.generated_specs_properties import (
    Solver,
    check_assignments,
    check_optimum,
    check_tighter,
    check_verification,
    close,
)

EXAMPLES = int(os.environ.get("CAP_EXAMPLES", "4"))
# Hypothesis begins with the simplest specs, so these come on top of those.
SEEDS = range(2, 5)


def for_generated_specs(**options):
    def decorate(check):
        @settings(
            max_examples=EXAMPLES,
            derandomize=True,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        )
        @given(specs(**options))
        def drawn(case):
            check(case)

        def test():
            drawn()
            for seed in SEEDS:
                check(generate(Random(seed), **options))

        return test

    return decorate


def check_both_forms(case, exact=True, known=None):
    tight, textbook = case.compile("tight"), case.compile("textbook")
    for model in (tight, textbook):
        check_assignments(case, model, exact)
        if model.bilinear is None:
            check_optimum(case, model, known)
    check_tighter(tight, textbook)
    check_verification(case, tight)


@for_generated_specs()
def test_products_are_exact(case):
    check_both_forms(case, known=case.optimum())


@for_generated_specs(functions=True)
def test_functions_are_exact(case):
    check_both_forms(case, exact=False)


@for_generated_specs(logic=True)
def test_logic_is_exact(case):
    check_both_forms(case)


@for_generated_specs(functions=True, logic=True, bilinear=True)
def test_envelopes_of_continuous_products_cut_off_no_plan(case):
    check_both_forms(case, exact=False)


@for_generated_specs(functions=True)
def test_sums_kept_whole_are_exact(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sums, "MANY_PRODUCTS", 0)
        patch.setattr(sums, "TOO_MANY_PRODUCTS", 0)
        model = case.compile()
    check_assignments(case, model, exact=False)
    check_optimum(case, model)


@for_generated_specs(functions=True, logic=True)
def test_linopy_gets_the_same_model(case):
    model = case.compile()
    emitted = to_linopy(model)
    given, count = emitted.matrices, model.columns
    assert np.array_equal(given.lb[:count], model.lower)
    assert np.array_equal(given.ub[:count], model.upper)
    assert np.array_equal(given.vtypes[:count] != "C", model.integer)
    assert np.array_equal(given.c[:count], model.cost)
    assert given.c[count:].sum() == model.offset
    assert emitted.sense == ("min" if model.sign > 0 else "max")
    if model.rows:
        matrix = given.A.toarray()
        theirs = zip(
            map(tuple, matrix[:, :count]), given.sense, given.b - matrix[:, count:].sum(axis=1), strict=True
        )
        senses = [model.row_block(row).sense[0] for row in range(model.rows)]
        sides = np.where(np.isfinite(model.row_upper), model.row_upper, model.row_lower)
        ours = zip(map(tuple, model.matrix().toarray()), senses, sides, strict=True)
        for mine, other in zip(sorted(ours), sorted(theirs), strict=True):
            assert mine[:2] == other[:2]
            assert close(mine[2], other[2])


def test_the_generator_reaches_every_rewrite(monkeypatch):
    monkeypatch.setattr(sums, "MANY_PRODUCTS", 0)
    wanted = {"split", "integer expansion", "factored sum", "row product", "threshold", "continuous envelope"}
    wanted |= {"absolute value", "extreme", "piecewise", "disjunction"}
    for seed in range(200):
        model = generate(
            Random(seed), functions=seed % 2, logic=seed % 3 == 0, bilinear=seed % 5 == 0
        ).compile()
        wanted -= {block.origin.rewrite for block in model.row_blocks + model.column_blocks}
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
    add_rows = Model.add_rows

    def without_the_first(model, origin, body, sense, entries=None):
        if origin.name == name and body.size:
            body = body.only(np.arange(body.size) > 0)
        return add_rows(model, origin, body, sense, entries)

    monkeypatch.setattr(Model, "add_rows", without_the_first)
    with pytest.raises(AssertionError):
        check_until_failure(form, **options)


@pytest.mark.parametrize(
    ("module", "form", "options"),
    [(linearization, "tight", {}), (linearization, "textbook", {}), (definitions, "tight", {"logic": True})],
)
def test_a_wrong_bound_is_caught(monkeypatch, module, form, options):
    infer = module.infer

    def too_low(model, *arguments):
        bounds = infer(model, *arguments)
        return replace(bounds, upper=np.where(model.integer, bounds.upper, bounds.upper - 0.25))

    monkeypatch.setattr(module, "infer", too_low)
    with pytest.raises(AssertionError):
        check_until_failure(form, **options)
