"""A condition on variables that is used as a number, such as `x[i] >= 1` in a sum, becomes a binary z.

    z = 1 implies that it holds    if some row or the objective gains by a larger z
    z = 0 implies that it fails    if one gains by a smaller z

Writing only what is needed spares rows and bounds, and lets `sum(x[i] > 0 for i in I) <= 3` count continuous
values: it needs only x <= 0 where z is 0, and no strict inequality.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...spec.syntax import tree
from ..base.arrays import Bools, Ints, entry_rows, mask_of
from ..bind.frame import Frame
from ..ir.definitions import Function, Indicator, Quotient
from ..ir.model import OBJECTIVE, GroundModel, Origin
from ..ir.polynomial import ONE, Poly, Terms
from . import logic
from .algebra import Algebra
from .negation_normal_form import Formula, Joint, Reader
from .one_hot import OneHot

NAME = "counted condition"


@dataclass(frozen=True, eq=False)
class _Count:
    """The `columns` are for the `rows` of the claim. One that `is_nested` may read other counts."""

    origin: Origin
    claim: Formula
    rows: Ints
    columns: Ints
    is_nested: bool


class Counts:
    def __init__(self, algebra: Algebra) -> None:
        self._algebra = algebra
        self._counts: list[_Count] = []
        self.values = OneHot()

    def evaluate(self, model: GroundModel, condition: tree.Expr, frame: Frame) -> Poly:
        keys, size = frame.table(list(frame.roots)), frame.size
        origin, before = Origin("count", NAME, condition.span, keys), len(self._counts)
        claim = Reader(self._algebra, model, origin, self.values).claim(condition, frame, np.arange(size))
        value, rest = Poly.constant(claim.true.astype(float)), claim.open
        for known in self._by_binary(claim), self._by_value(model, claim):
            value, rest = value + known.only(rest), rest & ~known.present()
        rows = np.flatnonzero(rest)
        first = model.columns
        is_nested = len(self._counts) > before or not tree.names_in(condition).isdisjoint(
            model.program.expressions
        )
        binaries = model.add_binaries(replace(origin, name="holds", keys=keys.take(rows)), len(rows))
        self._counts.append(_Count(origin, claim, rows, first + np.arange(len(rows)), is_nested))
        return value + binaries.into(rows, size)

    @staticmethod
    def _by_binary(claim: Formula) -> Poly:
        """A count of one binary is 0 or 1 already."""
        count = claim.count
        return count.only(np.bincount(count.of_degree(1).row, minlength=count.size) == 1)

    def _by_value(self, model: GroundModel, claim: Formula) -> Poly:
        """`x == 3`, for an integer with few values, is the binary of that value."""
        size = len(claim.true)
        match claim:
            case Joint(parts=[(_, Joint(equation=Poly() as difference))]) if difference.size == size:
                rows = np.flatnonzero(claim.open & self.values.fits(model, difference))
                at, value, taken = self.values.of(model, difference.take(rows))
                return taken.only(value == 0).into(rows[at], size) + Poly.constant(np.zeros(len(rows))).into(
                    rows, size
                )
        return Poly(size)

    def write(self, model: GroundModel) -> None:
        """Once all other rows are there. A count reads only earlier ones, so the last comes first."""
        gains = None
        for count in (each for each in reversed(self._counts) if len(each.rows)):
            gains = _gains(model) if gains is None else gains
            size, z = len(count.claim.true), Poly.of(count.columns)
            for side, off in enumerate((-z + 1, z)):
                if (wanted := mask_of(count.rows[gains[side, count.columns]], size)).any():
                    claim = count.claim.negation if side else count.claim
                    logic.require_unless(model, count.origin, claim, wanted, off.into(count.rows, size))
            gains = None if count.is_nested else gains


def _gains(model: GroundModel) -> Bools:
    """For each column, whether something may gain by its being larger, and whether by its being smaller."""
    gains = np.zeros((2, model.columns), bool)

    def note(terms: Terms, rising: Bools, falling: Bools) -> None:
        """Each term's row gains by `rising`, by `falling` or both."""
        factors = np.where(terms.factors < model.columns, terms.factors, ONE)
        is_signed = ((model.lower[factors] >= 0) & (factors != ONE) | (terms.factors == ONE)).all(axis=1)
        up, down = (terms.coefficient > 0) | ~is_signed, (terms.coefficient < 0) | ~is_signed
        for side, chosen in enumerate((rising & up | falling & down, rising & down | falling & up)):
            columns = factors[chosen]
            gains[side, columns[columns != ONE]] = True

    matrix, costs = model.matrix(), np.flatnonzero(model.cost)
    rising, falling = (
        np.append(model.row_lower > -np.inf, model.sign < 0),
        np.append(model.row_upper < np.inf, model.sign > 0),
    )
    rows = np.append(entry_rows(matrix), np.full(len(costs), OBJECTIVE))
    linear = Terms(rows, np.append(matrix.data, model.cost[costs]), np.append(matrix.indices, costs)[:, None])
    for terms in linear, *model.products:
        note(terms, rising[terms.row], falling[terms.row])
    for definition in model.definitions:
        for poly in _arguments(definition):
            for terms in poly.chunks:
                note(
                    terms,
                    np.ones(len(terms), bool),
                    np.full(len(terms), not isinstance(definition, Indicator)),
                )
    if model.nonlinear:
        gains[:, model.nonlinear.factors] = True
    return gains


def _arguments(definition: object) -> list[Poly]:
    if isinstance(definition, Quotient):
        return [definition.dividend, definition.divisor]
    if isinstance(definition, Function):
        return [definition.arguments]
    assert isinstance(definition, Indicator)
    return [definition.off]
