"""A linear model as linopy's contents, with the spec's declarations under their own names and labels."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from linopy.csr import Grid
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from ..base.arrays import Ints
from ..bind.labelled import place
from ..ir.model import GroundModel, RowSection, Section
from .contents import Columns, Contents, Rows, objective_terms
from .names import CONSTANT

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
S = TypeVar("S", bound=Section)


def contents_of(model: GroundModel) -> Contents:
    """The variables come in the order of the model's columns, and `CONSTANT` last if it is needed."""
    variables, labels, start = {}, np.empty(model.columns, np.int32), 0
    for name, (section,) in named(model.column_sections).items():
        grid, cells = _grid(model, name, [section])
        lower, upper = model.lower[section.where], model.upper[section.where]
        # An integer from 0 to 1 is no binary, since its bounds may be widened in linopy.
        is_binary = section.origin.rewrite or model.program.variables[name].kind == "binary"
        kind = "binary" if is_binary and (lower == 0).all() and (upper == 1).all() else "integer"
        labels[section.where] = start + cells
        variables[name] = Columns(
            grid, cells, labels[section.where], lower, upper, kind if model.integer[section.start] else ""
        )
        start += grid.size
    one = start
    matrices = {section.start: model.matrix_of(section) for section in model.row_sections}
    if (
        model.offset
        or not model.cost.any()
        or not all(np.diff(each.indptr).all() for each in matrices.values())
    ):
        variables[CONSTANT] = Columns(Grid({}), np.zeros(1, np.int64), np.array([one]), *np.ones((2, 1)))
    constraints, start, width = {}, 0, one + (CONSTANT in variables)
    is_relabelled = not np.array_equal(labels, np.arange(model.columns, dtype=np.int32))
    for name, sections in named(model.row_sections).items():
        matrix = _stacked(
            [matrices[each.start] for each in sections], labels if is_relabelled else None, width
        )
        constraints[name] = _rows(model, name, sections, start, matrix)
        start += constraints[name].grid.size
    objective = objective_terms(np.append(model.cost, model.offset), np.append(labels, one))
    return Contents(objective, "min" if model.sign > 0 else "max", variables, constraints)


def named(sections: Sequence[S]) -> dict[str, list[S]]:
    """By their names in linopy. One that is generated has a number after a dot."""
    found, uses = dict[str, list[S]](), Counter[str]()
    declared = {section.name for section in sections if not section.origin.rewrite}
    for section in sections:
        name = section.name
        while section.origin.rewrite and (name == section.name or name in declared):
            uses[section.name] += 1
            name = f"{section.name}.{uses[section.name]}"
        found.setdefault(name, []).append(section)
    return found


def in_order(sections: Sequence[RowSection]) -> tuple[Ints, Ints]:
    """A constraint's rows in linopy's order, and the entry of each."""
    rows, entries = (
        np.concatenate([getattr(each, name) for each in sections]) for name in ("numbers", "entries")
    )
    order = slice(None) if sections[0].origin.rewrite else np.argsort(entries, kind="stable")
    return rows[order], entries[order]


def parts_of(entries: Ints) -> Ints:
    """Of rising entries, how many equal ones come before each."""
    places = np.arange(len(entries))
    return places - np.maximum.accumulate(np.where(np.diff(entries, prepend=-1) != 0, places, 0))


def flat(name: str, size: int) -> Grid:
    return Grid({name: pd.RangeIndex(size, name=name)})


def _grid(model: GroundModel, name: str, sections: Sequence[Section]) -> tuple[Grid, Ints]:
    """With the cell of each entry."""
    if sections[0].origin.rewrite:
        return flat(f"{name}.entry", sections[0].size), np.arange(sections[0].size)
    dimensions, cells = place(model.catalog.layout_of(name), name)
    indexes, parts = {}, dict[str, tuple[str | tuple[()], NDArray[Any]]]()
    for dimension in dimensions:
        axis = f"{dimension.name}_" if dimension.name in _TAKEN_BY_LINOPY else dimension.name
        indexes[axis] = dimension.index.rename(axis)
        # The parts are prefixed, since xarray cannot join a dimension with another's coordinate of that name.
        for part, labels in dimension.parts.items():
            parts[f"{dimension.name}.{part}"] = axis, labels.to_numpy()
    return Grid(indexes, parts), cells


def _stacked(matrices: Sequence[csr_array], labels: Ints | None, width: int) -> csr_array:
    """With labels for columns, where the two differ."""
    parts = []
    for each in matrices:
        columns = each.indices if labels is None else labels[each.indices]
        parts.append(csr_array((each.data[:], columns, each.indptr), (each.shape[0], width)))
    return parts[0] if len(parts) == 1 else vstack(parts, format="csr")


def _rows(model: GroundModel, name: str, sections: list[RowSection], start: int, matrix: csr_array) -> Rows:
    """The matrix has the sections one after another."""
    (grid, cells), (rows, entries) = _grid(model, name, sections), in_order(sections)
    if (rows[1:] < rows[:-1]).any():
        matrix = matrix[np.searchsorted(np.sort(rows), rows)]
    if not sections[0].origin.rewrite:
        cells, part = cells[entries], parts_of(entries)
        # An entry with several rows, as `lo <= x <= hi` has, gets one more dimension.
        if (parts := int(part.max()) + 1) > 1:
            grid, cells = (
                Grid(grid.indexes | flat(f"{name}.part", parts).indexes, grid.aux),
                cells * parts + part,
            )
    lower, upper = model.row_lower[rows], model.row_upper[rows]
    sign: Any = sections[0].sense.replace("==", "=")
    if len({section.sense for section in sections}) > 1:
        sign = np.select([lower == upper, lower > -np.inf], ["=", ">="], "<=")
    side = np.where(np.asarray(sign) == ">=", lower, upper)
    if (empty := np.flatnonzero(np.diff(matrix.indptr) == 0)).size:
        # linopy drops a row without variables. What is added to both sides can be taken off exactly.
        added = np.where(side[empty] == 0, 1, abs(side[empty]))
        matrix = matrix + csr_array((added, (empty, np.full(len(empty), matrix.shape[1] - 1))), matrix.shape)
        side[empty] += added
    return Rows(grid, cells, start, matrix, sign, side)
