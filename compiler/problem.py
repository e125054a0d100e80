"""A mixed-integer linear program in plain arrays, always to be minimized."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from caplang.compiler.arrays import Bools, Floats, Ints, entry_rows, largest_by, total_by
from caplang.compiler.model import Model, Sense
from caplang.compiler.polynomial import Poly


@dataclass(frozen=True, eq=False)
class Problem:
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    cost: Floats
    offset: float = 0.0

    @classmethod
    def of(cls, model: Model) -> "Problem":
        """From a model that has been made linear."""
        assert not model.products
        rows = model.matrix(), model.row_lower, model.row_upper
        return cls(
            *rows, model.lower, model.upper, model.integer, model.sign * model.cost, model.sign * model.offset
        )

    @property
    def columns(self) -> int:
        return len(self.cost)

    @property
    def rows(self) -> int:
        return len(self.row_lower)

    def value(self, x: Floats) -> float:
        return float((self.cost * x).sum()) + self.offset

    def part(self, rows: Ints, columns: Ints) -> "Problem":
        """The given rows and columns, with no constant in the objective."""
        sides = self.row_lower[rows], self.row_upper[rows]
        bounds = self.lower[columns], self.upper[columns]
        return Problem(
            self.matrix[rows][:, columns], *sides, *bounds, self.integer[columns], self.cost[columns]
        )

    def relaxed(self) -> "Problem":
        return replace(self, integer=np.zeros(self.columns, bool))

    def with_columns(self, lower: Floats, upper: Floats, integer: Bools | bool = False) -> "Problem":
        count, old = len(lower), self.matrix
        return replace(
            self,
            matrix=csr_array((old.data, old.indices, old.indptr), (self.rows, self.columns + count)),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            integer=np.append(self.integer, np.full(count, integer)),
            cost=np.append(self.cost, np.zeros(count)),
        )

    def with_rows(self, matrix: csr_array, lower: Floats | float, upper: Floats | float) -> "Problem":
        count = matrix.shape[0]
        return replace(
            self,
            matrix=vstack([self.matrix, matrix], format="csr"),
            row_lower=np.append(self.row_lower, np.broadcast_to(lower, count)),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, count)),
        )

    def subject_to(self, body: Poly, sense: Sense) -> "Problem":
        """With the rows `body <sense> 0`."""
        side = 0.0 - body.constants()
        lower, upper = -np.inf if sense == "<=" else side, np.inf if sense == ">=" else side
        return self.with_rows(body.linear_matrix(self.columns), lower, upper)

    def holding(self, columns: Ints | Bools, x: Floats) -> "Problem":
        """With the given columns fixed at their values in `x`."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = x[columns]
        return replace(self, lower=lower, upper=upper)

    def violation(self, x: Floats) -> float:
        """The most by which `x` misses a row or a bound, relative to the size of the row's terms."""
        terms, row = self.matrix.data * x[self.matrix.indices], entry_rows(self.matrix)
        activity, size = total_by(row, terms, self.rows), largest_by(row, abs(terms), self.rows, empty=1)
        rows = np.maximum(self.row_lower - activity, activity - self.row_upper) / size
        bounds = np.maximum(self.lower - x, x - self.upper) / np.maximum(1, abs(x))
        return float(max(rows.max(initial=0), bounds.max(initial=0)))
