"""The evaluator through which a strategy reads the latest values, and the duals at them."""

import numpy as np

from ...compiler.base.arrays import Floats, Ints
from ...compiler.bind.frame import Frame, Value
from ...compiler.bind.functions import require_nonzero
from ...compiler.ir.model import GroundModel
from ...compiler.ir.polynomial import Poly
from ...spec.diagnostics import CapError
from ...spec.syntax import tree
from ..sensitivity.worth import PricedValues, Solve, Worth
from .masks import variable_values


class LatestValues(PricedValues):
    def __init__(self, model: GroundModel, latest: Floats, solve: Solve) -> None:
        values = variable_values(model, latest)
        super().__init__(model.catalog, values, Worth(model.catalog, values, solve))

    def variable(self, name: str, entries: Ints) -> Poly:
        if np.isnan(self.values[name][entries]).any():
            raise NoValues(name)
        return super().variable(name, entries)

    def quotient(self, dividend: Poly, divisor: Poly, expr: tree.Expr, frame: Frame) -> Poly:
        """A step cannot do with a blank, as a report can."""
        require_nonzero(divisor.exact_constants()[0], expr, frame)
        return super().quotient(dividend, divisor, expr, frame)

    def call(self, call: tree.Call, frame: Frame) -> Value:
        if call.function in ("dual", "slack") and any(np.isnan(each).any() for each in self.values.values()):
            raise NoValues(call.function)
        return super().call(call, frame)

    def prices(self, kind: str, name: str) -> Floats:
        try:
            return super().prices(kind, name)
        except CapError:
            raise NoValues(kind) from None


class NoValues(Exception):
    """A strategy reads something that no stage has given a value yet."""
