"""Evaluate the spec at given values of its variables. No rewrite has any part in this."""

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, Ints, mask_of
from ..base.tolerances import ACCUMULATED, FEASIBILITY
from ..bind import functions
from ..bind.catalog import Catalog
from ..bind.evaluator import Evaluator
from ..bind.frame import Frame, Value
from ..ir.polynomial import Poly
from .algebra import Algebra
from .allowances import Tangents
from .comparisons import OPPOSITE


class PlanValues(Algebra):
    """`values` has an array for each variable, in the order of its layout.

    Sums keep their terms apart, as constants, so that large ones can cancel without loss.
    """

    def __init__(self, catalog: Catalog, values: Mapping[str, Floats]) -> None:
        super().__init__(catalog)
        self.values = values
        self._objectives = self.program.objectives
        self.varying.update(self._objectives)

    def objective(self) -> float:
        return self.scalar(self.program.objective.body) if self.program.objective else 0.0

    def of(self, name: str) -> Floats:
        """The values of a variable or a named expression."""
        return self.values[name] if name in self.program.variables else self.named(name).constants()

    def variable(self, name: str, entries: Ints) -> Poly:
        return Poly.constant(self.values[name][entries])

    def poly(self, expr: tree.Expr, frame: Frame) -> Poly:
        if isinstance(expr, tree.Ref) and expr.name in self._objectives and expr.name not in frame:
            return Poly.constant(np.full(frame.size, self.scalar(self._objectives[expr.name].body)))
        return super().poly(expr, frame)

    def function(self, expr: tree.Expr, frame: Frame) -> Poly:
        match expr:
            case tree.Call("abs" | "min" | "max"):
                arguments, owner = self.arguments(expr, frame)
                extremes = functions.extremum(expr.function, owner, arguments.constants(), frame.size)
                return Poly.constant(extremes).only(mask_of(owner, frame.size))
            case tree.Call("alldifferent"):
                arguments, owner = self.arguments(expr, frame)
                return Poly.constant(_all_differ(arguments, owner, frame.size).astype(float))
            case tree.Compare() if expr.span in self.program.counted:
                # The model counts it, so it holds just where it would as a row.
                pairs = zip(expr.operators, pairwise(expr.operands), strict=True)
                misses = [self.link_miss(symbol, left, right, frame) for symbol, (left, right) in pairs]
                return Poly.constant((np.max(misses, axis=0) <= FEASIBILITY).astype(float))
        return Poly.constant(self.as_number(Evaluator.value(self, expr, frame), expr))

    def value(self, expr: tree.Expr, frame: Frame) -> Value:
        if self.varies(expr, frame) and not self._may_be_label(expr):
            return self.poly(expr, frame).exact_constants()[0]
        return super().value(expr, frame)

    def _may_be_label(self, expr: tree.Expr) -> bool:
        """Which no polynomial can hold."""
        if isinstance(expr, tree.Call):
            return expr.function in ("next", "prev")
        if isinstance(expr, tree.Ref):
            return expr.name not in self.varying
        return isinstance(expr, tree.Conditional | tree.SetCall)

    def link_miss(self, symbol: str, left: tree.Expr, right: tree.Expr, frame: Frame) -> Floats:
        """By how much each row fails one comparison."""
        a, b = self.poly(left, frame), self.poly(right, frame)
        with np.errstate(invalid="ignore"):
            difference = (a - b).exact_constants()[0]
        if (undefined := np.isnan(difference)).any():
            difference[undefined & (a.constants() == b.constants())] = 0
        is_strict = symbol in ("<", ">", "!=")
        excess = {"<=": difference, ">=": -difference, "==": abs(difference)}[
            OPPOSITE[symbol] if is_strict else symbol
        ].clip(min=0)
        if (rows := np.flatnonzero((excess > 0) & np.isfinite(excess))).size:
            excess[rows] *= FEASIBILITY / self._tangents.allowance(left, right, frame.take(rows))
        # A strict comparison holds just where its opposite fails.
        return np.asarray(~(excess > FEASIBILITY), float) if is_strict else excess

    @cached_property
    def _tangents(self) -> Tangents:
        # What is not finite fails by itself.
        values = {name: np.nan_to_num(x, posinf=0, neginf=0) for name, x in self.values.items()}
        return Tangents(self.catalog, values, self.truth)


def _all_differ(values: Poly, owner: Ints, size: int) -> Bools:
    """For sums of whole numbers, which only rounding can keep from being equal."""
    at, noise = values.exact_constants()[0], ACCUMULATED * values.magnitudes()
    order = np.lexsort((at, owner))
    at, noise, owner = at[order], noise[order], owner[order]
    is_same = (owner[1:] == owner[:-1]) & (at[1:] - at[:-1] <= noise[1:] + noise[:-1])
    return ~mask_of(owner[1:][is_same], size)
