"""Benders decomposition of the continuous variables that a strategy names.

Each row that holds a projected column y reads  lo <= B y + d v <= hi,  where the link v stands for the
row's other terms. Rows whose other terms are proportional share a link. Given the links, the projected
columns fall into independent subproblems, and the master has one column for each one's cost. Optimality
cuts bound that from below, and feasibility cuts keep the links where the subproblem has a solution.

A subproblem is solved with a penalty on missing its linking rows. That is a relaxation whatever the penalty,
so its cuts are valid, and it has a solution for any links.
"""

import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from ....compiler.base.arrays import (
    Bools,
    Floats,
    Ints,
    components,
    entry_rows,
    largest_by,
    proportional_rows,
    total_by,
    unique,
    without,
)
from ....compiler.base.tolerances import ACCEPTED, FAINT, OPTIMALITY, SAME, WIDE
from ....compiler.ir.bounds import implied_bounds, rows_with
from ....compiler.ir.problem import Problem
from ...solvers.job import Job
from ...solvers.session import Session
from ..blocks import Block, members_of
from ..masters import Master
from ..nonconvex.idle_boxes import has_idle_box

# Subproblems are solved in LPs of about this many columns, each only when its links have moved.
_BATCH_COLUMNS = 6000
_SEEDS = (0.999, 1.05, 0.9, 0.6)
_PENALTY = 4.0
_ATTEMPTS = 6
# A big M in a link would leak through every cut.
_WIDEST_LINK = WIDE / 4
_FEASIBLE = 0.4 * ACCEPTED
# Feasibility cuts are scaled up, so that the master's tolerance on them is well within a subproblem's own.
_STRICTNESS = 16.0


class NotProjectable(Exception):
    """A subproblem is unbounded or infeasible whatever the links are, or is too wide for cuts."""


def _beside(problem: Problem, columns: csr_array, lower: Floats, upper: Floats) -> Problem:
    return replace(problem.with_columns(lower, upper), matrix=hstack([problem.matrix, columns], format="csr"))


class _Batch:
    """Some subproblems in one LP, whose last columns measure how far each linking row is missed."""

    def __init__(
        self, problem: Problem, links: csr_array, of_row: Ints, of_column: Ints, unit: Floats
    ) -> None:
        self.subproblems, self._of_row = np.unique(of_row, return_inverse=True)
        self._of_column = np.searchsorted(self.subproblems, of_column)
        self._links, self._cost = links, problem.cost
        self._linking = np.flatnonzero(np.diff(links.indptr))
        sides = problem.row_lower, problem.row_upper
        below, above = (self._linking[np.isfinite(side[self._linking])] for side in sides)
        self._missed = np.concatenate([below, above])
        self._of_miss = self._of_row[self._missed]
        sizes = largest_by(entry_rows(problem.matrix), abs(problem.matrix.data), problem.rows)
        diagonal, count = diags_array(sizes, format="csc"), len(self._of_miss)
        misses = hstack([diagonal[:, below], -diagonal[:, above]], format="csr")
        self._problem = _beside(problem, misses, np.zeros(count), np.full(count, np.inf))
        self._miss_size = sizes[self._missed]
        self._penalty = _PENALTY * unit[self.subproblems]
        self._sessions = Session(), Session()
        self._shift: Floats | None = None

    def solve(self, links: Floats) -> None:
        """Sets `y`, and for each: `feasible`, its cost's `value` and `slope`, `miss` and `miss_slope`."""
        shift = self._links @ links
        if self._shift is not None and np.allclose(shift, self._shift, rtol=SAME, atol=100 * SAME):
            return
        self._shift = None
        problem, size = self._problem, len(self._cost)
        problem = replace(problem, row_lower=problem.row_lower - shift, row_upper=problem.row_upper - shift)
        allowed = _FEASIBLE * np.maximum(1, abs(shift[self._missed]) / 10) / self._miss_size
        for attempt in range(_ATTEMPTS):
            cost = np.concatenate([self._cost, self._penalty[self._of_miss]])
            priced = self._sessions[0].solve(Job(replace(problem, cost=cost)))
            if priced.status == "unbounded":
                self._penalty = self._penalty * 100
                continue
            if priced.x is None or priced.duals is None:
                break
            self.y, self.links = priced.x[:size], links
            self.feasible = self._totals(self._of_miss, priced.x[size:] > allowed) == 0
            self.value = self._totals(np.concatenate([self._of_column, self._of_miss]), cost * priced.x)
            self.slope = self._slope(priced.duals)
            self.miss, self.miss_slope = np.zeros(len(self.subproblems)), self.slope
            if not self.feasible.all():
                cost = np.concatenate([np.zeros(size), np.ones(len(self._of_miss))])
                least = self._sessions[1].solve(Job(replace(problem, cost=cost)))
                if least.x is None or least.duals is None:
                    break
                self.miss = self._totals(self._of_miss, least.x[size:])
                self.miss_slope = self._slope(least.duals)
                too_cheap = ~self.feasible & (self.miss < self._totals(self._of_miss, priced.x[size:]) / 4)
                if too_cheap.any() and attempt < _ATTEMPTS - 2:
                    self._penalty = np.where(too_cheap, self._penalty * 30, self._penalty)
                    continue
            self._shift = shift
            return
        raise NotProjectable

    def choose(self, links: Floats, lower: Floats, upper: Floats) -> None:
        """Set these subproblems' links to the values that cost them least, if there are such."""
        used, size = unique(self._links.indices), len(self._cost)
        problem = self._problem.part(np.arange(self._problem.rows), np.arange(size))
        x = Session().solve(Job(_beside(problem, self._links[:, used], lower[used], upper[used]))).x
        if x is not None:
            links[used] = x[size:]

    def _totals(self, subproblem: Ints, values: Floats | Bools) -> Floats:
        return total_by(subproblem, values, len(self.subproblems))

    def _slope(self, duals: Floats) -> csr_array:
        rows, shape = self._linking, (len(self.subproblems), len(duals))
        return csr_array((-duals[rows], (self._of_row[rows], rows)), shape) @ self._links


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
            _Batch(inner.part(ours, columns), links[ours], of_row[ours], self._of_column[columns], self._unit)
            for ours, columns in zip(batch_rows, self._batch_columns, strict=True)
        ]

        free = np.full(count, np.inf)
        lower, upper = implied_bounds(_beside(inner, links, -free, free), rounds=3)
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
        self._seed(is_over)

    def _seed(self, is_over: Callable[[], bool]) -> None:
        """Cut before the first solve, or the master would start far from what the subproblems favour.

        The points lie on the line from the links nearest to 0 to those that the subproblems would choose.
        """
        lower, upper = self.problem.lower[self.links], self.problem.upper[self.links]
        origin, unknown = np.clip(0, lower, upper), np.full(len(self._unit), -np.inf)
        if np.isinf(self.problem.lower[self.links.stop :]).any():
            self._cut_at(origin, unknown, always=True)
        ideal = origin.copy()
        for batch in self._batches:
            if not is_over():
                batch.choose(ideal, lower, upper)
        for fraction in _SEEDS:
            if not is_over():
                self._cut_at(origin + fraction * (ideal - origin), unknown)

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
            unit, size = self._unit[batch.subproblems], len(batch.subproblems)
            value = batch.value / unit
            under = value - estimate[batch.subproblems] > np.maximum(OPTIMALITY * abs(value), _FEASIBLE)
            costs = csr_array((np.ones(size), (np.arange(size), batch.subproblems)), (size, len(self._unit)))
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
