"""Solve what some fixings leave of a block, at a cost that goes by what they leave."""

import math
from dataclasses import replace

import numpy as np

from ....compiler.base.arrays import Floats
from ...solvers.job import Status
from ..benders.subproblems import NotProjectable
from ..leases import Lease
from ..masters import Master
from ..narrowing import InnerState, narrow
from ..preparation import Preparation
from ..repair import Repairer
from ..stages import StageLimits, StageSolve, fitted


def solve_within(
    lease: Lease, preparation: Preparation, name: str, lower: Floats, upper: Floats, limits: StageLimits
) -> tuple[Status, float]:
    """With the value of the best plan that was found within the bounds."""
    repairer, state, whole = preparation.projected(lease), lease.state, lease.block
    if repairer is not preparation.unprojected:
        try:
            solve = StageSolve(
                lease, repairer, name, replace(whole.problem, lower=lower, upper=upper), limits
            )
            return solve.run(), math.inf if solve.values is None else whole.problem.value(solve.values)
        except NotProjectable:
            preparation.stop_projecting()
    with lease.core(name):
        narrowed = narrow(preparation.tight[0], lower, upper)
    if narrowed is None:
        return "infeasible", math.inf
    block, x = narrowed
    inner = InnerState(state, whole, block, x, name, limits)
    if (best := fitted(state.of(whole).incumbent, lower, upper)) is not None:
        inner.offer(block, best[np.isnan(x)], "")
    status = StageSolve(
        lease.another(inner), Repairer(Master(block), inner), "", block.problem, StageLimits()
    ).run()
    return "optimal" if inner.snapshot.is_within(inner.gap) else status, inner.of(block).value
