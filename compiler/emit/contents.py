"""What a linopy model holds, as plain arrays. Columns are numbered by linopy's labels."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

import linopy
import numpy as np
import xarray as xr
from linopy.constraints import CSRConstraint
from linopy.csr import Grid
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ...spec.diagnostics import error
from ..base.arrays import Floats, Ints
from ..ir.polynomial import Poly, Terms, falling

KINDS = ("binary", "integer", "semi_continuous")


@dataclass(frozen=True, eq=False)
class Columns:
    """A variable. Its entries are some `cells` of the grid, and its `kind` is one of `KINDS` or empty."""

    grid: Grid
    cells: Ints
    labels: Ints
    lower: Floats
    upper: Floats
    kind: str = ""

    def is_like(self, other: "Columns") -> bool:
        return self.kind == other.kind and _same(self, other, "grid", "cells", "labels", "lower", "upper")


@dataclass(frozen=True, eq=False)
class Rows:
    """A constraint, whose cell `k` has the label `start + k`. A row holds only while its `switch` is 0."""

    grid: Grid
    cells: Ints
    start: int
    matrix: csr_array
    sign: str | NDArray[np.str_]
    side: Floats
    switch: Poly | None = None

    @property
    def signs(self) -> NDArray[np.str_]:
        return np.broadcast_to(np.asarray(self.sign), len(self.cells))

    def is_like(self, other: "Rows") -> bool:
        return (
            self.switch is other.switch
            and _same(self, other, "grid", "cells", "start", "sign", "side")
            and _same(self.matrix, other.matrix, "indptr", "indices", "data")
        )


@dataclass(frozen=True, eq=False)
class Contents:
    objective: Terms
    sense: Literal["min", "max"] = "min"
    variables: dict[str, Columns] = field(default_factory=dict)
    constraints: dict[str, Rows] = field(default_factory=dict)

    @classmethod
    def of(cls, model: linopy.Model, known: "Contents") -> "Contents":
        """Each part that is as in `known` is shared with it, so that a large model is not held twice."""
        terms = _objective(model.objective.expression)
        return cls(
            known.objective if _same(terms, known.objective, "coefficient", "factors") else terms,
            "max" if model.objective.sense == "max" else "min",
            {name: _shared(_columns(v), known.variables.get(name)) for name, v in model.variables.items()},
            {name: _shared(_rows(c), known.constraints.get(name)) for name, c in model.constraints.items()},
        )

    def has_objective_of(self, other: "Contents") -> bool:
        return self.sense == other.sense and _same(self.objective, other.objective, "coefficient", "factors")

    def is_like(self, other: "Contents") -> bool:
        return (
            self.has_objective_of(other)
            and (list(self.variables), self.constraints.keys())
            == (list(other.variables), other.constraints.keys())
            and all(each.is_like(other.variables[name]) for name, each in self.variables.items())
            and all(each.is_like(other.constraints[name]) for name, each in self.constraints.items())
        )


Part = TypeVar("Part", Columns, Rows)


def _shared(part: Part, known: Part | None) -> Part:
    return known if known and part.is_like(known) else part


def objective_terms(coefficients: Floats, factors: Ints) -> Terms:
    """From a label, or a pair of them, for each coefficient."""
    factors = falling(factors if factors.ndim > 1 else factors[:, None])
    at = np.flatnonzero((coefficients != 0) & (factors[:, 0] >= 0))
    return Terms(np.broadcast_to(0, len(at)), coefficients[at], factors[at])


def _objective(expression: Any) -> Terms:
    if isinstance(expression, linopy.LinearExpression):
        labels, coefficients = expression.linear_terms()
        return objective_terms(coefficients, labels)
    return objective_terms(expression.coeffs.values, expression.vars.transpose(..., "_factor").values)


def _columns(variable: linopy.Variable) -> Columns:
    if "sos_type" in variable.attrs:
        cure = "call `apply_sos_reformulation()` on the linopy model first"
        raise error(f"`{variable.name}` is a special ordered set, which cannot be solved as it is", cure=cure)
    arrays = variable.data.variables
    dims = arrays["labels"].dims
    labels, lower, upper = (
        arrays[name].transpose(*dims).values.ravel() for name in ("labels", "lower", "upper")
    )
    cells, kind = np.flatnonzero(labels >= 0), next(filter(variable.attrs.get, KINDS), "")
    return Columns(_grid(variable.data, dims), cells, labels[cells], lower[cells], upper[cells], kind)


def _rows(rows: Any) -> Rows:
    """From linopy's own arrays, since its public views spread them over the grid or scale them."""
    if isinstance(rows, CSRConstraint):
        grid = rows._grid
    else:
        # Without its coordinates, since linopy cannot freeze a MultiIndex.
        grid, bare = _grid(rows.data, rows.coord_dims), rows.data.drop_vars(rows.coords)
        rows = linopy.Constraint(bare, rows.model, rows.name, skip_broadcast=True).freeze()
    switch = None if rows._binvar_labels is None else Poly.of(rows._binvar_labels) - np.asarray(rows._binval)
    return Rows(grid, rows.active_positions, rows.range[0], rows._csr, rows._sign, rows._rhs.copy(), switch)


def _grid(data: xr.Dataset, dims: Iterable[Hashable]) -> Grid:
    return Grid({str(dim): data.get_index(dim) for dim in dims})


def _same(one: object, other: object, *names: str) -> bool:
    pairs = ((getattr(one, name), getattr(other, name)) for name in names)
    return all(
        a is b or (a.same_layout(b) if isinstance(a, Grid) else np.array_equal(a, b)) for a, b in pairs
    )
