"""A point near the relaxation's solution, which guides a search where the LP itself would take too long."""

from dataclasses import dataclass

import numpy as np

from ...compiler.base.arrays import Bools, Floats
from ...compiler.ir.problem import Problem
from ..solvers.job import Job, Watcher
from ..solvers.session import Session
from .leases import Lease

# The core has this many continuous columns for each that the relaxation uses.
_CORE = 2.5


@dataclass(frozen=True, eq=False)
class Estimate:
    x: Floats
    duals: Floats
    # Whether the simplex method was quick enough, so that this is the solution itself.
    is_exact: bool = False

    def outside_core(self, problem: Problem) -> Bools:
        """The continuous columns that it leaves at their lower bounds, and would least like to use."""
        is_live = ~problem.integer & (problem.lower < problem.upper)
        is_idle, reduced = is_live & (self.x <= problem.lower), problem.cost - problem.matrix.T @ self.duals
        idle = np.flatnonzero(is_idle)
        spared = int((_CORE - 1) * (is_live.sum() - len(idle)))
        is_idle[idle[np.argsort(reduced[idle], kind="stable")[:spared]]] = False
        # A column in one row is a slack, without which a rounding may leave no solution.
        is_slack = np.bincount(problem.matrix.indices, minlength=problem.columns) == 1
        return np.asarray(is_idle & (reduced > 0) & ~is_slack)


def solved(lease: Lease, stage: str, problem: Problem, session: Session, seconds: float) -> Estimate | None:
    with lease.core(stage):
        job = Job(problem.relaxed(), seconds=min(seconds, lease.state.seconds_left))
        outcome = session.solve(job, Watcher(wants_stop=lambda: lease.is_done))
    if outcome.status != "optimal" or outcome.x is None or outcome.duals is None:
        return None
    lease.state.prove(lease.block, outcome.bound, stage)
    return Estimate(outcome.x, outcome.duals, is_exact=True)


def estimated(
    lease: Lease, stage: str, problem: Problem, start: Estimate | None, iterations: int, seconds: float
) -> Estimate | None:
    """`start` may lack the problem's last rows."""
    x, duals = (start.x, np.pad(start.duals, (0, problem.rows - len(start.duals)))) if start else (None, None)
    with lease.core(stage) as solve:
        if lease.is_done or (seconds := min(seconds, lease.state.seconds_left)) <= 0:
            return None
        outcome = solve(Job(problem, start=x, duals=duals, iterations=iterations, seconds=seconds), Watcher())
    return None if outcome.x is None or outcome.duals is None else Estimate(outcome.x, outcome.duals)
