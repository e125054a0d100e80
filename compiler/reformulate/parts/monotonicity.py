"""Monotonicity: the directions in which the objective and the rows push each column.

A column is pushed down where a smaller value would lower the cost or ease a row. If v stands for f and is
only pushed down, v >= f is all that needs saying: any slack costs something or gains nothing. If it is only
pushed up, v <= f is. A function passes the pressure on its value to its arguments.
"""

import numpy as np

from ...base.arrays import Bools
from ...ir.bounds import term_ranges
from ...ir.model import GroundModel
from ...ir.polynomial import ONE, Poly, Terms


class Monotonicity:
    def __init__(self, model: GroundModel) -> None:
        self._model = model
        self.down, self.up = model.sign * model.cost > 0, model.sign * model.cost < 0
        # The objective's row number, -1, picks the last entry.
        down = np.append(np.isfinite(model.row_upper), model.sign > 0)
        up = np.append(np.isfinite(model.row_lower), model.sign < 0)
        self.pass_on(Poly.from_matrix(model.matrix()), down, up)
        self.pass_on(Poly(model.rows, model.products), down, up)

    def pass_on(self, values: Poly, down: Bools, up: Bools) -> None:
        """From the rows of `values` that are pushed `down`, and `up`, to their columns."""
        for terms in values.chunks:
            for position, column in enumerate(terms.factors.T):
                # Only declared bounds tell a slope's sign: an inferred one may rest on these very rows.
                others = Terms(terms.row, terms.coefficient, np.delete(terms.factors, position, axis=1))
                least, most = term_ranges(others, self._model.lower, self._model.upper)
                rises, falls = (most > 0) & (column != ONE), (least < 0) & (column != ONE)
                self.down[column[(rises & down[terms.row]) | (falls & up[terms.row])]] = True
                self.up[column[(rises & up[terms.row]) | (falls & down[terms.row])]] = True
