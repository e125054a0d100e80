"""Groups of binaries of which at most one, or exactly one, is 1.

Groups may share members. Whatever adds up over several groups must count each binary in its `main` one only.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import Bools, Ints, KeyIndex, best_in_group, entry_rows, mask_of, row_entries, total_by
from .model import GroundModel


def binaries(model: GroundModel) -> Bools:
    return np.asarray(model.integer & (model.lower >= 0) & (model.upper <= 1))


def binary_pairs(model: GroundModel, matrix: csr_array, rows: Ints) -> Ints:
    """Those of the rows that hold two binaries and nothing else."""
    rows = rows[np.diff(matrix.indptr)[rows] == 2]
    starts, is_binary = matrix.indptr[rows], binaries(model)
    return np.extract(is_binary[matrix.indices[starts]] & is_binary[matrix.indices[starts + 1]], rows)


@dataclass(frozen=True)
class Groups:
    """`members[g]` marks the columns of the group that row `rows[g]` states. It is one-hot where `exact`."""

    members: csr_array
    exact: Bools
    rows: Ints

    @classmethod
    def find(cls, model: GroundModel, rows: Ints) -> "Groups":
        """From those of the linear `rows` that are a multiple of `sum(x) == 1` or of `sum(x) <= 1`."""
        matrix = model.matrix()
        rows = rows[np.diff(matrix.indptr)[rows] > 1]
        is_binary = binaries(model)
        rows = rows[is_binary[matrix.indices[matrix.indptr[rows]]]]
        part, scale = matrix[rows], matrix.data[matrix.indptr[rows]]
        owner = entry_rows(part)
        misfits = total_by(owner, ~is_binary[part.indices] | (part.data != scale[owner]), len(rows))
        low, high = np.sort([model.row_lower[rows] / scale, model.row_upper[rows] / scale], axis=0)
        kept = np.flatnonzero((misfits == 0) & (high == 1))
        return cls(part[kept].astype(bool), low[kept] == 1, rows[kept])

    @cached_property
    def sizes(self) -> Ints:
        return np.asarray(np.diff(self.members.indptr), np.int64)

    @cached_property
    def _by_column(self) -> csr_array:
        return self.members.T.tocsr()

    @cached_property
    def _main(self) -> Ints:
        group, column = entry_rows(self.members), self.members.indices
        best = best_in_group(column, -self.merit(group).astype(float))
        main = np.full(self.members.shape[1] + 1, -1, np.int32)
        main[column[best]] = group[best]
        return main

    def main(self, columns: Ints) -> Ints:
        """The best group of each column to split across, or -1: one-hot first, then the largest."""
        return np.asarray(self._main[columns.clip(max=len(self._main) - 1)], np.int64)

    def of(self, columns: Ints) -> tuple[Ints, Ints]:
        """Each membership of the given columns, as a position in `columns` and a group."""
        known = np.flatnonzero(self.main(columns) >= 0)
        owner, at = row_entries(self._by_column, columns[known])
        return known[owner], self._by_column.indices[at].astype(np.int64)

    def merit(self, groups: Ints) -> Ints:
        return np.append(self.sizes + self.exact * 2**31, 0)[groups]

    def one_hot_sizes(self, groups: Ints) -> Ints:
        """-1 for a group that may be all 0, and for a number past the last group."""
        return np.append(np.where(self.exact, self.sizes, -1), -1).take(groups, mode="clip")

    def exclusive(self, left: Ints, right: Ints) -> Bools:
        """Whether each pair is two members of one group, so that their product is 0."""
        both = np.flatnonzero(self.main(left) >= 0)
        both = both[(self.main(right[both]) >= 0) & (left[both] != right[both])]
        owner, group = self.of(left[both])
        memberships = self.of(right[both])
        shared = KeyIndex(memberships, len(memberships[0])).find([owner, group], len(owner)) >= 0
        return mask_of(both[owner[shared]], len(left))
