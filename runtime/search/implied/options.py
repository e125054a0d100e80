"""Rows for a choice among options, such as a depot's sizes, of which a relaxation takes a little of each."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from ....compiler.base.arrays import (
    Floats,
    Ints,
    best_in_group,
    by_row,
    distinct,
    entry_rows,
    largest_by,
    least_by,
    total_by,
)
from ....compiler.base.tolerances import NOTICEABLE
from ....compiler.ir.bounds import Inequalities
from ....compiler.ir.problem import Problem
from .switches import Switches

# Each option costs a pass over its row.
_MOST_OPTIONS = 8
_NONE = -1


class SharedRoom:
    """A large option cannot lend its room to flows that only a small one is open for.

    In a switch's row  sum(a x) <= sum(c y),  let U be the most that a set S of the flows can take. Then

        sum(a x for x in S) <= sum(min(U, c) y)

    as for a single flow. These rows say all that a copy of each flow for each option would.
    """

    def __init__(self, rows: Inequalities, switches: Switches, upper: Floats) -> None:
        matrix = rows.matrix[switches.rows]
        options, flows = (by_row(np.add, matrix, side) for side in (matrix.data < 0, matrix.data > 0))
        matrix = matrix[(options > 1) & (options <= _MOST_OPTIONS) & (flows > 1)]
        # A copy of the row for each option, with the larger ones marked.
        at = np.flatnonzero(matrix.data < 0)
        self._rows = copies = matrix[entry_rows(matrix)[at]]
        self._is_larger = copies.data < matrix.data[at][entry_rows(copies)]
        self._is_bounded = (copies.data > 0) & np.isfinite(upper[copies.indices])
        self._most = np.where(self._is_bounded, upper[copies.indices], 0)

    def bodies_at(self, x: Floats) -> csr_array:
        """For each option, S has the flows that exceed what the larger options are open for."""
        rows, row, values = self._rows, entry_rows(self._rows), x[self._rows.indices]
        opened = by_row(np.add, rows, values * self._is_larger)
        is_in = self._is_bounded & (values > (opened[row] + NOTICEABLE) * self._most)
        taken = by_row(np.add, rows, rows.data * self._most * is_in)
        data = np.where(rows.data > 0, rows.data * is_in, np.maximum(rows.data, -taken[row]))
        bodies = csr_array((data, rows.indices.copy(), rows.indptr.copy()), rows.shape)
        bodies.eliminate_zeros()
        return bodies


class SharedNeed:
    """Options that exclude one another cannot share what each of them needs.

    Let at most one of some binaries y be 1, and each have a row  y <= c z + r  with z and r at least 0. Then

        sum(y - r) <= max(c) z

    over any of them, since only the row of the one that is chosen has a positive term.
    """

    def __init__(self, problem: Problem, rows: Inequalities) -> None:
        group, (row, column, data) = _groups(problem, rows), rows.entries()
        is_fit = by_row(np.logical_and, rows.matrix, problem.lower[column] >= 0) & (rows.side <= 0)
        is_fit &= by_row(np.add, rows.matrix, data > 0) == 1
        heads = np.flatnonzero(is_fit[row] & (data > 0) & (group[column] != _NONE))
        self._rows = (diags_array(1 / data[heads]) @ rows.matrix[row[heads]]).tocsr()
        needs = np.flatnonzero(self._rows.data < 0)
        self._row, self._needed = entry_rows(self._rows)[needs], self._rows.indices[needs].astype(np.int64)
        self._slope, option = -self._rows.data[needs], column[heads][self._row]
        self._first, self._need = distinct([group[option], self._needed], len(needs))
        self._option = distinct([self._need, option], len(needs))[1]

    def bodies_at(self, x: Floats) -> csr_array:
        """For each group and each z, over the options whose terms are positive."""
        excess = (self._rows @ x)[self._row] + self._slope * x[self._needed]
        at, count = best_in_group(self._option, -excess), len(self._first)
        at = at[excess[at] > NOTICEABLE]
        need, slope = self._need[at], self._slope[at]
        chosen = csr_array((np.ones(len(at)), (need, self._row[at])), (count, self._rows.shape[0]))
        spared = total_by(need, slope, count) - largest_by(need, slope, count, empty=0)
        shared = csr_array((spared, (np.arange(count), self._needed[self._first])), (count, len(x)))
        return (chosen @ self._rows + shared).tocsr()[spared > 0]


def _groups(problem: Problem, rows: Inequalities) -> Ints:
    """For each column, the longest row that lets it be 1 only if all its other columns are 0."""
    row, column, data = rows.entries()
    is_fit = (data > 0) & problem.integer[column] & (problem.lower[column] >= 0)
    is_group = by_row(np.logical_and, rows.matrix, is_fit)
    is_group &= rows.side < (2 - NOTICEABLE) * least_by(row, data, len(rows.side))
    at = np.flatnonzero(is_group[row])
    at = at[best_in_group(column[at], -1.0 * np.diff(rows.matrix.indptr)[row[at]])]
    group = np.full(problem.columns, _NONE)
    group[column[at]] = row[at]
    return group
