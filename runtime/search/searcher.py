"""One thread of the search on a block: its latest values, and what each step does with them."""

import copy
import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np

from ...compiler.base.arrays import Bools, Floats, Ints, mask_of
from ...compiler.base.tolerances import FEASIBILITY
from ...compiler.bind.locks import has_locks
from ...compiler.ir.model import GroundModel
from ...compiler.ir.problem import Problem
from ..parallel.threads import Threads
from ..solvers.job import Job, Outcome, Status, Watcher, rounded
from ..solvers.session import Session
from . import doubts, routes
from .heuristics.diving import dive
from .heuristics.local_search import LocalSearch
from .lagrangian.bounding import Lagrangian
from .lagrangian.partition import UNOWNED, declared_owners
from .leases import Lease
from .locks import locked_values, near_locks
from .masks import Mask, columns_with
from .meanwhile import Meanwhile
from .narrowing import InnerState, narrow
from .nonlinear.idle_boxes import has_idle_box
from .preparation import Preparation, share_of_time
from .stages import StageLimits, StageSolve, fitted

_NEAR_SECONDS = 7.0


class Searcher:
    def __init__(
        self, model: GroundModel, lease: Lease, threads: Threads, around: Floats | None = None
    ) -> None:
        """`around` has the values of the model's columns outside the block, where they are known."""
        self.model, self.lease, self.block, self.state = model, lease, lease.block, lease.state
        self._threads, self._around = threads, around
        self._set_values: Floats | None = None
        self._locked = locked_values(model) if has_locks(model.program) else None
        # What to free first, where values that were set do not go with the locks.
        self._near_locks: list[Bools] = []
        self._preparation = Preparation(model, self.block, self.state)
        self._watcher = Watcher(wants_stop=lambda: self.state.over)
        self._lagrangians: list[Lagrangian] = []
        self._partitions: set[str] = set()
        # The gap to which each restriction has been solved, so that none is solved twice.
        self._exhausted: dict[bytes, float] = {}
        # What runs beside this searcher, and what it is itself a part of.
        self._beside: list[Meanwhile] = []
        self._within: Meanwhile | None = None

    @property
    def best(self) -> float:
        return self.state.of(self.block).value

    @property
    def latest(self) -> Floats:
        """Over the model's columns, with NaN for none: the incumbent, unless other values were set since."""
        latest = np.full(self.model.columns, np.nan) if self._around is None else self._around.copy()
        if (plan := self.state.of(self.block).incumbent) is not None:
            latest[self.block.columns] = self.block.scaling.outward(plan)
        given = self._set_values
        return latest if given is None else np.where(np.isnan(given), latest, given)

    def set_values(self, columns: Ints, values: Floats) -> None:
        self._set_values = self.latest
        self._set_values[columns] = values
        if self._locked is not None:
            self._near_locks = near_locks(self.model, self._set_values) or self._near_locks
            np.copyto(self._set_values, self._locked, where=~np.isnan(self._locked))

    def return_to_best(self) -> None:
        if self.best < math.inf:
            self._set_values = None

    def project(self, columns: Ints) -> None:
        self._preparation.project(np.isin(self.block.columns, columns))

    def tighten(self) -> None:
        self._preparation.tighten(self.lease)

    def dive(self) -> None:
        dive(self.lease, self._preparation)
        self.return_to_best()

    def search_by(self, roots: Sequence[str]) -> None:
        """On every core, for as long as it pays. On spare cores, for as long as they are spare."""
        routes.find_a_plan(self.lease, self._preparation)
        search, within = LocalSearch(self.model, self.lease, self._preparation, roots), self._within
        if within:
            within.search = search
        goes_on = (lambda: True) if within else search.pays
        busy = 1 + bool(within) + bool(self._lagrangians)
        works = (partial(search.work, self.lease.another(), goes_on) for _ in range(self.lease.cores - busy))
        helpers = list(map(self._threads.spawn, works))
        self._preparation.converge(self.lease)
        search.work(self.lease, goes_on)
        for thread in helpers:
            thread.join()
        self.return_to_best()

    def bound_by(self, root: str) -> None:
        """Make a first pass with every core, and leave the rest of the bounding to threads of its own."""
        if root in self._partitions:
            return
        self._partitions.add(root)
        repairer = routes.prepared(self.lease, self._preparation)
        relaxation = self._preparation.relax(repairer, self.lease, share_of_time(self.state))
        owners = declared_owners(self.model, root)[self.block.columns]
        if relaxation.x is None or len(np.unique(owners[owners != UNOWNED])) < 2:
            return
        owners = repairer.master.over_columns(owners, np.full(repairer.master.problem.columns, UNOWNED))
        lagrangian = Lagrangian(owners, relaxation, self.lease.another(), repairer)
        lagrangian.first_pass(self._threads)
        self._lagrangians.append(lagrangian)
        for _ in range(max(1, self.lease.cores - 1)):
            self._threads.spawn(lagrangian.improve)

    def meanwhile(self, method: "Method") -> None:
        """The other searcher shares all but its lease and its latest values."""
        beside, other = Meanwhile(self.lease, self._preparation, self._threads), copy.copy(self)
        other.lease, other._beside, other._within = beside.lease, [], beside
        self._beside.append(beside)
        beside.start(partial(other.run, method, finish=False))

    def run(self, method: "Method", finish: bool = True) -> None:
        """What a method leaves running beside it ends with it. Then its core goes to the bound."""
        try:
            method(self)
        finally:
            while self._beside:
                self._beside.pop().lease.ended.set()
        if finish:
            self._raise_bound()

    def _raise_bound(self) -> None:
        self._preparation.converge(self.lease)
        for lagrangian in self._lagrangians:
            lagrangian.improve()

    def start_from(self, values: Mapping[str, Floats], method: "Method | None" = None) -> None:
        """Take a saved plan as it is if it is feasible, and else as much of it as can be kept.

        `method` solves for what lies near the locks that the plan breaks, while all else stays.
        """
        mask, x = Mask.free(self.model), columns_with(self.model, values)
        self.set_values(np.arange(len(x)), x)
        mask.fixed[:] = ~np.isnan(self.latest)
        if self.stage("start", mask, StageLimits(), insist=False) == "infeasible":
            if self._locked is None:
                self.state.note("the starting plan is infeasible, so only its integer variables are held")
            for near in self._near_locks:
                around = Mask(mask.fixed & ~near, mask.relaxed)
                self.stage("near the locks", around, StageLimits(0, _NEAR_SECONDS), False, method)
            mask.fixed[:] &= self.model.integer
            self.stage("start", mask, StageLimits(stall=5))

    def adapt_to_locks(self) -> None:
        """A starting plan that a lock has moved is likeliest to gain where it was moved."""
        for near in self._near_locks[-1:]:
            if self.best < math.inf and not self.lease.is_done:
                mask = Mask.free(self.model)
                for section in self.model.variables.values():
                    mask.fixed[section.where] = (self.model.integer & ~near)[section.where]
                self.stage("near the locks", mask, StageLimits(gap=0, time_limit=_NEAR_SECONDS), insist=False)

    def relaxation(self) -> None:
        """Offer the solution of the linear relaxation as if it were a plan."""
        job = Job(self.block.problem.relaxed(), seconds=self.state.seconds_left)
        with self.lease.core("relaxation") as solve:
            outcome = solve(job, self._watcher)
            if outcome.status == "infeasible":
                outcome = solve(replace(job, presolve=False), self._watcher)
        if outcome.status == "infeasible" or outcome.status == "unbounded":
            self.state.rule(outcome.status)
        if outcome.x is not None and outcome.status != "stopped":
            self.state.keep_duals(self.block, outcome.duals)
            self.state.prove(self.block, outcome.bound, "relaxation")
            self.state.offer(self.block, outcome.x, "relaxation")

    def solve_lp(self, job: Job) -> Outcome:
        with self.lease.core():
            return Session().solve(replace(job, seconds=self.state.seconds_left), self._watcher)

    def stage(
        self, name: str, mask: Mask, limits: StageLimits, insist: bool = True, method: "Method | None" = None
    ) -> Status:
        """Unless told not to insist, an infeasible stage frees one variable after another until it is not."""
        fixed, relaxed = mask.fixed.copy(), self._with_digits(mask.relaxed)
        ours = mask_of(self.block.columns, self.model.columns)
        is_unknown = fixed & ours & np.isnan(self.latest)
        for variable, block in self.model.variables.items():
            if (unknown := is_unknown[block.where]).any():
                self.state.note(f"stage `{name}` leaves `{variable}` free, as it has no values to fix yet")
                fixed[block.numbers[unknown]] = False
        fixed &= ours
        status = self._solve(name, fixed, relaxed, limits, method)
        for near in self._near_locks if insist else ():
            if status == "infeasible" and (fixed & ~near).any():
                status = self._solve(name, fixed & ~near, relaxed, limits, method)
        while status == "infeasible" and insist and fixed.any():
            # Continuous variables first, since fixing them is the likelier cause.
            held = [block for block in self.model.variables.values() if fixed[block.where].any()]
            freed = min(reversed(held), key=lambda block: bool(self.model.integer[block.start]))
            if self._locked is None:
                self.state.note(f"stage `{name}` is infeasible, so `{freed.name}` is freed too")
            fixed[freed.where] = False
            status = self._solve(name, fixed, relaxed, limits, method)
        if status == "infeasible" and not fixed.any() and self.best == math.inf:
            self.state.rule("infeasible")
        if status == "unbounded" and not relaxed.any() and self.best < math.inf:
            self.state.rule("unbounded")
        return status

    def _solve(
        self, name: str, fixed: Bools, relaxed: Bools, limits: StageLimits, method: "Method | None"
    ) -> Status:
        problem, columns = self.block.problem, self.block.columns
        fixed, values = fixed[columns], rounded(problem, self.block.scaling.inward(self.latest[columns]))
        # A value that misses its bounds by more than rounding crosses them, which is infeasible.
        inside = values.clip(problem.lower, problem.upper)
        rounding = FEASIBILITY * np.where(problem.integer, 1, abs(values).clip(min=1))
        values = np.where(abs(inside - values) < rounding, inside, values)
        lower = np.where(fixed, np.maximum(values, problem.lower), problem.lower)
        upper = np.where(fixed, np.minimum(values, problem.upper), problem.upper)
        if method:
            preparation = self._preparation
            bounding = routes.bounding(self.lease, preparation, self._threads, preparation.projected)
            with bounding if preparation.to_project.any() else nullcontext():
                return self._solve_by(method, name, lower, upper, limits)
        restriction = replace(problem, lower=lower, upper=upper, integer=problem.integer & ~relaxed[columns])
        is_relaxed = not np.array_equal(restriction.integer, problem.integer)
        signature = hashlib.blake2b(np.concatenate([lower, upper]).tobytes()).digest()
        gap = limits.gap_for(self.state.allowance(self.block), is_whole=not fixed.any())
        if self._exhausted.get(signature, math.inf) <= gap and not is_relaxed:
            self.return_to_best()
            return "optimal"

        if not is_relaxed and has_idle_box(self.block):
            routes.try_small_boxes(self.lease, self._preparation, name, restriction, limits)
        solve, status = self._solve_restriction(name, restriction, fixed, limits, is_relaxed)
        if status == "unresolved" and not fixed.any() and not is_relaxed:
            reason = doubts.widest_row(self.model, self.block)
            self.state.note(f"stage `{name}` leaves its gap open: {reason}")
        if status in ("optimal", "unresolved") and not is_relaxed:
            self._exhausted[signature] = solve.gap
        if relaxed.any() and solve.values is not None:
            self.set_values(columns, self.block.scaling.outward(solve.values))
        else:
            self.return_to_best()
        return status

    def _solve_restriction(
        self, name: str, restriction: Problem, fixed: Bools, limits: StageLimits, is_relaxed: bool
    ) -> tuple[StageSolve, Status]:
        lease, preparation = self.lease, self._preparation
        # Such a stage would keep its core for good.
        if not fixed.any() and not is_relaxed and limits.time_limit == limits.stall == math.inf:
            for beside in self._beside[-1:]:
                first = StageSolve(
                    lease, preparation.unprojected, name, restriction, limits, beside.overtakes
                )
                if (status := first.run()) != "stopped" or not first.was_overtaken:
                    return first, status
                beside.join_in(lease, first.bound)
            # Merging clusters leads to the same MIP.
            self._raise_bound()
        return routes.solve_stage(lease, preparation, self._threads, name, restriction, fixed, limits)

    def _solve_by(
        self, method: "Method", name: str, lower: Floats, upper: Floats, limits: StageLimits
    ) -> Status:
        """Run a strategy on what the fixings leave of the block."""
        with self.lease.core(name):
            narrowed = narrow(self.block, lower, upper)
        if narrowed is None:
            return "infeasible"
        block, x = narrowed
        state, around = InnerState(self.state, self.block, block, x, name, limits), self.latest
        around[self.block.columns] = self.block.scaling.outward(x)
        inner = Searcher(self.model, self.lease.another(state), self._threads, around)
        if (best := fitted(self.state.of(self.block).incumbent, lower, upper)) is not None:
            state.offer(block, best[np.isnan(x)], name)
        if self._set_values is not None:
            inner.set_values(block.columns, self._set_values[block.columns])
        try:
            inner.run(method, finish=False)
        finally:
            state.stop()
        if np.array_equal([lower, upper], [self.block.problem.lower, self.block.problem.upper]):
            self.state.prove(self.block, state.of(block).bound, name)
        self.return_to_best()
        return state.snapshot.verdict or "stopped"

    def _with_digits(self, relaxed: Bools) -> Bools:
        """An integer that was expanded into binaries is relaxed only when they are."""
        relaxed = relaxed.copy()
        for block in self.model.column_sections:
            if block.origin.about is not None and self.model.integer[block.start]:
                relaxed[block.where] = relaxed[block.origin.about[:, 0]]
        return relaxed


# A way to solve a stage other than by one MIP.
Method = Callable[[Searcher], None]
