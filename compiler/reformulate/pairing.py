"""Give a column to each pair of continuous factors, until no term has more than one.

    x * y * z = w * z = v,   with w = x * y and v = w * z

The pairs are listed in `model.nonlinear`, for their McCormick envelopes and for the runtime to refine.
What is then left multiplies binaries, and needs bounds for that.
"""

import numpy as np

from ..base.arrays import tally
from ..ir.polynomial import ONE, Terms, marked
from .parts.context import Context
from .parts.monomials import bilinear_columns
from .parts.unbounded import require_finite_factors


def accepts(context: Context) -> bool:
    return bool(context.model.products)


def apply(context: Context) -> None:
    model = context.model
    while model.multiplies(~model.integer):
        terms = model.take_products()
        chosen = np.flatnonzero(tally(continuous := marked(terms.factors, ~model.integer)) > 1)
        factors = terms.factors.copy()
        # The two oldest columns first, so that equal products are built from equal parts.
        positions = np.argsort(np.where(continuous, factors, model.columns)[chosen], axis=1)[:, :2]
        pairs = np.take_along_axis(factors[chosen], positions, axis=1)
        columns = bilinear_columns(context, pairs, terms.row[chosen])
        factors[chosen, positions[:, 0]], factors[chosen, positions[:, 1]] = columns, ONE
        model.add_terms(Terms(terms.row, terms.coefficient, factors).combined())
    require_finite_factors(context, model.factors())
