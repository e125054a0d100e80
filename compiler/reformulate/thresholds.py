"""Strengthen a row over two one-hot groups, which a binary may switch off.

    sum_r a_r x_r + sum_q b_q y_q <= c + M z

While z is 0, an x with a_r >= t rules out every y with b_q > c - t. So for each threshold t,

    sum(x_r for a_r >= t) + sum(y_q for b_q > c - t) <= 1 + z

In the original row a small z pays for a small step, such as that between two rates of a line. Here any
step costs all of z. A member of both groups has its coefficient in one of the sums, and 0 in the other.
"""

import numpy as np

from ..base.arrays import Floats, Ints, distinct, largest_by, least_by, matches, row_entries, total_by
from ..base.tolerances import FEASIBILITY, ROUNDING
from ..ir.bounds import Inequalities
from ..ir.groups import Groups, binaries
from ..ir.model import Origin
from ..ir.polynomial import Poly
from .parts.context import Context

NAME = "threshold"
_LONGEST_ROW = 65


def accepts(context: Context) -> bool:
    return context.tight and bool(context.model.monomials)


def apply(context: Context) -> None:
    model, linear_rows, groups = context.model, context.linear_rows, context.groups
    matrix, is_binary = context.matrix(), binaries(model)
    lengths = np.diff(matrix.indptr)[linear_rows]
    chosen = linear_rows[(lengths > 2) & (lengths <= _LONGEST_ROW)]
    chosen = chosen[is_binary[matrix.indices[matrix.indptr[chosen]]]]
    rows = Inequalities.of(matrix, model.row_lower, model.row_upper, chosen)
    row, column, data = rows.entries()
    size, group = len(rows.side), groups.main(column)
    grouped = np.append(groups.exact, False)[group]
    first = least_by(row[grouped], group[grouped].astype(float), size)
    second = largest_by(row[grouped], group[grouped].astype(float), size)
    is_x, is_y = grouped & (group == first[row]), grouped & (group == second[row])
    is_switch = ~grouped & is_binary[column] & (data < 0)
    fits = (first < second) & (total_by(row, ~(is_x | is_y | is_switch), size) == 0)
    fits &= total_by(row, is_switch, size) == 1
    if not fits.any():
        return

    # Every member of both groups, with a coefficient of 0 where the row leaves it out.
    kept = np.flatnonzero(fits)
    x_row, x, a = _members(rows, kept, first[kept].astype(np.int64), groups)
    y_row, y, b = _members(rows, kept, second[kept].astype(np.int64), groups)
    _, level = np.unique(a, return_inverse=True)
    head, _ = distinct([x_row, level], len(x))
    owner, threshold = x_row[head], a[head]
    x_cut, x_at = matches(x_row, owner)
    y_cut, y_at = matches(y_row, owner)
    above = a[x_at] >= threshold[x_cut]
    terms = np.array([b[y_at], threshold[y_cut], -rows.side[kept][owner[y_cut]]])
    # A step within the tolerance is one that the original row allows. A side near 0 may be only rounding.
    rounding = ROUNDING * largest_by(row, abs(data), size)[kept][owner[y_cut]]
    ruled_out = terms.sum(axis=0) > FEASIBILITY * abs(terms).sum(axis=0) + rounding
    switch = column[is_switch & fits[row]][owner]
    body = Poly.of(x[x_at[above]]).into(x_cut[above], len(head))
    body += Poly.of(y[y_at[ruled_out]]).into(y_cut[ruled_out], len(head)) - Poly.of(switch) - 1
    cuts = np.flatnonzero(total_by(y_cut, ruled_out, len(head)))
    origin = Origin("threshold", NAME, about=np.column_stack([switch, x[head]]))
    model.add_rows(origin, body.take(cuts), "<=", cuts)


def _members(rows: Inequalities, kept: Ints, group: Ints, groups: Groups) -> tuple[Ints, Ints, Floats]:
    owner, at = row_entries(groups.members, group)
    columns = groups.members.indices[at].astype(np.int64)
    ours = groups.main(columns) == group[owner]
    return owner, columns, np.where(ours, rows.matrix[kept[owner], columns], 0)
