"""Solve one block under one mask."""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import ACCEPTED
from ...compiler.ir.problem import Problem
from ..parallel import traces
from ..solvers import backends
from ..solvers.job import Job, Outcome, Status, Watcher
from .benders.master import BendersMaster
from .cleaning import cleaned
from .free_part import solve_free_part
from .leases import Lease, Solve
from .nonconvex.idle_boxes import has_idle_box, narrowed_box
from .nonconvex.piecewise_mccormick import PiecewiseMcCormick
from .nonconvex.spatial_branching import MOST_PRODUCTS, SpatialBranching
from .repair import Repairer

_MASKED_GAP = 1e-4


@dataclass(frozen=True)
class StageLimits:
    """`stall` ends a stage after so many seconds without a better plan."""

    gap: float | None = None
    time_limit: float = math.inf
    stall: float = math.inf

    def gap_for(self, allowance: float, is_whole: bool) -> float:
        """A masked stage gains little of the objective at a time, so by default it is solved more closely."""
        if self.gap is not None:
            return self.gap
        return allowance if is_whole else min(allowance / 10, _MASKED_GAP)


def fitted(plan: Floats | None, lower: Floats, upper: Floats) -> Floats | None:
    """The plan inside these bounds, if it misses them by no more than a plan may."""
    if plan is None:
        return None
    inside = plan.clip(lower, upper)
    return inside if (abs(inside - plan) <= ACCEPTED * np.maximum(1, abs(plan))).all() else None


class StageSolve:
    """Solves the master again while Benders cuts or finer McCormick pieces still change its answer."""

    def __init__(
        self,
        lease: Lease,
        repairer: Repairer,
        name: str,
        restriction: Problem,
        limits: StageLimits,
        is_overtaken: Callable[[float], bool] = lambda bound: False,
    ) -> None:
        """`restriction` is the block's problem with the stage's bounds and integrality.

        The stage ends as soon as it `is_overtaken` at its bound.
        """
        self._is_overtaken, self.was_overtaken = is_overtaken, False
        self._lease, self._repairer, self._name, self._limits = lease, repairer, name, limits
        self._state, self._block, self._master = lease.state, lease.block, repairer.master
        master, original = self._master, lease.block.problem
        self._lower = master.over_columns(restriction.lower, master.problem.lower)
        self._upper = master.over_columns(restriction.upper, master.problem.upper)
        self._integer = master.over_columns(restriction.integer, master.problem.integer)
        self._yields_plans = np.array_equal(restriction.integer, original.integer)
        is_unmoved = (restriction.lower == original.lower) & (restriction.upper == original.upper)
        self._is_whole = bool(is_unmoved.all())
        self._is_benders = isinstance(master, BendersMaster)
        # The best values that meet the mask. With `relax` they are no plan.
        self.values = fitted(self._state.of(self._block).incumbent, restriction.lower, restriction.upper)
        if self._yields_plans and not self._is_benders and has_idle_box(self._block):
            self._lower, self._upper = narrowed_box(self._block, self._lower, self._upper, self.values)
        self._mccormick, self._tree = None, None
        if pairs := master.bilinear:
            lower, upper = map(master.over_columns, self._block.box, (self._lower, self._upper))
            lower, upper = np.maximum(lower, self._lower), np.minimum(upper, self._upper)
            self._mccormick = PiecewiseMcCormick(pairs, lower, upper)
            is_plain = not master.problem.integer.any() and not self._is_benders
            # The nodes' LPs are solved in this thread, which must not take the place of another solver.
            is_allowed = backends.capabilities(lease.solver).threadsafe
            if is_plain and is_allowed and len(pairs.product) <= MOST_PRODUCTS:
                self._tree = SpatialBranching(replace(master.problem, lower=lower, upper=upper), pairs)
        self.bound = -math.inf
        self._progress = self._turn_ends = time.monotonic()
        self._pending: Floats | None = None
        self._previous: Floats | None = None
        self._strict = self._state.snapshot.tolerance < ACCEPTED
        self._next_look, self._was_stopped = 0.0, False

    def run(self) -> Status:
        seconds, failures = self._limits.time_limit, 0
        while seconds > 0 and not self._lease.is_done and not self.was_overtaken:
            with self._lease.core(self._name) as solve:
                began = self._progress = time.monotonic()
                self._turn_ends = began + self._lease.turn()
                self._was_stopped = False
                gap, job = self.gap, self._job(min(seconds, self._state.seconds_left))
                outcome = self._confirmed(solve, job)
                changed = self._absorb(outcome) or self.gap < 0.9 * gap
                if self._tree and outcome.status == "optimal":
                    return self._branch(self._tree, began + seconds)
                seconds -= time.monotonic() - began
            if outcome.status == "failed":
                if not failures:
                    where = traces.kept(outcome.trace)
                    self._state.note(f"the solver failed in stage `{self._name}`: {outcome.detail}{where}")
                if (failures := failures + 1) > 2:
                    return "failed"
            elif outcome.status in ("infeasible", "unbounded"):
                return outcome.status
            elif self._is_closed():
                return "optimal"
            elif outcome.status != "stopped" and not changed:
                if self._strict or outcome.status == "unresolved":
                    return "unresolved"
                # No plan is as good as the solver's optimum, so its tolerances hide a cut or a piece.
                self._strict = True
            elif self._has_stalled() or (outcome.status == "stopped" and not self._was_stopped):
                # A solver that stops unasked has met a limit of its own, and would again.
                break
        return "stopped"

    def _found(self, x: Floats) -> None:
        self._pending, self._progress = x, time.monotonic()

    def _proved(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        if self._is_whole:
            self._state.prove(self._block, bound, self._name)

    def _wants_stop(self) -> bool:
        now = time.monotonic()
        if self._pending is not None and self._yields_plans and now >= self._next_look:
            x, self._pending = self._pending, None
            self._consider(x)
            # Looking takes time from the solver's core, so it is kept to a fifth.
            self._next_look = now + 5 * (time.monotonic() - now)
        has_had_its_turn = now > self._turn_ends and self._lease.is_awaited and self.values is not None
        self.was_overtaken = self.was_overtaken or self._is_overtaken(self.bound)
        self._was_stopped |= (
            self._lease.is_done or self.was_overtaken or self._has_stalled() or has_had_its_turn
        )
        return self._was_stopped

    @property
    def gap(self) -> float:
        return self._limits.gap_for(self._state.allowance(self._block), self._is_whole)

    def _job(self, seconds: float) -> Job:
        master = self._master
        problem = replace(master.problem, lower=self._lower, upper=self._upper, integer=self._integer)
        start = None if self.values is None else master.point(self.values)
        # A master that is only a relaxation needs some of the gap for the difference.
        gap = self.gap * (0.999 if master.is_exact else 0.85)
        job = Job(problem, master.lineage, start, seconds, gap, proving=self._is_benders, strict=self._strict)
        if not (mccormick := self._mccormick):
            return job
        job = replace(job, problem=mccormick.extend(problem), lineage=None, rough=not self._strict)
        return replace(job, start=None if start is None else mccormick.point(start), gap=gap * 0.7)

    def _branch(self, tree: SpatialBranching, deadline: float) -> Status:
        for count in itertools.count(1):
            if self._is_closed():
                return "optimal"
            if tree.is_exhausted:
                return "infeasible" if tree.bound == math.inf and self.values is None else "unresolved"
            if self._lease.is_done or self._has_stalled() or time.monotonic() > deadline:
                break
            before = math.inf if self.values is None else self._block.problem.value(self.values)
            if (x := tree.step(before)) is not None:
                # A repair takes as long as dozens of nodes.
                self._consider(x, repair=count & (count - 1) == 0 or count % 200 == 0)
            if (bound := min(tree.bound, before)) < math.inf:
                self._proved(bound)
        return "stopped"

    def _confirmed(self, solve: Solve, job: Job) -> Outcome:
        """Presolve has been known to call feasible models infeasible."""
        began, watcher = time.monotonic(), Watcher(self._found, self._proved, self._wants_stop)
        if not self._is_whole and self._master.is_exact:
            solve = partial(solve_free_part, solve)
        if (outcome := solve(job, watcher)).status != "infeasible":
            return outcome
        seconds = min(job.seconds, 3 + 3 * (time.monotonic() - began))
        again = solve(replace(job, presolve=False, seconds=seconds), watcher)
        return outcome if again.x is None and self._pending is None and self.values is None else again

    def _absorb(self, outcome: Outcome) -> bool:
        """Take what a solve found. Returns whether the master changed, so that another could do better."""
        x, self._pending = (self._pending if outcome.x is None else outcome.x), None
        is_the_lp = self._is_whole and self._master.is_exact and not self._block.problem.integer.any()
        if is_the_lp and outcome.status == "optimal":
            self._state.keep_duals(self._block, outcome.duals)
        self._proved(outcome.bound)
        if x is None:
            return False
        # A cut that is within the solver's tolerance would be found again and again.
        is_new = self._previous is None or not np.array_equal(x, self._previous)
        master, self._previous = self._master, x
        if not self._yields_plans:
            values, cut = master.complete(x[: master.problem.columns])
            self.values = self.values if values is None else values
            return cut and is_new
        cut = self._consider(x)
        return is_new and ((self._mccormick is not None and self._mccormick.refine(x)) or cut)

    def _consider(self, x: Floats, repair: bool = True) -> bool:
        """Offer the best plan that a solution leads to. Returns whether the solution was cut off."""
        plan, cut = self._repairer.as_it_is(x)
        plans, value = [] if plan is None else [plan], self._block.problem.value
        if repair and (plan is None or cut or self._mccormick is not None) and not self._state.over:
            plans += self._repairer.repair(x, self._lower, self._upper, self.gap / 20)
        if plans:
            best = min(plans, key=value)
            # Rounding can make a plan look better than any clean one, which could then never replace it.
            is_news = value(best) < self._state.of(self._block).value
            if is_news and not self._is_benders:
                bounds = replace(self._block.problem, lower=self._lower, upper=self._upper)
                best = cleaned(replace(self._block, problem=bounds), best, self._state.seconds_left)
            if self.values is None or value(best) < value(self.values):
                self.values, self._progress = best, time.monotonic()
            self._state.offer(self._block, best, self._name)
        return cut

    def _is_closed(self) -> bool:
        """Whether the stage has reached its gap, or cannot beat the incumbent."""
        best = self._state.of(self._block).incumbent if self._yields_plans else None
        if not (plans := [plan for plan in (self.values, best) if plan is not None]):
            return False
        value = self._block.problem.value(plan := min(plans, key=self._block.problem.value))
        return value - self.bound <= max(self.gap * abs(value), self._block.problem.noise(plan))

    def _has_stalled(self) -> bool:
        has_solution = self.values is not None or self._pending is not None
        return has_solution and time.monotonic() - self._progress > self._limits.stall
