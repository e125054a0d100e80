"""RLT for a row that holds both factors of a continuous product w = x * y.

With all else at its most permissive the row is a x + b y <= c, and it is multiplied by x - L and by U - x.
That needs a column for x * x, and makes revenue along a demand curve nearly exact.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import KeyIndex, matches
from ..base.cancellation import at_most
from ..base.shapes import PRODUCT
from ..base.tolerances import WORTHWHILE
from ..ir.bounds import room_for
from ..ir.model import Origin
from ..ir.polynomial import Poly
from .parts.context import Context
from .parts.monomials import BILINEAR, bilinear_columns


def accepts(context: Context) -> bool:
    return context.tight and bool(
        context.model.nonlinear and (context.model.nonlinear.shape == PRODUCT).any()
    )


def apply(context: Context) -> None:
    model, rows, bounds, pairs = context.model, context.evidence, context.bounds, context.model.nonlinear
    assert pairs
    (row, column, data), least, slack = rows.entries(), rows.least_terms(bounds), rows.slack(bounds)
    pair, right = matches(column, pairs.right)
    left = KeyIndex([row, column], len(row)).find([row[right], pairs.left[pair]], len(pair))
    kept = (left >= 0) & (left != right) & np.isfinite(slack[row[right]])
    kept &= (pairs.shape[pair] == PRODUCT) & ~(
        bounds.is_endless[pairs.left] | bounds.is_endless[pairs.right]
    )[pair]
    pair, left, right = pair[kept], left[kept], right[kept]
    a, b, room = data[left], data[right], room_for(row, least, rows.side)[right]
    c = at_most(room + least[left], abs(room) + abs(least[left]))
    widths = bounds.upper - bounds.lower
    reach = abs(a) * widths[column[left]] + abs(b) * widths[column[right]]
    kept = slack[row[right]] < reach * (1 - WORTHWHILE)
    pair, a, b, c = pair[kept], a[kept] / abs(b[kept]), np.sign(b[kept]), c[kept] / abs(b[kept])
    if not len(pair):
        return

    w, x, y = pairs.result[pair], pairs.left[pair], pairs.right[pair]
    needs = np.array([model.need_of(int(product)) for product in w])
    squares = bilinear_columns(context, np.column_stack([x, x]), needs)
    assert model.nonlinear is not None
    model.nonlinear = replace(model.nonlinear, couplings=np.column_stack([pair, a, b, c]))
    excess = Poly.of(x) * a + Poly.of(y) * b - c
    times_x = Poly.of(squares) * a + Poly.of(w) * b - Poly.of(x) * c
    origin = Origin("coupling", BILINEAR, about=w[:, None])
    model.add_rows(origin, times_x - excess * bounds.lower[x], "<=")
    model.add_rows(origin, excess * bounds.upper[x] - times_x, "<=")
