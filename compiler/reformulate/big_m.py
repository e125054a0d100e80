"""Big-M, for a row that holds only while a count of binaries, `off`, is 0.

    a <= 0   becomes   a <= M off

M is the greatest value that a can take, by the bounds that the other rows imply.
"""

import numpy as np

from ..base.arrays import unique
from ..base.limits import MAX_BOUND
from ..ir.bounds import poly_range
from ..ir.definitions import Indicator
from ..ir.polynomial import ONE, Terms
from .parts.context import Context
from .parts.unbounded import require_upper_bounds


def accepts(context: Context) -> bool:
    return bool(len(context.model.switched_rows))


def apply(context: Context) -> None:
    model, bounds = context.model, context.big_m_bounds
    bodies = model.bodies(model.switched_rows)
    for switch in model.definitions:
        assert isinstance(switch, Indicator)
        # A row whose side has been loosened away needs no bound.
        live = np.flatnonzero(np.isfinite(model.row_upper[switch.rows]))
        rows = switch.rows[live]
        body = bodies.take(rows) - model.row_upper[rows]
        most = poly_range(body, bounds.lower, bounds.upper)[1]
        if (is_open := ~(most < MAX_BOUND)).any():
            factors = Terms.join(body.only(is_open).chunks).factors
            bounds = context.big_m_bounds = context.with_finite_bounds(
                bounds, unique(factors[factors != ONE])
            )
            most = poly_range(body, bounds.lower, bounds.upper)[1]
        require_upper_bounds(context, body, most, switch.origin, switch.entries[live])
        model.add_to_rows(rows, switch.off.take(live) * -most.clip(min=0))
    model.definitions, model.switched_rows = [], np.empty(0, np.int64)
