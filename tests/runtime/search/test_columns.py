"""Column generation, which finds better prices for `bound by`."""

import numpy as np
import pytest

from caplang.compiler.ir.bounds import implied_bounds
from caplang.runtime.search.blocks import split
from caplang.runtime.search.lagrangian import partition
from caplang.runtime.search.lagrangian.columns import ColumnMaster, PartPlan
from caplang.runtime.search.lagrangian.generation import Generation
from caplang.runtime.search.lagrangian.pricing import Pricing
from caplang.runtime.solvers.job import Job
from caplang.runtime.solvers.session import Session
from support.families import FAMILIES
from support.solving import NETWORK, model_of, network


@pytest.mark.parametrize("first", [0, pytest.param(10, marks=pytest.mark.slow)])
def test_no_bound_from_columns_passes_the_optimum(first):
    for seed in range(first, first + 10):
        FAMILIES["columns"](seed)


def test_prices_do_not_rise_for_ever_where_no_plan_exists(monkeypatch):
    bounds, judge = [], Generation.judge

    def noting(self, tried, gap):
        bounds.append(tried.bound)
        judge(self, tried, gap)

    monkeypatch.setattr(Generation, "judge", noting)
    FAMILIES["big_m"](890879381901)
    assert max(bounds, default=0) < 1e15


def priced(decomposition, prices):
    """The bound at these prices, and the parts' solutions."""
    bound, columns = decomposition.problem.offset, []
    for part in range(decomposition.parts):
        problem, held = decomposition.subproblem([part], prices)
        outcome, x = Session().solve(Job(problem)), np.full(decomposition.problem.columns, np.nan)
        bound, x[held] = bound + outcome.bound, outcome.x
        columns.append(PartPlan(part, x))
    return bound, columns


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_the_master_and_the_parts_meet_at_the_best_prices(seed):
    model = model_of(NETWORK, network(seed))._model
    (block,) = split(model)
    problem = block.problem
    relaxed = Session().solve(Job(problem.relaxed()))
    declared = partition.with_definitions(problem, partition.declared_owners(model, "Site"))
    owners = partition.column_owners(problem, declared, relaxed.x)
    rows = partition.row_owners(problem, owners, declared, relaxed.x)
    decomposition = partition.Decomposition(problem, owners, rows, implied_bounds(problem, rounds=3))
    best = decomposition.prices(relaxed.duals)
    bound, columns = priced(decomposition, best)
    for _ in range(30):
        master = ColumnMaster(decomposition, best, columns)
        mixed = Session().solve(Job(master.boxed(1.0)))
        tried, more = priced(decomposition, prices := master.prices(mixed.duals))
        assert max(bound, tried) <= mixed.bound + 1e-6
        if mixed.bound < bound + 1e-6:
            break
        columns += more
        bound, best = max((bound, best), (tried, prices), key=lambda pair: pair[0])
    assert mixed.bound == pytest.approx(bound)
    assert relaxed.bound < bound <= Session().solve(Job(problem)).bound + 1e-6


def test_columns_raise_the_bound_of_the_first_pass(monkeypatch):
    monkeypatch.setattr(Pricing, "most_promising", lambda *_: None)
    monkeypatch.setattr("caplang.runtime.search.lagrangian.generation._LEAST_SECONDS", 60)
    gains = []
    for seed in range(6):
        model = model_of(f"{NETWORK} strategy default {{ bound by Site }}", network(seed))
        stages = {each["name"]: each for each in model.solve(gap=0, jobs=2).summary()["stages"]}
        gains.append(stages.get("columns", {}).get("bound_gain", 0))
    assert sum(gain > 1 for gain in gains) >= 3
