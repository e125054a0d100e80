"""What goes on around a spatial tree: the QP solver before it, repairs of its nodes, and turns with the MIP.

With integers, a MIP solver's cuts and heuristics may do far better than the tree, or its restarts far worse.
So the two take turns, the longer for the one with the better bound, and share plans and cuts.
"""

import math
import time
from collections.abc import Callable

from ....compiler.base.arrays import Floats
from ....compiler.base.tolerances import FEASIBILITY
from ....compiler.ir.problem import Problem
from ...solvers.job import Outcome
from ...solvers.node_lp import NO_ROWS
from ...solvers.quadratic import is_quadratic, solve_quadratic
from ..blocks import ENVELOPE, IMPLIED, Block
from .refinement import Refinement
from .spatial_branching import SpatialBranching

_FIRST_TURN = 0.25
# The one with the better bound gets so many times the time of the other.
_LEAD = 5.0
# The share of the time for repairs, before there is a plan and after.
_REPAIRS = 0.5, 0.15
_QP_SECONDS = 30.0


class TreeSearch:
    def __init__(
        self,
        block: Block,
        problem: Problem,
        refinement: Refinement,
        consider: Callable[[Floats, bool], object],
        wants_stop: Callable[[], bool],
    ) -> None:
        """`problem` is the block's within its box. `consider` takes a solution, and whether to repair it."""
        assert block.nonlinear
        self._block, self._problem, self._refinement, self._consider = block, problem, refinement, consider
        self._terms, self._handed_on, self._wants_stop = block.nonlinear, NO_ROWS, wants_stop
        self._tree: SpatialBranching | None = None
        self._has_choices = bool((problem.integer & (problem.lower < problem.upper)).any())
        self._turn = _FIRST_TURN if self._has_choices else math.inf
        self._began, self._seconds, self._repairing = time.monotonic(), 0.0, 0.0
        self._is_adrift, self._is_new, self._least = False, True, -math.inf

    @property
    def bound(self) -> float:
        return max(self._least, self._tree.bound if self._tree else -math.inf)

    @property
    def is_exhausted(self) -> bool:
        return self._tree is not None and self._tree.is_exhausted

    @property
    def is_due(self) -> bool:
        return self._turn > 0 and not self._is_adrift

    @property
    def patience(self) -> float:
        """How long the MIP may take."""
        return math.inf if self._is_adrift else 2 * max(time.monotonic() - self._began, 1.0)

    def takes_turn(self, mip: Outcome, is_refined: bool, seconds: float) -> bool:
        """Whether the tree has anything to add, after the MIP has had so long."""
        was_adrift, self._is_adrift = self._is_adrift, False
        is_spent = mip.status == "unresolved" or (mip.status == "optimal" and not is_refined)
        if not math.isclose(mip.bound, self.bound, rel_tol=FEASIBILITY, abs_tol=FEASIBILITY):
            # A MIP with pieces grows with every round, and one with cuts hardly does.
            seconds *= (
                _LEAD if self.bound > mip.bound else 1 / _LEAD if self._terms.is_convex.all() else 1 / 2
            )
        self._turn = math.inf if is_spent or not self._has_choices else seconds
        return mip.status in ("optimal", "stopped", "unresolved") and not (is_spent and was_adrift)

    def step(self, plan: Floats | None, gap: float, seconds: float) -> None:
        began = time.monotonic()
        if self._is_new and not self._has_choices:
            self._solve_if_quadratic(seconds)
        else:
            self._branch(plan, gap, seconds)
        spent, self._is_new = time.monotonic() - began, False
        self._seconds, self._turn = self._seconds + spent, self._turn - spent
        if self._tree and self._turn <= 0 and self._tree.root_cuts is not self._handed_on:
            self._handed_on = self._tree.root_cuts
            self._refinement.add(self._handed_on)

    def _solve_if_quadratic(self, seconds: float) -> None:
        problem, whole = self._problem, self._block.problem
        # The bounds that the rows imply would keep the solver from putting the squares' bases back.
        held = whole.holding(problem.lower == problem.upper, problem.lower)
        if is_quadratic(stated := self._block.without(held, IMPLIED), self._terms):
            outcome = solve_quadratic(
                stated, self._terms, (problem.lower, problem.upper), min(seconds, _QP_SECONDS)
            )
            if outcome.x is not None:
                self._least = outcome.bound
                self._consider(outcome.x, False)
                self._refinement.touch(outcome.x)

    def _branch(self, plan: Floats | None, gap: float, seconds: float) -> None:
        problem, news = self._problem, self._refinement.news
        tree = self._tree = self._tree or SpatialBranching(
            self._block.without(problem, ENVELOPE), self._terms, self._refinement.outer, self._wants_stop
        )
        while news:
            tree.add(news.pop())
        best = enough = math.inf
        if plan is not None:
            best = problem.value(plan)
            enough = best - 0.99 * max(gap * abs(best), self._block.problem.noise(plan))
        x = tree.step(best, enough, seconds)
        self._is_adrift = tree.is_adrift
        if x is None:
            return
        is_whole = bool((abs(x - x.round())[problem.integer] <= FEASIBILITY).all())
        share = _REPAIRS[plan is not None] * (1 if is_whole else 0.3)
        if (is_time := self._repairing <= share * self._seconds or tree.is_exhausted) or is_whole:
            began = time.monotonic()
            self._consider(x, is_time)
            self._repairing += (time.monotonic() - began) * is_time
