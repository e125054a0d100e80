"""Monotonicity: the directions in which the objective and the rows push each column.

A column is pushed down where a smaller value would lower the cost or ease a row. If v stands for f and is
only pushed down, v >= f is all that needs saying: any slack costs something or gains nothing. If it is only
pushed up, v <= f is. A function passes the pressure on its value to its arguments, which is how a composed
function is found to be convex.
"""

import numpy as np

from ...base.arrays import Bools, Floats
from ...base.shapes import CONE, PRODUCT
from ...ir.bounds import poly_range, term_ranges
from ...ir.defined import Defined
from ...ir.definitions import Quotient
from ...ir.model import GroundModel
from ...ir.polynomial import ONE, Poly, Terms

# How deep the signs of functions within functions are followed.
_DEPTH = 4


class Monotonicity:
    def __init__(self, model: GroundModel, earlier: "Monotonicity | None" = None) -> None:
        """An `earlier` one knows the pressure of rows that have yet to be written."""
        self._model, self._defined = model, Defined.of(model)
        self._quotients = [each for each in model.definitions if isinstance(each, Quotient)]
        self._lower, self._upper = self._declared_ranges()
        self.down, self.up = model.sign * model.cost > 0, model.sign * model.cost < 0
        if earlier:
            self.down[: len(earlier.down)] |= earlier.down
            self.up[: len(earlier.up)] |= earlier.up
        # The objective's row number, -1, picks the last entry.
        down = np.append(np.isfinite(model.row_upper), model.sign > 0)
        up = np.append(np.isfinite(model.row_lower), model.sign < 0)
        down[self._defined.rows] = up[self._defined.rows] = False
        self._of_rows = down, up
        self.pass_on(Poly.from_matrix(model.matrix()) + Poly(model.rows, model.products), down, up)

    def of_rows(self) -> tuple[Bools, Bools]:
        """Which bodies are pushed down, and which up. The objective's is the last."""
        defined, (down, up) = self._defined, (side.copy() for side in self._of_rows)
        sides = self.down[defined.columns], self.up[defined.columns]
        down[defined.rows], up[defined.rows] = np.where(defined.signs < 0, sides, sides[::-1])
        return down, up

    def pass_on(self, values: Poly, down: Bools, up: Bools) -> None:
        """From the rows of `values` that are pushed `down`, and `up`, to their columns and on from those."""
        self._push(values, down, up)
        before = -1
        while before < (before := int(self.down.sum() + self.up.sum())):
            columns = self._defined.columns
            self._push(self._defined.formulas, self.down[columns], self.up[columns])
            self._push_nonlinear()
            for quotient in self._quotients:
                self._push_quotient(quotient)

    def _push(self, values: Poly, down: Bools, up: Bools) -> None:
        for terms in values.chunks:
            for position, column in enumerate(terms.factors.T):
                others = Terms(terms.row, terms.coefficient, np.delete(terms.factors, position, axis=1))
                least, most = term_ranges(others, self._lower, self._upper)
                rises, falls = (most > 0) & (column != ONE), (least < 0) & (column != ONE)
                self.down[column[(rises & down[terms.row]) | (falls & up[terms.row])]] = True
                self.up[column[(rises & up[terms.row]) | (falls & down[terms.row])]] = True

    def _push_nonlinear(self) -> None:
        if not (terms := self._model.nonlinear):
            return
        left, right = Poly.of(terms.left), Poly.of(terms.right)
        # Each of these rises and falls with its columns as the entry does.
        likenesses = [
            left.times(right).only((terms.shape == PRODUCT) | terms.is_even),
            (left * np.where(terms.exponent < 0, -1.0, 1.0)).only(terms.is_curve & ~terms.is_even),
            (left.times(left) - right).only(terms.shape == CONE),
        ]
        self._push(Poly.total(len(terms), likenesses), self.down[terms.result], self.up[terms.result])

    def _push_quotient(self, quotient: Quotient) -> None:
        down, up = self.down[quotient.columns], self.up[quotient.columns]
        least, most = poly_range(quotient.dividend, self._lower, self._upper)
        signs = (most > 0, -1.0), (least < 0, 1.0)
        for chosen, sign in signs:
            self._push(Poly.of(quotient.by) * sign, down & chosen, up & chosen)
        for chosen, sign in (self._upper[quotient.by] > 0, 1.0), (self._lower[quotient.by] < 0, -1.0):
            self._push(quotient.dividend * sign, down & chosen, up & chosen)

    def _declared_ranges(self) -> tuple[Floats, Floats]:
        """Only declared bounds tell a slope's sign: an inferred one may rest on the very rows in question."""
        model, columns = self._model, self._defined.columns
        lower, upper = model.lower.copy(), model.upper.copy()
        for _ in range(_DEPTH if len(columns) or model.nonlinear or self._quotients else 0):
            ranges = [(columns, poly_range(self._defined.formulas, lower, upper))]
            ranges += (
                [(model.nonlinear.result, model.nonlinear.ranges(lower, upper))] if model.nonlinear else []
            )
            for at, (least, most) in ranges:
                lower[at], upper[at] = np.fmax(lower[at], least), np.fmin(upper[at], most)
            for quotient in self._quotients:
                quotient.tighten(lower, upper)
        return lower, upper
