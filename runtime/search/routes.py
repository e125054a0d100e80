"""Which master a stage solves, and what comes first so that there is a plan early and no limit is passed."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace

from ...compiler.base.arrays import Bools
from ...compiler.ir.problem import Problem
from ..parallel.threads import Threads
from ..solvers.job import Status
from .benders.master import BendersMaster
from .benders.subproblems import NotProjectable
from .leases import Lease
from .nonlinear.idle_boxes import trial_boxes
from .preparation import Preparation, share_of_time
from .repair import Repairer
from .stages import StageLimits, StageSolve

_FIRST_PLAN_GAP, _FIRST_PLAN_SECONDS = 0.1, 10.0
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
    is_queued = lease.state.of(lease.block).incumbent is None and lease.blocks_without_plans > lease.cores
    if is_queued and fixed.any() and preparation.to_project.any():
        # The blocks' masters would keep the last one waiting, and the whole has no plan until each has.
        _quick_plan(lease, preparation.unprojected, name, restriction, min(third, _FIRST_PLAN_SECONDS))
    if not fixed.any():
        repairer = prepared(lease, preparation, third)
    elif (fixed & preparation.to_project).any():
        repairer = preparation.unprojected
    else:
        repairer = preparation.projected(lease, third)
    is_benders = isinstance(repairer.master, BendersMaster)
    if not fixed.any() and is_benders:
        # Cuts cost far less to find at the relaxation than by solving the MIP again.
        preparation.relax(repairer, lease, share_of_time(lease.state, third))
    if is_benders:
        limits = replace(limits, time_limit=max(third, limits.time_limit - (time.monotonic() - began)))
    with bounding(lease, preparation, threads, lambda _: repairer) if fixed.any() else nullcontext():
        with suppress(NotProjectable):
            status = (solve := StageSolve(lease, repairer, name, restriction, limits)).run()
            if status not in ("unbounded", "unresolved") or not is_benders:
                return solve, status
        preparation.stop_projecting()
        solve = StageSolve(lease, preparation.unprojected, name, restriction, limits)
        return solve, solve.run()


@contextmanager
def bounding(
    lease: Lease, preparation: Preparation, threads: Threads, master: Callable[[Lease], Repairer]
) -> Iterator[None]:
    """Solve the relaxation, once: beside a masked stage, or after it if a first plan needs every core."""

    def start() -> None:
        if not preparation.is_bounded:
            preparation.is_bounded, other = True, lease.for_a_bound()
            threads.spawn(lambda: preparation.relax(master(other), other))

    if lease.blocks_without_plans < lease.cores:
        start()
    yield
    start()


def _quick_plan(lease: Lease, repairer: Repairer, name: str, restriction: Problem, seconds: float) -> None:
    """Where a stage fixes every decision, its relaxation is a plan, and far quicker than its MIP."""
    limits = StageLimits(_FIRST_PLAN_GAP, seconds / 2)
    (relaxed := StageSolve(lease, repairer, name, restriction.relaxed(), limits)).run()
    if relaxed.values is not None and (plan := repairer.as_it_is(relaxed.values)[0]) is not None:
        lease.state.offer(lease.block, plan, name)
    else:
        StageSolve(lease, repairer, name, restriction, limits).run()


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
            StageSolve(
                lease, preparation.unprojected, name, small, StageLimits(_TRIAL_GAP, seconds, seconds / 100)
            ).run()
