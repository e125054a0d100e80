"""The one place where a linopy model is built.

It goes past `add_variables` and `add_constraints`, whose aligning and broadcasting take milliseconds a call.
"""

from typing import Any

import linopy
import numpy as np
import xarray as xr
from linopy.constraints import CSRConstraint
from numpy.typing import NDArray

from .contents import KINDS, Columns, Contents


def build(contents: Contents) -> linopy.Model:
    model = linopy.Model()
    for name, columns in contents.variables.items():
        model.variables.add(_variable(model, name, columns))
    for name, rows in contents.constraints.items():
        # The matrix is shared with `contents`, so a write to it could not be noticed.
        rows.matrix.data.flags.writeable = False
        parts = rows.matrix, rows.cells, rows.side.copy(), rows.sign, rows.grid, model, name, rows.start
        model.constraints.add(EditableConstraint(*parts, scaling=np.broadcast_to(1.0, len(rows.cells))))
        model._cCounter += rows.grid.size
    # linopy does not solve a model whose objective has no term.
    terms = contents.objective
    labels = terms.factors[:, 0] if len(terms) else np.array([model._xCounter - 1])
    coefficients = terms.coefficient.copy() if len(terms) else np.zeros(1)
    objective = xr.Dataset({"coeffs": ("_term", coefficients), "vars": ("_term", labels.astype(np.int32))})
    model.add_objective(linopy.LinearExpression(objective, model), sense=contents.sense)
    return model


def _variable(model: linopy.Model, name: str, columns: Columns) -> linopy.Variable:
    grid, start = columns.grid, model._xCounter
    model._xCounter += grid.size

    def spread(values: NDArray[Any], fill: int) -> tuple[tuple[str, ...], NDArray[Any]]:
        cells = np.full(grid.size, fill, values.dtype)
        cells[columns.cells] = values
        return grid.dims, cells.reshape(grid.shape)

    arrays = {
        "lower": spread(columns.lower, 0),
        "upper": spread(columns.upper, 0),
        "scaling": (grid.dims, np.broadcast_to(1.0, grid.shape)),
        "labels": spread(columns.labels.astype(np.int32), -1),
    }
    attributes = {"label_range": (start, model._xCounter), **{kind: kind == columns.kind for kind in KINDS}}
    data = xr.Dataset(arrays, grid.indexes | grid.aux, attributes)
    return linopy.Variable(data, model, name, skip_broadcast=True)


def _editable(name: str) -> Any:
    def read(self: CSRConstraint) -> Any:
        value = getattr(CSRConstraint, name).fget(self)
        if isinstance(value, xr.DataArray):
            # It is a copy, so a write to it would be lost.
            value.values.flags.writeable = False
        return value

    return property(read, lambda self, value: self.update(**{name: value}))


class EditableConstraint(CSRConstraint):
    """As compact as a frozen constraint, but it can be updated like any other."""

    lhs, coeffs, sign, rhs = map(_editable, ("lhs", "coeffs", "sign", "rhs"))

    def update(self, *args: Any, **kwargs: Any) -> Any:
        constraints = self.model.constraints
        self.__setstate__(self.mutable().update(*args, **kwargs).freeze().__getstate__())
        # After a solve of its own, linopy holds a copy in place of this object.
        if self.name in constraints and constraints[self.name].range == self.range:
            constraints.add(self)
        return self

    def _replace(self, **changes: Any) -> CSRConstraint:
        return type(self)(**self._init_kwargs() | changes)
