"""Bound propagation for the nodes of a tree: as the compiler's, but for speed, and in natural units only."""

import numpy as np
from scipy.sparse import csr_array

from ....compiler.base.arrays import Floats, Ints
from ....compiler.base.tolerances import FEASIBILITY, ROUNDING, SAME
from ....compiler.ir.bounds import all_rows
from ....compiler.ir.nonlinear import Nonlinear
from ....compiler.ir.problem import Problem

# A round is followed by another if it took this share off some range.
_GAIN, _MOST_ROUNDS = 0.25, 6


class Propagation:
    def __init__(self, problem: Problem, terms: Nonlinear) -> None:
        self._terms, self._offset = terms, problem.offset
        self._integers: Ints = np.flatnonzero(problem.integer)
        rows = all_rows(problem.with_rows(csr_array(problem.cost[None]), -np.inf, 0))
        self._row, column, self._data = rows.entries()
        self._side, self._cutoff = rows.side, np.flatnonzero(rows.source == problem.rows)
        # Both bounds are kept in one array, as limits on minus each column and then on each.
        count, is_rising = problem.columns, self._data > 0
        self._given, self._gained = column + count * ~is_rising, column + count * is_rising
        self._sizes = abs(self._data)

    def narrowed(self, lower: Floats, upper: Floats, cutoff: float) -> tuple[Floats, Floats] | None:
        """For the solutions that cost at most `cutoff`. None if there is none."""
        count, side = len(lower), self._side.copy()
        side[self._cutoff] = cutoff - self._offset
        limits = np.append(-lower, upper)
        with np.errstate(invalid="ignore", over="ignore"):
            for _ in range(_MOST_ROUNDS):
                before = limits[:count] + limits[count:]
                self._by_rows(limits, side)
                lower, upper = -limits[:count], limits[count:]
                self._terms.narrow(lower, upper)
                lower[self._integers] = np.ceil(lower[self._integers] - FEASIBILITY)
                upper[self._integers] = np.floor(upper[self._integers] + FEASIBILITY)
                if (is_crossed := ~(upper - lower >= 0)).any():
                    ends = lower[is_crossed], upper[is_crossed]
                    if not (ends[0] - ends[1] < ROUNDING * (1 + abs(ends[0]))).all():
                        return None
                    upper[is_crossed], lower[is_crossed] = ends
                limits = np.append(-lower, upper)
                if not (upper - lower < (1 - _GAIN) * before - SAME).any():
                    break
        return lower, upper

    def _by_rows(self, limits: Floats, side: Floats) -> None:
        row, count = self._row, len(side)
        least = -self._sizes * limits[self._given]
        is_endless = np.isinf(least)
        least[is_endless] = 0
        slack = (
            side - np.bincount(row, least, count) + SAME * (abs(side) + np.bincount(row, abs(least), count))
        )
        room = (slack[row] + least) / self._sizes
        if is_endless.any():
            room[np.bincount(row, is_endless, count)[row] > is_endless] = np.inf
        np.minimum.at(limits, self._gained, room)
