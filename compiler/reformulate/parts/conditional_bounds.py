"""Conditional bounds: those on a column that hold while a binary is 1, or while it is 0."""

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Floats, Ints, KeyIndex, distinct, largest_by, least_by, row_entries
from ...base.cancellation import at_most, sum_of_others
from ...base.tolerances import FEASIBILITY
from ...ir.bounds import Inequalities
from ...ir.groups import binaries, binary_pairs
from ...ir.model import GroundModel
from .context import Context

# With more pairs of a product and a row than this, the search would cost more than the compile.
_MOST_PAIRS = 20_000_000


class ConditionalBounds:
    """Reads each row with the binary at its value and everything else at its most permissive.

    The members of a group move together: while one is 1 the others are 0, and otherwise just one of them
    counts towards the row's least value.
    """

    def __init__(self, context: Context) -> None:
        model, rows, bounds, groups = context.model, context.evidence, context.bounds, context.groups
        self._bounds, self._groups = bounds, groups
        row, column, data = rows.entries()
        size, binary = len(rows.side), binaries(model)[column]
        family = self._family(column[binary])
        first, cell = distinct([row[binary], family], len(family))
        cell_row, cell_family = row[binary][first], family[first]
        least = least_by(cell, data[binary], len(first))
        whole = np.bincount(cell, minlength=len(first)) == groups.one_hot_sizes(cell_family)
        # Each row ends with an empty cell, which stands for the families that it does not hold.
        least = np.append(np.where(whole, least, np.minimum(least, 0)), np.zeros(size))
        self._other_cells = sum_of_others(np.append(cell_row, np.arange(size)), least, size)
        self._empty_cell = len(first) + np.arange(size)
        self._cells = KeyIndex([cell_row, cell_family], len(first))
        self._entries = KeyIndex([row[binary], column[binary]], len(family))
        self._coefficients = data[binary]
        self._implies = _implications(model, context.matrix(), context.linear_rows)

        row, column, data = row[~binary], column[~binary], data[~binary]
        others, sizes = sum_of_others(row, rows.least_terms(bounds)[~binary], size)
        useful = np.flatnonzero(np.isfinite(others) & np.isin(row, cell_row))
        self._row, self._data = row[useful], data[useful]
        side = rows.side[self._row]
        self._room, self._size = side - others[useful], abs(side) + sizes[useful]
        self._terms_of = KeyIndex([column[useful]], len(useful))

    def given(self, columns: Ints, switches: Ints, value: int) -> tuple[Floats, Floats]:
        """The bounds on each column while the matching binary, and all that it forces, have the value."""
        followers = self._implies if value else self._implies.T.tocsr()
        pair, at = row_entries(followers, switches)
        pair = np.append(np.arange(len(columns)), pair)
        lower, upper = self._given(columns[pair], np.append(switches, followers.indices[at]), value)
        return largest_by(pair, lower, len(columns)), least_by(pair, upper, len(columns))

    def _given(self, columns: Ints, switches: Ints, value: int) -> tuple[Floats, Floats]:
        lower, upper = self._bounds.lower[columns], self._bounds.upper[columns]
        starts, counts = self._terms_of.locate([columns], len(columns))
        if not 0 < counts.sum() <= _MOST_PAIRS:
            return lower, upper
        pair, term = self._terms_of.pairs(starts, counts)
        row, data = self._row[term], self._data[term]
        cell = self._cells.find([row, self._family(switches)[pair]], len(row))
        if value:
            own = np.append(self._coefficients, 0)[self._entries.find([row, switches[pair]], len(row))]
        else:
            # While one member of a group is 0, any other may still be 1.
            own, cell = np.zeros(len(row)), np.where(self._groups.main(switches)[pair] < 0, cell, -1)
        others, size = (part[np.where(cell < 0, self._empty_cell[row], cell)] for part in self._other_cells)
        least = data * np.where(data > 0, lower[pair], upper[pair])
        limit = at_most(self._room[term] - others - own, self._size[term] + size + abs(own), least) / data
        highest = least_by(pair[data > 0], limit[data > 0], len(columns))
        lowest = largest_by(pair[data < 0], limit[data < 0], len(columns))
        return np.maximum(lower, lowest + 0.0), np.minimum(upper, highest)

    def _family(self, switches: Ints) -> Ints:
        """Each binary's main group, or a number of its own."""
        main = self._groups.main(switches)
        return np.where(main >= 0, main, len(self._groups.exact) + switches)


def _implications(model: GroundModel, matrix: csr_array, rows: Ints) -> csr_array:
    """Entry `(a, b)` is set where a short chain of rows says `a <= b` of two binaries."""
    pairs = Inequalities.of(matrix, model.row_lower, model.row_upper, binary_pairs(model, matrix, rows))
    data, columns = pairs.matrix.data.reshape(-1, 2), pairs.matrix.indices.reshape(-1, 2)
    order = np.argsort(-data, axis=1)
    data, columns = np.take_along_axis(data, order, axis=1), np.take_along_axis(columns, order, axis=1)
    forced = data[:, 0] - pairs.side > FEASIBILITY * abs(pairs.side)
    columns = columns[(data[:, 1] < 0) & forced]
    implies = csr_array((np.ones(len(columns), bool), tuple(columns.T)), (model.columns,) * 2)
    for _ in range(2):
        if np.diff(implies.indptr)[implies.indices].sum() <= _MOST_PAIRS // 20:
            implies = implies + implies @ implies
    return implies
