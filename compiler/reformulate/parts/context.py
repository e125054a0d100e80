"""What the passes share: the model, and what one pass has found out for those after it."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Bools, Floats, Ints, without
from ...base.limits import MAX_BOUND
from ...ir.bounds import Inequalities, infer, propagate
from ...ir.definitions import Function, Quotient
from ...ir.groups import Groups
from ...ir.lp_bounds import proven_bounds
from ...ir.model import Bounds, GroundModel
from ...ir.polynomial import Poly
from .monotonicity import Monotonicity


class Context:
    # From `presolve`: the rows without products before it, those with products after it, the matrix then,
    # and, for the tight form, every inequality that is known to hold a factor.
    linear_rows: Ints
    product_rows: Ints
    presolved: csr_array
    evidence: Inequalities
    # From `domains`: bounds that show the sign of each divisor.
    domains: Bounds

    def __init__(self, model: GroundModel, tight: bool) -> None:
        self.model, self.tight = model, tight
        # Each comes after those in its arguments.
        self.functions = [each for each in model.definitions if isinstance(each, Function)]
        # From `factoring`: columns, the linear forms that they stand for, and the rows that equate the two.
        self.sums: tuple[Ints, csr_array, Ints] | None = None
        # From `aggregation`: rows that bound those columns.
        self.implied: list[Inequalities] = []
        # From `epigraphs`: which way each column is pushed, and the entries of functions that need more rows.
        self.monotonicity: Monotonicity | None = None
        self.unsettled: dict[Function, Bools] = {}
        # Bounds that an LP has shown, each as a row.
        self._proven: list[Inequalities] = []

    @property
    def quotients(self) -> list[Quotient]:
        return [each for each in self.model.definitions if isinstance(each, Quotient)]

    def infer(self, wanted: Ints) -> Bounds:
        return infer(self.model, wanted, [*self.implied, *self._proven])

    def remember(self, bounds: Bounds, columns: Ints) -> None:
        """For every later inference, which may lack the rows that these bounds came from."""
        sides = (1.0, bounds.upper, bounds.upper_row), (-1.0, bounds.lower, bounds.lower_row)
        for sign, ends, rows in sides:
            at = columns[np.isfinite(ends[columns])]
            self._proven.append(
                Inequalities((Poly.of(at) * sign).linear_matrix(len(ends)), sign * ends[at], rows[at])
            )

    def with_lp_bounds(
        self, bounds: Bounds, columns: Ints, signs: Floats | float, premise: Inequalities | None = None
    ) -> Bounds:
        """With the upper bounds that LPs show, or the lower where the sign is -1.

        Unless they rest on a `premise`, every later inference has them too.
        """
        if not len(columns):
            return bounds
        bounds, given = bounds.extended(self.model), [*self.implied, *filter(None, [premise])]
        found = proven_bounds(self.model, bounds, columns, np.zeros(len(columns)) + signs, given)
        if premise is None:
            self._proven.append(found)
        propagate(self.model, [*given, found], bounds)
        return bounds

    def with_finite_bounds(
        self, bounds: Bounds, columns: Ints, premise: Inequalities | None = None
    ) -> Bounds:
        """As far as LPs can give the columns the bounds that they lack. One bound may lead to another."""
        before = np.inf
        while True:
            side, at = np.nonzero(np.array([-bounds.lower[columns], bounds.upper[columns]]) >= MAX_BOUND)
            if not 0 < len(at) < before:
                return bounds
            bounds, before = self.with_lp_bounds(bounds, columns[at], 2.0 * side - 1, premise), len(at)

    @property
    def bounds(self) -> Bounds:
        """From `presolve`, with the declared bounds of any later column."""
        assert self.model.inferred
        return self.model.inferred

    def matrix(self) -> csr_array:
        """For reading the `linear_rows`, which no pass changes, without assembling the rows added since."""
        matrix = self.presolved
        return csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], self.model.columns))

    @cached_property
    def big_m_bounds(self) -> Bounds:
        """Inferred once, after the functions have their convex rows and before any row has a big-M."""
        return self.infer(np.arange(self.model.columns))

    @cached_property
    def groups(self) -> Groups:
        """Found once, after the integers have their one-hot digits and before any product has a split."""
        return Groups.find(self.model, without(np.arange(self.model.rows), self.product_rows))
