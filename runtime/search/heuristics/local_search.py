"""Adaptive large neighborhood search: fix the integers outside a neighborhood, and solve for the rest.

Each kind of neighborhood is drawn by its recent gain for the time spent, and sized to solve in that time.
"""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ....compiler.base.arrays import Bools, Floats, mask_of
from ....compiler.base.tolerances import NOTICEABLE
from ....compiler.ir.bounds import rows_with
from ....compiler.ir.model import GroundModel
from ..lagrangian.partition import UNOWNED
from ..leases import Lease
from ..preparation import Preparation
from ..stages import StageLimits
from .diving import dive_within
from .neighborhoods import IndexSet
from .restrictions import solve_within

STAGE = "search"
_FIRST_INTEGERS = 40
_FIRST_SECONDS = 1.5
# A neighborhood is solved to this share of the block's gap.
_OWN_GAP = 0.01
# The relaxation agrees with a plan's integer that it is this close to.
_AGREES = 0.05
_MEMORY = 0.7
# The time that all kinds share evenly, beside 1 for the one that gains most.
_CURIOSITY = 0.5
# It pays while it has closed this share of the gap in the last third of its time, or in so many seconds.
_PAYING, PATIENCE = 0.02, 8.0
# After so many times a solve's seconds without a gain, each gets more.
_IN_VAIN = 3


@dataclass(eq=False)
class _Kind:
    """If `is_guided`, an integer stays fixed where the relaxation agrees with the incumbent, as in RINS.

    One that `is_dive` is rounded from its relaxation, which serves where even a small MIP is slow.
    """

    sets: Sequence[IndexSet]
    is_guided: bool
    share: float
    is_dive: bool = False
    last_seconds: float = 0.0
    gain: float = 0.0
    seconds: float = 0.0


class LocalSearch:
    """Several threads may `work` at once."""

    def __init__(
        self, model: GroundModel, lease: Lease, preparation: Preparation, roots: Sequence[str]
    ) -> None:
        self._preparation, self._state, self._block = preparation, lease.state, lease.block
        sets = [each for root in roots if (each := IndexSet.of(model, self._block, root)).size > 1]
        is_declared = np.zeros(model.columns, bool)
        for section in model.column_sections:
            is_declared[section.where] = section.origin.keys is not None
        # The integers that a reformulation has added follow these.
        self._decisions = self._block.problem.integer & is_declared[self._block.columns]
        share = min(0.5, _FIRST_INTEGERS / max(1, self._decisions.sum()))
        shapes = [*combinations(sets, 1), *combinations(sets, 2)]
        guides = (True, False) if preparation.tight[1] else (False,)
        self._kinds = [_Kind(shape, each, share * (1 + 3 * each)) for each in guides for shape in shapes]
        self._kinds += [_Kind([each], False, 0.3, True, 2 * _FIRST_SECONDS) for each in sets]
        self._random = np.random.default_rng(lease.solver.seed or 0)
        self._seconds, self._in_vain, self._lock = _FIRST_SECONDS, 0.0, threading.Lock()
        # The time and the incumbent's value after each solve.
        self._course = [(time.monotonic(), self._state.of(self._block).value)]

    def pays(self) -> bool:
        standing, course = self._state.of(self._block), self._course
        began, now = course[0][0], course[-1][0]
        since = now - max((now - began) / 3, PATIENCE)
        before = min((value for moment, value in course if moment <= since), default=math.inf)
        return before - standing.value > _PAYING * min(standing.value - standing.bound, abs(standing.value))

    def work(self, lease: Lease, goes_on: Callable[[], bool]) -> None:
        while any(kind.share < 1 for kind in self._kinds) and not lease.is_done and goes_on():
            if (standing := self._state.of(self._block)).incumbent is None:
                return
            with self._lock:
                kind = self._draw()
                lower, upper = self._bounds(kind, standing.incumbent)
                seconds = self._seconds
            gap = _OWN_GAP * min(standing.value - standing.bound, abs(standing.value) / 10)
            began, limits = time.monotonic(), StageLimits(gap / (abs(standing.value) or 1), seconds)
            if kind.is_dive:
                status, value = None, dive_within(lease, self._preparation, STAGE, lower, upper, 4 * seconds)
            else:
                status, value = solve_within(lease, self._preparation, STAGE, lower, upper, limits)
            gain, seconds = max(0, standing.value - value), time.monotonic() - began
            with self._lock:
                self._learn(kind, gain, seconds, was_cut_short=status == "stopped")

    def _draw(self) -> _Kind:
        """Each kind has a share of the time, so one that is quickly solved is drawn more often."""
        rates = np.array([each.gain / (each.seconds + self._seconds) for each in self._kinds])
        shares = rates / (rates.max() or 1) + _CURIOSITY / len(rates)
        odds = shares / [max(each.last_seconds, self._seconds / 20) for each in self._kinds]
        return self._kinds[self._random.choice(len(odds), p=odds / odds.sum())]

    def _learn(self, kind: _Kind, gain: float, seconds: float, was_cut_short: bool) -> None:
        kind.gain, kind.seconds = _MEMORY * kind.gain + gain, _MEMORY * kind.seconds + seconds
        pace = float(np.clip(math.sqrt(self._seconds / 2 / max(seconds, NOTICEABLE)), 0.9, 2))
        if was_cut_short:
            pace = 0.7 if gain else 0.45
        kind.share, kind.last_seconds = min(1.0, kind.share * pace), seconds
        self._in_vain = 0 if gain else self._in_vain + seconds
        if self._in_vain >= _IN_VAIN * self._seconds:
            self._seconds, self._in_vain = 1.5 * self._seconds, 0
        self._course.append((time.monotonic(), self._state.of(self._block).value))

    def _bounds(self, kind: _Kind, plan: Floats) -> tuple[Floats, Floats]:
        (tight, estimate), problem = self._preparation.tight, self._block.problem
        blend = plan if estimate is None else abs(plan) + abs(estimate.x)
        share = kind.share ** (1 / len(kind.sets))
        is_free, is_unindexed = self._decisions.copy(), self._decisions.copy()
        for each in kind.sets:
            is_free &= each.some(share, problem, blend, self._random) | (each.owners == UNOWNED)
            is_unindexed &= each.owners == UNOWNED
        # Those that no set of the kind indexes are free too, unless they would swamp the rest.
        if is_unindexed.sum() > (is_free & ~is_unindexed).sum():
            is_free &= ~is_unindexed
        if kind.is_guided and estimate:
            is_free &= abs(estimate.x - plan) > _AGREES
        is_held = self._decisions & ~is_free
        if estimate and not self._preparation.to_project.any() and not self._block.nonlinear:
            is_held |= estimate.outside_core(tight.problem) & (plan <= problem.lower)
            is_held |= ~problem.integer & ~self._near(is_free, is_held)
        held = problem.holding(is_held, plan)
        return held.lower, held.upper

    def _near(self, columns: Bools, is_held: Bools) -> Bools:
        """The columns within three rows of these."""
        matrix = self._block.problem.matrix
        for _ in range(3):
            columns = mask_of(matrix[rows_with(matrix, columns)].indices, len(columns)) & ~is_held
        return columns
