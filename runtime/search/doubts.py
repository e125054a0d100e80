"""Where a block's numbers are too far apart for a solver, even in their natural units."""

import numpy as np

from ...compiler.base.arrays import Floats, by_row, entry_rows, least_by
from ...compiler.base.tolerances import FAINT, NOTICEABLE, ROUNDOFF
from ...compiler.ir.bounds import implied_bounds
from ...compiler.ir.model import OBJECTIVE, GroundModel
from .blocks import Block

_CURE = "narrow the bounds or use a smaller M"


def widest_row(model: GroundModel, block: Block) -> str:
    """Why a search could not close its gap."""
    if block.nonlinear:
        factors = block.nonlinear.factors
        for column in block.columns[factors[np.isinf(block.box[1] - block.box[0])[factors]]][:1].tolist():
            return f"{model.column_name(column)} has no bound, and the objective may have none either"
    matrix = block.problem.matrix
    sizes = abs(matrix.data)
    spans = by_row(np.maximum, matrix, sizes) / least_by(entry_rows(matrix), sizes, block.problem.rows)
    if spans.max(initial=0) < 1 / NOTICEABLE:
        return cancelling(model)
    where = f"with numbers {spans.max():.0e} apart in {_place(model, int(block.rows[spans.argmax()]))}"
    return f"the solver is not precise enough, {where}; {_CURE}"


def cancelling(model: GroundModel) -> str:
    return f"the solver is not precise enough for the terms that cancel in {_place(model, OBJECTIVE)}"


def lost_number(model: GroundModel, block: Block, plan: Floats | None) -> str | None:
    """A coefficient or a cost that no solver sees, although it could change the answer."""
    problem, matrix = block.problem, block.problem.matrix
    sizes, costs = abs(matrix.data), abs(problem.cost)
    faint = np.flatnonzero((sizes < FAINT) & (sizes > ROUNDOFF))
    cheap = np.flatnonzero((costs > 0) & (costs <= ROUNDOFF * costs.max(initial=0)))
    if not len(faint) and not len(cheap):
        return None
    lower, upper = implied_bounds(problem, rounds=3)
    # On a bounded column, such a term is moved to the sides.
    for at in faint[np.isinf(upper - lower)[matrix.indices[faint]]][:1]:
        return _too_small(
            model, int(block.columns[matrix.indices[at]]), int(block.rows[entry_rows(matrix)[at]])
        )
    if plan is not None and len(cheap):
        stakes = (costs * np.minimum(upper - lower, np.maximum(abs(plan), 1)))[cheap]
        if stakes.sum() > problem.rounding(plan):
            return _too_small(model, int(block.columns[cheap[stakes.argmax()]]), OBJECTIVE)
    return None


def _too_small(model: GroundModel, column: int, row: int) -> str:
    subject = f"the coefficient of {model.column_name(column)} in {_place(model, row)}"
    return f"{subject} is too small beside the others for a solver to see"


def _place(model: GroundModel, row: int) -> str:
    span = model.row_span(row)
    return f"{model.row_name(row)} ({span})" if span else model.row_name(row)
