"""Generated specs against a naive interpreter. `make soak` runs the same families for longer."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from caplang.compiler import linearization
from caplang.compiler.model import Model
from caplang.compiler.rewrites import definitions, sums
from support.families import FAMILIES
from support.generated_specs import generate
from support.generated_specs_properties import Solver, check_assignments

SPECS = {
    "products": 100,
    "groups": 200,
    "integers": 100,
    "functions": 125,
    "logic": 100,
    "envelopes": 75,
    "sums": 75,
    "units": 75,
    "magnitudes": 150,
    "verification": 25,
    "linopy": 10,
}
BATCH = 25


@pytest.mark.parametrize(
    ("family", "first"),
    [(family, first) for family, count in SPECS.items() for first in range(0, count, BATCH)],
)
def test_seeded_specs(family, first):
    for seed in range(SPECS[family])[first : first + BATCH]:
        FAMILIES[family](seed)


@pytest.mark.parametrize("family", SPECS)
@settings(max_examples=4, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(random=st.randoms(use_true_random=False))
def test_the_simplest_specs(family, random):
    """Hypothesis begins with the degenerate specs that a seed seldom gives, and can shrink a failure."""
    FAMILIES[family].run(random)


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
