"""Bounds that several rows imply together, and no one of them alone.

An LP only finds the multipliers. The bound is what the rows then add up to, whatever the LP's accuracy.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from ..base.arrays import Floats, Ints, by_row
from ..base.cancellation import at_most
from ..base.tolerances import SAME
from .bounds import Inequalities, inequalities
from .envelopes import envelope
from .model import Bounds, GroundModel

# Once so many have no bound, the rest most likely have none either.
_MOST_FAILURES = 24


def proven_bounds(
    model: GroundModel, bounds: Bounds, columns: Ints, signs: Floats, implied: Sequence[Inequalities] = ()
) -> Inequalities:
    """A row `sign * column <= limit` for each that has a limit. Its source is the row that counts most."""
    rows = _linear_rows(model, bounds, implied)
    highs, transposed = _loaded(rows, bounds), rows.matrix.T.tocsr()
    limits, sources, failures = np.full(len(columns), np.inf), np.zeros(len(columns), np.int64), 0
    for at, (column, sign) in enumerate(zip(columns.tolist(), signs.tolist(), strict=True)):
        if failures == _MOST_FAILURES or not len(rows.side):
            break
        highs.changeColCost(column, -sign)
        highs.run()
        if (solution := highs.getSolution()).dual_valid and highs.getModelStatus().name == "kOptimal":
            multipliers = (-np.array(solution.row_dual)).clip(min=0)
            left = -(transposed @ multipliers)
            left[column] += sign
            left[abs(left) <= SAME * (abs(transposed) @ multipliers)] = 0
            ends = np.select([left > 0, left < 0], [bounds.upper, bounds.lower])
            terms = np.append(multipliers * rows.side, left * ends)
            limits[at] = at_most(terms.sum(keepdims=True), abs(terms).sum(keepdims=True))[0]
            sources[at] = rows.source[multipliers.argmax()]
        failures += not np.isfinite(limits[at])
        highs.changeColCost(column, 0.0)
    found = np.flatnonzero(np.isfinite(limits))
    matrix = csr_array((signs[found], columns[found], np.arange(len(found) + 1)), (len(found), model.columns))
    return Inequalities(matrix, limits[found], sources[found])


def _linear_rows(model: GroundModel, bounds: Bounds, implied: Sequence[Inequalities]) -> Inequalities:
    """Each with a largest entry of 1."""
    parts = [inequalities(model, np.arange(model.rows), bounds), *implied]
    if terms := model.nonlinear:
        # An envelope takes its domain for granted, which may be just what is to be shown.
        body, _ = envelope(
            terms.take(~(bounds.lower[terms.left] < terms.least_argument)), bounds.lower, bounds.upper
        )
        parts.append(
            Inequalities(body.linear_matrix(model.columns), -body.constants(), np.full(body.size, -1))
        )
    matrices = [
        csr_array(
            (each.matrix.data, each.matrix.indices, each.matrix.indptr), (len(each.side), model.columns)
        )
        for each in parts
    ]
    matrix, side = vstack(matrices, format="csr"), np.concatenate([each.side for each in parts])
    largest = by_row(np.maximum, matrix, abs(matrix.data))
    kept = np.flatnonzero(np.isfinite(side) & (largest > 0))
    source = np.concatenate([each.source for each in parts])[kept]
    return Inequalities(
        (diags_array(1 / largest[kept]) @ matrix[kept]).tocsr(), side[kept] / largest[kept], source
    )


def _loaded(rows: Inequalities, bounds: Bounds) -> Any:
    import highspy

    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in ("output_flag", False), ("presolve", "off"), ("small_matrix_value", SAME):
        highs.setOptionValue(name, value)
    # HiGHS keeps the number of threads of its first run. Solves want one, but a caller may be first.
    highs.setOptionValue("threads", 1)
    if highs.run() == highspy.HighsStatus.kError:
        highs.setOptionValue("threads", 0)
    matrix, count = rows.matrix, len(rows.side)
    highs.addVars(len(bounds.lower), bounds.lower, bounds.upper)
    highs.addRows(
        count, np.full(count, -np.inf), rows.side, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    )
    return highs
