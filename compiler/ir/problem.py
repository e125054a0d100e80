"""A mixed-integer linear program in plain arrays, always to be minimized."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from ..base.arrays import Bools, Floats, Ints, by_row
from ..base.tolerances import ACCUMULATED, FEASIBILITY, NOTICEABLE, OPTIMALITY, ROUNDING, ROUNDOFF, SAME
from .model import GroundModel, Sense
from .polynomial import Poly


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
    # Whether it is in natural units, where the least amount that matters is about 1.
    is_scaled: bool = False

    @classmethod
    def of(cls, model: GroundModel) -> "Problem":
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

    def side_sizes(self) -> Floats:
        """The size of each row's larger finite side, or 0 where it has none."""
        sizes = np.nan_to_num(abs(np.array([self.row_lower, self.row_upper])), posinf=0)
        return np.asarray(sizes.max(axis=0))

    def value(self, x: Floats) -> float:
        return float((self.cost * x).sum()) + self.offset

    def part(self, rows: Ints, columns: Ints) -> "Problem":
        """The given rows and columns, with no constant in the objective."""
        sides = self.row_lower[rows], self.row_upper[rows]
        bounds = self.lower[columns], self.upper[columns]
        matrix, cost = self.matrix[rows][:, columns], self.cost[columns]
        return Problem(matrix, *sides, *bounds, self.integer[columns], cost, 0.0, self.is_scaled)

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

    def beside(self, entries: csr_array, lower: Floats, upper: Floats) -> "Problem":
        """With continuous columns that have these entries."""
        return replace(self.with_columns(lower, upper), matrix=hstack([self.matrix, entries], format="csr"))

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

    def as_good_as(self, x: Floats) -> "Problem":
        """With a row that cuts off what is clearly worse than `x`."""
        cutoff = self.cost @ x + FEASIBILITY * abs(self.cost * x).sum()
        return self.with_rows(csr_array(self.cost[None]), -np.inf, cutoff)

    def holding(self, columns: Ints | Bools, x: Floats) -> "Problem":
        """With the given columns fixed at their values in `x`."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = x[columns]
        return replace(self, lower=lower, upper=upper)

    def violation(self, x: Floats) -> float:
        """The most by which `x`, with whole integers, misses a row or a bound. For natural units only.

        A miss is relative to the row's continuous terms, and less so to those that cancel.
        """
        misses, doubts = self._misses(x)
        return float((misses - doubts).max(initial=0))

    def is_exact(self, x: Floats, tolerance: float) -> bool:
        """Whether `x` is within the tolerance, and no miss can hide in the last digits of an M."""
        misses, doubts = self._misses(x)
        return bool((misses + np.where(doubts > ROUNDING, doubts, -doubts) <= tolerance).all())

    def _misses(self, x: Floats) -> tuple[Floats, Floats]:
        """For each row and column, with how much of it may be rounding."""
        matrix = self.matrix
        terms = matrix.data * x[matrix.indices]
        activity, doubts = by_row(np.add, matrix, terms), ROUNDOFF * by_row(np.add, matrix, abs(terms))
        misses = np.maximum(self.row_lower - activity, activity - self.row_upper)
        terms[self.integer[matrix.indices]] = 0
        size = by_row(np.maximum, matrix, abs(terms)).clip(1, NOTICEABLE / FEASIBILITY)
        size = np.maximum(size, abs(by_row(np.add, matrix, terms)))
        beyond = np.maximum(self.lower - x, x - self.upper) / np.where(self.integer, 1, np.maximum(1, abs(x)))
        return np.append(misses / size, beyond), np.append(doubts / size, np.zeros(self.columns))

    def noise(self, x: Floats) -> float:
        """The least difference from the value of `x` that is more than a solver's rounding."""
        value, least = abs(self.value(x)), self.least_noise
        # A value that is plainly not 0 is judged by itself, however dear the steps.
        return self.rounding(x) + (least if value < 100 * least else min(least, FEASIBILITY * max(1, value)))

    def rounding(self, x: Floats) -> float:
        """The part of the noise that comes from the terms of the value."""
        terms = self.cost * x
        size = min(abs(total := float(terms.sum())), abs(total + self.offset))
        return OPTIMALITY * size + ACCUMULATED * float(abs(terms).sum()) + ROUNDOFF * abs(self.offset)

    def leeway(self, x: Floats) -> float:
        """How far `x` may beat a true bound, by meeting its rows only within their tolerance."""
        return 100 * self.noise(x) + FEASIBILITY * float(abs(self.cost * x)[~self.integer].sum())

    @cached_property
    def least_noise(self) -> float:
        """What a value of 0 is judged by: a share of the cheapest step, and a smaller share of a dear one."""
        sizes = abs(self.cost[self.lower < self.upper])
        step = float(sizes[sizes > ROUNDOFF * sizes.max(initial=0)].min(initial=np.inf))
        return 0.0 if step == np.inf else min(FEASIBILITY * step, max(FEASIBILITY, SAME * step))
