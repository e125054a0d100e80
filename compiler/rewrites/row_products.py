"""Multiply a linear row by a factor, where the products that this takes have columns already.

    sum_k a_k x_k <= b   and   y >= L   give   sum_k a_k ([x_k y] - L x_k) <= b (y - L)

and likewise with y <= U. A term whose product has no column is moved to the right at its least value.
An equation that keeps all its terms is just multiplied by y. For a quadratic knapsack these are the rows
of Adams and Sherali, and for pooling those of the pq-formulation.
"""

import numpy as np

from caplang.compiler.arrays import Ints, KeyIndex, distinct, entry_rows, mask_of, total_by, unique, without
from caplang.compiler.bounds import Inequalities, rows_with
from caplang.compiler.groups import Groups, binaries
from caplang.compiler.model import Bounds, Model, Origin
from caplang.compiler.polynomial import ONE, Poly, padded

NAME = "row product"
# The new rows may have this many nonzeros for each product, beyond which they slow a solve down.
_NONZEROS_PER_PRODUCT = 8


def multiply_rows(model: Model, linear_rows: Ints, bounds: Bounds, groups: Groups) -> None:
    table = _pairs(model)
    partners = KeyIndex([table[:, 1]], [model.columns], len(table))
    matrix = model.matrix()
    # Splits have dealt with the groups.
    chosen = rows_with(matrix, mask_of(table[:, 1], model.columns))
    chosen = without(chosen[np.isin(chosen, linear_rows)], groups.rows)
    rows = Inequalities.of(matrix, model.row_lower, model.row_upper, chosen)
    row, column, data = entry_rows(rows.matrix), rows.matrix.indices.astype(np.int64), rows.matrix.data
    starts, counts = partners.locate([column], len(column))
    if counts.sum() > 50 * len(table) + 10_000:
        return
    entry, pair = partners.pairs(starts, counts)
    first, cut = distinct([row[entry], table[pair, 2]], len(entry))
    size, source, factor = len(first), row[entry[first]], table[pair[first], 2]

    least = rows.least_terms(bounds.lower, bounds.upper)
    slack = (rows.side - total_by(row, least, len(rows.side)))[source]
    reach = total_by(cut, abs(data[entry]) * (bounds.upper - bounds.lower)[column[entry]], size)
    terms = np.bincount(cut, minlength=size)
    is_product = total_by(cut, table[pair, 0] != table[pair, 1], size) > 1
    useful = is_product & (slack < reach * (1 - 1e-9))
    if not useful.any() or terms[useful].sum() > _NONZEROS_PER_PRODUCT * len(table):
        return

    side = np.where(useful, slack + total_by(cut, least[entry], size), 0)
    excess = (Poly.of(column[entry]) * data[entry]).into(cut, size) - side
    times_factor = (Poly.of(table[pair, 0]) * data[entry]).into(cut, size) - Poly.of(factor) * side
    original = rows.source[source]
    equation = (model.row_lower == model.row_upper)[original] & (terms == np.diff(rows.matrix.indptr)[source])
    once = np.zeros(size, bool)
    once[distinct([original, factor], size)[0]] = True
    origin = Origin("row_times", NAME, about=np.column_stack([table[pair[first], 0], factor]))
    for kept, body, sense in (
        (useful & equation & once, times_factor, "=="),
        (useful & ~equation, times_factor - excess * bounds.lower[factor], "<="),
        (useful & ~equation & ~model.integer[factor], excess * bounds.upper[factor] - times_factor, "<="),
    ):
        cuts = np.flatnonzero(kept)
        model.add_rows(origin, body.take(cuts), "==" if sense == "==" else "<=", cuts)


def _pairs(model: Model) -> Ints:
    """Rows `(w, x, y)` with `w = x * y`, in both orders. A binary is its own square."""
    width = max(part.shape[1] for part in model.monomials)
    table = np.vstack([padded(part, width) for part in model.monomials])
    table[:, 1:] = -np.sort(-table[:, 1:], axis=1)
    table = table[(table[:, 3:] == ONE).all(axis=1), :3]
    own = unique(table[:, 1:])
    own = own[binaries(model)[own]]
    return np.vstack(
        [table, table[table[:, 1] != table[:, 2]][:, [0, 2, 1]], np.repeat(own[:, None], 3, axis=1)]
    )
