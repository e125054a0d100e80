"""Evaluate the spec at given values of its variables. No rewrite has any part in this."""

from collections.abc import Mapping

import numpy as np

from ...spec.syntax import tree
from ..base.arrays import Floats, Ints, mask_of
from ..bind import functions
from ..bind.catalog import Catalog
from ..bind.evaluator import Evaluator, Value
from ..bind.frame import Frame
from ..ir.polynomial import Poly
from .algebra import Algebra


class PlanValues(Algebra):
    """`values` has an array for each variable, in the order of its layout.

    Sums keep their terms apart, as constants, so that large ones can cancel without loss.
    """

    def __init__(self, catalog: Catalog, values: Mapping[str, Floats]) -> None:
        super().__init__(catalog)
        self.values = values
        if self.program.objective:
            self.varying.add(self.program.objective.name)

    def objective(self) -> float:
        return self.scalar(self.program.objective.body) if self.program.objective else 0.0

    def of(self, name: str) -> Floats:
        """The values of a variable or a named expression."""
        return self.values[name] if name in self.program.variables else self.named(name).constants()

    def variable(self, name: str, entries: Ints) -> Poly:
        return Poly.constant(self.values[name][entries])

    def poly(self, expr: tree.Expr, frame: Frame) -> Poly:
        objective = self.program.objective
        if (
            objective
            and isinstance(expr, tree.Ref)
            and expr.name == objective.name
            and expr.name not in frame
        ):
            return Poly.constant(np.full(frame.size, self.objective()))
        return super().poly(expr, frame)

    def function(self, expr: tree.Expr, frame: Frame) -> Poly:
        if isinstance(expr, tree.Call) and expr.function in ("abs", "min", "max"):
            arguments, owner = self.arguments(expr, frame)
            extremes = functions.extremum(expr.function, owner, arguments.constants(), frame.size)
            return Poly.constant(extremes).only(mask_of(owner, frame.size))
        return Poly.constant(self.as_number(Evaluator.value(self, expr, frame), expr))

    def value(self, expr: tree.Expr, frame: Frame) -> Value:
        # A conditional may choose between labels, which no polynomial can hold.
        if self.varies(expr, frame) and not isinstance(expr, tree.Conditional):
            return self.poly(expr, frame).exact_constants()[0]
        return super().value(expr, frame)
