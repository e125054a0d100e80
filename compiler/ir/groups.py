"""Groups of binaries of which at most one, or exactly one, is 1.

Groups may share members. Whatever adds up over several groups must count each binary in its `main` one only.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import Bools, Ints, KeyIndex, best_in_group, entry_rows, runs, total_by
from .model import GroundModel
from .polynomial import ONE


def binaries(model: GroundModel) -> Bools:
    return np.asarray(model.integer & (model.lower >= 0) & (model.upper <= 1))


def binary_pairs(model: GroundModel, rows: Ints) -> Ints:
    """Those of the rows that hold two binaries and nothing else."""
    matrix = model.matrix()
    rows = rows[np.diff(matrix.indptr)[rows] == 2]
    return np.asarray(rows[binaries(model)[matrix.indices[matrix.indptr[rows, None] + [0, 1]]].all(axis=1)])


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

    def of(self, columns: Ints) -> tuple[Ints, Ints]:
        """Each membership of the given columns, as a position in `columns` and a group."""
        known = (columns != ONE) & (columns < self.members.shape[1])
        indptr, safe = self._by_column.indptr, np.where(known, columns, 0)
        owner, at = runs(indptr[safe], (indptr[safe + 1] - indptr[safe]) * known)
        return owner, self._by_column.indices[at].astype(np.int64)

    def main(self, columns: Ints) -> Ints:
        """The best group of each column to split across, or -1: one-hot first, then the largest."""
        owner, group = self.of(columns)
        best = best_in_group(owner, -self.merit(group).astype(float))
        main = np.full(len(columns), -1)
        main[owner[best]] = group[best]
        return main

    def merit(self, groups: Ints) -> Ints:
        return np.append(self.sizes + self.exact * 2**31, 0)[groups]

    def exclusive(self, left: Ints, right: Ints) -> Bools:
        """Whether each pair is two members of one group, so that their product is 0."""
        owner, group = self.of(np.where(left == right, ONE, left))
        other, other_group = self.of(right)
        pairs = KeyIndex([other, other_group], [len(right), len(self.exact)], len(other))
        shared = pairs.find([owner, group], len(owner)) >= 0
        return total_by(owner, shared, len(left)) > 0
