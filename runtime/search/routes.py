"""Which master a stage solves, and what comes first so that there is a plan early and no limit is passed."""

import math
import time
from contextlib import suppress
from dataclasses import replace

from ...compiler.base.arrays import Bools
from ...compiler.ir.problem import Problem
from ..parallel.threads import Threads
from ..solvers.job import Status
from .benders.master import BendersMaster
from .benders.subproblems import NotProjectable
from .leases import Lease
from .nonconvex.idle_boxes import trial_boxes
from .preparation import Preparation, share_of_time
from .repair import Repairer
from .stages import StageLimits, StageSolve

_FIRST_PLAN_SECONDS = 10.0
_TRIAL_GAP, _TRIAL_SECONDS = 0.5, 8.0


def solve_stage(
    lease: Lease,
    preparation: Preparation,
    threads: Threads,
    name: str,
    restriction: Problem,
    fixed: Bools,
    limits: StageLimits,
) -> tuple[StageSolve, Status]:
    """A third of the stage's limit may go to a first plan and the master, and a third to its cuts."""
    began, third = time.monotonic(), limits.time_limit / 3
    if not fixed.any():
        repairer = prepared(lease, preparation, third)
    elif (fixed & preparation.to_project).any():
        repairer = preparation.unprojected
    else:
        repairer = preparation.projected(lease, third)
    is_benders = isinstance(repairer.master, BendersMaster)
    if fixed.any() and not preparation.is_bounded:
        preparation.is_bounded = True
        threads.spawn(lambda: preparation.relax(repairer, lease.another()))
    elif not fixed.any() and is_benders:
        # Cuts cost far less to find at the relaxation than by solving the MIP again.
        preparation.relax(repairer, lease, share_of_time(lease.state, third))
    if is_benders:
        limits = replace(limits, time_limit=max(third, limits.time_limit - (time.monotonic() - began)))
    with suppress(NotProjectable):
        status = (solve := StageSolve(lease, repairer, name, restriction, limits)).run()
        if status not in ("unbounded", "unresolved") or not is_benders:
            return solve, status
    preparation.stop_projecting()
    solve = StageSolve(lease, preparation.unprojected, name, restriction, limits)
    return solve, solve.run()


def prepared(lease: Lease, preparation: Preparation, seconds: float = math.inf) -> Repairer:
    """The master for the whole block. Cuts may take long to give a plan, so an easy one comes first."""
    # On a spare core, that is left to the steps that it is beside.
    if preparation.to_project.any() and not lease.is_spare:
        find_a_plan(lease, preparation, min(seconds / 2, share_of_time(lease.state) / 3, _FIRST_PLAN_SECONDS))
    return preparation.projected(lease, seconds / 2)


def find_a_plan(lease: Lease, preparation: Preparation, seconds: float = math.inf) -> None:
    """Unless there is one, the first that the solver comes to."""
    if lease.state.of(lease.block).incumbent is None:
        limits = StageLimits(time_limit=seconds, stall=0)
        StageSolve(lease, preparation.unprojected, "first plan", lease.block.problem, limits).run()


def try_small_boxes(
    lease: Lease, preparation: Preparation, name: str, restriction: Problem, limits: StageLimits
) -> None:
    for lower, upper in trial_boxes(lease.block, restriction.lower, restriction.upper):
        if lease.state.of(lease.block).incumbent is None:
            seconds = min(limits.time_limit, lease.state.seconds_left, _TRIAL_SECONDS) / 4
            small = replace(restriction, lower=lower, upper=upper)
            StageSolve(lease, preparation.unprojected, name, small, StageLimits(_TRIAL_GAP, seconds)).run()
