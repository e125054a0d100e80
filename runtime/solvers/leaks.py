"""Solve a MIP whose integers must be whole, and not just whole to within a tolerance.

An integer that is off by 1e-6 holds an M of 1e7 open by 10. So a solver's answer counts only once its
integers are rounded and an LP has found the rest. If that is much worse than the solver's bound, the answer
has leaked. The MIP is then solved again with tight tolerances, and after that with each leaking choice of
integers cut off: the combinatorial Benders cuts of Codato and Fischetti.

A solver may also cut off good solutions where an M is very large. So a restriction with moderate ones is
solved first. Its solution often shrinks the Ms for good, and any claim that it contradicts is dropped.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack

from ...compiler.base.arrays import Bools, Floats, entry_rows, mask_of
from ...compiler.base.tolerances import ACCEPTED, NOTICEABLE, ROUNDING, SAME, WIDE
from ...compiler.ir.bounds import all_rows
from ...compiler.ir.polynomial import Poly
from ...compiler.ir.problem import Problem
from . import backends, big_m
from .job import Job, Outcome, Solver, Status, Watcher, rounded
from .scaling import Scaling, is_comfortable
from .units import Hints

# Cuts may take very many rounds, so they get so many seconds, and so many times the first solve.
_SECONDS_FOR_CUTS, _SOLVES_FOR_CUTS = 20.0, 5
# A coefficient up to this cannot turn the tolerance of an integer into a step of another.
_MODERATE = 2**12


class LeakProof:
    """`ask` goes straight to the solver, and `afresh` is a checked solve in a session of its own."""

    def __init__(
        self,
        job: Job,
        watcher: Watcher,
        ask: Callable[[Job, Watcher, Floats | None], Outcome],
        afresh: Callable[[Job, Watcher], Outcome],
    ) -> None:
        self._job, self._problem, self._watcher = job, job.problem, watcher
        self._ask, self._afresh = ask, afresh
        self._ends = time.monotonic() + job.seconds
        self._best: Floats | None = None
        self._value, self._bound = math.inf, -math.inf
        # The least value of all that has been cut off.
        self._cut_bound = math.inf

    def solve(self) -> Outcome:
        job, problem = self._job, self._problem
        if job.rough and is_comfortable(problem):
            return self._ask(job, self._watcher, None)
        if job.start is not None and problem.is_scaled:
            self._consider(self._rounded(job.start))
        if not is_comfortable(problem):
            job = replace(job, lineage=None)
            problem, is_wide = self._with_least_ms()
            job = replace(job, strict=job.strict or is_wide)
        patience = math.inf
        while not self._wants_stop() and (began := time.monotonic()) < patience:
            start = job.start if self._best is None else self._best
            start = start if problem.columns == self._problem.columns else None
            asked = replace(job, problem=problem, start=start, seconds=self._ends - began)
            watcher = Watcher(self._found, self._proved, self._wants_stop)
            outcome = self._ask(asked, watcher, start if self._best is not None else None)
            allowed = _SECONDS_FOR_CUTS + _SOLVES_FOR_CUTS * (time.monotonic() - began)
            patience = min(patience, began + allowed)
            x = None if outcome.x is None else self._rounded(outcome.x)
            if outcome.status == "infeasible" and (self._best is None or problem.rows > self._problem.rows):
                if min(self._value, self._cut_bound) == math.inf:
                    return Outcome("infeasible")
                self._prove(math.inf)
                return self._outcome("optimal" if self._is_closed() else "unresolved")
            if outcome.status in ("unbounded", "failed", "unresolved"):
                return replace(outcome, x=self._best, bound=self._bound)
            if outcome.status == "stopped":
                self._prove(outcome.bound)
                return self._outcome("stopped", x)
            if x is not None:
                self._complete(x)
            if x is None or (self._is_beaten(outcome.bound) and problem.rows == self._problem.rows):
                if not job.presolve:
                    break
                job = replace(job, presolve=False)
                continue
            self._prove(outcome.bound)
            if self._is_closed():
                return self._outcome("optimal")
            if job.solver.options and self._value <= self._problem.value(x) + self._problem.leeway(x):
                # Nothing leaked, so the user's options have set the solver a wider gap.
                return self._outcome("stopped")
            if not job.strict:
                job = replace(job, strict=True, lineage=None)
                problem = big_m.tightened(problem, self._best)
            elif (cut := self._cut_off(problem, x)) is not None:
                problem = cut
            else:
                break
        return self._outcome("stopped" if self._wants_stop() else "unresolved")

    def _found(self, x: Floats) -> None:
        self._watcher.found(x[: self._problem.columns])

    def _proved(self, bound: float) -> None:
        # Above the best solution, a bound holds only for what the cuts have left.
        if bound < min(self._value, self._cut_bound):
            self._watcher.proved(bound)

    def _wants_stop(self) -> bool:
        return self._watcher.wants_stop() or time.monotonic() > self._ends

    def _with_least_ms(self) -> tuple[Problem, bool]:
        """The problem to solve, and whether an M that is beyond a solver is left in it."""
        problem = big_m.tightened(self._problem, self._best)
        # First for any solution, whose value may be all that it takes. Then for the best.
        for most, gap in ((_MODERATE, 1.0), (WIDE / 4, self._job.gap)):
            if (restricted := big_m.capped(problem, self._best, most)) is None:
                return problem, False
            job = replace(self._job, problem=restricted, lineage=None, start=self._best, gap=gap)
            if (x := self._restricted(replace(job, strict=most > _MODERATE), 0.5).x) is not None:
                self._take(self._rounded(x))
                self._complete(self._rounded(x), afresh=True)
                problem = big_m.tightened(self._problem, self._best)
        return problem, big_m.capped(problem, self._best, WIDE) is not None

    def _complete(self, x: Floats, afresh: bool = False) -> None:
        """Take the best solution that has the integers of `x`."""
        problem = self._problem
        if afresh or not (problem.is_scaled or is_comfortable(problem)) or not self._consider(x):
            self._take(self._solve_part(problem.holding(problem.integer, x).relaxed()).x)

    def _take(self, x: Floats | None) -> None:
        if x is not None and self._problem.value(x) < self._value and _holds(self._problem, x):
            self._best, self._value = x, self._problem.value(x)
            self._watcher.found(x)

    def _consider(self, x: Floats) -> bool:
        """Keep a solution that needs no repair, if it is the best. Returns whether it needs none."""
        if (is_exact := self._problem.is_exact(x, ROUNDING)) and self._problem.value(x) < self._value:
            self._best, self._value = x, self._problem.value(x)
        return is_exact

    @cached_property
    def _switches(self) -> Bools:
        """The integers that can leak. A time, with its wide range and small coefficients, cannot."""
        problem, matrix = self._problem, self._problem.matrix
        row_unit = Scaling.of(problem, Hints(self._best)).row_unit[entry_rows(matrix)]
        is_heavy = mask_of(matrix.indices[abs(matrix.data) > _MODERATE * row_unit], problem.columns)
        if not (is_heavy & problem.integer & (problem.lower < problem.upper)).any():
            return problem.integer
        return problem.integer & (is_heavy | (problem.upper - problem.lower <= 1))

    def _cut_off(self, problem: Problem, x: Floats) -> Problem | None:
        """For a better solution, some switch must move. The LP's duals may tell which, and which way."""
        whole, rises, falls = self._problem, self._switches, self._switches
        held = replace(whole.holding(self._switches, x), integer=whole.integer & ~self._switches)
        outcome = self._solve_part(lp := held.relaxed())
        if outcome.status == "optimal" and held.integer.any() and outcome.bound < self._value:
            outcome = self._solve_part(held)
            self._take(outcome.x)
        elif outcome.status == "infeasible":
            miss = self._solve_part(lp := _least_miss(lp))
            outcome = replace(outcome, duals=miss.duals if miss.bound > 0 else None)
        if outcome.status not in ("optimal", "infeasible"):
            return None
        if outcome.status == "optimal":
            self._cut_bound = min(self._cut_bound, outcome.bound)
        if outcome.duals is not None:
            reduced = (lp.cost - lp.matrix.T @ outcome.duals)[: whole.columns]
            noise = SAME * (abs(lp.cost) + abs(lp.matrix.T) @ abs(outcome.duals))[: whole.columns]
            rises, falls = rises & (reduced < -noise), falls & (reduced > noise)
        lower, upper = problem.lower[: whole.columns], problem.upper[: whole.columns]
        rising, falling = np.flatnonzero(rises & (x < upper)), np.flatnonzero(falls & (x > lower))
        movers, behind = np.append(rising, falling), np.append(lower[rising], upper[falling])
        way = np.repeat([1.0, -1.0], [len(rising), len(falling)])
        steps = (Poly.of(movers) - behind) * way
        past = (x[movers] - behind) * way
        if not (past < WIDE).all():
            return None
        # An integer that is not at its bound needs a binary to say that it has moved on.
        inner = np.flatnonzero(past > 0)
        has_moved = Poly.of(problem.columns + np.arange(len(inner)))
        problem = problem.with_columns(np.zeros(len(inner)), np.ones(len(inner)), integer=True)
        moves = Poly.stack([steps.take(np.flatnonzero(past == 0)), has_moved])
        cut = moves.into(np.zeros(moves.size, np.int64), 1) - 1
        return problem.subject_to(Poly.stack([steps.take(inner) - has_moved * (past[inner] + 1), cut]), ">=")

    def _solve_part(self, problem: Problem) -> Outcome:
        """By a solver that gives duals. An LP runs to its end, or a solution would be lost."""
        solver = self._job.solver if backends.capabilities(self._job.solver).duals else Solver()
        job = Job(problem, gap=self._job.gap / 2, solver=replace(solver, log=False))
        return self._restricted(job, 1) if problem.integer.any() else self._afresh(job, Watcher())

    def _restricted(self, job: Job, of_the_time: float) -> Outcome:
        """A restriction's solutions are the problem's too, but its bounds are not."""
        job = replace(job, seconds=of_the_time * (self._ends - time.monotonic()))
        return self._afresh(job, Watcher(self._found, wants_stop=self._wants_stop))

    def _rounded(self, x: Floats) -> Floats:
        return rounded(self._problem, x).clip(self._problem.lower, self._problem.upper)

    def _prove(self, bound: float) -> None:
        self._bound = max(self._bound, min(bound, self._value, self._cut_bound))
        self._watcher.proved(self._bound)

    def _is_beaten(self, bound: float) -> bool:
        return self._best is not None and bound > self._value + self._problem.leeway(self._best)

    def _is_closed(self) -> bool:
        if self._best is None:
            return False
        allowed = max(self._job.gap * abs(self._value), self._job.absolute_gap) * (1 + NOTICEABLE)
        return self._value - self._bound <= max(allowed, self._problem.noise(self._best))

    def _outcome(self, status: Status, last: Floats | None = None) -> Outcome:
        """A solve that was stopped hands on its last solution as it is, if that may be better."""
        is_better = last is not None and self._problem.value(last) < self._value
        return Outcome(status, last if is_better else self._best, self._bound)


def _holds(problem: Problem, x: Floats) -> bool:
    """An LP's answer may be a coarse one."""
    if problem.is_scaled:
        return problem.violation(x) <= ACCEPTED
    scaling = Scaling.of(problem, Hints(x))
    return scaling.apply(problem).violation(scaling.inward(x)) <= ACCEPTED


def _least_miss(problem: Problem) -> Problem:
    """Minimize the worst miss of any row. The duals of that single out one conflict."""
    rows = all_rows(problem)
    miss = csr_array(-Scaling.of(problem, Hints()).row_unit[rows.source, None])
    return replace(
        problem.with_columns(np.zeros(1), np.full(1, np.inf)),
        matrix=hstack([rows.matrix, miss], format="csr"),
        row_lower=np.full(len(rows.side), -np.inf),
        row_upper=rows.side,
        cost=np.append(np.zeros(problem.columns), 1.0),
    )
