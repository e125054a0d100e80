"""Directions in which a plan can move without end, and gain all the way."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, hstack

from ...compiler.base.arrays import Floats, Ints, total_by
from ...compiler.base.tolerances import ROUNDING
from ...compiler.ir.bounds import rows_with
from ...compiler.ir.model import GroundModel
from ...compiler.ir.problem import Problem
from ..solvers.job import Job
from .solves import Clock

_MOST_RAYS = 3


@dataclass(frozen=True)
class Ray:
    """Each of the spec's `columns` moves by its `step`, and the objective by `gain`. `leader` earns most."""

    columns: Ints
    steps: Floats
    gain: float
    leader: int


def find_rays(model: GroundModel, clock: Clock) -> list[Ray]:
    """Each is the shortest step that gains 1, and so moves few variables. A later ray has another leader.

    No nonlinear term moves along it, so a ray of the linear model is one of the spec.
    """
    problem = Problem.of(model)
    if model.nonlinear:
        problem = problem.holding(model.nonlinear.columns, np.zeros(model.columns))
    rising, falling = np.flatnonzero(np.isinf(problem.upper)), np.flatnonzero(np.isinf(problem.lower))
    columns, signs = np.append(rising, falling), np.append(np.ones(len(rising)), -np.ones(len(falling)))
    cost = problem.cost[columns] * signs
    if not (cost < 0).any():
        return []
    rows = rows_with(problem.matrix, np.isinf(problem.upper - problem.lower))
    matrix = problem.matrix[rows]
    sides = (np.where(np.isinf(side), side, 0)[rows] for side in (problem.row_lower, problem.row_upper))
    size = len(columns)
    cone = Problem(
        hstack([matrix[:, rising], -matrix[:, falling]], format="csr"),
        next(sides),
        next(sides),
        lower=np.zeros(size),
        upper=np.full(size, np.inf),
        integer=np.zeros(size, bool),
        cost=np.ones(size),
    ).with_rows(csr_array(cost[None] / abs(cost[cost < 0]).min()), -np.inf, -1)

    declared = np.concatenate([block.numbers for block in model.variables.values()])
    rays: list[Ray] = []
    while len(rays) < _MOST_RAYS and (x := clock.solve(Job(cone)).x) is not None:
        step = total_by(columns, x * signs, model.columns)
        if not (longest := abs(step[declared]).max()):
            break
        step /= longest
        moving = declared[abs(step[declared]) > ROUNDING]
        leader = int(moving[np.lexsort((-abs(step[moving]), (problem.cost * step)[moving]))[0]])
        rays.append(Ray(moving, step[moving], float(model.cost @ step), leader))
        block = model.column_section(leader)
        cone = replace(cone, upper=np.where(np.isin(columns, block.numbers), 0, cone.upper))
    return rays
