"""A table from any source, as a grid of codes into its distinct cells.

Work on cells is done once for each distinct cell, and work on rows is done by numpy.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...spec.diagnostics import CapError, Diagnostic
from .areas import Area, letters
from .sources import Conventions, Statement

Codes = NDArray[np.int32]
Indices = NDArray[np.intp]

_MOST_FAULTS = 8
_LONGEST_QUOTE = 60
_PADDING = " \t\r\n\v\f\xa0\u2007\u2009\u202f\u3000\u200b\ufeff"


@dataclass(frozen=True)
class Formatted:
    """A number that a spreadsheet shows as `80%` or `007`, which is its spelling as a label."""

    number: float
    shown: str

    def __str__(self) -> str:
        return self.shown


@dataclass(frozen=True)
class Unstored:
    """A formula whose value the file does not hold."""

    formula: str

    def __str__(self) -> str:
        return self.formula


# The empty string is the blank cell. Its code is always 0.
Cell = str | int | float | datetime | Formatted | Unstored


@dataclass(eq=False)
class Table:
    """`header` is None until the header row has been found and taken out of the grid.

    `rows` and `columns` number the grid's rows and columns as the user sees them, from 1.
    """

    name: str
    origin: str
    kind: Literal["text", "sheet", "frame"]
    cells: list[Cell] = field(default_factory=lambda: [""])
    grid: Codes = field(default_factory=lambda: np.zeros((0, 0), np.int32))
    rows: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    columns: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    header: list[Cell] | None = None
    header_row: int = 0
    delimiter: str = ""
    # Whether the text is in a code page, which a file does not name.
    legacy: bool = False
    # The number of fields on each line of a text file, where they differ.
    lengths: Indices | None = None
    # Whether the file has the form that programs write: commas and UTF-8, with no byte order mark.
    is_bare: bool = False
    # Whether a dash stands among spaces, as the accounting format shows a zero.
    pads_dashes: bool = False
    conventions: Conventions = field(default_factory=Conventions)
    # What a sources file calls its sheet, and where that has other tables too, its range.
    sheet: str = ""
    range: str = ""
    # The title just above the header, and of a header with two rows, the upper one.
    caption: Cell = ""
    upper: list[Cell] | None = None
    # For some columns, the name that the heading stands for.
    meant: dict[int, str] = field(default_factory=dict)
    # What has put the table here, and for each column that it filters by, the codes that it keeps.
    statement: Statement | None = None
    filters: dict[int, list[int]] = field(default_factory=dict)
    # Whether such a table may give other declarations too.
    is_shared: bool = False
    # Whether a key was moved into it from a title or from another row, so that no range can stand for it.
    is_reshaped: bool = False

    @property
    def headings(self) -> list[str]:
        """As they are understood."""
        return [self.meant.get(at, str(cell)) for at, cell in enumerate(self.header or ())]

    @property
    def address(self) -> dict[str, str]:
        return {"table": self.sheet, "range": self.range}

    @property
    def place_of_table(self) -> str:
        return f"{self.origin}, {self.range}" if self.range else self.origin

    @property
    def area(self) -> Area:
        top = self.header_row - bool(self.upper)
        ends = top, self.columns.min(initial=2**31), self.rows.max(initial=top), self.columns.max(initial=0)
        return Area(*map(int, ends))

    def part(self, rows: Indices | slice, columns: Sequence[int] | Indices) -> "Table":
        def picked(row: list[Cell] | None) -> list[Cell] | None:
            return row and [row[at] for at in columns]

        grid = self.grid[rows]
        return replace(
            self,
            grid=grid if np.array_equal(columns, range(grid.shape[1])) else grid[:, columns],
            rows=self.rows[rows],
            columns=self.columns[list(columns)],
            lengths=None if self.lengths is None else self.lengths[rows],
            header=picked(self.header),
            upper=picked(self.upper),
            meant={new: self.meant[old] for new, old in enumerate(columns) if old in self.meant},
            filters={new: self.filters[old] for new, old in enumerate(columns) if old in self.filters},
        )

    def within(self, area: Area) -> "Table":
        rows = np.flatnonzero((self.rows >= area.top) & (self.rows <= area.bottom))
        return self.part(rows, np.flatnonzero((self.columns >= area.left) & (self.columns <= area.right)))

    def row(self, number: int) -> list[Cell]:
        return [self.cells[code] for code in self.grid[number].tolist()]

    def name_of(self, column: int) -> str:
        """What a sources file calls a column: its heading, or where that does not tell it, its letter."""
        header = [str(cell).removesuffix(" 00:00:00") for cell in self.header or ()]
        is_telling = header[column] and header.count(header[column]) == 1
        return header[column] if is_telling else letters(int(self.columns[column]))

    def place_of_column(self, column: int) -> str:
        number, cell = int(self.columns[column]), self.header[column] if self.header else ""
        if self.kind == "sheet":
            return f"{self.origin}, column {letters(number)}" + (f" ({quote(cell)})" if cell != "" else "")
        return f"{self.origin}, column {quote(cell) if cell != '' else number}"

    def place(self, row: int | None, column: int) -> str:
        """Names a cell of the grid, or with no row, the column's heading."""
        number = self.header_row if row is None else int(self.rows[row])
        if self.kind == "sheet":
            return f"{self.origin}, cell {letters(int(self.columns[column]))}{number}"
        heading = "" if self.header is None else str(self.header[column])
        named = f"column {quote(heading) if heading else self.columns[column]}"
        return f"{self.origin}, row {number}, {named}" if number else f"{self.origin}, {named}"

    def distinct(self, codes: Codes) -> list[int]:
        """The codes that occur, but for the blank."""
        if codes.size * 16 < len(self.cells):
            return sorted(set(codes.ravel().tolist()) - {0})
        seen = np.zeros(len(self.cells), bool)
        seen[codes] = True
        seen[0] = False
        return list(np.flatnonzero(seen).tolist())

    def block(self, rows: Indices, columns: Sequence[int]) -> Codes:
        """`rows` are in order, with none twice."""
        picked = self.grid[:, columns]
        return picked if len(rows) == len(picked) else picked[rows]

    def cells_in(self, column: int) -> list[Cell]:
        return [self.cells[code] for code in self.distinct(self.grid[:, column])]


def pooled(rows: Sequence[Sequence[Cell]]) -> tuple[list[Cell], Codes]:
    """The distinct cells of rows of any length, and the grid of their codes."""
    width = max(map(len, rows), default=0)
    codes: dict[Cell, int] = {"": 0}
    flat = [
        codes.setdefault(cell, len(codes))
        for row in rows
        for cell in (row if len(row) == width else [*row, *[""] * (width - len(row))])
    ]
    return list(codes), np.array(flat, np.int32).reshape(len(rows), width)


def trimmed(cells: list[Cell], grid: Codes) -> tuple[list[Cell], Codes]:
    """The same grid with no space around any text."""
    bare = [cell.strip(_PADDING) if isinstance(cell, str) else cell for cell in cells]
    if bare == cells and "" not in cells[1:]:
        return cells, grid
    codes: dict[Cell, int] = {"": 0}
    renumbered = np.array([codes.setdefault(cell, len(codes)) for cell in bare], np.int32)
    return list(codes), renumbered[grid]


def first_seen(codes: Codes) -> Indices:
    """Where each distinct code first occurs, in order."""
    return np.sort(np.unique(codes, return_index=True)[1])


def quote(cell: Cell) -> str:
    text = " ".join(str(cell).removesuffix(" 00:00:00").splitlines())
    text = "".join(letter if letter.isprintable() or letter.isspace() else "?" for letter in text)
    return f"`{text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + '...'}`"


def refuse(faults: Iterable[Diagnostic]) -> None:
    """Raises the first few faults, if there are any. The rest are never worked out."""
    found: list[Diagnostic] = []
    for fault in faults:
        if len(found) == _MOST_FAULTS:
            found.append(Diagnostic("there are more faults than these"))
            break
        if fault not in found:
            found.append(fault)
    if found:
        raise CapError(*found)
