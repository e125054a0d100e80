"""Keep the digits of a constant that a big M would round away.

In  x + 0.3 <= y + M (1 - b)  the side is M - 0.3, which for M = 1e14 is off by 0.003. With a binary c for the
complement, b + c = 1, the row is  x - y - M c <= -0.3, and exact.
"""

import numpy as np

from ..base.arrays import best_in_group, entry_rows
from ..base.tolerances import ROUNDING
from ..ir.groups import binaries
from ..ir.model import Origin
from ..ir.polynomial import Poly
from .parts.context import Context

NAME = "complement"
# A term that is a smaller share of its row's side than this is no big M.
_LEAST_SHARE = 2.0**-10


def accepts(context: Context) -> bool:
    return bool(context.model.row_rounding.any())


def apply(context: Context) -> None:
    model = context.model
    rows = np.flatnonzero(model.row_rounding)
    matrix, rounding = model.matrix()[rows], model.row_rounding[rows]
    side = np.where(np.isfinite(model.row_upper[rows]), model.row_upper[rows], model.row_lower[rows])
    row = entry_rows(matrix)
    share = matrix.data / side[row]
    at = np.flatnonzero(binaries(model)[matrix.indices] & (share > _LEAST_SHARE) & (share < 2))
    if not len(at):
        return
    # As many of a row's large terms as it takes to cancel its side.
    row, share = row[at], share[at]
    taken = np.cumsum(share)
    taken -= (taken - share)[np.searchsorted(row, row)]
    last = best_in_group(row, abs(1 - taken))
    is_lossy = abs(rounding[row[last]]) > ROUNDING * abs((1 - taken[last]) * side[row[last]])
    ends = np.full(len(rows), -1)
    ends[row[last[is_lossy]]] = last[is_lossy]
    chosen = np.arange(len(at)) <= ends[row]
    row, at = row[chosen], at[chosen]

    columns, which = np.unique(matrix.indices[at].astype(np.int64), return_inverse=True)
    origin = Origin(NAME, NAME, about=columns[:, None])
    zero = Poly.of(columns) + model.add_binaries(origin, len(columns)) - 1
    model.add_rows(origin, zero, "==")
    model.add_to_rows(rows[row], zero.take(which) * -matrix.data[at])
