"""Variable upper bounds: a flow that a closed switch forbids is at most its own bound times the switch.

A row  sum(a x) <= sum(c y),  with all of them at least 0 and each y an integer, forbids every x while every
y is 0. Those y are a switch of each x. If x is at most u, then  x <= sum(min(u, c / a) y):  either some y
that counts u is 1 or more, or the row itself says so.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ....compiler.base.arrays import Bools, Floats, Ints, by_row, entry_rows, mask_of, row_entries
from ....compiler.ir.bounds import Inequalities
from ....compiler.ir.problem import Problem
from ...solvers.units import only_entries

# A switch of more integers than this is nearly always open, and its rows would be dense.
_WIDEST = 32


@dataclass(frozen=True, eq=False)
class Switches:
    """Row `k` of `room` has the `c / a` of a switch of column `flow[k]`. `rows` marks those that say so."""

    flow: Ints
    room: csr_array
    rows: Bools

    @classmethod
    def of(cls, problem: Problem, rows: Inequalities) -> "Switches":
        matrix, (row, column, data) = rows.matrix, rows.entries()
        is_fit = (problem.lower[column] >= 0) & ((data > 0) | problem.integer[column])
        width = by_row(np.add, matrix, data < 0)
        is_switch = (
            by_row(np.logical_and, matrix, is_fit) & (rows.side <= 0) & (width > 0) & (width <= _WIDEST)
        )
        flows = np.flatnonzero(is_switch[row] & (data > 0))
        closing = only_entries(matrix, is_switch[row] & (data < 0))
        pair, at = row_entries(closing, row[flows])
        shape = len(flows), problem.columns
        room = csr_array((-closing.data[at] / data[flows][pair], (pair, closing.indices[at])), shape)
        return cls(column[flows], room, mask_of(row[flows], len(rows.side)))

    @property
    def opening(self) -> csr_array:
        """The sum of each switch's integers, which is 0 if it is closed and else at least 1."""
        return csr_array((np.ones(self.room.nnz), self.room.indices, self.room.indptr), self.room.shape)

    def variable_bounds(self, upper: Floats) -> csr_array:
        """The bodies of those rows `body <= 0` that say more than the rows that they come from."""
        room, most = self.room, upper[self.flow][entry_rows(self.room)]
        limits = csr_array((np.minimum(room.data, most), room.indices, room.indptr), room.shape)
        flows = csr_array((np.ones(len(self.flow)), self.flow, np.arange(len(self.flow) + 1)), room.shape)
        return (flows - limits).tocsr()[by_row(np.logical_or, room, most < room.data)]
