"""Give a column to each power of one column that is convex, in place of the products that it is made of.

It then needs no bounds, and an integer in it needs no digits. A higher power of a continuous column is one
curve whichever way it is pushed, since that has a tighter envelope than a chain of products.
"""

import numpy as np

from ..base.arrays import mask_of, tally
from ..ir.groups import binaries
from ..ir.polynomial import ONE, Poly, Terms
from .parts.context import Context
from .parts.monomials import power_columns
from .parts.monotonicity import Monotonicity


def accepts(context: Context) -> bool:
    model = context.model
    return model.squares(~binaries(model) & (model.lower < model.upper))


def apply(context: Context) -> None:
    model = context.model
    down, up = Monotonicity(model, context.monotonicity).of_rows()
    bounds = context.infer(np.flatnonzero(model.factors()))
    terms = Terms.join(model.products).combined()
    base, exponent = terms.factors[:, 0], tally(terms.factors != ONE)
    is_curve = (tally(terms.factors == base[:, None]) == exponent) & (terms.coefficient != 0)
    is_curve &= (~binaries(model) & (model.lower < model.upper))[base]
    is_curve &= (exponent % 2 == 0) | (bounds.lower[base] >= 0)
    is_convex = is_curve & ~np.where(terms.coefficient > 0, up[terms.row], down[terms.row])
    is_taken = is_convex | (is_curve & (exponent > 2) & ~model.integer[base])
    # An integer that needs digits anyway is tighter with all its powers in them.
    has_digits = mask_of(terms.factors[~is_taken], model.columns + 1)[base] & model.integer[base]
    is_taken &= (context.tight & ~has_digits) | (is_convex & bounds.is_endless[base])
    if is_taken.any():
        powers = terms.take(is_taken)
        columns = power_columns(model, base[is_taken], exponent[is_taken], powers.row)
        model.take_products(combine=False)
        model.add_terms(terms.take(~is_taken))
        model.add_to_rows(powers.row, Poly.of(columns) * powers.coefficient)
