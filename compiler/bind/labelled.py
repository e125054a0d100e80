"""A declaration's entries as pandas and xarray objects."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Ints
from ..data.cells.dates import Stamp
from ..data.cells.labels import label_of
from ..data.files.objects import cell_of
from ..data.provider import Label
from .catalog import Catalog, Layout
from .frame import Members, Root
from .timestamps import LabelledTimes, as_times, labelled

if TYPE_CHECKING:
    import xarray as xr

# A grid larger than this, and mostly empty, is given up for one flat dimension.
_LARGEST_SPARSE_GRID = 1_000_000


@dataclass(frozen=True, eq=False)
class Coordinate(Root):
    """A set that comes from a dimension in linopy. Arrays keep its `index`, whatever that holds."""

    index: pd.Index

    @classmethod
    def of(cls, name: str, index: pd.Index) -> "Coordinate":
        """The labels are those that data would give, unless they are not distinct."""
        as_data = [label_of(cell_of(each)) for each in index]
        choices: tuple[Sequence[Label], ...] = as_data, list(map(str, index)), range(len(index))
        return cls(name, next(each for each in choices if len(set(map(str, each))) == len(index)), index)

    @cached_property
    def _positions(self) -> dict[object, int]:
        return {label: code for code, label in enumerate(self.index)}

    def code(self, label: Label | datetime) -> int:
        return self._positions.get(label, super().code(label))


@dataclass(frozen=True)
class Dimension:
    """A set with its labels, or a relation: flat, with the labels of its `parts`."""

    name: str
    index: pd.Index
    parts: dict[str, pd.Index]


def labels(members: Members, as_text: bool = False) -> pd.Index:
    known = members.root.labels
    if not as_text and not isinstance(members.root, Coordinate) and (times := as_times(known)) is not None:
        return labelled(times.take(members.codes))
    is_text = [isinstance(label, str) for label in known]
    index = pd.Index(
        [str(each) if isinstance(each, Stamp) else each for each in known],
        dtype=object if any(is_text) else None,
    )
    return index.take(members.codes)


def place(layout: Layout, name: str) -> tuple[list[Dimension], Ints]:
    """The dimensions of a declaration's grid, and the cell of each entry."""
    shape = [table.size for _, table, _ in layout.factors]
    overlapping = sum(len(axes) for _, _, axes in layout.factors) > len(layout.axes)
    if overlapping or math.prod(shape) > max(4 * layout.size, _LARGEST_SPARSE_GRID):
        parts = {axis.name: labels(part) for axis, part in zip(layout.axes, layout.keys.parts, strict=True)}
        return [Dimension(f"{name}_entry", pd.RangeIndex(layout.size), parts)], np.arange(layout.size)
    dimensions: list[Dimension] = []
    for over, table, axes in layout.factors:
        parts = {layout.axes[at].name: labels(part) for at, part in zip(axes, table.parts, strict=True)}
        if isinstance(root := table.roots[0], Coordinate):
            levels = root.index.names if root.index.nlevels > 1 else []
            parts = {str(level): root.index.get_level_values(at) for at, level in enumerate(levels)}
            index = pd.RangeIndex(table.size) if parts else root.index
            dimensions.append(Dimension(layout.axes[axes[0]].name, index, parts))
        elif len(parts) == 1:
            dimensions.append(Dimension(*parts.popitem(), {}))
        else:
            repeated = any(dimension.name == over for dimension in dimensions)
            flat = f"{over}{len(dimensions) + 1}" if repeated else over
            dimensions.append(Dimension(flat, pd.RangeIndex(table.size), parts))
    if math.prod(shape) == layout.size:
        return dimensions, np.arange(layout.size)
    return dimensions, np.ravel_multi_index(layout.positions(), shape) if shape else np.empty(0, np.int64)


def to_array(
    layout: Layout, name: str, values: NDArray[Any], fill: float | bool | None = np.nan
) -> "xr.DataArray":
    """A relation is one dimension with a MultiIndex, so that `.sel` takes its parts."""
    import xarray as xr

    dimensions, cells = place(layout, name)
    grid = np.full([len(dimension.index) for dimension in dimensions], fill)
    grid.flat[cells] = values
    array = xr.DataArray(grid, dims=[dimension.name for dimension in dimensions], name=name)
    for dimension in dimensions:
        if dimension.parts:
            index: Any = pd.MultiIndex.from_arrays(
                list(dimension.parts.values()), names=list(dimension.parts)
            )
            if any(isinstance(part, LabelledTimes) for part in dimension.parts.values()):
                index = labelled(index)
            array = array.assign_coords(xr.Coordinates.from_pandas_multiindex(index, dimension.name))
        else:
            array = array.assign_coords({dimension.name: dimension.index.rename(dimension.name)})
    return array


def parameter_array(catalog: Catalog, name: str) -> "xr.DataArray":
    layout, stored = catalog.layout_of(name), catalog.known_values(name)
    rows = np.flatnonzero(~np.isnan(stored))
    meant = catalog.parameter(name).meant(stored[rows])
    values = np.full(layout.size, None if isinstance(meant, Members) else np.nan)
    values[rows] = list(labels(meant)) if isinstance(meant, Members) else meant
    return to_array(layout, name, values, None if isinstance(meant, Members) else np.nan)


def with_labels(layout: Layout, array: "xr.DataArray") -> "xr.DataArray":
    """With a set's labels in place of the coordinates that it came from, which data may spell otherwise."""
    for axis, root in zip(layout.axes, layout.keys.roots, strict=True):
        if isinstance(root, Coordinate) and (index := array.indexes.get(axis.name)) is not None:
            spelt = [root.labels[code] if (code := root.code(each)) >= 0 else str(each) for each in index]
            array = array.drop_vars(list(array[axis.name].coords)).assign_coords(
                {axis.name: np.array(spelt, object)}
            )
    return array


def to_table(layout: Layout, name: str, values: NDArray[Any], as_text: bool = False) -> pd.DataFrame:
    """The data format: a column for each key, then one for the values."""
    keys = zip(layout.axes, layout.keys.parts, strict=True)
    table = pd.DataFrame(
        {axis.name.lower(): labels(part, as_text) for axis, part in keys}, index=pd.RangeIndex(layout.size)
    )
    table.insert(len(table.columns), name, values, allow_duplicates=True)
    return table
