"""Give a column to each pair of continuous factors, until no term has more than one.

x * y * z = w * z = v,   with w = x * y and v = w * z in `model.bilinear`
"""

import numpy as np

from ..ir.polynomial import ONE, Terms, marked
from .parts.context import Context
from .parts.monomials import bilinear_columns
from .parts.unbounded import require_finite


def accepts(context: Context) -> bool:
    return context.model.has_factor(~context.model.integer)


def apply(context: Context) -> None:
    model, terms = context.model, context.model.take_products()
    term, position = np.nonzero(marked(terms.factors, ~model.integer))
    require_finite(model, context.bounds, terms.factors[term, position], terms.row[term])
    while (
        chosen := np.flatnonzero((continuous := marked(terms.factors, ~model.integer)).sum(axis=1) > 1)
    ).size:
        factors = terms.factors.copy()
        # The two oldest columns first, so that equal products are built from equal parts.
        positions = np.argsort(np.where(continuous, factors, model.columns)[chosen], axis=1)[:, :2]
        pairs = np.take_along_axis(factors[chosen], positions, axis=1)
        columns = bilinear_columns(context, pairs, terms.row[chosen])
        factors[chosen, positions[:, 0]], factors[chosen, positions[:, 1]] = columns, ONE
        terms = Terms(terms.row, terms.coefficient, factors).combined()
    model.add_terms(terms)
