"""The array types and the few grouping and joining operations that everything else is built on."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from .tolerances import ROUNDOFF

Ints = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

_WIDEST_KEY = 2**62
# Beside larger numbers than this, even the last bits may be an amount that somebody meant.
_MOST_DECIMAL = 2.0**36


def runs(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Spell out the ranges `starts[k] : starts[k] + counts[k]`, as each item's range and its value."""
    if counts.max(initial=0) <= 1:
        owner = np.flatnonzero(counts.astype(bool))
        return owner, starts[owner].astype(np.int64, copy=False)
    owner = np.repeat(np.arange(len(counts)), counts)
    values = (starts - np.cumsum(counts) + counts)[owner]
    values += np.arange(len(owner))
    return owner, values


def unique(values: Ints) -> Ints:
    """As `np.unique`, which hashes, and is many times slower on these nearly sorted arrays."""
    ordered = np.sort(values, axis=None)
    return ordered[np.flatnonzero(np.diff(ordered, prepend=ordered[:1] - 1))]


def without(values: Ints, others: Ints) -> Ints:
    return values[~np.isin(values, others)]


def mask_of(positions: Ints | Bools, size: int) -> Bools:
    mask = np.zeros(size, bool)
    mask[positions] = True
    return mask


def tally(marks: Bools) -> Ints:
    """As `marks.sum(axis=1)`, which is many times slower on so few columns."""
    return sum(marks.T, np.zeros(len(marks), np.int8))


def spread(values: Ints, shape: Sequence[int], axis: int) -> Ints:
    """For each cell of a grid, in order, the value of its position along one axis."""
    grid = math.prod(shape[:axis]), shape[axis], math.prod(shape[axis + 1 :])
    return np.broadcast_to(values[:, None], grid).flatten() if all(shape) else values[:0]


def total_by(group: Ints, values: Floats | Bools, size: int) -> Floats:
    return np.bincount(group, values, minlength=size).astype(np.float64, copy=False)


def largest_by(group: Ints, values: Floats, size: int, empty: float = -np.inf) -> Floats:
    largest = np.full(size, empty, np.float64)
    np.maximum.at(largest, group, values)
    return largest


def least_by(group: Ints, values: Floats, size: int, empty: float = np.inf) -> Floats:
    return -largest_by(group, -values, size, -empty)


def exact_total_by(group: Ints, values: Floats, size: int) -> tuple[Floats, Floats]:
    """Each total and what its rounding left out, whatever cancels, by an error-free split of the values.

    Decimals that cancel but for their last bits, as in 1.1 + 2.2 - 3.3, give 0.
    """
    if _rises(group):
        return total_by(group, values, size), np.zeros(size)
    gross = total_by(group, abs(values), size)
    grid = np.ldexp(1.0 * (gross < 1e300), np.frexp(gross)[1] + 1)[group]
    coarse = (grid + values) - grid
    with np.errstate(invalid="ignore"):
        high, low = total_by(group, coarse, size), np.nan_to_num(total_by(group, values - coarse, size))
        total = high + low
        rounding = np.nan_to_num((high - total) + low)
    at = np.flatnonzero((abs(total) <= ROUNDOFF * gross) & (gross < _MOST_DECIMAL))
    # A small amount beside a big M has all its own digits, and what cancelling leaves has few.
    digits = np.frexp(total[at])[0]
    at = at[digits == digits.astype(np.float32)]
    total[at] = rounding[at] = 0
    return total, rounding


def best_in_group(group: Ints, score: Floats) -> Ints:
    """The position of the lowest score in each group that occurs."""
    if _rises(group):
        return np.arange(len(group))
    group = group - group.min()
    lowest = np.flatnonzero(~(-score < largest_by(group, -score, int(group.max()) + 1)[group]))
    return lowest[distinct([group[lowest]], len(lowest))[0]]


def distinct(columns: Sequence[Ints], size: int) -> tuple[Ints, Ints]:
    """Number the distinct keys in sorted order: the first row of each, and each row's number.

    Where the keys are distinct and sorted already, both are one array.
    """
    key, span = np.zeros(size, np.int64), 1
    for column in columns if size else ():
        low = int(column.min())
        width = int(column.max()) - low + 1
        if span * width > _WIDEST_KEY:
            first, key = _numbered(key)
            span = len(first)
        key *= width
        key += column
        key -= low
        span *= width
    return _numbered(key)


def _numbered(key: Ints) -> tuple[Ints, Ints]:
    if _rises(key):
        return (each := np.arange(len(key))), each
    if 8 * (span := int(key.max()) + 1) <= len(key):
        # So few keys are counted faster than they are sorted.
        first = np.full(span, len(key))
        np.minimum.at(first, key, np.arange(len(key)))
        occurs = first < len(key)
        return first[occurs], (np.cumsum(occurs) - 1)[key]
    order = np.argsort(key, kind="stable")
    ordered = key[order]
    is_first = np.append(True, ordered[1:] != ordered[:-1])
    key[order] = np.cumsum(is_first) - 1
    return order[is_first], key


def _rises(values: Ints) -> bool:
    return bool((values[1:] > values[:-1]).all())


def entry_rows(matrix: csr_array) -> Ints:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def row_entries(matrix: csr_array, rows: Ints) -> tuple[Ints, Ints]:
    """Each nonzero of the given rows, as a position in `rows` and one in the matrix's arrays."""
    return runs(matrix.indptr[rows], matrix.indptr[rows + 1] - matrix.indptr[rows])


def by_row(operation: np.ufunc, matrix: csr_array, values: NDArray[Any]) -> NDArray[Any]:
    """Reduce a value for each nonzero to one for each row, which is 0 for an empty row."""
    filled = np.flatnonzero(np.diff(matrix.indptr))
    reduced = operation.reduceat(values, matrix.indptr[filled])
    result = np.zeros(matrix.shape[0], reduced.dtype)
    result[filled] = reduced
    return result


def matches(table: Ints, keys: Ints) -> tuple[Ints, Ints]:
    """Every pair of equal values, as a position in `keys` and one in `table`."""
    index = KeyIndex([table], len(table))
    return index.pairs(*index.locate([keys], len(keys)))


def components(matrix: csr_array) -> tuple[int, Ints, Ints]:
    """The number of connected components, and that of each row and of each column."""
    from scipy.sparse.csgraph import connected_components

    rows, columns = matrix.shape
    indptr = np.concatenate([matrix.indptr, np.full(columns, matrix.nnz, matrix.indptr.dtype)])
    graph = csr_array((np.ones(matrix.nnz, np.int8), matrix.indices + rows, indptr), (rows + columns,) * 2)
    count, component = connected_components(graph, directed=False)
    return count, component[:rows], component[rows:]


def proportional_rows(matrix: csr_array) -> tuple[csr_array, Ints, Floats]:
    """Write each row, none empty, as `scale[row] * forms[form[row]]`, with no form a multiple of another."""
    matrix.sum_duplicates()
    starts = matrix.indptr[:-1]
    scale = matrix.data[starts]
    unit = csr_array((matrix.data / scale[entry_rows(matrix)], matrix.indices, matrix.indptr), matrix.shape)
    hashes = scrambled(scrambled(unit.indices.astype(np.uint64)) ^ leading_bits(unit.data))
    keys = np.add.reduceat(hashes, starts) if len(starts) else hashes
    _, first, form = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return unit[first[order]], np.argsort(order)[form], scale


def leading_bits(values: Floats) -> NDArray[np.uint64]:
    """Numbers that differ only by rounding should hash alike, so the last 12 bits are rounded away."""
    return (values.view(np.uint64) + np.uint64(1 << 11)) >> np.uint64(12)


def scrambled(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64's finalizer."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


class KeyIndex:
    """Finds the rows of a table by key: at an address where the keys are dense, and else by bisection."""

    def __init__(self, columns: Sequence[Ints], size: int) -> None:
        self._columns, self._size = columns, size
        self._head: KeyIndex | None = None
        self._ranges = [range(int(each.min()), int(each.max()) + 1) if size else range(0) for each in columns]
        if math.prod(map(len, self._ranges)) > _WIDEST_KEY:
            # The packed key would overflow, so a row that has the same first columns stands for them.
            self._head, self._ranges = KeyIndex(columns[:-1], size), [range(size), self._ranges[-1]]
        self._span = math.prod(map(len, self._ranges))

    def find(self, columns: Sequence[Ints], size: int) -> Ints:
        """The first row with each key, or -1."""
        if not self._size:
            return np.full(size, -1)
        key = self._pack(columns, size)
        if self._span <= 4 * max(self._size, size):
            return self._rows_by_key[key].astype(np.int64)
        order, ordered = self._sorted
        at = np.searchsorted(ordered[:-1], key)
        return np.where(ordered[at] == key, order[at], -1)

    def locate(self, columns: Sequence[Ints], size: int) -> tuple[Ints, Ints]:
        """Where each key's matches start, and their number: known before any memory is spent on them."""
        key, ordered = self._pack(columns, size), self._sorted[1]
        if self._span <= 4 * size:
            counts = np.bincount(ordered, minlength=self._span + 1)
            return (np.cumsum(counts) - counts)[key], counts[key]
        starts = np.searchsorted(ordered, key)
        return starts, np.searchsorted(ordered, key, side="right") - starts

    def pairs(self, starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
        """Every match that `locate` found, as the key's position and the table's row."""
        owner, at = runs(starts, counts)
        return owner, self._sorted[0][at]

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints]:
        key = self._pack(self._columns, self._size)
        order = np.argsort(key, kind="stable")
        return order, key[order]

    @cached_property
    def _rows_by_key(self) -> Ints:
        rows = np.full(self._span + 1, -1, np.int32)
        rows[self._pack(self._columns, self._size)[::-1]] = np.arange(self._size, dtype=np.int32)[::-1]
        return rows

    def _pack(self, columns: Sequence[Ints], size: int) -> Ints:
        head = [self._head.find(columns[:-1], size), columns[-1]] if self._head else columns
        return packed(head, self._ranges, size)


def packed(columns: Iterable[Ints], ranges: Sequence[range], size: int) -> Ints:
    """Each key's position in the product of the ranges, the last varying fastest, or -1."""
    key, lost = np.zeros(size, np.int64), np.zeros(size, bool)
    for column, allowed in zip(columns, ranges, strict=True):
        if size and (column.min() < allowed.start or column.max() >= allowed.stop):
            lost |= (column < allowed.start) | (column >= allowed.stop)
        key *= len(allowed)
        key += column
        if allowed.start:
            key -= allowed.start
    key[lost] = -1
    return key
