"""Estimate a large LP's solution with PDLP, in a fraction of the time that solving it takes.

An estimate claims nothing. But any multipliers of the rows give a true bound, by weak duality.
"""

import math
from dataclasses import replace

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import ACCUMULATED, SAME
from ...compiler.ir.problem import Problem
from .highs import Highs
from .job import Job, Outcome, Solver
from .scaling import cost_unit


def estimate(job: Job) -> Outcome:
    problem, unit = job.problem, cost_unit(job.problem.cost)
    duals = None if job.duals is None else job.duals / unit
    scaled = replace(job, problem=replace(problem.relaxed(), cost=problem.cost / unit, offset=0), duals=duals)
    if (found := Highs(Solver()).estimate(scaled)) is None:
        return Outcome("failed")
    return Outcome("stopped", found[0].clip(problem.lower, problem.upper), duals=found[1] * unit)


def dual_bound(problem: Problem, duals: Floats, lower: Floats, upper: Floats) -> float:
    """What no solution between these bounds can beat, whatever the duals."""
    sides = np.where(duals > 0, problem.row_lower, problem.row_upper)
    duals, sides = np.where(np.isfinite(sides), [duals, sides], 0)
    pull, cost = problem.matrix.T @ duals, problem.cost
    # A reduced cost that leads to an infinite bound proves nothing. Smaller duals leave it the cost's sign.
    is_endless = np.where(pull > cost, np.isinf(upper) & (cost > 0), np.isinf(lower) & (cost < 0))
    is_endless &= pull != cost
    shrink = (1 - SAME) * float((cost[is_endless] / pull[is_endless]).min(initial=1))
    reduced = cost - shrink * pull
    ends = np.select([reduced > 0, reduced < 0], [lower, upper])
    if not np.isfinite(ends).all():
        return -math.inf
    gross = abs(duals) @ abs(sides) + (abs(cost) + abs(problem.matrix.T) @ abs(duals)) @ abs(ends)
    return float(problem.offset + shrink * (duals @ sides) + reduced @ ends - ACCUMULATED * gross)
