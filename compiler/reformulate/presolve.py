"""Simplify the products, and propagate bounds to their factors, for every later pass to use.

x * x = x        for a binary x
x_a * x_b = 0    for two members of one group, in the tight form
x * y = c * y    where the bounds fix x at c
"""

import numpy as np
from scipy.sparse import vstack

from ..base.arrays import unique, without
from ..ir.bounds import Inequalities, inequalities_about, infer
from ..ir.groups import Groups, binaries
from ..ir.polynomial import Terms, marked
from ..ir.substitution import simplify
from .parts.context import Context


def accepts(context: Context) -> bool:
    return bool(context.model.products)


def apply(context: Context) -> None:
    model, none = context.model, np.empty(0, np.int64)
    terms = model.take_products()
    context.linear_rows = without(np.arange(model.rows), terms.row)
    model.add_terms(
        simplify(model, terms, Groups.find(model, context.linear_rows if context.tight else none))
    )

    terms = Terms.join(model.products)
    context.product_rows = terms.row
    factors = unique(terms.factors[marked(terms.factors, ~binaries(model))])
    model.inferred = infer(model, factors, context.implied)
    if context.tight:
        parts = [inequalities_about(model, factors, model.inferred, but=none), *context.implied]
        context.evidence = Inequalities(
            vstack([part.matrix for part in parts], format="csr"),
            np.concatenate([part.side for part in parts]),
            np.concatenate([part.source for part in parts]),
        )
