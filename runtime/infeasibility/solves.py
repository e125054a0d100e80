"""Solves for a diagnosis: each under its own limit, and all under one deadline."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Literal

import numpy as np

from ...compiler.base.arrays import Floats, Ints, unique, without
from ...compiler.ir.bounds import rows_with
from ...compiler.ir.model import GroundModel
from ...compiler.ir.problem import Problem
from ..search.blocks import Block, block_of, split
from ..search.masters import Master
from ..search.nonlinear.refinement import Refinement
from ..search.repair import Repairer
from ..search.state import SearchState
from ..solvers.job import Job, Outcome, Watcher
from ..solvers.session import Session

Verdict = Literal["feasible", "infeasible", "unknown"]
_GAP, _REFINED_GAP = 1e-4, 1e-3
_GUESS_FROM_COLUMNS = 10_000


class Clock:
    """Runs out at a deadline, or with the clock that it is a portion of."""

    def __init__(self, deadline: float, parent: "Clock | None" = None) -> None:
        self.deadline, self._parent = deadline, parent

    @property
    def left(self) -> float:
        left = max(0.0, self.deadline - time.monotonic())
        return min(left, self._parent.left) if self._parent else left

    def portion(self, fraction: float, most: float = np.inf) -> "Clock":
        return Clock(time.monotonic() + min(fraction * self.left, most), self)

    def solve(self, job: Job, session: Session | None = None) -> Outcome:
        if not self.left:
            return Outcome("stopped")
        watcher = Watcher(wants_stop=lambda: not self.left)
        return (session or Session()).solve(replace(job, seconds=self.left, gap=_GAP), watcher)


class _Timed(SearchState):
    """All that a repair needs of a search is to know when to stop."""

    def __init__(self, block: Block, clock: Clock) -> None:
        super().__init__([block], 1, 0, 0, clock.deadline)
        self._clock = clock

    @property
    def seconds_left(self) -> float:
        return self._clock.left


@dataclass(frozen=True)
class Answer:
    """`x` meets the true products. It is `best` if it is proven to cost least."""

    verdict: Verdict
    x: Floats | None = None
    best: bool = False


def solve_truly(model: GroundModel, rows: Ints, clock: Clock, presolve: bool = True) -> Answer:
    """Solve some rows of a linear model, refining the envelopes of continuous products as needed.

    The rows must share no column with any other. The columns that they lack take their value nearest 0.
    """
    problem, columns = restricted(model, rows)
    block = block_of(model, 0, rows, columns, problem)
    answer = (_refine if block.nonlinear else _solve)(block, clock, presolve)
    if answer.x is None:
        return answer
    x = np.clip(0, model.lower, model.upper)
    x[columns] = block.scaling.outward(answer.x)
    return replace(answer, x=x)


def restricted(model: GroundModel, rows: Ints) -> tuple[Problem, Ints]:
    """The problem in some rows, and the columns that it has."""
    columns = unique(model.matrix()[rows].indices)
    if whole := model.nonlinear:
        # An envelope loses a factor whose coefficients are all zero.
        trios = np.column_stack([whole.result, whole.left, whole.right])
        while not np.isin(needed := trios[np.isin(whole.result, columns)], columns).all():
            columns = np.union1d(columns, needed)
    return Problem.of(model).part(rows, columns), columns


def _without_proof(x: Floats | None, outcome: Outcome) -> Answer:
    if x is None:
        return Answer("infeasible" if outcome.status == "infeasible" else "unknown")
    return Answer("feasible", x)


def _solve(block: Block, clock: Clock, presolve: bool) -> Answer:
    problem = block.problem
    is_large = problem.columns >= _GUESS_FROM_COLUMNS and problem.integer.any()
    guess = _first_guess(block, clock) if is_large else None
    if guess is not None and not problem.value(guess):
        return Answer("feasible", guess, best=True)
    outcome = clock.solve(Job(problem, start=guess, presolve=presolve))
    if (found := next(_plans(block, outcome.x, clock), None)) is None:
        return _without_proof(guess, outcome)
    return Answer("feasible", found, outcome.status == "optimal")


def _first_guess(block: Block, clock: Clock) -> Floats | None:
    """Meet the rows that hold only integers, then the others by an LP. A large MIP is slow to get as far."""
    problem = block.problem
    own = without(np.arange(problem.rows), rows_with(problem.matrix, ~problem.integer))
    integers = np.flatnonzero(problem.integer)
    if (whole := clock.portion(0.2).solve(Job(problem.part(own, integers))).x) is None:
        return None
    x = np.zeros(problem.columns)
    x[integers] = whole
    return next(_plans(block, x, clock, is_solved=False), None)


def _refine(block: Block, clock: Clock, presolve: bool) -> Answer:
    assert block.nonlinear
    problem, best = block.problem, None
    refinement = Refinement(problem, block.nonlinear, *block.box)
    while True:
        outcome = clock.solve(Job(refinement.extend(problem), presolve=presolve))
        # A plan this good needs no further repair or refinement.
        enough = (max(outcome.bound, 0) + problem.least_noise) / (1 - _REFINED_GAP)
        for plan in chain(() if best is None else (best,), _plans(block, outcome.x, clock)):
            best = plan if best is None else min(best, plan, key=problem.value)
            if problem.value(best) <= enough:
                return Answer("feasible", best, best=True)
        if outcome.x is None or not refinement.refine(outcome.x):
            return _without_proof(best, outcome)


def _plans(block: Block, x: Floats | None, clock: Clock, is_solved: bool = True) -> Iterator[Floats]:
    """What `x` leads to, with whole integers and true products. Unless solved, only its integers count."""
    if x is not None:
        repairer = Repairer(Master(block), _Timed(block, clock))
        if is_solved and (plan := repairer.as_it_is(x)[0]) is not None:
            yield plan
        yield from repairer.repair(x, block.problem.lower, block.problem.upper, 0)


def parts_of(model: GroundModel) -> list[Ints]:
    """The rows of each independent part, smallest first. Many small parts are taken together."""
    return [block.rows for block in split(model) if len(block.rows)]
