"""The tables of a result folder or workbook, read by their own headings."""

import csv
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from ...compiler.data.cells.labels import label_of
from ...compiler.data.cells.names import Names, tagged
from ...compiler.data.files.delimited import unescaped
from ...compiler.data.files.workbooks.workbook import Workbook
from ...compiler.data.provider import Label
from ...spec.diagnostics import error
from .saving import PRICES

# The headings of the keys, and the value at each key.
KeyedValues = tuple[list[str], dict[tuple[Label, ...], float]]
# A declaration's name, and one of `PRICES`, or nothing for its own values.
TableName = tuple[str, str]

_SIGNATURE = re.compile(rf"(.+?)(?:\.({'|'.join(PRICES)}))?(?:\[([^\[\]]*)\])?")


def signatures(texts: Sequence[str]) -> dict[TableName, list[str]]:
    """The axes in each of `down[Plant, Month]` and `fits.dual[Plant]`."""
    found = filter(None, map(_SIGNATURE.fullmatch, texts))
    return {(each[1], each[2] or ""): each[3].split(", ") if each[3] else [] for each in found}


class SavedTables:
    def __init__(self, path: Path) -> None:
        self._path = path

    @cached_property
    def places(self) -> Mapping[TableName, Sequence[Path | str]]:
        """The file or the sheets of each table."""
        return self._files() if self._path.is_dir() else self._sheets()

    @cached_property
    def contents(self) -> dict[TableName, list[str]]:
        """What a workbook's first sheet lists. A folder has no such list."""
        cells = [] if self._path.is_dir() else self._book.table(next(iter(self._book.titles()))).cells
        return signatures([cell[2:] for cell in cells if isinstance(cell, str) and cell.startswith("→ ")])

    def entries(self, table: TableName) -> KeyedValues:
        headings, entries = list[str](), dict[tuple[Label, ...], float]()
        for place in self.places[table]:
            try:
                header, *rows = self._rows(place)
                axes = header[:-1] if isinstance(place, Path) else map(str.lower, self.contents[table])
                entries |= _unfolded(header, rows, headings := list(axes))
            except (ValueError, IndexError, csv.Error) as fault:
                cure = "restore it as cap wrote it; `cap solve --start` takes in an edited plan"
                where = str(place) if isinstance(place, Path) else self._book.origin(place)
                raise error(f"cannot read this table: {fault}", cure=cure, place=where) from None
        return headings, entries

    @cached_property
    def _book(self) -> Workbook:
        return Workbook(self._path, self._path.read_bytes())

    def _files(self) -> dict[TableName, list[Path]]:
        found = {}
        for path in sorted(filter(Path.is_file, self._path.glob("*.csv"))):
            with suppress(csv.Error), path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
                heading = unescaped(next(filter(None, csv.reader(file)), [""])[-1])
                if path.stem in (heading, tagged(heading)):
                    found[heading, ""] = [path]
                elif heading in PRICES and path.stem.endswith(f".{heading}"):
                    found[path.stem.removesuffix(f".{heading}"), heading] = [path]
        return found

    def _sheets(self) -> dict[TableName, list[str]]:
        by_title = {f"{name}.{kind}" if kind else name: (name, kind) for name, kind in self.contents}
        names, found = Names(by_title), dict[TableName, list[str]]()
        for title in list(self._book.titles())[1:]:
            table = by_title.get(names.of_sheet(re.sub(r" \(\d+\)$", "", title)))
            # A report is listed without axes too, as a single value is.
            if table and (self.contents[table] or self._rows(title)[:1] == [[table[1] or table[0]]]):
                found.setdefault(table, []).append(title)
        return found

    def _rows(self, place: Path | str) -> list[list[Any]]:
        if isinstance(place, Path):
            with place.open(encoding="utf-8-sig", newline="") as file:
                return [list(map(unescaped, row)) for row in csv.reader(file) if row]
        table = self._book.table(place)
        return [[table.cells[code] for code in row] for row in table.grid.tolist()]


def _unfolded(header: list[Any], rows: list[list[Any]], axes: list[str]) -> dict[tuple[Label, ...], float]:
    """In a workbook, one of the axes may run across."""
    count = len(axes)
    if header[:count] == axes:
        return {tuple(map(label_of, row[:count])): float(row[count]) for row in rows if row[count] != ""}
    across, entries = next((at for at, each in enumerate(axes[:-1]) if header[at] != each), count - 1), {}
    for row in rows:
        keys = list(map(label_of, row[: count - 1]))
        for label, cell in zip(header[count - 1 :], row[count - 1 :], strict=True):
            if cell != "":
                entries[(*keys[:across], label_of(label), *keys[across:])] = float(cell)
    return entries
