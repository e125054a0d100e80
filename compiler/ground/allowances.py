"""By how much a plan may miss a row.

A miss is judged against the row's size, but an M or an origin that cancels is no part of that. Integers are
whole by now, so their terms are as exact as constants, and only continuous terms carry a solver's error.

    the row's unit    what it changes by when a variable moves by 1, or by its whole range if that is less
    its net size      what the continuous terms add up to, each measured from the bound nearest to 0

A row may be missed by a millionth of its net size, or of a product of continuous variables in it. Terms that
cancel earn a millionth too, but never more than a thousandth of the unit.
"""

from collections.abc import Callable, Mapping

import numpy as np

from ...spec.diagnostics import Span
from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, Ints, best_in_group, largest_by, least_by, total_by
from ..base.shapes import EXP, LOG, POWER
from ..base.tolerances import ACCUMULATED, FEASIBILITY, NOTICEABLE, ROUNDOFF, SAME
from ..bind import functions
from ..bind.catalog import Catalog
from ..bind.evaluator import Evaluator
from ..bind.frame import Frame, Value
from ..ir.polynomial import Poly, Terms
from .algebra import Algebra
from .comparisons import rounding_allowance

# Two columns that stand for no variable. The first is 1, and makes up what a tangent lacks of a product's
# value. The second is 0, and its coefficient is the size of a product of continuous variables.
_REST, _PRODUCT = 0, 1


class Tangents(Algebra):
    """Evaluates an expression to its tangent at a plan, with a column for each entry of each variable.

    `truth` says whether a condition on variables holds in that plan.
    """

    def __init__(
        self, catalog: Catalog, values: Mapping[str, Floats], truth: Callable[[tree.Expr, Frame], Bools]
    ) -> None:
        super().__init__(catalog)
        self._truth = truth
        variables = list(self.program.variables.values())
        sizes = [len(values[each.name]) for each in variables]
        self._starts = dict(zip(self.program.variables, np.cumsum([2, *sizes]), strict=False))
        self.x = np.concatenate([[1.0, 0.0], *(values[each.name] for each in variables)])
        kinds = np.repeat(["", *(each.kind for each in variables)], [2, *sizes])
        self.continuous: Bools = kinds == "continuous"
        self._integer: Bools = ~self.continuous & (kinds != "")
        lower, upper = np.hstack([np.zeros((2, 2)), *(catalog.bounds(each) for each in variables)])
        self._origin = np.clip(0, lower, upper)
        # A variable's entries are worked out from one another, so each carries the rounding of the largest.
        largest = [abs(values[each.name]).max(initial=0) for each in variables]
        self._dust = ROUNDOFF * np.repeat([0, *largest], [2, *sizes])
        self._unit = np.where(self.continuous, _unit(lower, upper), 1)

    def allowance(self, left: tree.Expr, right: tree.Expr, frame: Frame) -> Floats:
        """For each row of the frame that compares two expressions."""
        sides = self.poly(left, frame), self.poly(right, frame)
        body, size = sides[0] - sides[1], frame.size
        terms, constants = body.of_degree(1), body.of_degree(0)
        loose, whole = (self._of_kind(terms, kind) for kind in (self.continuous, self._integer))
        amounts, exact = self._amounts(loose), np.append(self._amounts(whole), constants.coefficient)
        exact_rows = np.append(whole.row, constants.row)
        side, gross = abs(total_by(exact_rows, exact, size)), total_by(exact_rows, abs(exact), size)

        least, most = self._slopes(loose, size)
        step = np.where(most > 0, least, self._slopes(whole, size)[0])
        unit = np.where(most > 0, np.clip(1, least, np.maximum(least, most)), np.minimum(step, 1))
        largest = largest_by(loose.row, abs(amounts), size, empty=0)
        cancelling = np.minimum(FEASIBILITY * np.maximum(largest, np.minimum(unit, 1)), NOTICEABLE * unit)
        has_side = (most > 0) & (side > SAME * (unit + gross))
        cancelling[has_side] = np.minimum(cancelling, NOTICEABLE * side)[has_side]

        moved = amounts - loose.coefficient * self._origin[loose.factors[:, 0]]
        net = np.minimum(abs(total_by(loose.row, moved, size)), np.abs([*map(self.at, sides)]).max(axis=0))
        written = constants.take(constants.coefficient != 0)
        proportional = np.minimum(
            FEASIBILITY * net, NOTICEABLE * least_by(written.row, abs(written.coefficient), size)
        )
        dust = ACCUMULATED * abs(amounts) + abs(loose.coefficient) * self._dust[loose.factors[:, 0]]
        of_exact = np.minimum(ROUNDOFF * gross, NOTICEABLE * np.maximum(unit, np.nan_to_num(step, posinf=0)))
        roundoff = total_by(loose.row, dust, size) + of_exact
        allowance = np.max([cancelling, proportional, FEASIBILITY * self._products(body)], axis=0) + roundoff
        # A row without variables is judged as the compiler judges it.
        is_data = body.term_counts() == np.bincount(constants.row, minlength=size)
        return np.where(is_data, rounding_allowance(body, is_data), allowance)

    def columns_of(self, name: str) -> slice:
        return slice(self._starts[name], self._starts[name] + self.catalog.layout_of(name).size)

    def add_columns(self, values: Floats) -> Ints:
        """Continuous ones, which stand for no variable."""
        count, start = len(values), len(self.x)
        self.x, self.continuous = np.append(self.x, values), np.append(self.continuous, np.ones(count, bool))
        self._integer = np.append(self._integer, np.zeros(count, bool))
        return np.arange(start, start + count)

    def variable(self, name: str, entries: Ints) -> Poly:
        return Poly.of(self._starts[name] + entries)

    def poly(self, expr: tree.Expr, frame: Frame) -> Poly:
        # Data stays in its terms as well, so that the 10 in `now + 10` is seen.
        if isinstance(expr, tree.Add) and not self.varies(expr, frame):
            signs = (1 if symbol == "+" else -1 for symbol in ("+", *expr.operators))
            parts = (self.poly(term, frame) * sign for sign, term in zip(signs, expr.terms, strict=True))
            return Poly.total(frame.size, parts)
        return super().poly(expr, frame)

    def multiply(self, left: Poly, right: Poly, span: Span) -> Poly:
        a, b = self.at(left), self.at(right)
        tangent = left * b + right * a
        exact = self.at(left, self._integer) * self.at(right, self._integer)
        tangent += exact - self.at(tangent, self._integer)
        is_continuous = self._has(left, self.continuous) & self._has(right, self.continuous)
        marks = self._mark(_REST, a * b - self.at(tangent)) + self._mark(_PRODUCT, a * b * is_continuous)
        return (tangent + marks).only(left.present() & right.present())

    def curve(
        self, shape: int, exponents: Floats, argument: Poly, expr: tree.Call | tree.Power, frame: Frame
    ) -> Poly:
        at = self.at(argument)
        value = super().curve(shape, exponents, Poly.constant(at), expr, frame).constants()
        with np.errstate(all="ignore"):
            slope = value if shape == EXP else (1 if shape == LOG else exponents * value) / at
        tangent = argument * np.nan_to_num(slope, posinf=0, neginf=0)
        is_continuous = self._has(argument, self.continuous)
        rest = value - self.at(tangent)
        marks = self._mark(_REST, rest * is_continuous) + self._mark(_PRODUCT, value * is_continuous)
        return (tangent + marks + Poly.constant(rest).only(~is_continuous)).only(
            argument.present() | (value != 0)
        )

    def quotient(self, dividend: Poly, divisor: Poly, expr: tree.Expr, frame: Frame) -> Poly:
        power = tree.Power(expr, tree.Number(-1, span=expr.span), span=expr.span)
        return self.multiply(
            dividend, self.curve(POWER, -np.ones(frame.size), divisor, power, frame), expr.span
        )

    def function(self, expr: tree.Expr, frame: Frame) -> Poly:
        """A function has the tangent of the argument, or of the segment, that gives its value."""
        if tree.is_condition(expr):
            return Poly.constant(self._truth(expr, frame).astype(float))
        assert isinstance(expr, tree.Call), "the checker allows variables in no other place"
        if expr.function == "piecewise":
            subject = expr.arguments[0]
            assert not isinstance(subject, tree.Generator)
            argument, points = self.poly(subject, frame), self.points(expr, frame)
            x, y, slope = functions.segments(self.at(argument), *points)
            return (argument - x) * slope + y
        arguments, owner = self.arguments(expr, frame)
        values = self.at(arguments)
        if expr.function == "abs":
            arguments, values = arguments * np.where(values < 0, -1.0, 1.0), abs(values)
        winners = best_in_group(owner, values if expr.function == "min" else -values)
        return arguments.take(winners).into(owner[winners], frame.size)

    def value(self, expr: tree.Expr, frame: Frame) -> Value:
        if self.varies(expr, frame) and not isinstance(expr, tree.Conditional):
            return self.at(self.poly(expr, frame))
        return Evaluator.value(self, expr, frame)

    def at(self, poly: Poly, kind: Bools | None = None) -> Floats:
        """The value at the plan, or that of the constants and the columns of one kind."""
        terms = poly.of_degree(1) if kind is None else self._of_kind(poly.of_degree(1), kind)
        return poly.constants() + total_by(terms.row, self._amounts(terms), poly.size)

    def _amounts(self, terms: Terms) -> Floats:
        return np.asarray(terms.coefficient * self.x[terms.factors[:, 0]])

    def _has(self, poly: Poly, kind: Bools) -> Bools:
        return Poly(poly.size, [self._of_kind(poly.of_degree(1), kind)]).present()

    def _slopes(self, terms: Terms, size: int) -> tuple[Floats, Floats]:
        slopes = abs(terms.coefficient) * self._unit[terms.factors[:, 0]]
        rows, slopes = terms.row[slopes > 0], slopes[slopes > 0]
        return least_by(rows, slopes, size), largest_by(rows, slopes, size, empty=0)

    @staticmethod
    def _of_kind(terms: Terms, kind: Bools) -> Terms:
        return terms.take(kind[terms.factors[:, 0]])

    @staticmethod
    def _mark(column: int, coefficients: Floats) -> Poly:
        return (Poly.of(np.full(len(coefficients), column)) * coefficients).only(coefficients != 0)

    @staticmethod
    def _products(body: Poly) -> Floats:
        terms = body.of_degree(1)
        terms = terms.take(terms.factors[:, 0] == _PRODUCT)
        return largest_by(terms.row, abs(terms.coefficient), body.size, empty=0)


def bound_allowance(bound: Floats, lower: Floats, upper: Floats) -> Floats:
    """How far a continuous variable may be beyond one of its bounds: as for the row that says the same."""
    unit, size = _unit(lower, upper), abs(bound)
    cancelling = np.minimum(FEASIBILITY * np.maximum(size, unit), NOTICEABLE * unit)
    cancelling = np.where(size > SAME * unit, np.minimum(cancelling, NOTICEABLE * size), cancelling)
    proportional = FEASIBILITY * abs(bound - np.clip(0, lower, upper))
    return np.asarray(np.maximum(cancelling, proportional) + ACCUMULATED * size)


def _unit(lower: Floats, upper: Floats) -> Floats:
    """A fixed variable has no range, and goes by its value."""
    with np.errstate(invalid="ignore"):
        extent = np.where(upper > lower, upper - lower, abs(lower))
    return np.where(extent > 0, np.minimum(extent, 1), 1)
