"""From a solution of a master to a plan for the block.

The integers are rounded and fixed, which stops their tolerance from leaking through an envelope. The LP is
solved again for as long as Benders cuts remove its solution. Nonlinear terms are made true by a QP
solver or a local one where the problem suits them. Else one factor is fixed, or where that is infeasible,
there are Newton steps in a shrinking box.
"""

import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...compiler.base.arrays import Floats, Ints
from ...compiler.base.tolerances import EXACT, SAME, WIDE
from ...compiler.ir.bounds import implied_bounds
from ...compiler.ir.nonlinear import Nonlinear
from ...compiler.ir.polynomial import Poly
from ...compiler.ir.problem import Problem
from ..solvers import local
from ..solvers.job import Job, Outcome, Watcher, rounded
from ..solvers.quadratic import is_quadratic, solve_quadratic
from ..solvers.session import Session
from .benders.master import BendersMaster
from .benders.stabilization import InOut
from .blocks import IMPLIED
from .masters import Master
from .state import SearchState

_CUT_ROUNDS = 200
_NEWTON_STEPS = 25
_SIMPLEX_SECONDS, _SMOOTH_SECONDS = 40.0, 5.0


class Repairer:
    def __init__(self, master: Master, state: SearchState) -> None:
        self.master, self._state = master, state
        # Ends an LP when the solve does.
        self.watcher = Watcher(wants_stop=lambda: state.over)
        self._session, self._relaxation = Session(), Session()
        self._lock, self._relaxing = threading.Lock(), threading.Lock()
        self._is_interior = False

    def as_it_is(self, x: Floats) -> tuple[Floats | None, bool]:
        """The plan that a solution stands for, if it needs no repair, and whether it was cut off."""
        master, block = self.master, self.master.block
        plan, cut = master.complete(rounded(master.problem, x))
        is_sound = (
            plan is not None and block.violation(block.made_true(plan)) <= self._state.snapshot.tolerance
        )
        return (plan if is_sound else None), cut

    def repair(self, x: Floats, lower: Floats, upper: Floats, accuracy: float) -> Iterator[Floats]:
        """Plans with the integers of `x`, within a stage's bounds. Each is sought only when asked for."""
        problem = self.master.problem
        point = rounded(problem, x).clip(lower, upper)
        held = replace(problem, lower=lower, upper=upper).holding(problem.integer, point)
        for found in self._points(point, held, accuracy):
            if (plan := self.as_it_is(found)[0]) is not None:
                yield plan

    def relax(self, accuracy: float, ends: float) -> Outcome:
        """Solve the linear relaxation. Each round of cuts proves a bound."""
        with self._relaxing:
            outcome = self.solve(None, accuracy, self._relaxation, ends)
            self._relaxation.park()
            return outcome

    def solve(
        self,
        restrict: Callable[[Problem], Problem] | None,
        accuracy: float,
        session: Session,
        ends: float = np.inf,
    ) -> Outcome:
        """Solve the master's LP, or one that is made from it, until cuts move it by less than `accuracy`.

        No round of cuts begins after the time `ends`. A restricted LP's `x` is the best point that was met.
        """
        master, bound, previous, in_out = self.master, -np.inf, None, InOut(self.master)
        for _ in range(_CUT_ROUNDS):
            problem = (restrict(master.problem) if restrict else master.problem).relaxed()
            outcome = self._solve_lp(problem, session, is_whole=not restrict)
            if outcome.status != "optimal" or outcome.x is None:
                return replace(outcome, x=None, bound=bound)
            bound = outcome.bound
            if not restrict:
                self._state.prove(master.block, bound, "relaxation")
                in_out.offer(self._state.of(master.block).incumbent)
            cut = in_out.separate(outcome.x, bound)
            if not cut or in_out.value - bound <= accuracy * abs(bound) or self._state.over:
                break
            if time.monotonic() > ends or (previous is not None and np.array_equal(previous, outcome.x)):
                break
            previous = outcome.x
        return (
            replace(outcome, x=in_out.centre) if restrict and cut and in_out.centre is not None else outcome
        )

    def _solve_lp(self, problem: Problem, session: Session, is_whole: bool) -> Outcome:
        """A whole master that is too much for the simplex method goes to an interior point method."""
        may_turn = is_whole and isinstance(self.master, BendersMaster)
        if may_turn and not self._is_interior and self._state.seconds_left > 2 * _SIMPLEX_SECONDS:
            outcome = session.solve(Job(problem, seconds=_SIMPLEX_SECONDS), self.watcher)
            if outcome.status != "stopped" or self._state.over:
                return outcome
            self._is_interior = True
        job = Job(problem, seconds=self._state.seconds_left, interior=may_turn and self._is_interior)
        return session.solve(job, self.watcher)

    def _points(self, point: Floats, held: Problem, accuracy: float) -> Iterator[Floats]:
        if not (pairs := self.master.nonlinear):
            with self._lock:
                found = self.solve(partial(_within, held), accuracy, self._session).x
            yield from () if found is None else (found,)
            return
        if (
            not isinstance(self.master, BendersMaster)
            and (found := self._smooth_point(pairs, point, held)) is not None
        ):
            yield found
            if self.as_it_is(found)[0] is not None or self._state.of(self.master.block).incumbent is not None:
                return
        yield from self._true_points(pairs, point, held, accuracy)
        # An envelope is flat around a square's least value, so a solution there may have any base nearby.
        flat = pairs.left[pairs.is_even & (point[pairs.result] == 0)]
        if (flat := flat[(point[flat] != 0) & (held.lower[flat] <= 0) & (held.upper[flat] >= 0)]).size:
            point[flat] = 0
            yield from self._true_points(pairs, point, held.holding(flat, point), accuracy)

    def _smooth_point(self, terms: Nonlinear, point: Floats, held: Problem) -> Floats | None:
        """By a solver that takes the true terms, if the problem suits one. It may be no solution."""
        block, seconds = self.master.block, min(self._state.seconds_left, _SMOOTH_SECONDS)
        stated = block.without(held, IMPLIED)
        if (
            is_quadratic(stated, terms)
            and (x := solve_quadratic(stated, terms, block.box, seconds).x) is not None
        ):
            return x
        boxed = replace(
            stated, lower=np.maximum(held.lower, block.box[0]), upper=np.minimum(held.upper, block.box[1])
        )
        lower, upper = implied_bounds(boxed, rounds=2 * bool(held.integer.any()))
        # Other implied bounds would only repeat their rows.
        boxed = boxed.holding(lower >= upper, upper)
        return local.locally_best(boxed, terms, point, seconds) if local.is_small(boxed, terms) else None

    def _true_points(
        self, pairs: Nonlinear, point: Floats, held: Problem, accuracy: float
    ) -> Iterator[Floats]:
        def step(at: Floats, columns: Ints, radius: Floats | float) -> Floats | None:
            body = tangent(pairs, at)
            bounds = near(held, at, columns, radius)
            return self.solve(lambda lp: _within(bounds, lp).subject_to(body, "=="), accuracy, Session()).x

        at = point
        for columns in (pairs.left, pairs.right, pairs.left):
            if (moved := step(at, columns, 0.0)) is not None:
                yield (at := moved)
        has_one = at is not point
        factors = pairs.factors
        box = [bound[self.master.kept][factors] for bound in self.master.block.box]
        widths = np.where(np.isfinite(box[1] - box[0]), box[1] - box[0], np.maximum(1, abs(at[factors])))
        radius = widths / (16 if has_one else 1)
        for _ in range(_NEWTON_STEPS if not has_one or len(factors) < 100 else 0):
            if (moved := step(at, factors, radius)) is None:
                break
            radius = radius / 2 + SAME
            if pairs.errors(at := moved).max() <= EXACT / 10:
                yield at
                return


def _within(bounds: Problem, problem: Problem) -> Problem:
    return replace(problem, lower=bounds.lower, upper=bounds.upper)


def near(problem: Problem, x: Floats, columns: Ints, radius: Floats | float) -> Problem:
    """With those columns held to within a radius of `x`, and still to their bounds."""
    lower, upper = problem.lower.copy(), problem.upper.copy()
    centre = x[columns].clip(lower[columns], upper[columns])
    lower[columns], upper[columns] = np.clip(
        [centre - radius, centre + radius], lower[columns], upper[columns]
    )
    return replace(problem, lower=lower, upper=upper)


def tangent(terms: Nonlinear, at: Floats) -> Poly:
    """Zero where each term equals its first-order expansion, which is exact while its `left` stays put."""
    left = at[terms.left]
    # A root has no tangent at 0.
    is_steep = terms.is_curve & (terms.least_argument == 0) & (terms.exponent < 1)
    a, b, c = terms.plane_at(np.where(is_steep & (left <= 0), terms.where_slope(WIDE), left), at[terms.right])
    return Poly.of(terms.result) - Poly.of(terms.left) * a - Poly.of(terms.right) * b - c
