"""From a solution of a master to a plan for the block, by linear programs.

The integers are rounded and fixed, which stops their tolerance from leaking through an envelope. The LP is
solved again for as long as projection cuts its solution off. Products of continuous variables are then made
true, by fixing one factor, or where that is infeasible, by Newton steps in a shrinking box.
"""

import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from caplang.compiler.arrays import Floats, Ints
from caplang.compiler.model import Bilinear
from caplang.compiler.polynomial import Poly
from caplang.compiler.problem import Problem
from caplang.runtime.search.board import Board
from caplang.runtime.search.masters import Master
from caplang.runtime.search.pieces import EXACT, errors
from caplang.runtime.solvers.highs import Session
from caplang.runtime.solvers.job import Job, Outcome

# Half of what verification allows.
TOLERANCE = 5e-7
_CUT_ROUNDS = 200
_NEWTON_STEPS = 25


class Polisher:
    """Is its own LPs' watcher, so that they end when the solve does."""

    def __init__(self, master: Master, board: Board) -> None:
        self.master, self._board = master, board
        self._session, self._relaxation = Session(), Session()
        self._lock, self._relaxing = threading.Lock(), threading.Lock()

    def as_it_is(self, x: Floats) -> tuple[Floats | None, bool]:
        """The plan that a solution stands for, if it needs no mending, and whether it was cut off."""
        master, block = self.master, self.master.block
        point = x[: master.problem.columns].copy()
        point[master.problem.integer] = np.round(point[master.problem.integer])
        plan, cut = master.complete(point)
        if plan is not None and (pairs := block.bilinear):
            # Products of products come later than their factors, so one pass for each level settles them.
            while (plan[pairs.product] != (true := plan[pairs.left] * plan[pairs.right])).any():
                plan[pairs.product] = true
        return (plan if plan is not None and block.problem.violation(plan) <= TOLERANCE else None), cut

    def polish(self, x: Floats, lower: Floats, upper: Floats, accuracy: float) -> list[Floats]:
        """Plans with the integers of `x`, within a stage's bounds."""
        problem = self.master.problem
        point = np.where(problem.integer, np.round(x[: problem.columns]), x[: problem.columns]).clip(
            lower, upper
        )
        held = replace(problem, lower=lower, upper=upper).holding(problem.integer, point)

        def restrict(current: Problem) -> Problem:
            return replace(current, lower=held.lower, upper=held.upper)

        if self.master.bilinear:
            points = self._true_points(self.master.bilinear, point, restrict, accuracy)
        else:
            with self._lock:
                points = (
                    [found] if (found := self.solve(restrict, accuracy, self._session).x) is not None else []
                )
        return [plan for plan, _ in map(self.as_it_is, points) if plan is not None]

    def relax(self, accuracy: float) -> Outcome:
        """Solve the linear relaxation. Each round of cuts proves a bound."""
        with self._relaxing:
            return self.solve(None, accuracy, self._relaxation)

    def solve(
        self, restrict: Callable[[Problem], Problem] | None, accuracy: float, session: Session | None
    ) -> Outcome:
        """Solve the master's LP, or one that is made from it, until cuts move it by less than `accuracy`."""
        master, bound, previous = self.master, -np.inf, None
        for _ in range(_CUT_ROUNDS):
            problem = (restrict(master.problem) if restrict else master.problem).relaxed()
            outcome = (session or Session()).solve(Job(problem, seconds=self._board.seconds_left), self)
            if outcome.status != "optimal" or outcome.x is None:
                return replace(outcome, x=None, bound=bound)
            bound = outcome.bound
            if not restrict:
                self._board.prove(master.block, bound, "relaxation")
            plan, cut = master.complete(outcome.x)
            missing = np.inf if plan is None else master.block.problem.value(plan) - outcome.bound
            if not cut or missing <= accuracy * abs(outcome.bound) or self._board.over:
                break
            if previous is not None and np.array_equal(previous, outcome.x):
                break
            previous = outcome.x
        return outcome

    def _true_points(
        self, pairs: Bilinear, point: Floats, restrict: Callable[[Problem], Problem], accuracy: float
    ) -> list[Floats]:
        def step(at: Floats, columns: Ints, radius: Floats | float) -> Floats | None:
            def near(current: Problem) -> Problem:
                current = restrict(current)
                lower, upper = current.lower.copy(), current.upper.copy()
                centre = at[columns].clip(lower[columns], upper[columns])
                lower[columns] = np.maximum(lower[columns], centre - radius)
                upper[columns] = np.minimum(upper[columns], centre + radius)
                return replace(current, lower=lower, upper=upper).subject_to(tangent(pairs, at), "==")

            return self.solve(near, accuracy, None).x

        points = []
        at = point
        for columns in (pairs.left, pairs.right, pairs.left):
            if (moved := step(at, columns, 0.0)) is not None:
                points.append(at := moved)
        factors = np.union1d(pairs.left, pairs.right)
        box = [bound[self.master.kept][factors] for bound in self.master.block.box]
        radius = (box[1] - box[0]) / (16 if points else 1)
        for _ in range(_NEWTON_STEPS if not points or len(factors) < 100 else 0):
            if (moved := step(at, factors, radius)) is None:
                break
            radius = radius / 2 + 1e-12
            if errors(pairs, at := moved).max() <= EXACT / 10:
                return [*points, at]
        return points

    def found(self, x: Floats) -> None:
        """An LP has no solutions along the way."""

    def proved(self, bound: float) -> None:
        """Nor bounds."""

    def wants_stop(self) -> bool:
        return self._board.over


def tangent(pairs: Bilinear, at: Floats) -> Poly:
    """Zero where each product equals its first-order expansion, which is exact while one factor stays put."""
    x, y = at[pairs.left], at[pairs.right]
    return Poly.of(pairs.product) - Poly.of(pairs.left) * y - Poly.of(pairs.right) * x + x * y
