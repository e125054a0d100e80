"""A linear model to linopy, with the spec's variables and constraints under their own names and labels."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constraints import CSRConstraint
from linopy.csr import Grid
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..base.arrays import Floats, Ints
from ..bind.catalog import Layout
from ..bind.labelled import Dimension, place
from ..ir.model import GroundModel, RowSection, Section

# linopy takes neither a constant in the objective nor a row without variables, so those use this variable,
# which is fixed at 1. No name in a spec has a dot.
CONSTANT = "caplang.one"
_TAKEN_BY_LINOPY = {
    "labels",
    "coeffs",
    "vars",
    "sign",
    "rhs",
    "scaling",
    "lower",
    "upper",
    "dual",
    "solution",
}


@dataclass(frozen=True)
class _Cells:
    """A labelled grid, and the cell of each entry."""

    grid: Grid
    of_entry: Ints

    def spread(self, values: Floats, fill: float) -> xr.DataArray:
        cells = np.full(math.prod(self.grid.shape), fill)
        cells[self.of_entry] = values
        return xr.DataArray(cells.reshape(self.grid.shape), self.grid.coords)


def to_linopy(model: GroundModel) -> linopy.Model:
    emitted, names = linopy.Model(), Counter[str]()
    labels = np.empty(model.columns, np.int32)
    for section in model.column_sections:
        name = _name(section, names)
        cells = _generated(name, section.size) if section.origin.rewrite else _declared(model, name)
        labels[section.where] = _add_variables(emitted, model, section, name, cells)

    matrix = model.matrix()
    one = None
    if model.offset or not model.cost.any() or not np.diff(matrix.indptr).all():
        one = int(emitted.add_variables(1, 1, name=CONSTANT).labels)
    width = max(int(labels.max(initial=-1)), -1 if one is None else one) + 1
    by_name: dict[str, list[RowSection]] = {}
    for rows in model.row_sections:
        by_name.setdefault(_name(rows, names), []).append(rows)
    for name, sections in by_name.items():
        _add_constraints(emitted, model, name, sections, labels, one, width)

    used = np.flatnonzero(model.cost)
    coefficients, variables = model.cost[used], labels[used]
    if one is not None:
        coefficients, variables = np.append(coefficients, model.offset), np.append(variables, np.int32(one))
    terms = xr.Dataset({"coeffs": ("_term", coefficients), "vars": ("_term", variables)})
    emitted.add_objective(linopy.LinearExpression(terms, emitted), sense="min" if model.sign > 0 else "max")
    return emitted


def _name(section: Section, taken: Counter[str]) -> str:
    if not section.origin.rewrite:
        return section.name
    taken[section.name] += 1
    return f"{section.name}.{taken[section.name]}"


def _generated(name: str, size: int) -> _Cells:
    return _Cells(Grid({f"{name}.entry": pd.RangeIndex(size, name=f"{name}.entry")}), np.arange(size))


def _declared(model: GroundModel, name: str) -> _Cells:
    layout: Layout = model.catalog.layout_of(name)
    dimensions, cells = place(layout, name)
    indexes = {}
    parts: dict[str, tuple[str | tuple[()], NDArray[Any]]] = {}
    for dimension in dimensions:
        index = _index(dimension)
        indexes[str(index.name)] = index
        # The parts are prefixed, since xarray cannot join a dimension with another's coordinate of that name.
        for part, part_labels in dimension.parts.items():
            parts[f"{dimension.name}.{part}"] = str(index.name), part_labels.to_numpy()
    return _Cells(Grid(indexes, parts), cells)


def _index(dimension: Dimension) -> pd.Index:
    name = f"{dimension.name}_" if dimension.name in _TAKEN_BY_LINOPY else dimension.name
    return dimension.index.rename(name)


def _add_variables(
    emitted: linopy.Model, model: GroundModel, section: Section, name: str, cells: _Cells
) -> Ints:
    lower, upper = model.lower[section.where], model.upper[section.where]
    integer = bool(model.integer[section.start])
    binary = integer and bool((lower == 0).all() and (upper == 1).all())
    coordinates = cells.grid.to_dataset().coords
    low, high = (cells.spread(bound, 0.0).assign_coords(coordinates) for bound in (lower, upper))
    mask = None if section.size == low.size else cells.spread(np.ones(section.size), 0.0) > 0
    variable = emitted.add_variables(
        low, high, name=name, mask=mask, binary=binary, integer=integer and not binary
    )
    return np.asarray(variable.labels.values).ravel()[cells.of_entry]


def _add_constraints(
    emitted: linopy.Model,
    model: GroundModel,
    name: str,
    sections: list[RowSection],
    labels: Ints,
    one: int | None,
    width: int,
) -> None:
    rows = np.concatenate([section.numbers for section in sections])
    cells = _generated(name, len(rows)) if sections[0].origin.rewrite else _declared(model, name)
    grid, positions = cells.grid, cells.of_entry
    if not sections[0].origin.rewrite:
        positions = np.concatenate([cells.of_entry[section.entries] for section in sections])
    signs = np.concatenate([np.full(section.size, section.sense.replace("==", "=")) for section in sections])
    if len(sections) > 1:
        order = np.argsort(positions, kind="stable")
        rows, positions, signs = rows[order], positions[order], signs[order]
        # An entry with several rows, as `lo <= x <= hi` has, gets one more dimension.
        part = np.arange(len(rows)) - np.searchsorted(positions, positions)
        if (parts := int(part.max()) + 1) > 1:
            grid = Grid(grid.indexes | {f"{name}.part": pd.RangeIndex(parts, name=f"{name}.part")}, grid.aux)
            positions = positions * parts + part
    terms = model.matrix()[rows]
    matrix = csr_array((terms.data, labels[terms.indices], terms.indptr), (len(rows), width))
    side = np.where(signs == ">=", model.row_lower[rows], model.row_upper[rows])
    if (empty := np.flatnonzero(np.diff(matrix.indptr) == 0)).size:
        matrix = matrix + csr_array((np.ones(len(empty)), (empty, np.full(len(empty), one))), matrix.shape)
        side[empty] += 1
    sign = str(signs[0]) if (signs == signs[0]).all() else signs
    emitted.add_constraints(
        CSRConstraint(matrix, positions, side, sign, grid, emitted), name=name, freeze=True
    )
