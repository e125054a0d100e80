"""Benders decomposition of the continuous variables that a strategy names.

Each row that holds a projected column y reads  lo <= B y + d v <= hi,  where the link v stands for the
row's other terms. Rows whose other terms are proportional share a link. Given the links, the projected
columns fall into independent subproblems, and the master has one column for each one's cost. Optimality
cuts bound that from below, and feasibility cuts keep the links where the subproblem has a solution.
"""

import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from ....compiler.base.arrays import (
    Bools,
    Floats,
    components,
    largest_by,
    mask_of,
    proportional_rows,
    total_by,
    without,
)
from ....compiler.base.tolerances import FAINT, OPTIMALITY, WIDE
from ....compiler.ir.bounds import implied_bounds, rows_with
from ..blocks import Block, members_of
from ..masters import Master
from ..nonlinear.idle_boxes import has_idle_box
from .subproblems import FEASIBLE, NotProjectable, Subproblems

# Subproblems are solved in LPs of about this many columns, each only when its links have moved.
_BATCH_COLUMNS = 6000
_SEEDS = (0.999, 1.05, 0.9, 0.6)
# Where the subproblems would leave this share of the links idle, cuts are sought with every link ajar.
# Ceilings open wider, so that they bind last.
_MANY, _AJAR, _CEILINGS_AJAR = 0.1, 1e-5, 1e-2
# A big M in a link would leak through every cut.
_WIDEST_LINK = WIDE / 4
# Feasibility cuts are scaled up, so that the master's tolerance on them is well within a subproblem's own.
_STRICTNESS = 16.0


class BendersMaster(Master):
    """Its columns are the kept ones, then the links, then each subproblem's cost in units of `_unit`."""

    def __init__(self, block: Block, projected: Bools, is_over: Callable[[], bool]) -> None:
        whole = block.problem
        rows = rows_with(whole.matrix, projected)
        # A plan's value narrows an idle box through the rows, which the cuts would hide.
        if abs(whole.matrix[rows].data).max(initial=0) > _WIDEST_LINK or has_idle_box(block):
            raise NotProjectable
        self._projected, kept = np.flatnonzero(projected), np.flatnonzero(~projected)
        inner = whole.part(rows, self._projected)
        outer = whole.matrix[rows][:, kept]
        linking = np.flatnonzero(np.diff(outer.indptr))
        self._forms, form, scale = proportional_rows(outer[linking])
        count = self._forms.shape[0]
        links = csr_array((scale, (linking, form)), (len(rows), count))
        subproblems, of_row, self._of_column = components(inner.matrix)
        self._unit = largest_by(self._of_column, abs(inner.cost), subproblems)
        self._unit[self._unit == 0] = 1

        batch_of = np.cumsum(np.bincount(self._of_column, minlength=subproblems)) // _BATCH_COLUMNS
        batches, batch_of = np.unique(batch_of, return_inverse=True)
        self._batch_columns = members_of(batch_of[self._of_column], len(batches))
        batch_rows = members_of(batch_of[of_row], len(batches))
        self._batches = [
            Subproblems(
                inner.part(ours, columns), links[ours], of_row[ours], self._of_column[columns], self._unit
            )
            for ours, columns in zip(batch_rows, self._batch_columns, strict=True)
        ]

        free = np.full(count, np.inf)
        lower, upper = implied_bounds(inner.beside(links, -free, free), rounds=3)
        size = inner.columns
        cheapest = inner.cost * np.select([inner.cost > 0, inner.cost < 0], [lower[:size], upper[:size]])
        problem = replace(whole.part(without(np.arange(whole.rows), rows), kept), offset=whole.offset)
        problem = problem.with_columns(lower[size:], upper[size:])
        problem = problem.with_rows(hstack([self._forms, -eye_array(count)], format="csr"), 0, 0)
        least = total_by(self._of_column, cheapest, subproblems) / self._unit
        problem = problem.with_columns(least, np.full(subproblems, np.inf))
        cost = np.append(problem.cost[:-subproblems], self._unit)
        super().__init__(block, kept, replace(problem, cost=cost))
        self.links = slice(len(kept), len(kept) + count)
        self._lock = threading.Lock()
        lower, upper = (ends[self.links] for ends in implied_bounds(self.problem, rounds=1))
        self._origin = np.clip(0, self.problem.lower[self.links], self.problem.upper[self.links])
        # From each link's origin to its far end, where it has one.
        reach = np.where(upper > self._origin, upper, lower) - self._origin
        self._reach = np.where(np.isfinite(reach), reach, 0)
        self._is_ceiling = mask_of(np.concatenate([each.ceiling_links for each in self._batches]), count)
        self._seed(is_over)

    def _seed(self, is_over: Callable[[], bool]) -> None:
        """Cut before the first solve, or the master would start far from what the subproblems favour.

        The points lie on the line from the links nearest to 0 to those that the subproblems would choose.
        """
        lower, upper = self.problem.lower[self.links], self.problem.upper[self.links]
        origin, unknown = self._origin, np.full(len(self._unit), -np.inf)
        if np.isinf(self.problem.lower[self.links.stop :]).any():
            self._cut_at(origin, unknown, always=True)
        ideal = origin.copy()
        for batch in self._batches:
            if not is_over():
                batch.choose(ideal, lower, upper)
        is_idle = (abs(ideal - origin) < _AJAR * abs(self._reach))[~self._is_ceiling]
        self._has_idle_links = bool(is_idle.sum() > _MANY * len(is_idle))
        for fraction in _SEEDS:
            if not is_over():
                links = origin + fraction * (ideal - origin)
                self._cut_at(self._ajar(links, ceilings=1) if self._has_idle_links else links, unknown)

    def cut_inside(self, point: Floats) -> None:
        if self._has_idle_links:
            inside = self._ajar(self._origin + _SEEDS[0] * (point[self.links] - self._origin), _CEILINGS_AJAR)
            with self._lock:
                self._cut_at(inside, np.full(len(self._unit), -np.inf))

    def _ajar(self, links: Floats, ceilings: float) -> Floats:
        """With each link at least a share of the way to its far end.

        At its origin a link's dual is arbitrary, and may promise many times what its first unit would save.
        Next to it the dual is the least one, as Magnanti and Wong would have it.
        """
        least = np.where(self._is_ceiling, ceilings, _AJAR) * self._reach
        return np.where(abs(links - self._origin) < abs(least), self._origin + least, links)

    def point(self, plan: Floats) -> Floats:
        costs = (self.block.problem.cost * plan)[self._projected]
        totals = total_by(self._of_column, costs, len(self._unit)) / self._unit
        return np.concatenate([plan[self.kept], self._forms @ plan[self.kept], totals])

    def complete(self, point: Floats) -> tuple[Floats | None, bool]:
        plan = np.empty(self.block.problem.columns)
        plan[self.kept] = point[: len(self.kept)]
        with self._lock:
            added = self._cut_at(self._forms @ plan[self.kept], point[self.links.stop : self.problem.columns])
            if not all(batch.feasible.all() for batch in self._batches):
                return None, added
            for batch, columns in zip(self._batches, self._batch_columns, strict=True):
                plan[self._projected[columns]] = batch.y
        return plan, added

    def _cut_at(self, links: Floats, estimate: Floats, always: bool = False) -> bool:
        """Add the cuts at these links that the master's estimate of the subproblems' costs does not meet."""
        cuts, sides = [], []
        for batch in self._batches:
            batch.solve(links)
            unit, size = self._unit[batch.numbers], len(batch.numbers)
            value = batch.value / unit
            under = value - estimate[batch.numbers] > np.maximum(OPTIMALITY * abs(value), FEASIBLE)
            costs = csr_array((np.ones(size), (np.arange(size), batch.numbers)), (size, len(self._unit)))
            optimality = (batch.feasible & under) | always, value, diags_array(1 / unit) @ batch.slope, costs
            miss, miss_slope = _STRICTNESS * batch.miss, _STRICTNESS * batch.miss_slope
            feasibility = ~batch.feasible, miss, miss_slope, csr_array(costs.shape)
            for chosen, height, slope, cost in (optimality, feasibility):
                if chosen.any():
                    slope, of_kept = slope.tocsr(), csr_array((size, len(self.kept)))
                    slope.data[abs(slope.data) < FAINT] = 0
                    cuts.append(hstack([of_kept, -slope, cost], format="csr")[chosen])
                    sides.append((height - slope @ batch.links)[chosen])
        if cuts:
            matrix = vstack(cuts, format="csr")
            matrix.eliminate_zeros()
            self.problem = self.problem.with_rows(matrix, np.concatenate(sides), np.inf)
        return bool(cuts)
