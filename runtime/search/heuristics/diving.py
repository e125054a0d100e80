"""A plan from the relaxation: round the integers that are nearest to whole, and solve it again."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....compiler.base.arrays import Floats, Ints, by_row
from ....compiler.ir.bounds import implied_bounds
from ....compiler.ir.problem import Problem
from ...solvers.session import Session
from ..benders.subproblems import NotProjectable
from ..estimates import Estimate, estimated
from ..leases import Lease
from ..narrowing import narrow
from ..preparation import Preparation, share_of_time
from ..repair import Repairer
from ..stages import StageLimits
from .restrictions import solve_within

STAGE = "dive"
_ITERATIONS = 300
# An estimate that is this close to a whole number is taken for it.
_WHOLE = 0.02
# The least share of what is fractional that a round rounds away.
_PACE = 0.06
_GAP = 1e-3

# The relaxation's solution between some bounds on the block's columns, if it has one.
_Relaxation = Callable[[Floats, Floats], Floats | None]


def dive(lease: Lease, preparation: Preparation) -> None:
    problem, repairer = lease.block.problem, preparation.projected(lease)
    if repairer is preparation.unprojected:
        preparation.tighten(lease)
    else:
        preparation.relax(repairer, lease, share_of_time(lease.state))
    dive_within(lease, preparation, STAGE, problem.lower, problem.upper, share_of_time(lease.state))


def dive_within(
    lease: Lease, preparation: Preparation, name: str, lower: Floats, upper: Floats, seconds: float
) -> float:
    """Returns the value of the plan that it leads to. Half of the time is kept for the solver to finish."""
    problem, began = lease.block.problem, time.monotonic()
    repairer, (_, first) = preparation.projected(lease), preparation.tight
    if repairer is preparation.unprojected and not (first and first.is_exact):
        relaxation = _estimating(lease, preparation, name, seconds)
    else:
        relaxation = _solving(lease, repairer, name, seconds)
    if (x := relaxation(lower, upper)) is None:
        return math.inf
    is_pure = by_row(np.logical_and, problem.matrix, problem.integer[problem.matrix.indices])
    rules, trail = problem.part(np.flatnonzero(is_pure), np.arange(problem.columns)), [(lower, upper)]
    while (
        loose := np.flatnonzero(problem.integer & (abs(x - x.round()) > _WHOLE))
    ).size and not lease.is_done:
        if (left := seconds / 2 - (spent := time.monotonic() - began)) <= 0:
            break
        pace = max(_PACE, 2 * spent / len(trail) / left)
        rules = replace(rules, lower=trail[-1][0], upper=trail[-1][1])
        for bounds in _roundings(rules, x, loose, pace):
            if (moved := relaxation(*bounds)) is not None:
                break
        else:
            break
        trail, x = [*trail, bounds], moved
    is_whole = problem.integer & (abs(x - x.round()) <= _WHOLE)
    held = replace(problem, lower=trail[-1][0], upper=trail[-1][1]).holding(is_whole, x.round())
    # An estimate may lead where there is no plan, and then the dive backs up.
    for bounds in (held.lower, held.upper), trail[-1], trail[len(trail) // 2]:
        limits = StageLimits(
            _GAP, max(seconds / 4, began + seconds - time.monotonic()), stall=max(2, seconds / 10)
        )
        status, value = solve_within(lease, preparation, name, *bounds, limits)
        if status != "infeasible":
            break
    return value


def _roundings(rules: Problem, x: Floats, loose: Ints, pace: float) -> Iterator[tuple[Floats, Floats]]:
    """Ever more careful: many integers, a few, the nearest to whole alone, and that one the other way."""
    yield from filter(None, (_rounded(rules, x, loose, each) for each in (pace, pace / 4)))
    column = loose[abs(x - x.round())[loose].argmin()]
    nearest = np.round(x[column])
    for whole in nearest, nearest + np.sign(x[column] - nearest):
        held = rules.holding(np.array([column]), np.full(len(x), whole))
        yield held.lower, held.upper


def _rounded(rules: Problem, x: Floats, loose: Ints, pace: float) -> tuple[Floats, Floats] | None:
    """Bounds that move about `pace` of the fractions to whole numbers, as much up as down.

    `rules` are the rows of integers alone. At most one in each moves, so that they seldom conflict.
    """
    lower, upper, fractions = rules.lower.copy(), rules.upper.copy(), x[loose] % 1
    budget, by_column = pace * np.minimum(fractions, 1 - fractions).sum() / 2, rules.matrix.tocsc()
    is_taken = np.zeros(rules.rows, bool)
    for bound, whole, distances in (lower, np.ceil, 1 - fractions), (upper, np.floor, fractions):
        order = np.argsort(distances, kind="stable")
        count = max(int((np.cumsum(distances[order]) <= budget).sum()), int(distances.min() <= 0.5))
        for column in loose[order[:count]].tolist():
            rows = by_column.indices[by_column.indptr[column] : by_column.indptr[column + 1]]
            if not is_taken[rows].any() and lower[column] < upper[column]:
                bound[column], is_taken[rows] = whole(x[column]), True
    lower, upper = implied_bounds(replace(rules, lower=lower, upper=upper), rounds=3)
    return (lower, upper) if (lower <= upper).all() else None


def _solving(lease: Lease, repairer: Repairer, name: str, seconds: float) -> _Relaxation:
    """For a Benders master, and any other that the simplex method is quick enough for."""
    master, session = repairer.master, Session()

    def solved(lower: Floats, upper: Floats) -> Floats | None:
        def within(lp: Problem) -> Problem:
            return replace(
                lp, lower=master.over_columns(lower, lp.lower), upper=master.over_columns(upper, lp.upper)
            )

        with lease.core(name), suppress(NotProjectable):
            if (
                point := repairer.solve(within, _GAP, session, time.monotonic() + seconds / 20).x
            ) is not None:
                x = np.zeros(len(lower))
                x[master.kept] = point[: len(master.kept)]
                return x
        return None

    return solved


def _estimating(lease: Lease, preparation: Preparation, name: str, seconds: float) -> _Relaxation:
    """Each estimate starts from the last."""
    block, first = preparation.tight
    x, duals = (
        (first.x.copy(), first.duals.copy())
        if first
        else (np.zeros(block.problem.columns), np.zeros(block.problem.rows))
    )
    numbered = replace(block, rows=np.arange(block.problem.rows))

    is_outside = first.outside_core(block.problem) if first else False

    def guessed(lower: Floats, upper: Floats) -> Floats | None:
        with lease.core(name):
            within_core = narrow(numbered, lower, np.where(is_outside, lower, upper))
            if (narrowed := within_core or narrow(numbered, lower, upper)) is None:
                return None
        part, values = narrowed
        is_free = np.isnan(values)
        if not (
            found := estimated(
                lease, name, part.problem, Estimate(x[is_free], duals[part.rows]), _ITERATIONS, seconds / 4
            )
        ):
            return None
        x[:], duals[part.rows] = values, found.duals
        x[is_free] = found.x
        return x.copy()

    return guessed
