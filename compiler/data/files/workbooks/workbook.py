"""A workbook in any of four formats, whose sheets are parsed when they are asked for."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from .....spec.diagnostics import CapError, error
from ...areas import Area
from ...table import Cell, Codes, Formatted, Indices, Table, trimmed
from .details import Details, SheetDetails
from .ods_details import OdsDetails
from .xlsb_details import XlsbDetails
from .xlsx_details import XlsxDetails

# Calamine holds every cell between a sheet's corners, in 32 bytes each.
_MOST_DENSE = 30_000_000
_MOST_CELLS = 200_000_000
# A smaller sheet is parsed in a few milliseconds, whether it is needed or not.
_WORTH_SKIPPING = 200_000


class Workbook:
    """It pickles as its bytes."""

    def __init__(self, path: Path, content: bytes) -> None:
        self._path, self._content = path, content

    def __reduce__(self) -> tuple[Any, ...]:
        return Workbook, (self._path, self._content)

    def titles(self) -> dict[str, bool]:
        """Each sheet, and whether it is hidden."""
        with self._reading():
            sheets = [each for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        return {each.name: each.visible != SheetVisibleEnum.Visible for each in sheets}

    def ranges(self) -> list[tuple[str, str, Area]]:
        with self._reading():
            return self._details.ranges()

    def texts(self, title: str) -> set[str] | None:
        """The texts of a large sheet, where they can be had without parsing it."""
        with self._reading(title):
            details = self._details
            return details.texts(title, _WORTH_SKIPPING) if isinstance(details, XlsxDetails) else None

    def origin(self, title: str) -> str:
        return f"{self._path}, sheet `{title}`"

    def table(self, title: str) -> Table:
        with self._reading(title):
            details = self._details.of(title)
            if _is_vast(details):
                rows, columns, values = self._scattered(title, details)
            else:
                sheet = self._book.get_sheet_by_name(title)
                top, left = sheet.start or (0, 0)
                lines = sheet.to_python()
                rows, columns = top + 1 + np.arange(len(lines)), left + 1 + np.arange(len(lines and lines[0]))
                values = list(chain.from_iterable(lines))
                details.merged = details.merged or [
                    Area(top + 1, left + 1, bottom + 1, right + 1)
                    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
                ]
        table = Table(
            title, self.origin(title), "sheet", *_coded(values, len(rows), len(columns)), rows, columns
        )
        _add_details(table, details)
        table.cells, table.grid = trimmed(table.cells, table.grid)
        return table

    @cached_property
    def _book(self) -> CalamineWorkbook:
        # An .ods file is parsed whole as it is opened.
        details = self._details
        if isinstance(details, OdsDetails) and (
            vast := next(filter(_is_vast, details.sheets.values()), None)
        ):
            raise _too_large(vast, str(self._path))
        return CalamineWorkbook.from_filelike(io.BytesIO(self._content))

    @cached_property
    def _details(self) -> Details:
        """By the content, since a file's ending may not tell its format."""
        if not self._content.startswith(b"PK"):
            from .xls_details import XlsDetails

            return XlsDetails(self._content)
        if b"opendocument.spreadsheet" in self._content[:200] or self._path.suffix.lower() == ".ods":
            return OdsDetails(self._content)
        return (XlsbDetails if b"xl/workbook.bin" in self._content else XlsxDetails)(self._content)

    def _scattered(self, title: str, details: SheetDetails) -> tuple[Indices, Indices, list[Any]]:
        """A sheet with a stray cell far out, by a reader that is slow but keeps only what is there."""
        if not isinstance(self._details, XlsxDetails):
            raise _too_large(details, self.origin(title))
        import openpyxl

        with warnings.catch_warnings():
            # It warns of styles and extensions that it would lose on saving.
            warnings.simplefilter("ignore")
            sheet = openpyxl.load_workbook(io.BytesIO(self._content), data_only=True, keep_links=False)[title]
        cells = {spot: cell.value for spot, cell in sheet._cells.items() if cell.value is not None}
        rows, columns = (sorted({spot[axis] for spot in cells}) for axis in (0, 1))
        if len(rows) * len(columns) > _MOST_CELLS:
            raise _too_large(details, self.origin(title))
        details.merged = [Area(*each.top[0], *each.bottom[-1]) for each in sheet.merged_cells.ranges]
        values = [cells.get((row, column), "") for row in rows for column in columns]
        return np.array(rows, np.intp), np.array(columns, np.intp), values

    @contextmanager
    def _reading(self, title: str = "") -> Iterator[None]:
        try:
            yield
        except (CapError, KeyboardInterrupt, MemoryError, SystemExit):
            raise
        except BaseException as fault:  # A damaged file fails anywhere, and a panic in Rust is no Exception.
            message = f"this is not a readable {'sheet' if title else 'workbook'} ({fault})"
            place = self.origin(title) if title else str(self._path)
            raise error(message, cure="save it again as .xlsx, without a password", place=place) from None


def _is_vast(details: SheetDetails) -> bool:
    return details.extent[0] * details.extent[1] > _MOST_DENSE


def _too_large(details: SheetDetails, place: str) -> CapError:
    message = f"the sheet is too large: it spans {Area(1, 1, *details.extent)}"
    return error(message, cure="clear any stray cells, or save it as CSV or Parquet", place=place)


def _coded(values: list[Any], rows: int, columns: int) -> tuple[list[Cell], Codes]:
    if bool in set(map(type, values)):
        # As keys, True and 1 are the same.
        values = [str(value).upper() if isinstance(value, bool) else value for value in values]
    codes = {value: code for code, value in enumerate(dict.fromkeys(["", *values]))}
    grid = np.fromiter(map(codes.__getitem__, values), np.int32, len(values))
    return list(map(_cell, codes)), grid.reshape(rows, columns)


def _cell(value: Any) -> Cell:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e18 else value
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
    return value if isinstance(value, int) else str(value)


def _add_details(table: Table, details: SheetDetails) -> None:
    if details.cells:
        spots = np.array(list(details.cells), np.intp)
        _widen(table, spots[:, 0], spots[:, 1])
        codes = {
            cell: code for code, cell in enumerate(dict.fromkeys(details.cells.values()), len(table.cells))
        }
        down, across = np.searchsorted(table.rows, spots[:, 0]), np.searchsorted(table.columns, spots[:, 1])
        table.grid[down, across] = [codes[cell] for cell in details.cells.values()]
        table.cells += codes
    _spread_merged(table, details.merged)


def _widen(table: Table, rows: Indices, columns: Indices) -> None:
    rows, columns = np.union1d(table.rows, rows), np.union1d(table.columns, columns)
    grid = np.zeros((len(rows), len(columns)), np.int32)
    grid[np.ix_(np.searchsorted(rows, table.rows), np.searchsorted(columns, table.columns))] = table.grid
    table.grid, table.rows, table.columns = grid, rows, columns


def _spread_merged(table: Table, areas: Iterable[Area]) -> None:
    """A merged cell holds for each of its rows, and a number for each column too. A title stays one cell."""
    filled = [np.asarray(table.grid.any(axis=axis)) for axis in (1, 0)]
    for area in areas:
        down = slice(*np.searchsorted(table.rows, [area.top, area.bottom + 1]))
        across = slice(*np.searchsorted(table.columns, [area.left, area.right + 1]))
        if (block := table.grid[down, across]).size and (code := block[0, 0]):
            width = None if isinstance(table.cells[code], int | float | Formatted) else 1
            block[:, :width][np.outer(filled[0][down], filled[1][across][:width])] = code
