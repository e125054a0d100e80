"""What the passes share: the model, and what one pass has found out for those after it."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Ints, without
from ...ir.bounds import Inequalities, infer
from ...ir.definitions import Function
from ...ir.groups import Groups
from ...ir.model import Bounds, GroundModel


class Context:
    # From `presolve`: the rows without products before it, those with products after it, the matrix then,
    # and, for the tight form, every inequality that is known to hold a factor.
    linear_rows: Ints
    product_rows: Ints
    presolved: csr_array
    evidence: Inequalities

    def __init__(self, model: GroundModel, tight: bool) -> None:
        self.model, self.tight = model, tight
        # Each comes after those in its arguments.
        self.functions = [each for each in model.definitions if isinstance(each, Function)]
        # From `factoring`: columns, the linear forms that they stand for, and the rows that equate the two.
        self.sums: tuple[Ints, csr_array, Ints] | None = None
        # From `aggregation`: rows that bound those columns.
        self.implied: list[Inequalities] = []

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
        return infer(self.model, np.arange(self.model.columns))

    @cached_property
    def groups(self) -> Groups:
        """Found once, after the integers have their one-hot digits and before any product has a split."""
        return Groups.find(self.model, without(np.arange(self.model.rows), self.product_rows))
