"""A row that holds only while a count of binaries, `off`, is 0.

    a <= 0   becomes   a <= M off

M is the greatest value that a can take, by the bounds that the other rows imply.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints
from ..ir.bounds import poly_range
from ..ir.model import Bounds, GroundModel, Origin
from ..ir.polynomial import Poly, Terms
from .function import require_upper_bounds


@dataclass(frozen=True, eq=False)
class BigM:
    """Row `rows[k]`, of entry `entries[k]` of the origin, is in the model as if it always held."""

    origin: Origin
    rows: Ints
    entries: Ints
    off: Poly

    def tighten(self, lower: Floats, upper: Floats) -> None:
        """A switch defines no column."""

    def add_terms(self, model: GroundModel, bounds: Bounds) -> None:
        products = Terms.join(model.products)
        products = products.take(np.isin(products.row, self.rows))
        body = Poly.from_matrix(model.matrix()[self.rows]) + Poly.from_padded(model.rows, products).take(
            self.rows
        )
        # A row whose side has been loosened away needs no bound.
        live = np.flatnonzero(np.isfinite(model.row_upper[self.rows]))
        body = body.take(live) - model.row_upper[self.rows[live]]
        most = poly_range(body, bounds.lower, bounds.upper)[1]
        require_upper_bounds(model, bounds, body, most, self.origin, self.entries[live])
        for terms in (self.off.take(live) * -most.clip(min=0)).into(self.rows[live], model.rows).merged():
            model.add_terms(terms)


def add_rows(model: GroundModel, origin: Origin, body: Poly, off: Poly, entries: Ints) -> None:
    """Add `body <= 0` for while `off` is 0."""
    if len(rows := model.add_rows(origin, body, "<=", entries)):
        model.switched_rows = np.append(model.switched_rows, rows)
        model.definitions.append(BigM(origin, rows, entries, off))
