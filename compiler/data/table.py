"""A table from any source, as a grid of codes into its distinct cells.

Work on cells is done once for each distinct cell, and work on rows is done by numpy.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...spec.diagnostics import CapError, Diagnostic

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
    # Why the table could not be read. It matters only if the spec needs the table.
    fault: Diagnostic | None = None

    @property
    def headings(self) -> list[str]:
        return [str(cell) for cell in self.header or ()]

    def place(self, row: int | None, column: int) -> str:
        """Names a cell of the grid, or with no row, the column's heading."""
        number = self.header_row if row is None else int(self.rows[row])
        if self.kind == "sheet":
            return f"{self.origin}, cell {_letters(int(self.columns[column]))}{number}"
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


def _letters(column: int) -> str:
    quotient, remainder = divmod(column - 1, 26)
    return (_letters(quotient) if quotient else "") + chr(ord("A") + remainder)
