"""Factor before expanding: x * (y_1 + ... + y_n) is one product x * s, with s == y_1 + ... + y_n.

One envelope on a sum can be looser than an envelope on each term. So a sum stays whole only where that
saves many products, and where a split across a one-hot group, or a refined envelope, makes up for it.
A sum that is squared always stays whole, and one that would hide a convex form never does.
"""

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import Ints, mask_of, proportional_rows, tally, without
from ..ir.groups import Groups
from ..ir.model import FACTORED, FIRST_SUM, GroundModel, Origin
from ..ir.polynomial import ONE, Poly, Terms, marked
from ..ir.substitution import multiplied_out
from .parts.context import Context
from .parts.quadratic_forms import NEARLY, forms_in

# The number of products, multiplied out, above which sums stay whole: times options, and times anything.
MANY_PRODUCTS = 256
TOO_MANY_PRODUCTS = 200_000


def accepts(context: Context) -> bool:
    return context.tight and bool(context.model.sums)


def apply(context: Context) -> None:
    model = context.model
    terms, sums = model.take_products(), Poly.stack(model.sums).linear_matrix(model.columns)
    kept = _worth_keeping(model, terms, sums)
    model.add_terms(terms)
    if not len(kept):
        return
    forms, form, scale = proportional_rows(sums[kept])
    some = forms.indices[forms.indptr[:-1]], forms.indices[forms.indptr[1:] - 1]
    origin = Origin("sum", FACTORED, about=np.column_stack(some).astype(np.int64))
    columns = model.add_free_columns(origin, forms.shape[0])
    rows = model.add_rows(origin, Poly.of(columns) - Poly.from_matrix(forms), "==")
    context.sums = columns, forms, rows
    others = Poly.from_matrix(sums).only(~mask_of(kept, sums.shape[0]))
    model.sums = [others + (Poly.of(columns[form]) * scale).into(kept, others.size)]


def _worth_keeping(model: GroundModel, terms: Terms, sums: csr_array) -> Ints:
    groups = Groups.find(model, without(np.arange(model.rows), terms.row))
    terms = terms.take((terms.factors >= FIRST_SUM).any(axis=1) & (terms.factors[:, 1] != ONE))
    is_sum = terms.factors >= FIRST_SUM
    lengths = np.where(is_sum, np.diff(sums.indptr)[np.where(is_sum, terms.factors - FIRST_SUM, 0)], 1)
    products = lengths.astype(float).prod(axis=1)
    lone = model.integer.copy()
    lone[groups.members[np.flatnonzero(groups.exact)].indices] = False
    splits = ~np.asarray(marked(terms.factors, lone).any(axis=1))
    if products[~splits].sum() > TOO_MANY_PRODUCTS:
        splits[:] = True
    if products[splits].sum() <= MANY_PRODUCTS:
        splits[:] = False
    # The square of a sum is convex, which its terms' products are not.
    form = np.where(
        is_sum, proportional_rows(sums.copy())[1][np.where(is_sum, terms.factors - FIRST_SUM, 0)], -1
    )
    squared = terms.factors[is_sum[:, 1] & (form[:, 0] == form[:, 1]), :2]
    kept = np.setdiff1d(terms.factors[is_sum], terms.factors[~splits])
    is_kept = tally(np.isin(terms.factors, np.setdiff1d(kept, squared))) > 0
    convex = terms.factors[np.isin(terms.row, _definite_rows(model, terms.take(is_kept), sums))]
    return np.union1d(np.setdiff1d(kept, convex), squared) - FIRST_SUM


def _definite_rows(model: GroundModel, terms: Terms, sums: csr_array) -> Ints:
    """Those where each `x * (... + x + ...)` is part of a form that is convex or concave as a whole."""
    terms = terms.take((terms.factors[:, 2:] == ONE).all(axis=1) & (terms.factors[:, 1] < FIRST_SUM))
    if not len(terms) or not np.any(sums[terms.factors[:, 0] - FIRST_SUM, terms.factors[:, 1]]):
        return terms.row[:0]
    forms = forms_in(multiplied_out(model, terms, model.row_span))
    return np.concatenate(
        [terms.row[:0], *(each.rows[each.spectrum()[1][:, 0] >= -NEARLY] for each in forms)]
    )
