"""Simplify the products, and then propagate bounds to their factors.

    x * x = x        for a binary x
    x_a * x_b = 0    for two members of one group, in the tight form
    x * y = c * y    where the bounds fix x at c

The later passes all work from these bounds.
"""

import numpy as np
from scipy.sparse import vstack

from ..base.arrays import mask_of
from ..ir.bounds import Inequalities, inequalities, rows_with
from ..ir.groups import Groups, binaries
from ..ir.substitution import simplify
from .parts.context import Context


def accepts(context: Context) -> bool:
    return bool(context.model.products or context.model.nonlinear)


def apply(context: Context) -> None:
    model = context.model
    terms = model.take_products()
    context.linear_rows = np.flatnonzero(~mask_of(terms.row, model.rows + 1)[:-1])
    groups = Groups.find(model, context.linear_rows if context.tight else terms.row[:0])
    model.add_terms(simplify(model, terms, groups))

    context.product_rows = np.concatenate([terms.row[:0], *(each.row for each in model.products)])
    context.presolved, wanted = model.matrix(), model.factors() & ~binaries(model)
    model.inferred = context.with_finite_bounds(context.infer(np.flatnonzero(wanted)), np.flatnonzero(wanted))
    if context.tight:
        parts = [inequalities(model, rows_with(model.matrix(), wanted), model.inferred), *context.implied]
        context.evidence = Inequalities(
            vstack([part.matrix for part in parts], format="csr"),
            np.concatenate([part.side for part in parts]),
            np.concatenate([part.source for part in parts]),
        )
