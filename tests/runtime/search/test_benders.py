"""Cuts hold wherever they were made, and converge where a subproblem has many links."""

import math
from random import Random

import numpy as np
import pytest

from caplang.runtime.search.benders import stabilization
from caplang.runtime.search.benders.master import BendersMaster
from caplang.runtime.search.blocks import split
from caplang.runtime.search.repair import Repairer
from caplang.runtime.search.state import SearchState
from caplang.runtime.solvers.job import Job
from caplang.runtime.solvers.session import Session
from support.solving import model_of

DEPOTS = """
set Depot
set Customer
param rent[Depot]
param demand[Customer]
param freight[Depot, Customer]
param most_lost
var open[Depot] binary
var ship[Depot, Customer] >= 0 <= 25
var lost[Customer] >= 0 <= most_lost
minimize cost: sum(rent[d] * open[d] for d in Depot) + sum(90 * lost[c] for c in Customer)
    + sum(freight[d, c] * ship[d, c] for d in Depot for c in Customer)
constraint met[c in Customer]: sum(ship[d, c] for d in Depot) + lost[c] == demand[c]
constraint fits[d in Depot]: sum(ship[d, c] for c in Customer) <= 120 * open[d]
"""
CEILINGS = "constraint serves[d in Depot, c in Customer]: {0} * ship[d, c] {1} {0} * demand[c] * open[d]"


def projected(text, depots, seed, most_lost=99):
    random = Random(seed)
    at = [complex(random.random(), random.random()) for _ in range(4 * depots)]
    data = {"Depot": list(range(depots)), "Customer": list(range(depots, len(at))), "most_lost": most_lost}
    data["rent"] = {d: random.randint(400, 900) for d in data["Depot"]}
    data["demand"] = {c: random.randint(5, 30) for c in data["Customer"]}
    data["freight"] = {(d, c): 50 * abs(at[d] - at[c]) for d in data["Depot"] for c in data["Customer"]}
    (block,) = split(model_of(text, data)._model)
    return BendersMaster(block, ~block.problem.integer, lambda: False)


def relaxed(master):
    return Repairer(master, SearchState([master.block], 1, 0, 0, math.inf)).relax(1e-6, math.inf)


@pytest.mark.parametrize("most_lost", [99, 0])
@pytest.mark.parametrize("ceilings", [CEILINGS.format(1, "<="), CEILINGS.format(-3, ">=")])
def test_rows_that_become_bounds_give_true_cuts(ceilings, most_lost):
    master = projected(DEPOTS + ceilings, 6, 0, most_lost)
    problem, random = master.block.problem.relaxed(), np.random.default_rng(0)
    assert all(batch._problem.rows < problem.rows / 4 for batch in master._batches)
    assert relaxed(master).bound == pytest.approx(Session().solve(Job(problem)).bound, rel=1e-5)
    plans = []
    for _ in range(20):
        x = np.zeros(problem.columns)
        x[master.kept] = random.choice([0, 0, 0.3, 1, 1], len(master.kept))
        found = Session().solve(Job(problem.holding(master.kept, x))).x
        completed, _ = master.complete(master.point(x))
        assert (completed is None) == (found is None)
        if found is not None:
            assert problem.value(completed) == pytest.approx(problem.value(found))
            plans.append(found)
    assert plans
    assert max(master.problem.relaxed().violation(master.point(plan)) for plan in plans) < 1e-6


def test_stabilized_cuts_converge_in_far_fewer_rounds(monkeypatch):
    def cuts():
        master = projected(DEPOTS, 24, 1)
        before, whole = master.problem.rows, Session().solve(Job(master.block.problem.relaxed())).bound
        assert 0.99 * whole < relaxed(master).bound < 1.000001 * whole
        return master.problem.rows - before

    stabilized = cuts()
    monkeypatch.setattr(stabilization, "_LEAST_STEP", 1.0)
    assert stabilized < 0.7 * cuts()


LINES = """
set Plant = 1..8
set Market = 1..5
var made[Plant] >= 0
var ship[Plant, Market] >= 0
var short[Market] >= 0
var tooled[Plant] binary
minimize cost: sum(60 * made[j] + 30 * tooled[j] for j in Plant) + sum(100 * short[m] for m in Market)
    + sum((1 + (j * m) % 7 + j) * ship[j, m] for j in Plant for m in Market)
constraint met[m in Market]: sum(ship[j, m] for j in Plant) + short[m] == 10 * m
constraint sent[j in Plant]: sum(ship[j, m] for m in Market) == made[j]
constraint needs[j in Plant, m in Market]: ship[j, m] <= 10 * m * tooled[j]
"""


def lines():
    (block,) = split(model := model_of(LINES)._model)
    is_projected = np.zeros(model.columns, bool)
    for name in "ship", "short":
        is_projected[model.variables[name].where] = True
    return BendersMaster(block, is_projected, lambda: False)


def test_the_first_cuts_are_strong_where_many_links_are_idle(monkeypatch):
    def first_bound():
        return Session().solve(Job(lines().problem.relaxed())).bound

    optimum = Session().solve(Job(lines().block.problem.relaxed())).bound
    assert 0.95 * optimum < first_bound() <= optimum * (1 + 1e-9)
    assert relaxed(lines()).bound == pytest.approx(optimum, rel=1e-5)
    monkeypatch.setattr("caplang.runtime.search.benders.master._MANY", 1)
    assert first_bound() < 0.9 * optimum


def test_a_master_that_is_too_much_for_the_simplex_method_gets_the_same_bound(monkeypatch):
    master, solve, asked = lines(), Session.solve, []
    monkeypatch.setattr("caplang.runtime.search.repair._SIMPLEX_SECONDS", 0)
    monkeypatch.setattr(
        Session, "solve", lambda self, job, *rest: asked.append(job) or solve(self, job, *rest)
    )
    optimum = Session().solve(Job(master.block.problem.relaxed())).bound
    assert relaxed(master).bound == pytest.approx(optimum, rel=1e-5)
    assert any(job.interior for job in asked)
