"""Vectors of polynomials in flat arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import Bools, Floats, Ints, distinct, exact_total_by, largest_by, runs, tally, total_by
from ..base.tolerances import ROUNDOFF

# In place of a column: the number 1. It pads the factors of monomials of lower degree.
ONE = -1


@dataclass(frozen=True)
class Terms:
    """Term `k` adds `coefficient[k]` times the product of the columns `factors[k]` to row `row[k]`."""

    row: Ints
    coefficient: Floats
    factors: Ints

    def __len__(self) -> int:
        return len(self.row)

    @property
    def width(self) -> int:
        return int(self.factors.shape[1])

    def take(self, chosen: Ints | Bools) -> "Terms":
        if chosen.dtype == bool:
            if chosen.all():
                return self
            chosen = np.flatnonzero(chosen)
        return Terms(self.row[chosen], self.coefficient[chosen], self.factors.take(chosen, axis=0))

    @staticmethod
    def join(parts: Sequence["Terms"], width: int = 0) -> "Terms":
        """All the terms, padded to one width."""
        width = max([width, *(part.width for part in parts)])
        if len(parts) == 1 and parts[0].width == width:
            return parts[0]
        return Terms(
            np.concatenate([np.empty(0, np.int64), *(part.row for part in parts)]),
            np.concatenate([np.empty(0), *(part.coefficient for part in parts)]),
            np.concatenate([np.empty((0, width), np.int64), *(padded(p.factors, width) for p in parts)]),
        )

    def combined(self) -> "Terms":
        """Like terms added up, with each term's factors in falling order, so that padding comes last."""
        factors = falling(self.factors)
        first, number = distinct([self.row, *factors.T], len(self))
        if first is number:
            return Terms(self.row, self.coefficient, factors)
        total = total_by(number, self.coefficient, len(first))
        if self.width and len(first) < len(self):
            # What rounding leaves of terms that cancel would bound its variable like any coefficient.
            noise = ROUNDOFF * total_by(number, abs(self.coefficient), len(first))
            total[(abs(total) < noise) & (factors[first, 0] != ONE)] = 0
        return Terms(self.row[first], total, factors.take(first, axis=0))

    def by_row(self, size: int) -> tuple["Terms", Ints, Ints]:
        """The terms in row order, with where each row starts and how many it has."""
        in_order = bool((self.row[1:] >= self.row[:-1]).all())
        counts = np.bincount(self.row, minlength=size)
        terms = self if in_order else self.take(np.argsort(self.row, kind="stable"))
        return terms, np.cumsum(counts) - counts, counts


def falling(factors: Ints) -> Ints:
    """Each term's factors, largest first."""
    if all((left >= right).all() for left, right in pairwise(factors.T)):
        return factors
    if factors.shape[1] > 4:
        return -np.sort(-factors, axis=1)
    # For so few, exchanging whole columns is many times faster than sorting each row.
    columns = list(factors.T)
    for a, b in combinations(range(len(columns)), 2):
        columns[a], columns[b] = np.maximum(columns[a], columns[b]), np.minimum(columns[a], columns[b])
    return np.column_stack(columns)


def padded(factors: Ints, width: int) -> Ints:
    missing = width - factors.shape[1]
    return np.hstack([factors, np.full((len(factors), missing), ONE)]) if missing else factors


def marked(factors: Ints, columns: Bools) -> Bools:
    """Which factors are among the marked columns. Padding never is, nor is a number past the last column."""
    return np.asarray(np.append(columns, False)[factors.clip(max=len(columns))])


class Poly:
    """A polynomial for each of `size` rows, in chunks of one degree each.

    A row without terms is absent, which is not quite zero: what multiplies it is never evaluated.
    """

    def __init__(self, size: int, chunks: Iterable[Terms] = ()) -> None:
        self.size = size
        self.chunks = [chunk for chunk in chunks if len(chunk)]

    @classmethod
    def constant(cls, values: Floats) -> "Poly":
        size = len(values)
        return cls(size, [Terms(np.arange(size), values, np.empty((size, 0), np.int64))])

    @classmethod
    def of(cls, columns: Ints) -> "Poly":
        """Row `k` is the column `columns[k]`, or the number 1 for `ONE`."""
        size = len(columns)
        return cls.from_padded(size, Terms(np.arange(size), np.broadcast_to(1.0, size), columns[:, None]))

    @classmethod
    def from_padded(cls, size: int, terms: Terms) -> "Poly":
        """From terms whose padding comes last."""
        if terms.factors[:, -1:].min(initial=0) != ONE:
            return cls(size, [terms])
        degrees = tally(terms.factors != ONE)
        parts = ((degree, terms.take(degrees == degree)) for degree in range(terms.width + 1))
        return cls(size, (Terms(part.row, part.coefficient, part.factors[:, :d]) for d, part in parts))

    @classmethod
    def from_matrix(cls, matrix: csr_array) -> "Poly":
        entries = matrix.tocoo()
        row, column = entries.row.astype(np.int64), entries.col.astype(np.int64)
        return cls(matrix.shape[0], [Terms(row, entries.data, column[:, None])])

    @classmethod
    def total(cls, size: int, parts: Iterable["Poly"]) -> "Poly":
        return cls(size, [chunk for part in parts for chunk in part.chunks])

    @classmethod
    def stack(cls, parts: Sequence["Poly"]) -> "Poly":
        """The rows of each part, one part after another."""
        starts = np.cumsum([0, *(part.size for part in parts)])
        size = int(starts[-1])
        return cls.total(
            size, (p.into(start + np.arange(p.size), size) for p, start in zip(parts, starts, strict=False))
        )

    @property
    def degree(self) -> int:
        return max((chunk.width for chunk in self.chunks), default=0)

    def of_degree(self, degree: int) -> Terms:
        return Terms.join([chunk for chunk in self.chunks if chunk.width == degree], degree)

    def merged(self) -> list[Terms]:
        """One chunk for each degree."""
        return [self.of_degree(degree) for degree in sorted({chunk.width for chunk in self.chunks})]

    def term_counts(self) -> Ints:
        counts = np.zeros(self.size, np.int64)
        for chunk in self.chunks:
            counts += np.bincount(chunk.row, minlength=self.size)
        return counts

    def present(self) -> Bools:
        present = np.zeros(self.size, bool)
        for chunk in self.chunks:
            present[chunk.row] = True
        return present

    def constants(self) -> Floats:
        terms = self.of_degree(0)
        return total_by(terms.row, terms.coefficient, self.size)

    def exact_constants(self) -> tuple[Floats, Floats]:
        """As `constants`, with no digit lost where large terms cancel, and what rounding left out."""
        terms = self.of_degree(0)
        return exact_total_by(terms.row, terms.coefficient, self.size)

    def magnitudes(self) -> Floats:
        """The largest finite constant term of each row: the scale that rounding errors have."""
        terms = self.of_degree(0)
        return largest_by(terms.row, np.nan_to_num(abs(terms.coefficient), posinf=0), self.size, empty=0)

    def __add__(self, other: "Poly | Floats | float") -> "Poly":
        if not isinstance(other, Poly):
            other = Poly.constant(np.broadcast_to(np.asarray(other, float), self.size))
        return Poly(self.size, self.chunks + other.chunks)

    def __sub__(self, other: "Poly | Floats | float") -> "Poly":
        return self + -other

    def __neg__(self) -> "Poly":
        return Poly(self.size, (Terms(c.row, -c.coefficient, c.factors) for c in self.chunks))

    def __mul__(self, scale: Floats | float) -> "Poly":
        scales = np.broadcast_to(scale, self.size)
        return Poly(self.size, (Terms(c.row, c.coefficient * scales[c.row], c.factors) for c in self.chunks))

    def into(self, rows: Ints, size: int) -> "Poly":
        """Add row `k` into row `rows[k]` of a vector of `size` rows."""
        return Poly(size, (Terms(rows[c.row], c.coefficient, c.factors) for c in self.chunks))

    def take(self, rows: Ints) -> "Poly":
        if not len(rows) or (len(rows) == self.size and (rows == np.arange(self.size)).all()):
            return self if len(rows) else Poly(0)
        chunks = []
        for chunk in self.merged():
            terms, starts, counts = chunk.by_row(self.size)
            owner, at = runs(starts[rows], counts[rows])
            chunks.append(Terms(owner, terms.coefficient[at], terms.factors.take(at, axis=0)))
        return Poly(len(rows), chunks)

    def only(self, chosen: Bools) -> "Poly":
        """With the other rows absent."""
        return Poly(self.size, (chunk.take(chosen[chunk.row]) for chunk in self.chunks))

    def times(self, other: "Poly") -> "Poly":
        """The product, row by row, multiplied out."""
        chunks, mine = [], self.merged()
        for chunk in other.merged():
            right, starts, counts = chunk.by_row(self.size)
            for left in mine:
                owner, at = runs(starts[left.row], counts[left.row])
                factors = np.hstack([left.factors[owner], right.factors[at]])
                chunks.append(
                    Terms(left.row[owner], left.coefficient[owner] * right.coefficient[at], factors)
                )
        return Poly(self.size, chunks)

    def combined(self) -> "Poly":
        """Like terms added up and zero terms dropped. A row that was present stays so."""
        if not self.degree:
            rows = np.flatnonzero(self.present())
            return Poly.constant(self.exact_constants()[0][rows]).into(rows, self.size)
        chunks = [chunk.combined() for chunk in self.merged()]
        kept = Poly(self.size, (chunk.take(chunk.coefficient != 0) for chunk in chunks))
        emptied = np.flatnonzero(self.present() & ~kept.present())
        return kept + Poly.constant(np.zeros(len(emptied))).into(emptied, self.size)

    def linear_matrix(self, columns: int) -> csr_array:
        chunks, none = [chunk for chunk in self.chunks if chunk.width == 1], np.empty(0, np.int32)
        row = np.concatenate([none, *(chunk.row for chunk in chunks)], dtype=np.int32)
        column = np.concatenate([none, *(chunk.factors[:, 0] for chunk in chunks)], dtype=np.int32)
        data = np.concatenate([none, *(chunk.coefficient for chunk in chunks)], dtype=float)
        matrix = csr_array((data, (row, column)), (self.size, columns))
        if matrix.nnz < len(data):
            sizes = csr_array((abs(data), (row, column)), matrix.shape)
            matrix.data[abs(matrix.data) < ROUNDOFF * sizes.data] = 0
        matrix.eliminate_zeros()
        return matrix
