"""RLT for a row of integers, each of which multiplies the same further integer m.

    sum_k a_k n_k <= b   and   L <= m <= U   give   (b - sum_k a_k n_k) (m - L) >= 0,  and so for U - m

The products exist already, and get the same digits. In trim loss these rows say that all the rolls of a
pattern have only so much width between them.
"""

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import entry_rows
from ..ir.bounds import Inequalities, rows_with
from ..ir.groups import binaries
from ..ir.model import Origin
from ..ir.polynomial import ONE, Poly, Terms, marked
from .parts.context import Context
from .rlt import NAME, NONZEROS_PER_PRODUCT


def accepts(context: Context) -> bool:
    return context.tight and context.model.multiplies(context.model.integer & ~binaries(context.model))


def apply(context: Context) -> None:
    model, bounds, general = context.model, context.bounds, context.model.integer & ~binaries(context.model)
    factors = Terms.join(model.products, width=3).combined().factors
    is_pair = (
        (factors[:, 2] == ONE)
        & (factors[:, 0] != factors[:, 1])
        & marked(factors[:, :2], general).all(axis=1)
    )
    ends = factors[is_pair, :2].T
    partners = csr_array((np.ones(ends.size), (ends.ravel(), ends[::-1].ravel())), (model.columns,) * 2)
    matrix = context.matrix()
    chosen = np.intersect1d(rows_with(matrix, ends.ravel()), context.linear_rows)
    rows = Inequalities.of(matrix, model.row_lower, model.row_upper, chosen)
    shared = (rows.matrix.astype(bool).astype(float) @ partners.astype(bool).astype(float)).tocsr()
    row, lengths = entry_rows(shared), np.diff(rows.matrix.indptr)
    is_full = (shared.data == lengths[row]) & (lengths[row] > 1)
    row, factor = row[is_full], shared.indices[is_full].astype(np.int64)
    if not len(row) or lengths[row].sum() > NONZEROS_PER_PRODUCT * ends.shape[1]:
        return
    excess = Poly.from_matrix(rows.matrix[row]) - rows.side[row]
    origin = Origin(
        "row_times", NAME, about=np.column_stack([rows.matrix.indices[rows.matrix.indptr[row]], factor])
    )
    for room in Poly.of(factor) - bounds.lower[factor], -Poly.of(factor) + bounds.upper[factor]:
        context.product_rows = np.append(
            context.product_rows, model.add_rows(origin, excess.times(room), "<=")
        )
