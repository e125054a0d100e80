"""The LPs of a Benders decomposition, whose sides move with the links.

A subproblem is solved with a penalty on missing its linking rows. That is a relaxation whatever the penalty,
so its cuts are valid, and it has a solution for any links.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from ....compiler.base.arrays import Bools, Floats, Ints, entry_rows, largest_by, mask_of, total_by, unique
from ....compiler.base.tolerances import ACCEPTED, SAME
from ....compiler.ir.bounds import rows_with
from ....compiler.ir.problem import Problem
from ...solvers.job import Job
from ...solvers.session import Session

FEASIBLE = 0.4 * ACCEPTED
_PENALTY = 4.0
_ATTEMPTS = 6


class NotProjectable(Exception):
    """A subproblem is unbounded or infeasible whatever the links are, or is too wide for cuts."""


@dataclass(frozen=True, eq=False)
class _Ceilings:
    """Linking rows that only limit one column from above: `entry * y + shift` is held by `side`.

    As bounds they cost the simplex method nothing. The penalty then falls on the columns' other rows.
    """

    rows: Ints
    columns: Ints
    entries: Floats
    sides: Floats

    @classmethod
    def of(cls, problem: Problem, is_linking: Bools) -> "_Ceilings":
        matrix = problem.matrix
        rows = np.flatnonzero(is_linking & (np.diff(matrix.indptr) == 1))
        is_rising = matrix.data[matrix.indptr[rows]] > 0
        rows = rows[np.isinf(np.where(is_rising, problem.row_lower[rows], problem.row_upper[rows]))]
        columns, first = np.unique(matrix.indices[matrix.indptr[rows]], return_index=True)
        if len(columns) <= (~is_linking[rows_with(matrix, mask_of(columns, problem.columns))]).sum():
            columns, first = columns[:0], first[:0]
        entries = matrix.data[matrix.indptr[rows := rows[first]]]
        return cls(
            rows, columns, entries, np.where(entries > 0, problem.row_upper[rows], problem.row_lower[rows])
        )

    def imposed(self, problem: Problem, shift: Floats) -> Problem:
        """The master's bounds on the links keep a ceiling above its floor, up to rounding."""
        upper, at = problem.upper.copy(), self.columns
        upper[at] = ((self.sides - shift[self.rows]) / self.entries).clip(problem.lower[at], upper[at])
        return replace(problem, upper=upper)

    def duals(self, problem: Problem, own_upper: Floats, duals: Floats) -> Floats:
        """What the rows' duals would be, from those of the problem on which they were imposed."""
        reduced = (problem.cost - problem.matrix.T @ duals)[self.columns]
        is_ours = problem.upper[self.columns] < own_upper[self.columns]
        return np.where(is_ours & (reduced < 0), reduced / self.entries, 0.0)


class Subproblems:
    """Several in one LP, whose last columns measure how far rows are missed."""

    def __init__(
        self, problem: Problem, links: csr_array, of_row: Ints, of_column: Ints, unit: Floats
    ) -> None:
        self.numbers, self._of_row = np.unique(of_row, return_inverse=True)
        self._of_column = np.searchsorted(self.numbers, of_column)
        self._links, self._stated = links, problem
        is_linking = np.diff(links.indptr) > 0
        self._linking, self._ceilings = np.flatnonzero(is_linking), _Ceilings.of(problem, is_linking)
        is_soft = is_linking.copy()
        is_soft[rows_with(problem.matrix, mask_of(self._ceilings.columns, problem.columns))] = True
        self._rows = rows = np.delete(np.arange(problem.rows), self._ceilings.rows)
        problem = problem.part(rows, np.arange(problem.columns))
        sides = problem.row_lower, problem.row_upper
        below, above = (np.flatnonzero(is_soft[rows] & np.isfinite(side)) for side in sides)
        self._missed = np.concatenate([below, above])
        self._of_miss = self._of_row[rows[self._missed]]
        sizes = largest_by(entry_rows(problem.matrix), abs(problem.matrix.data), problem.rows)
        diagonal, count = diags_array(sizes, format="csc"), len(self._of_miss)
        misses = hstack([diagonal[:, below], -diagonal[:, above]], format="csr")
        self._problem = problem.beside(misses, np.zeros(count), np.full(count, np.inf))
        self._miss_size = sizes[self._missed]
        self._penalty = _PENALTY * unit[self.numbers]
        self._sessions = Session(), Session()
        self._shift: Floats | None = None

    def solve(self, links: Floats) -> None:
        """Sets `y`, and for each: `feasible`, its cost's `value` and `slope`, `miss` and `miss_slope`."""
        shift = self._links @ links
        if self._shift is not None and np.allclose(shift, self._shift, rtol=SAME, atol=100 * SAME):
            return
        self._shift = None
        problem, size, moved = (
            self._ceilings.imposed(self._problem, shift),
            self._stated.columns,
            shift[self._rows],
        )
        problem = replace(problem, row_lower=problem.row_lower - moved, row_upper=problem.row_upper - moved)
        allowed = FEASIBLE * np.maximum(1, abs(moved[self._missed]) / 10) / self._miss_size
        for attempt in range(_ATTEMPTS):
            problem = replace(problem, cost=np.concatenate([self._stated.cost, self._penalty[self._of_miss]]))
            priced = self._sessions[0].solve(Job(problem))
            if priced.status == "unbounded":
                self._penalty = self._penalty * 100
                continue
            if priced.x is None or priced.duals is None:
                break
            self.y, self.links = priced.x[:size], links
            self.feasible = self._totals(self._of_miss, priced.x[size:] > allowed) == 0
            self.value = self._totals(
                np.concatenate([self._of_column, self._of_miss]), problem.cost * priced.x
            )
            self.slope = self._slope(problem, priced.duals)
            self.miss, self.miss_slope = np.zeros(len(self.numbers)), self.slope
            if not self.feasible.all():
                problem = replace(problem, cost=np.concatenate([np.zeros(size), np.ones(len(self._of_miss))]))
                least = self._sessions[1].solve(Job(problem))
                if least.x is None or least.duals is None:
                    break
                self.miss = self._totals(self._of_miss, least.x[size:])
                self.miss_slope = self._slope(problem, least.duals)
                too_cheap = ~self.feasible & (self.miss < self._totals(self._of_miss, priced.x[size:]) / 4)
                if too_cheap.any() and attempt < _ATTEMPTS - 2:
                    self._penalty = np.where(too_cheap, self._penalty * 30, self._penalty)
                    continue
            self._shift = shift
            for session in self._sessions:
                session.park()
            return
        raise NotProjectable

    def choose(self, links: Floats, lower: Floats, upper: Floats) -> None:
        """Set these subproblems' links to the values that cost them least, if there are such."""
        used, problem = unique(self._links.indices), self._stated
        x = Session().solve(Job(problem.beside(self._links[:, used], lower[used], upper[used]))).x
        if x is not None:
            links[used] = x[problem.columns :]

    @property
    def ceiling_links(self) -> Ints:
        return unique(self._links[self._ceilings.rows].indices)

    def _totals(self, subproblem: Ints, values: Floats | Bools) -> Floats:
        return total_by(subproblem, values, len(self.numbers))

    def _slope(self, solved: Problem, duals: Floats) -> csr_array:
        every = np.empty(self._stated.rows)
        every[self._rows] = duals
        every[self._ceilings.rows] = self._ceilings.duals(solved, self._problem.upper, duals)
        rows, shape = self._linking, (len(self.numbers), len(every))
        return csr_array((-every[rows], (self._of_row[rows], rows)), shape) @ self._links
