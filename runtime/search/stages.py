"""Solve one block under one mask."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import ACCEPTED, FAR, NOTICEABLE
from ...compiler.ir.nonlinear import Nonlinear
from ...compiler.ir.problem import Problem
from ..parallel import traces
from ..solvers import backends
from ..solvers.job import Job, Outcome, Status, Watcher
from .benders.master import BendersMaster
from .blocks import ENVELOPE
from .cleaning import cleaned
from .free_part import solve_free_part
from .leases import Lease, Solve
from .nonlinear.idle_boxes import box_within, has_idle_box, narrowed_box
from .nonlinear.refinement import Refinement
from .nonlinear.spatial_branching import suits_a_tree
from .nonlinear.tree_search import TreeSearch
from .repair import Repairer

_MASKED_GAP = 1e-4
_FIRST_REACH = 16.0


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
    """Solves the master again while Benders cuts or a finer envelope still change its answer."""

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
        self._refinement: Refinement | None = None
        self._tree: TreeSearch | None = None
        self._reach, capabilities = _FIRST_REACH, backends.capabilities(lease.solver)
        if terms := master.nonlinear:
            lower, upper = map(master.over_columns, self._block.box, (self._lower, self._upper))
            self._box = lower, upper = np.maximum(lower, self._lower), np.minimum(upper, self._upper)
            boxed = replace(master.problem, lower=lower, upper=upper, integer=self._integer)
            if not capabilities.nonlinear:
                self._refinement = Refinement(
                    replace(master.problem, integer=self._integer), terms, lower, upper
                )
            # The nodes' LPs are solved in this thread, which must not take the place of another solver.
            is_plain = capabilities.threadsafe and self._yields_plans and not self._is_benders
            if self._refinement and is_plain and suits_a_tree(boxed, terms):
                self._tree = TreeSearch(
                    self._block, boxed, self._refinement, self._consider, lambda: lease.is_done
                )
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
                began, tree = time.monotonic(), self._tree
                self._progress = self._progress if tree else began
                self._turn_ends, self._was_stopped = began + self._lease.turn(), False
                if tree and tree.is_due:
                    if status := self._branch(tree, solve, began + seconds):
                        return status
                    seconds -= time.monotonic() - began
                    continue
                outcome, changed = self._solve(solve, min(seconds, tree.patience if tree else math.inf))
                seconds -= (spent := time.monotonic() - began)
            is_open = not self._is_closed() and not self._has_stalled()
            if tree and is_open and tree.takes_turn(outcome, changed, spent):
                continue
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

    def _solve(self, solve: Solve, seconds: float) -> tuple[Outcome, bool]:
        """Solve the master once. With the outcome comes whether another solve could do better."""
        gap, job = self.gap, self._job(min(seconds, self._state.seconds_left))
        outcome, terms = self._confirmed(solve, job), self._master.nonlinear
        if (
            outcome.status == "unbounded"
            and terms
            and np.isinf(self._box[1] - self._box[0])[terms.columns].any()
        ):
            outcome = self._within_reach(solve, job, terms)
            return outcome, self._absorb(outcome) or outcome.status == "optimal"
        return outcome, self._absorb(outcome) or self.gap < 0.9 * gap

    def _found(self, x: Floats) -> None:
        self._pending, self._progress = x, time.monotonic()
        if self._refinement and self._tree:
            self._refinement.add(self._refinement.outer.broken_at(x))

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
        if refinement := self._refinement:
            job = replace(job, problem=refinement.extend(problem), lineage=None, rough=not self._strict)
            return replace(job, start=None if start is None else refinement.point(start), gap=gap * 0.7)
        if master.nonlinear:
            problem = replace(problem, lower=self._box[0], upper=self._box[1])
            problem = problem if self._is_benders else self._block.without(problem, ENVELOPE)
            return replace(job, problem=problem, nonlinear=master.nonlinear)
        return job

    @property
    def _value(self) -> float:
        return math.inf if self.values is None else self._block.problem.value(self.values)

    def _branch(self, tree: TreeSearch, solve: Solve, deadline: float) -> Status | None:
        """None if the stage is to go on, with the MIP or after others have had the core."""
        while not self._is_closed():
            if tree.is_exhausted:
                self._tree = None
                if tree.bound == self._value == math.inf:
                    # A tree allows less rounding than a plan may have, as where values are fixed.
                    self._solve(solve, min(deadline - time.monotonic(), tree.patience))
                    return "infeasible" if self.values is None else None
                # Its LPs were not precise enough. The MIP may do better, if there is much to gain.
                return "unresolved" if self._value - tree.bound < NOTICEABLE * abs(self._value) else None
            if self._lease.is_done or self._has_stalled() or (now := time.monotonic()) > deadline:
                return "stopped"
            if not tree.is_due or (now > self._turn_ends and self._lease.is_awaited):
                return None
            tree.step(self.values, self.gap, min(deadline - now, self._state.seconds_left))
            if self.bound < (bound := min(tree.bound, self._value)) < math.inf:
                self._proved(bound)
        return "optimal"

    def _within_reach(self, solve: Solve, job: Job, terms: Nonlinear) -> Outcome:
        """An envelope may be unbounded where its term is not, so seek cuts and plans in ever larger boxes.

        What is unbounded even in one of those is so by its linear part alone.
        """
        if (reach := self._reach) > FAR:
            return Outcome("unresolved")
        self._reach = _FIRST_REACH * reach
        lower, upper = job.problem.lower.copy(), job.problem.upper.copy()
        lower[terms.columns], upper[terms.columns] = (
            ends[terms.columns] for ends in box_within(terms, *self._box, reach)
        )
        boxed = replace(job, problem=replace(job.problem, lower=lower, upper=upper), start=None)
        outcome = solve(boxed, Watcher(self._found, wants_stop=self._wants_stop))
        return replace(
            outcome,
            status="optimal" if outcome.status == "infeasible" else outcome.status,
            bound=-math.inf,
            duals=None,
        )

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
        return is_new and ((self._refinement is not None and self._refinement.refine(x)) or cut)

    def _consider(self, x: Floats, repair: bool = True) -> bool:
        """Offer the best plan that a solution leads to. Returns whether the solution was cut off."""
        plan, cut = self._repairer.as_it_is(x)
        plans, value = [] if plan is None else [plan], self._block.problem.value
        if repair and (plan is None or cut or self._refinement is not None) and not self._state.over:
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
            if self._refinement and repair:
                self._refinement.touch(self._master.point(best))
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
