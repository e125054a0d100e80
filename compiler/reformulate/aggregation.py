"""Bound a factored sum, s == y_1 + ... + y_n, by adding up the rows that limit its terms.

That sum of rows keeps its binaries, so each option gets a conditional bound of its own: given the high price,
sales are at most the demand at that price. The rows are implied, so they stay out of the model.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import Ints, best_in_group, distinct, entry_rows, largest_by, row_entries, unique
from ..base.cancellation import at_most
from ..base.tolerances import ACCUMULATED
from ..ir.bounds import Inequalities, inequalities, rows_with
from ..ir.model import Bounds, GroundModel, sections_of
from .parts.context import Context


def accepts(context: Context) -> bool:
    return context.sums is not None


def apply(context: Context) -> None:
    assert context.sums
    model, (_, forms, definitions) = context.model, context.sums
    bounds = context.infer(forms.indices)
    context.implied = list(_covers(model, bounds, forms, definitions))


def _covers(
    model: GroundModel, bounds: Bounds, forms: csr_array, definitions: Ints
) -> Iterator[Inequalities]:
    """Bound each sum from each side, once for every constraint that limits its terms.

    A term takes the row of that constraint which leaves it the least room, and those rows are added up.
    """
    matrix = model.matrix()
    rows = inequalities(model, np.setdiff1d(rows_with(matrix, forms.indices), definitions), bounds)
    size, slack = len(rows.side), rows.slack(bounds)
    constraint = 1 + sections_of(model.row_sections, rows.source)

    by_column = rows.matrix.T.tocsr()
    term, at = row_entries(by_column, forms.indices)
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
