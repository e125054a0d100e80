"""The reformulation-linearization technique, RLT: multiply a row by a factor, where the products exist.

    sum_k a_k x_k <= b   and   y >= L   give   sum_k a_k ([x_k y] - L x_k) <= b (y - L)

and likewise with y <= U. A term whose product has no column is moved to the right at its least value.
An equation that keeps all its terms is just multiplied by y. For a quadratic knapsack these are the rows
of Adams and Sherali, and for pooling those of the pq-formulation.
"""

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import (
    Ints,
    KeyIndex,
    distinct,
    entry_rows,
    mask_of,
    proportional_rows,
    row_entries,
    total_by,
    unique,
    without,
)
from ..base.cancellation import at_most
from ..base.tolerances import WORTHWHILE
from ..ir.bounds import Inequalities, rows_with
from ..ir.groups import binaries, binary_pairs
from ..ir.model import Bounds, GroundModel, Origin
from ..ir.polynomial import ONE, Poly, falling, padded
from .parts.context import Context

NAME = "row product"
# The new rows may have this many nonzeros for each product, beyond which they slow a solve down.
NONZEROS_PER_PRODUCT = 8


def accepts(context: Context) -> bool:
    return context.tight and bool(context.model.monomials)


def apply(context: Context) -> None:
    model, bounds = context.model, context.bounds
    table, matrix = _pairs(model), context.matrix()
    table = table[~bounds.is_endless[table[:, 1:]].any(axis=1)]
    # Disaggregation has dealt with the groups.
    chosen = rows_with(matrix, table[:, 1])
    chosen = without(chosen[np.isin(chosen, context.linear_rows)], context.groups.rows)
    # A solver draws what follows from a row on two binaries by itself, so its products only add size.
    chosen = without(chosen, binary_pairs(model, matrix, chosen))
    rows = Inequalities.of(matrix, model.row_lower, model.row_upper, chosen)
    _, column, data = rows.entries()
    partners = np.bincount(table[:, 1], minlength=model.columns)
    if partners[column].sum() > 50 * len(table) + 10_000:
        return
    source, factor = _worth_multiplying(rows, table, bounds)

    size = len(source)
    cut, entry = row_entries(rows.matrix, source)
    known = KeyIndex([table[:, 1], table[:, 2]], len(table))
    pair = known.find([column[entry], factor[cut]], len(entry))
    moved = np.where(pair < 0, rows.least_terms(bounds)[entry], 0)
    side = rows.side[source]
    side = at_most(side - total_by(cut, moved, size), abs(side) + total_by(cut, np.abs(moved), size))
    cut, entry, pair = cut[pair >= 0], entry[pair >= 0], pair[pair >= 0]
    if not size or len(cut) > NONZEROS_PER_PRODUCT * len(table):
        return
    terms, first = np.bincount(cut, minlength=size), distinct([cut], len(cut))[0]
    excess = (Poly.of(column[entry]) * data[entry]).into(cut, size) - side
    times_factor = (Poly.of(table[pair, 0]) * data[entry]).into(cut, size) - Poly.of(factor) * side
    original = rows.source[source]
    equation = (model.row_lower == model.row_upper)[original] & (terms == np.diff(rows.matrix.indptr)[source])
    once = mask_of(distinct([original, factor], size)[0], size)
    origin = Origin("row_times", NAME, about=np.column_stack([table[pair[first], 0], factor]))
    for kept, body, sense in (
        (equation & once, times_factor, "=="),
        (~equation, times_factor - excess * bounds.lower[factor], "<="),
        (~equation & ~model.integer[factor], excess * bounds.upper[factor] - times_factor, "<="),
    ):
        cuts = _without_repeats(body, np.flatnonzero(kept), model.columns)
        model.add_rows(origin, body.take(cuts), "==" if sense == "==" else "<=", cuts)


def _without_repeats(body: Poly, rows: Ints, columns: int) -> Ints:
    """Rows that differ only in the terms that are moved to the right give the same product."""
    part = body.take(rows)
    matrix = part.linear_matrix(columns)
    filled = np.flatnonzero(np.diff(matrix.indptr))
    _, form, scale = proportional_rows(matrix[filled])
    side = np.unique(part.constants()[filled] / abs(scale), return_inverse=True)[1]
    return np.sort(rows[filled[distinct([form, (scale > 0).astype(np.int64), side], len(filled))[0]]])


def _worth_multiplying(rows: Inequalities, table: Ints, bounds: Bounds) -> tuple[Ints, Ints]:
    """Each row and factor with two products or more, whose terms can take up more than the row's slack."""
    shape, (product, left, right) = (rows.matrix.shape[1],) * 2, table.T.astype(np.int32)
    reach = csr_array(((bounds.upper - bounds.lower)[left], (left, right)), shape)
    proper = csr_array(((product != left).astype(np.int32), (left, right)), shape)
    several = (rows.matrix.astype(bool) @ proper) > 1
    found = (abs(rows.matrix) @ reach).multiply(several).tocsr().sorted_indices()
    source = entry_rows(found)
    useful = rows.slack(bounds)[source] < found.data * (1 - WORTHWHILE)
    return source[useful], found.indices[useful].astype(np.int64)


def _pairs(model: GroundModel) -> Ints:
    """Rows `(w, x, y)` with `w = x * y`, in both orders. A binary is its own square."""
    width = max(part.shape[1] for part in model.monomials)
    table = np.vstack([padded(part, width) for part in model.monomials])
    table[:, 1:] = falling(table[:, 1:])
    table = table[(table[:, 3:] == ONE).all(axis=1), :3]
    own = unique(table[:, 1:])
    own = own[binaries(model)[own]]
    return np.vstack(
        [table, table[table[:, 1] != table[:, 2]][:, [0, 2, 1]], np.repeat(own[:, None], 3, axis=1)]
    )
