"""Refuse a linear model whose numbers a solver would reject, or silently take for infinite."""

from typing import NamedTuple

import numpy as np

from ...spec.diagnostics import error
from ..base.limits import MAX_COEFFICIENT
from .model import OBJECTIVE, GroundModel

_CURE = "use larger units, or narrow the bounds of the variables that are multiplied"


class Range(NamedTuple):
    """Sizes from which a matrix entry, and a cost or a side, are too large."""

    entry: float
    infinity: float


SCALED = Range(MAX_COEFFICIENT, MAX_COEFFICIENT)
# As it is, a model meets HiGHS's limits, and other solvers' are much the same.
UNSCALED = Range(1e15, 1e20)


def check_magnitudes(model: GroundModel, limits: Range) -> None:
    matrix = model.matrix()
    for at in np.flatnonzero(~(abs(matrix.data) < limits.entry))[:1]:
        row = int(np.searchsorted(matrix.indptr, at, side="right")) - 1
        message = f"{model.row_name(row)} needs a coefficient of {matrix.data[at]:g}, too large for a solver"
        raise error(message, model.row_span(row), _CURE)
    for column in np.flatnonzero(~(abs(model.cost) < limits.infinity))[:1]:
        message = f"{model.column_name(int(column))} costs {model.cost[column]:g}, too much for a solver"
        raise error(message, model.row_span(OBJECTIVE), _CURE)
    for lower, upper, name, span in (
        (model.row_lower, model.row_upper, model.row_name, model.row_span),
        (model.lower, model.upper, model.column_name, model.column_span),
    ):
        least = np.maximum(lower, -upper)
        for at in np.flatnonzero(least >= limits.infinity)[:1]:
            message = f"{name(int(at))} must reach a size of {least[at]:g}, too large for a solver"
            raise error(message, span(int(at)), _CURE)
