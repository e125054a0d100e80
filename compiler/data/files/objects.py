"""pandas and xarray objects, plain Python values and Parquet files, as tables.

A key that has no name, such as a dict's, gets a blank heading and is matched by its place and its labels.
"""

import io
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....spec.diagnostics import error
from ..cells.names import Names, fold
from ..table import Cell, Table, trimmed

Column = tuple[Any, Any]


def read_parquet(path: Path, content: bytes) -> Table:
    try:
        return _table(path.stem, str(path), _frame_columns(pd.read_parquet(io.BytesIO(content))))
    except (ValueError, TypeError, NotImplementedError, OSError) as fault:
        raise error(f"this is not a readable Parquet table ({fault})", place=str(path)) from None


def read_object(key: object, value: Any, valued: Names) -> list[Table]:
    """One item of a mapping. `valued` holds the names that take values, as against members."""
    name, origin = str(key), f"data[{key!r}]"
    if _is_xarray(value, "Dataset"):
        return list(_dataset_tables(name, origin, value))
    return [] if value is None else [_table(name, origin, _columns(name, origin, value, name in valued))]


def _is_xarray(value: Any, kind: str) -> bool:
    return "xarray" in sys.modules and isinstance(value, getattr(sys.modules["xarray"], kind))


def _is_collection(value: Any) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0
    )


def _columns(name: str, origin: str, value: Any, valued: bool) -> list[Column]:
    if isinstance(value, pd.DataFrame):
        return _frame_columns(value)
    if (
        fold(name) == "settings"
        and isinstance(value, Mapping | pd.Series)
        and set(value.keys()) != {"name", "value"}
    ):
        return [("name", list(value.keys())), ("value", [each for _, each in value.items()])]
    if isinstance(value, pd.Series):
        if not valued and value.name is None and value.dtype == bool:
            return _index_columns(value.index[value.to_numpy()])
        if not valued and value.name is None and _is_row_counter(value.index):
            return _tuple_columns(origin, list(value))
        return [*_index_columns(value.index), (name if valued else value.name or name, value)]
    if isinstance(value, pd.Index):
        return _index_columns(value)
    if _is_xarray(value, "DataArray"):
        return _array_columns(name, origin, value, valued)
    if isinstance(value, Mapping):
        if value and all(
            _is_collection(each) and not isinstance(each, Mapping | pd.Series) for each in value.values()
        ):
            return _listed_columns(origin, value)
        rows = list(_flattened(value))
        return _headed(_tuple_columns(origin, rows), name if valued else "value")
    if not _is_collection(value):
        return [(name, [value.item() if isinstance(value, np.ndarray) else value])]
    members = sorted(value, key=str) if isinstance(value, set | frozenset) else list(value)
    if members and all(isinstance(each, Mapping) for each in members):
        return _frame_columns(pd.DataFrame(members))
    columns = _tuple_columns(origin, members)
    if valued and (isinstance(value, np.ndarray) or len(columns) == 1):
        cure = "give a dict, a pandas Series or DataFrame, or an xarray DataArray with coordinates"
        raise error("these values have no labels", cure=cure, place=origin)
    return _headed(columns, name) if valued else columns


def _headed(columns: list[Column], name: str) -> list[Column]:
    return [*columns[:-1], (name, columns[-1][1])] if columns else []


def _listed_columns(origin: str, lists: Mapping[Any, Any]) -> list[Column]:
    columns = [(heading, list(cells)) for heading, cells in lists.items()]
    if len({len(cells) for _, cells in columns}) > 1:
        cure = "a dict of lists is a table by columns; give a relation as a list of tuples"
        raise error("these columns differ in length", cure=cure, place=origin)
    return columns


def _flattened(values: Any) -> Iterator[tuple[Any, ...]]:
    for key, value in values.items():
        labels = key if isinstance(key, tuple) else (key,)
        for rest in _flattened(value) if isinstance(value, Mapping | pd.Series) else [(value,)]:
            yield (*labels, *rest)


def _tuple_columns(origin: str, members: list[Any]) -> list[Column]:
    rows = [tuple(member) if _is_collection(member) else (member,) for member in members]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise error(
                f"{row} is not as long as the first entry, {rows[0]}", place=f"{origin}, row {number}"
            )
    return [("", list(cells)) for cells in zip(*rows, strict=True)]


def _is_row_counter(index: "pd.Index[Any]") -> bool:
    return index.name is None and pd.api.types.is_integer_dtype(index.dtype)


def _index_columns(index: "pd.Index[Any]") -> list[Column]:
    if not isinstance(index, pd.MultiIndex) and len(index) and all(isinstance(key, tuple) for key in index):
        index = pd.MultiIndex.from_tuples(list(index))
    return [(name, index.get_level_values(level)) for level, name in enumerate(index.names)]


def _frame_columns(frame: pd.DataFrame) -> list[Column]:
    if isinstance(frame.columns, pd.MultiIndex):
        frame = pd.DataFrame(frame.stack(list(range(1, frame.columns.nlevels)), future_stack=True))
    columns: list[Column] = [(name, frame.iloc[:, number]) for number, name in enumerate(frame.columns)]
    keys = [key for key in _index_columns(frame.index) if key[0] is None or key[0] not in frame.columns]
    return keys + columns


def _array_columns(name: str, origin: str, array: Any, valued: bool) -> list[Column]:
    columns: list[Column] = []
    positions = np.indices(array.shape).reshape(array.ndim, array.size)
    for dimension, along in zip(array.dims, positions, strict=True):
        parts = {key: part for key, part in array.coords.items() if part.dims == (dimension,)}
        if isinstance(array.indexes.get(dimension), pd.MultiIndex):
            del parts[dimension]
        if not parts and valued:
            cure = f"give it coordinates: .assign_coords({dimension}=[...])"
            raise error(f"the dimension `{dimension}` has no labels", cure=cure, place=origin)
        for key, part in parts.items():
            codes, labels = pd.factorize(part.to_index())
            heading = "" if re.fullmatch(r"dim_\d+", str(key)) else key
            columns.append((heading, pd.Categorical.from_codes(codes[along], pd.Index(labels))))
    values = array.to_numpy().ravel()
    if not valued and values.dtype == bool:
        return [(heading, cells[values]) for heading, cells in columns]
    if not valued and any(
        fold(str(heading)) == fold(name) == fold(str(array.name)) for heading, _ in columns
    ):
        return columns
    return [*columns, (name if valued else array.name or name, values)]


def _dataset_tables(name: str, origin: str, dataset: Any) -> Iterator[Table]:
    for key in dataset.coords:
        if fold(str(key)) == fold(name):
            yield _table(
                name,
                origin,
                [
                    (
                        name,
                        dataset[key].to_index()
                        if dataset[key].ndim == 1
                        else dataset[key].to_numpy().ravel(),
                    )
                ],
            )
    for key, array in dataset.data_vars.items():
        place = f"{origin}[{key!r}]"
        yield _table(str(key), place, _array_columns(str(key), place, array, valued=True))


def cell_of(value: Any) -> Cell:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, int | np.integer):
        return int(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, Real | Decimal):
        return "" if value != value else float(value)
    if isinstance(value, datetime | np.datetime64):
        return "" if pd.isna(moment := pd.Timestamp(value)) else moment
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    return str(value)


def _table(name: str, origin: str, columns: list[Column]) -> Table:
    cells: list[Cell] = [""]
    grid = np.zeros((len(columns[0][1]) if columns else 0, len(columns)), np.int32, order="F")
    for number, (_, values) in enumerate(columns):
        if isinstance(values, list) or values.dtype == object:
            values = np.array([cell_of(value) for value in values], object)
        codes, distinct = pd.factorize(values)
        grid[:, number] = np.where(codes < 0, 0, codes + len(cells))
        numeric = isinstance(distinct.dtype, np.dtype) and distinct.dtype.kind in "iuf"
        cells += distinct.tolist() if numeric else map(cell_of, distinct)
    headings = [cell_of(heading) for heading, _ in columns]
    # pandas gives such a name to a column that had no heading in its file.
    header = [
        re.sub(r"^Unnamed: \d+$", "", each.strip()) if isinstance(each, str) else each for each in headings
    ]
    rows, numbers = (np.arange(1, size + 1) for size in grid.shape)
    return Table(name, origin, "frame", *trimmed(cells, grid), rows, numbers, header)
