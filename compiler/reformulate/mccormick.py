"""McCormick envelopes, for the products of continuous variables, which have no exact linear form.

For w = x * y, the product of a bound on x and a bound on y is linear in w, x and y:

    (x - a) * (y - b) >= 0   at the corners (a, b) where both are lower bounds or both upper, else <= 0

A square lies above each of its tangents.
"""

import numpy as np

from ..base.arrays import Floats, Ints
from ..ir.model import Origin
from ..ir.polynomial import Poly
from .parts import monomials
from .parts.context import Context

NAME = monomials.BILINEAR
TANGENTS = 16


def accepts(context: Context) -> bool:
    return context.model.bilinear is not None


def apply(context: Context) -> None:
    pairs, bounds = context.model.bilinear, context.bounds
    assert pairs
    body, which = envelope(pairs.product, pairs.left, pairs.right, bounds.lower, bounds.upper)
    context.model.add_rows(Origin("envelope", NAME, about=pairs.product[:, None]), body, "<=", which)


def envelope(product: Ints, left: Ints, right: Ints, lower: Floats, upper: Floats) -> tuple[Poly, Ints]:
    """Rows `<= 0` for the box given, and the product that each is for."""
    squares = np.flatnonzero(left == right)
    others = np.flatnonzero(left != right)
    x, y = (lower[left], upper[left]), (lower[right], upper[right])
    corners = [(others, x[0], y[0], -1), (others, x[1], y[1], -1), (others, x[1], y[0], 1)]
    corners.append((np.arange(len(product)), x[0], y[1], 1))
    for share in np.linspace(0, 1, TANGENTS + 1):
        point = x[0] + share * (x[1] - x[0])
        corners.append((squares, point, point, -1))
    which = np.concatenate([rows for rows, *_ in corners])
    a = np.concatenate([at_x[rows] for rows, at_x, _, _ in corners])
    b = np.concatenate([at_y[rows] for rows, _, at_y, _ in corners])
    sign = np.concatenate([np.full(len(rows), float(sign)) for rows, *_, sign in corners])
    body = Poly.of(product[which]) - Poly.of(left[which]) * b - Poly.of(right[which]) * a + a * b
    return body * sign, which
