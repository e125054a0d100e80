"""Factor before expanding: x * (y_1 + ... + y_n) is one product x * s, with s == y_1 + ... + y_n.

The bounds of s come from adding up the rows that limit its terms. That sum of rows keeps its binaries, so
each option gets its own bound: given the high price, sales are at most the demand at that price.

One envelope on a sum can be looser than an envelope on each term. So a sum stays whole only where that
saves many products, and where a split across a one-hot group, or a refined envelope, makes up for it.
A sum that is squared always stays whole.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from ..base.arrays import (
    Ints,
    best_in_group,
    by_row,
    distinct,
    entry_rows,
    largest_by,
    mask_of,
    proportional_rows,
    runs,
    unique,
    without,
)
from ..base.cancellation import at_most
from ..base.tolerances import ACCUMULATED
from ..ir.bounds import Inequalities, infer, linear_sides, require_finite, rows_with
from ..ir.groups import Groups
from ..ir.model import FIRST_SUM, Bounds, GroundModel, Origin
from ..ir.polynomial import ONE, Poly, Terms
from .definitions import rewrite as rewrite_definitions
from .substitution import marked, substitute

# The number of products, multiplied out, above which sums stay whole: times options, and times anything.
MANY_PRODUCTS = 256
TOO_MANY_PRODUCTS = 200_000


def factor(model: GroundModel, keep_whole: bool) -> list[Inequalities]:
    """Give a column to each sum worth keeping whole. Returns implied rows that bound them."""
    if not model.sums:
        return []
    terms, sums = model.take_products(), _all_sums(model)
    kept = _worth_keeping(model, terms, sums) if keep_whole else np.empty(0, np.int64)
    if not len(kept):
        _replace(model, terms, sums)
        return []
    forms, form, scale = proportional_rows(sums[kept])
    some = forms.indices[forms.indptr[:-1]], forms.indices[forms.indptr[1:] - 1]
    origin = Origin("sum", "factored sum", about=np.column_stack(some).astype(np.int64))
    free = np.full(forms.shape[0], np.inf)
    columns = model.add_columns(origin, -free, free)
    definitions = model.add_rows(origin, Poly.of(columns) - Poly.from_matrix(forms), "==")
    sums.resize(sums.shape[0], model.columns)
    whole = csr_array((scale, (kept, columns[form])), sums.shape)
    _replace(
        model, terms, diags_array(np.isin(np.arange(sums.shape[0]), kept, invert=True) * 1.0) @ sums + whole
    )

    # Functions help to bound the terms, and the implied rows must span the columns that they add.
    rewrite_definitions(model)
    forms.resize(forms.shape[0], model.columns)
    bounds = infer(model, forms.indices)
    implied = list(_covers(model, bounds, forms, definitions))
    if np.isinf(bounds.upper[columns] - bounds.lower[columns]).any():
        _require_bounded(model, infer(model, columns, implied), columns, forms)
    return implied


def _require_bounded(model: GroundModel, bounds: Bounds, columns: Ints, forms: csr_array) -> None:
    """A sum has no declaration to mend, so the error names the term that leaves it unbounded."""
    endless = np.flatnonzero(np.isinf(bounds.upper[columns] - bounds.lower[columns]))
    products = Terms.join(model.products)
    for at in endless[np.isin(columns[endless], products.factors)][:1]:
        row = products.row[(products.factors == columns[at]).any(axis=1)][0]
        parts = forms[[at]].indices
        require_finite(model, bounds, parts, np.full(len(parts), row), "its product")


def _all_sums(model: GroundModel) -> csr_array:
    parts = [poly.linear_matrix(model.columns) for _, poly in model.sums]
    model.sums = []
    return vstack([csr_array((0, model.columns)), *parts], format="csr")


def _replace(model: GroundModel, terms: Terms, values: csr_array) -> None:
    model.add_terms(
        substitute(terms, FIRST_SUM + np.arange(values.shape[0]), Poly.from_matrix(values), model.row_span)
    )


def _worth_keeping(model: GroundModel, terms: Terms, sums: csr_array) -> Ints:
    groups = Groups.find(model, terms)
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
    return np.union1d(np.setdiff1d(terms.factors[is_sum], terms.factors[~splits]), squared) - FIRST_SUM


def _covers(
    model: GroundModel, bounds: Bounds, forms: csr_array, definitions: Ints
) -> Iterator[Inequalities]:
    """Bound each sum from each side, once for every constraint that limits its terms.

    A term takes the row of that constraint which leaves it the least room, and those rows are added up.
    """
    wanted = mask_of(forms.indices, model.columns)
    matrix = model.matrix()
    sides = linear_sides(model, Terms.join(model.products), bounds.lower, bounds.upper)
    rows = Inequalities.of(matrix, *sides, without(rows_with(matrix, wanted), definitions))
    size = len(rows.side)
    slack = rows.side - by_row(np.add, rows.matrix, rows.least_terms(bounds.lower, bounds.upper))
    constraint = np.searchsorted([section.start for section in model.row_sections], rows.source, side="right")

    by_column = rows.matrix.T.tocsr()
    term, at = runs(by_column.indptr[forms.indices], np.diff(by_column.indptr)[forms.indices])
    row, ratio, form = by_column.indices[at], forms.data[term] / by_column.data[at], entry_rows(forms)[term]
    kind = np.where(np.isfinite(slack[row]), np.sign(ratio) * constraint[row], 0)
    for each in unique(kind[kind != 0].astype(np.int64)):
        ours = np.flatnonzero(kind == each)
        best = ours[best_in_group(term[ours], slack[row[ours]] * abs(ratio[ours]))]
        first, cell = distinct([form[best], row[best]], len(best))
        multiples = largest_by(cell, abs(ratio[best]), len(first))
        weights = csr_array((multiples, (form[best[first]], row[best[first]])), (forms.shape[0], size))
        total = weights @ rows.matrix + np.sign(each) * matrix[definitions]
        # The terms of the sum are meant to cancel, and what rounding leaves of one might have no bound.
        total = total.multiply(abs(total) > ACCUMULATED * (weights @ abs(rows.matrix))).tocsr()
        total.eliminate_zeros()
        yield Inequalities(total, at_most(weights @ rows.side, weights @ abs(rows.side)), definitions)
