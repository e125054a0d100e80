"""Excel workbooks: a table for each sheet."""

import re
import warnings
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

from ....spec.diagnostics import Diagnostic, error
from ..table import Cell, Formatted, Table, Unstored, trimmed

_MOST_CELLS = 200_000_000
# The calculation engine that libraries claim when they write a workbook without calculating it.
_NEVER_CALCULATED = 124519

Sheet = dict[tuple[int, int], Cell]


def read_workbook(path: Path) -> list[Table]:
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it would lose on saving.
        warnings.simplefilter("ignore")
        book = _open(path, stored=False)
        sheets = {sheet.title: _cells(sheet) for sheet in book.worksheets}
        if any(isinstance(cell, Unstored) for cells in sheets.values() for cell in cells.values()):
            _take_stored_values(sheets, _open(path, stored=True))
    for sheet in book.worksheets:
        _spread_merged(sheets[sheet.title], sheet.merged_cells.ranges)
    return [_table(title, f"{path}, sheet `{title}`", cells) for title, cells in sheets.items()]


def _open(path: Path, stored: bool) -> Any:
    with path.open("rb") as file:
        try:
            return openpyxl.load_workbook(file, data_only=stored, keep_links=False)
        except Exception as fault:  # A damaged file fails in zipfile, the XML parser or anywhere in openpyxl.
            raise error(
                f"this is not a readable workbook ({fault})",
                cure="save it again as .xlsx, without a password",
                place=str(path),
            ) from None


def _cells(sheet: Any) -> Sheet:
    # `iter_rows` would create every cell up to the last formatted one, which may be a million rows down.
    return {spot: _cell(cell) for spot, cell in sheet._cells.items() if cell.value is not None}


def _cell(cell: Any) -> Cell:
    value = cell.value
    if cell.data_type == "f":
        return Unstored(str(getattr(value, "text", value)))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        style = cell.number_format
        if style == "General":
            return value
        if "%" in re.sub(r'"[^"]*"|\\.', "", style):
            return Formatted(value, f"{(Decimal(f'{value:.15g}') * 100).normalize():f}%")
        if re.fullmatch("00+", style) and isinstance(value, int):
            return Formatted(value, str(value).zfill(len(style)))
        return value
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
    return "" if value is None else str(value)


def _take_stored_values(sheets: dict[str, Sheet], book: Any) -> None:
    stored = {
        (title, spot): book[title].cell(*spot)
        for title, cells in sheets.items()
        for spot, cell in cells.items()
        if isinstance(cell, Unstored)
    }
    engine = getattr(book.calculation, "calcId", None)
    if engine == _NEVER_CALCULATED and all(cell.value == 0 for cell in stored.values()):
        return  # Such a library stores 0 for every formula.
    for (title, spot), cell in stored.items():
        if cell.value is not None or cell.data_type == "str":
            sheets[title][spot] = _cell(cell)


def _spread_merged(cells: Sheet, ranges: Any) -> None:
    """A merged cell holds for each of its rows, and a number for each column too. A title stays one cell."""
    rows, columns = {row for row, _ in cells}, {column for _, column in cells}
    for merged in ranges:
        cell = cells.get((merged.min_row, merged.min_col), "")
        last_column = merged.max_col if isinstance(cell, int | float | Formatted) else merged.min_col
        for row in rows.intersection(range(merged.min_row, merged.max_row + 1)):
            for column in columns.intersection(range(merged.min_col, last_column + 1)):
                cells[row, column] = cell


def _table(name: str, origin: str, cells: Sheet) -> Table:
    table = Table(name, origin, "sheet")
    spots = np.array(list(cells), np.intp).reshape(-1, 2)
    rows, down = np.unique(spots[:, 0], return_inverse=True)
    columns, across = np.unique(spots[:, 1], return_inverse=True)
    if len(rows) * len(columns) > _MOST_CELLS:
        table.fault = Diagnostic("the sheet is too large", cure="save it as CSV or Parquet", place=origin)
        return table
    codes: dict[Cell, int] = {"": 0}
    grid = np.zeros((len(rows), len(columns)), np.int32)
    grid[down, across] = [codes.setdefault(cell, len(codes)) for cell in cells.values()]
    table.cells, table.grid = trimmed(list(codes), grid)
    table.rows, table.columns = rows, columns
    return table
