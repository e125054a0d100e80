"""What must hold of the search for any spec."""

import itertools
import math
from random import Random
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from caplang.compiler.ground.grounding import ground
from caplang.compiler.pipeline import bind, compile_model
from caplang.compiler.reformulate.passes import linearize
from caplang.runtime.search import blocks, free_part
from caplang.runtime.search.masks import Mask
from caplang.runtime.search.stages import StageLimits
from caplang.runtime.solving import Options, solve
from caplang.spec.loader import load_text
from support.generated_specs import arrays_of, specs
from support.solving import NETWORK, model_of, network, solved

seeded = settings(max_examples=30, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))


def near(value):
    return pytest.approx(value, rel=1e-6, abs=1e-5)


def assert_bounds_hold(result, optimum, sign=1):
    slack = 1e-6 * abs(optimum) + 1e-5
    assert all(sign * (event.bound - optimum) <= slack for event in result.history if event.bound is not None)
    plans = [sign * event.objective for event in result.history if event.objective is not None]
    assert all(plan >= sign * optimum - slack for plan in plans)
    assert all(later <= earlier + slack for earlier, later in itertools.pairwise(plans))


def with_strategy(case, steps):
    return compile_model(bind(load_text(f"{case.text}\nstrategy default {{ {steps} }}"), case.data))


@seeded
@given(specs())
def test_a_direct_solve_reaches_the_enumerated_optimum(case):
    model, optimum = case.compile(), case.optimum()
    result = solve(model, Options(gap=0))
    assert (result.status, result.objective) == ("optimal", near(optimum))
    assert_bounds_hold(result, optimum, model.sign)


@seeded
@given(specs(), st.integers(0, 99))
def test_a_stage_keeps_what_it_fixes_and_equals_a_fresh_compile(case, seed):
    model, random = case.compile(), Random(seed)
    witness, mask = arrays_of(model, case.witness), Mask.free(model)
    values = np.concatenate(list(witness.values()))
    held = np.flatnonzero([random.random() < 0.5 for _ in values])
    mask.apply("fix", held)
    with patch.object(free_part, "LEAST_COLUMNS", random.choice([0, 0, free_part.LEAST_COLUMNS])):
        result = solve(model, Options([("stage", mask, StageLimits(gap=0))], gap=0, start=witness))
    found = np.concatenate([result.table(name)[name] for name in model.variables])
    assert found[held] == near(values[held])

    # A column with equal bounds is a number to the compiler, so no product of it is linearized.
    fresh = ground(bind(case.program, case.data))
    fresh.lower[held] = fresh.upper[held] = values[held]
    assert result.objective == near(solve(linearize(fresh), Options(gap=0)).objective)
    assert_bounds_hold(result, case.optimum(), model.sign)


@seeded
@given(specs(), st.sampled_from(["K", "T"]))
def test_projected_and_bounded_solves_reach_the_optimum(case, partition):
    names = [name for name, variable in case.program.variables.items() if variable.kind == "continuous"]
    project = f"project {', '.join(names)}" if names else ""
    model, optimum = with_strategy(case, f"{project} bound by {partition} stage all {{}}"), case.optimum()
    result = solve(model, Options(gap=0, jobs=2))
    assert (result.status, result.objective) == ("optimal", near(optimum))
    assert_bounds_hold(result, optimum, model.sign)


def least_by_enumeration(data):
    """Of one region, through the LP for each choice of sizes and crews."""
    from scipy.optimize import linprog

    sites, customers, serves = data["Site"], data["Customer"], data["Serves"]
    cost = [data["freight"][pair] for pair in serves] + [data["penalty"][c] for c in customers]
    fits = [[s == site for s, _ in serves] + [0] * len(customers) for site in sites]
    met = [[c == each for _, c in serves] + [c == each for c in customers] for each in customers]
    bounds = [(0, None)] * len(serves) + [(0, data["most_short"][c]) for c in customers]
    demand, best = [data["demand"][c] for c in customers], math.inf
    for choice in itertools.product(itertools.product(data["Size"], range(3)), repeat=len(sites)):
        rent = sum(
            data["rent"][s, size] * (1 + crews) for s, (size, crews) in zip(sites, choice, strict=True)
        )
        flows = linprog(
            cost, fits, [data["capacity"][size] * crews for size, crews in choice], met, demand, bounds
        )
        if flows.status == 0:
            best = min(best, rent + flows.fun + 7)
    return best


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("project", ["", "project ship, short"])
def test_the_lagrangian_bound_beats_the_relaxation_but_never_the_optimum(seed, project):
    data = network(seed)
    optimum, model = (
        least_by_enumeration(data),
        model_of(f"{NETWORK} strategy default {{ {project} bound by Site }}", data),
    )
    result = model.solve(gap=0, jobs=2)
    assert result.bound > model.solve(relax=True).objective + 1e-3
    assert_bounds_hold(result, optimum)


@pytest.mark.parametrize("seed", range(6))
def test_split_and_projected_solves_reach_the_optimum_of_one_mip(seed):
    data = network(seed, regions=3)
    model = model_of(f"{NETWORK} strategy cuts {{ project ship, short stage all {{}} }}", data)
    assert len(blocks.split(model._model)) == 3
    model.linopy.solve("highs", output_flag=False, mip_rel_gap=0)
    for strategy, jobs in (("direct", 1), ("cuts", 2)):
        result = model.solve(strategy, gap=0, jobs=jobs)
        assert (result.status, result.objective) == ("optimal", near(model.linopy.objective.value))
        assert not result.notes


def test_blocks_whose_objectives_cancel_still_reach_the_gap():
    direct = solved(NETWORK, network(1, regions=3)).objective
    result = solved(NETWORK.replace("+ 7", f"+ 8 - {direct}"), network(1, regions=3), gap=0.2)
    assert result.status == "optimal"
    assert result.objective <= 1 / 0.8 + 1e-6
