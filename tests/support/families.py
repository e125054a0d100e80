"""The families of properties. Each is a function from a seed to nothing, which raises on a false claim.

The tests run the first seeds of each family, and `make soak` runs all of `FAMILIES` on other seeds.
"""

from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from random import Random
from typing import Any
from unittest.mock import patch

import pytest

from caplang import CapError
from caplang.compiler.emit.compiled import Compiled
from caplang.compiler.ground.grounding import ground
from caplang.compiler.pipeline import bind
from caplang.compiler.reformulate import factoring
from caplang.compiler.reformulate.passes import linearize
from support import generated_specs_properties as properties
from support.curved_specs import generate_curved, is_solved_globally
from support.generated_sets import agrees_on_data, generate_on_data
from support.generated_specs import generate
from support.generated_specs_counting import CountingFormulas
from support.generated_specs_flat import generate_flat
from support.generated_specs_units import with_rows_in_other_units, with_variables_in_other_units
from support.invariance import (
    chains,
    holds_through_columns,
    holds_through_the_steps_of_auto,
    is_invariant,
    networks,
    planning,
)
from support.linopy_changes import with_changes
from support.locking import keeps_its_locks


@contextmanager
def showing(case):
    """Attach the spec and its data to whatever goes wrong."""
    try:
        yield
    except Exception as error:
        error.add_note(repr(case))
        raise


@dataclass(frozen=True)
class Family:
    """`draw` makes a case from a source of randomness, and `check` takes the case and that source."""

    draw: Any
    check: Any

    def __call__(self, seed):
        self.run(Random(seed))

    def run(self, random):
        with showing(case := self.draw(random)):
            self.check(case, random)


def is_equivalent(case, random, exact=True, enumerated=False):
    """The tight form always. One time in three, the textbook form too, which must be no tighter."""
    model, known = ground(bind(case.program, case.data)), case.optimum() if enumerated else None
    models = [linearize(model.copy(), form) for form in ("tight", "textbook")[: random.choice([1, 1, 2])]]
    for each in models:
        properties.check_assignments(case, each, exact)
        if each.nonlinear is None:
            properties.check_optimum(case, each, known)
    if len(models) == 2:
        properties.check_tighter(*models)


def sums_kept_whole():
    return patch.multiple(factoring, MANY_PRODUCTS=0, TOO_MANY_PRODUCTS=0)


def is_equivalent_with_sums_whole(case, _):
    with sums_kept_whole():
        model = case.compile()
    properties.check_assignments(case, model, exact=False)
    if model.nonlinear is None:
        properties.check_optimum(case, model)


def ignores_units(case, random):
    other = random.choice([with_variables_in_other_units, with_rows_in_other_units])(case, random)
    with (
        showing(other),
        patch.object(factoring, "MANY_PRODUCTS", random.choice([0, factoring.MANY_PRODUCTS])),
    ):
        model = case.compile()
        properties.check_same_digits(model, other.compile())


def admits_true_products(case, random):
    properties.check_true_products(case, case.compile(random.choice(["tight", "tight", "textbook"])))


def is_verified_as_read(case, _):
    properties.check_verification(case, ground(bind(case.program, case.data)))


def encloses_and_verifies(case, random):
    model = case.compile(random.choice(["tight", "tight", "textbook"]))
    properties.check_assignments(case, model, exact=False)
    properties.check_verification(case, model)


def is_equivalent_and_verified(case, random):
    is_equivalent(case, random, exact=False)
    is_verified_as_read(case, random)


def is_emitted_unchanged(case, _):
    properties.check_emission(case.compile())


def follows_changes(case, random):
    compiled = Compiled(case.compile())
    with showing(changed := with_changes(case, compiled.linopy, random)):
        try:
            model = compiled.read()
        except CapError as refusal:
            # Only what the changed spec is refused for, or a row that holds a function's column.
            if "part of a reformulation" not in str(refusal):
                with pytest.raises(CapError):
                    changed.compile()
            return
        properties.check_assignments(changed, model, exact=False)
        properties.check_verification(changed, model)


def either(*draws):
    return lambda random: random.choice(draws)(random)


def indexed(**options):
    return partial(generate, **options)


def flat(**options):
    return partial(generate_flat, **options)


has_the_enumerated_optimum = partial(is_equivalent, enumerated=True)
# Where a function is pushed one way only, its column may overstate the cost.
has_the_same_least_cost = partial(is_equivalent, exact=False)
anything = indexed(functions=True, logic=True)

FAMILIES = {
    "products": Family(indexed(), has_the_enumerated_optimum),
    "groups": Family(flat(binaries=(4, 6), integers=(0, 0)), has_the_enumerated_optimum),
    "integers": Family(flat(binaries=(1, 2), integers=(1, 2)), has_the_enumerated_optimum),
    "functions": Family(
        either(indexed(functions=True), flat(binaries=(1, 3), functions=True)), has_the_same_least_cost
    ),
    "logic": Family(indexed(logic=True), is_equivalent),
    "counts": Family(indexed(logic=True, writer=CountingFormulas), is_equivalent_and_verified),
    "sets": Family(generate_on_data, agrees_on_data),
    "envelopes": Family(
        either(indexed(functions=True, logic=True, bilinear=True), flat(binaries=(1, 3), bilinear=True)),
        has_the_same_least_cost,
    ),
    "sums": Family(either(indexed(functions=True), flat()), is_equivalent_with_sums_whole),
    "curves": Family(generate_curved, encloses_and_verifies),
    "global": Family(generate_curved, is_solved_globally),
    "units": Family(either(anything, flat(), flat(functions=True)), ignores_units),
    "magnitudes": Family(
        either(flat(far=True), flat(far=True), flat(far=True, bilinear=True)), admits_true_products
    ),
    "verification": Family(anything, is_verified_as_read),
    "linopy": Family(anything, is_emitted_unchanged),
    "changes": Family(either(anything, indexed(), flat(), flat(functions=True)), follows_changes),
    "locks": Family(either(anything, flat(functions=True)), keeps_its_locks),
    "prices": Family(either(indexed(), flat()), partial(keeps_its_locks, is_priced=True)),
    "invariance": Family(
        either(anything, flat(), flat(functions=True), flat(binaries=(1, 3), bilinear=True)), is_invariant
    ),
    "big_m": Family(planning, is_invariant),
    "auto": Family(either(indexed(), chains), holds_through_the_steps_of_auto),
    "columns": Family(either(indexed(), chains, networks, networks), holds_through_columns),
}

# How many seeds of each family tests/compiler/test_equivalence.py runs.
SPECS_IN_TESTS = {
    "products": 100,
    "groups": 200,
    "integers": 100,
    "functions": 125,
    "logic": 100,
    "counts": 50,
    "sets": 125,
    "envelopes": 75,
    "sums": 75,
    "curves": 50,
    "global": 25,
    "units": 75,
    "magnitudes": 250,
    "verification": 25,
    "linopy": 10,
    "changes": 40,
    "locks": 10,
    "prices": 10,
}
