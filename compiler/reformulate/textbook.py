"""A McCormick envelope for each monomial, with no use of how the monomials are related.

For z = x_1 * ... * x_n * y, with binary x and L <= y <= U:

    L x_i <= z <= U x_i                                for each i
    L sum_i (1 - x_i) <= y - z <= U sum_i (1 - x_i)

With several binaries, L and U are first widened to include 0. Where y is binary too, L = 0 and U = 1.
"""

import numpy as np

from ..base.arrays import distinct
from ..ir.model import Origin
from ..ir.polynomial import ONE, Poly, Terms
from .parts.context import Context
from .parts.monomials import Monomials, add_product_columns, keep_between

NAME = "envelope"


def accepts(context: Context) -> bool:
    return not context.tight and bool(context.model.products)


def apply(context: Context) -> None:
    model, bounds, terms = context.model, context.bounds, context.model.take_products(combine=False)
    monomials, number = Monomials.of(model, terms)
    order, rank = distinct([monomials.carrier, *monomials.binaries.T], len(monomials.carrier))
    binaries, carrier, needs = monomials.binaries[order], monomials.carrier[order], monomials.needs[order]
    pure = carrier == ONE
    lower, upper = np.where(pure, 0, bounds.lower[carrier]), np.where(pure, 1, bounds.upper[carrier])
    products = add_product_columns(model, NAME, binaries, carrier, lower, upper, needs)
    carrier = np.where(pure, binaries[:, 0], carrier)
    binaries[pure, 0] = ONE
    several = (binaries != ONE).sum(axis=1) > 1
    lower, upper = np.where(several, lower.clip(max=0), lower), np.where(several, upper.clip(min=0), upper)

    owner, position = np.nonzero(binaries != ONE)
    on = Poly.of(binaries[owner, position])
    origin = Origin("while_on", NAME, about=products[owner, None])
    keep_between(
        model, origin, Poly.of(products[owner]), on, lower[owner], upper[owner], signed_by_bounds=True
    )
    off = (-on + 1).into(owner, len(products))
    origin = Origin("while_off", NAME, about=products[:, None])
    keep_between(model, origin, Poly.of(carrier) - Poly.of(products), off, lower, upper)
    model.add_terms(Terms(terms.row, terms.coefficient, products[rank[number], None]))
