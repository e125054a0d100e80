"""Solves for a diagnosis: each under its own limit, and all under one deadline."""

import time
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...compiler.base.arrays import Floats, Ints, unique, without
from ...compiler.base.tolerances import ACCEPTED, EXACT
from ...compiler.ir.bounds import rows_with
from ...compiler.ir.model import Bilinear, GroundModel
from ...compiler.ir.problem import Problem
from ..search.blocks import block_of, split
from ..search.nonconvex.piecewise_mccormick import PiecewiseMcCormick, errors
from ..search.repair import tangent
from ..solvers.job import Job, Outcome, Unwatched
from ..solvers.session import Session

_GAP, _REFINED_GAP = 1e-4, 1e-3
_NEWTON_STEPS = 12
_GUESS_FROM_COLUMNS = 10_000


class Clock(Unwatched):
    """Runs out at a deadline, or with the clock that it is a share of. It is also its solves' watcher."""

    def __init__(self, deadline: float, parent: "Clock | None" = None) -> None:
        self.deadline, self._parent = deadline, parent

    @property
    def left(self) -> float:
        left = max(0.0, self.deadline - time.monotonic())
        return min(left, self._parent.left) if self._parent else left

    def share(self, fraction: float, most: float = np.inf) -> "Clock":
        return Clock(time.monotonic() + min(fraction * self.left, most), self)

    def wants_stop(self) -> bool:
        return not self.left


class TimedSession(Session):
    def within(
        self, problem: Problem, clock: Clock, presolve: bool = True, start: Floats | None = None
    ) -> Outcome:
        if not clock.left:
            return Outcome("stopped")
        return self.solve(Job(problem, start=start, seconds=clock.left, gap=_GAP, presolve=presolve), clock)


def certified(problem: Problem, clock: Clock) -> Outcome:
    """Solve an LP. If it is infeasible, a multiple of each row with a dual adds up to a falsehood."""
    if not clock.left:
        return Outcome("stopped")
    return Session().solve(Job(problem, seconds=clock.left, certified=True), clock)


@dataclass(frozen=True)
class Answer:
    """`x` meets the true products. It is `best` if it is proven to cost least."""

    verdict: Literal["feasible", "infeasible", "unknown"]
    x: Floats | None = None
    best: bool = False


def solve_truly(model: GroundModel, rows: Ints, clock: Clock, presolve: bool = True) -> Answer:
    """Solve some rows of a linear model, refining the envelopes of continuous products as needed.

    The rows must share no column with any other. The columns that they lack take their value nearest 0.
    """
    problem, columns = restricted(model, rows)
    block = block_of(model, 0, rows, columns, problem)
    if pairs := block.bilinear:
        answer = _refine(block.problem, pairs, PiecewiseMcCormick(pairs, *block.box), clock, presolve)
    else:
        answer = _solve(block.problem, clock, presolve)
    if answer.x is None:
        return answer
    x = np.clip(0, model.lower, model.upper)
    x[columns] = block.scaling.outward(answer.x)
    return replace(answer, x=x)


def restricted(model: GroundModel, rows: Ints) -> tuple[Problem, Ints]:
    """The problem in some rows, and the columns that it has."""
    columns = unique(model.matrix()[rows].indices)
    if whole := model.bilinear:
        # An envelope loses a factor whose coefficients are all zero.
        trios = np.column_stack([whole.product, whole.left, whole.right])
        while not np.isin(needed := trios[np.isin(whole.product, columns)], columns).all():
            columns = np.union1d(columns, needed)
    return Problem.of(model).part(rows, columns), columns


def _answer(x: Floats | None, infeasible: bool, finished: bool) -> Answer:
    if x is None:
        return Answer("infeasible" if infeasible else "unknown")
    return Answer("feasible", x, finished)


def _solve(problem: Problem, clock: Clock, presolve: bool) -> Answer:
    large = problem.columns >= _GUESS_FROM_COLUMNS and problem.integer.any()
    guess = _first_guess(problem, clock) if large else None
    if guess is not None and not problem.value(guess):
        return Answer("feasible", guess, best=True)
    outcome = TimedSession().within(problem, clock, presolve, guess)
    if outcome.x is None or (found := _polished(problem, outcome.x, clock)) is None:
        return _answer(guess, outcome.status == "infeasible", False)
    return Answer("feasible", found, outcome.status == "optimal")


def _first_guess(problem: Problem, clock: Clock) -> Floats | None:
    """Meet the rows that hold only integers, then the others by an LP. A large MIP is slow to get as far."""
    own = without(np.arange(problem.rows), rows_with(problem.matrix, ~problem.integer))
    integers = np.flatnonzero(problem.integer)
    if (whole := TimedSession().within(problem.part(own, integers), clock.share(0.2)).x) is None:
        return None
    x = np.zeros(problem.columns)
    x[integers] = whole
    return TimedSession().within(_with_integers_of(problem, x), clock).x


def _with_integers_of(problem: Problem, x: Floats) -> Problem:
    return problem.holding(problem.integer, np.round(x)).relaxed()


def _polished(problem: Problem, x: Floats, clock: Clock) -> Floats | None:
    """With whole integers, whose tolerance could otherwise leak through an envelope."""
    rounded = np.where(problem.integer, np.round(x), x)
    if problem.violation(rounded) <= ACCEPTED:
        return rounded
    return TimedSession().within(_with_integers_of(problem, x), clock).x


def _refine(
    problem: Problem, pairs: Bilinear, pieces: PiecewiseMcCormick, clock: Clock, presolve: bool
) -> Answer:
    best = None
    while True:
        outcome = TimedSession().within(pieces.extend(problem), clock, presolve)
        if outcome.x is None:
            return _answer(best, outcome.status == "infeasible", False)
        x = outcome.x[: problem.columns]
        for point in _true_points(_with_integers_of(problem, x), pairs, x, clock):
            if best is None or problem.value(point) < problem.value(best):
                best = point
        closed = (
            best is not None
            and problem.value(best) * (1 - _REFINED_GAP) <= max(outcome.bound, 0) + problem.least_noise
        )
        if closed or not pieces.refine(outcome.x):
            return _answer(best, False, closed)


def _true_points(problem: Problem, pairs: Bilinear, x: Floats, clock: Clock) -> list[Floats]:
    """By holding either factor of every product, or where neither will do, by Newton's method."""
    points = [x] if errors(pairs, x).max() <= EXACT else []
    for held in () if points else (pairs.left, pairs.right):
        linear = problem.holding(held, x).subject_to(tangent(pairs, x), "==")
        if (point := TimedSession().within(linear, clock).x) is not None:
            points.append(point)
    for _ in range(0 if points else _NEWTON_STEPS):
        if (moved := TimedSession().within(problem.subject_to(tangent(pairs, x), "=="), clock).x) is None:
            break
        if errors(pairs, x := moved).max() <= EXACT:
            return [x]
    return points


def parts_of(model: GroundModel) -> list[Ints]:
    """The rows of each independent part, smallest first. Many small parts are taken together."""
    return [block.rows for block in split(model) if len(block.rows)]
