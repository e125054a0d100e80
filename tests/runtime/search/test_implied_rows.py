"""Implied rows cut off fractional points, and never a plan."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from caplang.compiler.ir.bounds import implied_bounds
from caplang.compiler.ir.model import sections_of
from caplang.compiler.ir.problem import Problem
from caplang.runtime.search.implied.tightening import ImpliedRows
from caplang.runtime.solvers.first_order import dual_bound
from caplang.runtime.solvers.job import Job
from caplang.runtime.solvers.session import Session
from support.chain_specs import generate_chains
from support.option_specs import generate_options
from support.small_models import compiled

LOTS = """
set T = 1..6
param demand[t in T] = 10 + 7 * (t % 3)
var on[T] binary  var made[T] >= 0  var stock[T] >= 0
minimize cost: sum(50 * on[t] + stock[t] for t in T)
constraint balance[t in T]: (stock[t - 1] ?? 0) + made[t] == demand[t] + stock[t]
constraint needs[t in T]: made[t] <= 1000 * on[t]
"""
SITES = """
set S = 1..3  set C = 1..6
var open[S] binary  var ship[S, C] >= 0
minimize cost: sum(20 * open[s] for s in S) + sum(abs(2 * s - c) * ship[s, c] for s in S for c in C)
constraint met[c in C]: sum(ship[s, c] for s in S) == 4 + c
constraint fits[s in S]: sum(ship[s, c] for c in C) <= 500 * open[s]
"""
SIZES = """
set S = 1..2  set C = 1..6
var sized[S] binary  var built >= 0  var ship[C] >= 0 <= 10
maximize profit: sum(ship[c] for c in C) - sum(5 * s ** 3 * sized[s] for s in S) - 8 * built
constraint one: sum(sized[s] for s in S) <= 1
constraint builds[s in S]: sized[s] <= built
constraint fits: sum(ship[c] for c in C) <= 15 * sized[1] + 500 * sized[2]
"""


def rows_of(text):
    model = compiled(text)
    problem = Problem.of(model)
    return problem, ImpliedRows(problem, sections_of(model.row_sections, np.arange(model.rows)))


def solved(problem):
    return Session().solve(Job(problem))


@pytest.mark.parametrize("text", [LOTS, SITES, SIZES])
def test_they_close_the_gap_of_the_textbook_cases(text):
    problem, implied = rows_of(text)
    lp, optimum = problem.relaxed(), solved(problem).bound
    assert solved(lp).bound < optimum - 0.3 * abs(optimum)
    while (rows := implied.broken_at(solved(lp).x, 6)).shape[0]:
        lp = lp.with_rows(rows, -np.inf, 0)
    assert solved(lp).bound == pytest.approx(optimum, rel=2e-3)


@pytest.mark.parametrize("generate", [generate_chains, generate_options])
def test_no_plan_breaks_one(generate):
    checked = 0
    for seed in range(40):
        random = Random(seed)
        problem, implied = rows_of(generate(random))
        if (x := solved(problem.relaxed()).x) is None:
            continue
        rows = implied.broken_at(x, random.randint(1, 4)).toarray()
        assert (rows @ x > 0).all(), seed
        for row in random.sample(list(rows), min(3, len(rows))):
            worst = solved(replace(problem, cost=-row, offset=0))
            assert worst.status == "infeasible" or worst.bound > -1e-5, seed
            checked += 1
    assert checked > 30


@pytest.mark.parametrize("family", [0, 1], ids=["room", "need"])
def test_no_plan_breaks_a_row_about_options_from_any_point(family):
    checked = 0
    for seed in range(35):
        problem, implied = rows_of(generate_options(Random(seed)))
        x = np.random.default_rng(seed).uniform(0, 1, problem.columns) ** 3
        x[~problem.integer] *= 0.1 if family else 5
        for row in implied._options[family].bodies_at(x).toarray()[:3]:
            assert solved(replace(problem, cost=-row, offset=0)).bound > -1e-5, seed
            checked += 1
    assert checked > 20


@pytest.mark.parametrize("seed", range(10))
def test_any_duals_give_a_true_bound_and_the_best_the_relaxations(seed):
    lp = rows_of(generate_chains(Random(seed)))[0].relaxed()
    exact, box, random = solved(lp), implied_bounds(lp, rounds=3), np.random.default_rng(seed)
    assert dual_bound(lp, exact.duals, *box) == pytest.approx(exact.bound, rel=1e-6)
    for spread in 1e-4, 1e-2, 1, 100:
        assert dual_bound(lp, exact.duals + random.normal(0, spread, lp.rows), *box) <= exact.bound + 1e-9
