"""The rows of a table that hold data: totals are left out, and a blank key repeats the one above."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....spec.diagnostics import Diagnostic
from ...base.tolerances import SHOWN
from ..cells.numbers import readings
from ..table import Cell, Codes, Indices, Table, Unstored, quote

_WORD = r"(?:(?:grand|sub|row|column)[ -]?)?(?:totals?|totale|totaal|sum|summe|gesamt|gesamtergebnis)"
_TOTAL = re.compile(rf"{_WORD}\s*:?", re.IGNORECASE)
_SUBTOTAL = re.compile(rf"{_WORD}\b.*|.*\s{_WORD}\s*:?|all", re.IGNORECASE)

# Whether a cell is a member of the set that a column holds, or None where the data decides that.
IsMember = Callable[[Cell], bool | None]


@dataclass(frozen=True)
class Body:
    """Rows of a table's grid, and for each key column, its codes in those rows. A code of 0 is a fault."""

    rows: Indices
    keys: dict[int, Codes]


def says_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell))


def may_say_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_SUBTOTAL.fullmatch(cell))


def adds_up(total: Cell, parts: Sequence[Cell]) -> bool:
    """Whether a cell is the sum of others, but for rounding. Zeros prove nothing."""
    if isinstance(total, Unstored):
        return bool(re.match(r"=\s*(SUM|SUBTOTAL)\(", total.formula, re.IGNORECASE))
    read = [readings(part) for part in parts]
    sums = {mark: sum(each.get(mark, 0.0) for each in read) for mark in ".,"}
    return any(
        value and abs(value - sums[mark]) <= SHOWN * abs(value) for mark, value in readings(total).items()
    )


def find_body(table: Table, keys: dict[int, IsMember], warn: Callable[[Diagnostic], None]) -> Body:
    totals = _total_rows(table, keys, warn)
    rows = np.delete(np.arange(len(table.grid)), totals)
    codes = {column: table.grid[rows, column] for column in sorted(keys)}
    if all(each.all() for each in codes.values()):
        return Body(rows, codes)
    return Body(rows, {column: _filled_down(table, rows, codes, column, warn) for column in codes})


def _total_rows(table: Table, keys: dict[int, IsMember], warn: Callable[[Diagnostic], None]) -> list[int]:
    suspects: dict[int, tuple[int, bool | None]] = {}
    for column in sorted({0, *keys} if keys else (), reverse=True):
        for code in table.distinct(table.grid[:, column]):
            if may_say_total(cell := table.cells[code]):
                member = keys[column](cell) if column in keys else None
                for row in np.flatnonzero(table.grid[:, column] == code).tolist():
                    labelled = table.grid[row, list(keys)].all()
                    if not (labelled and (member or column not in keys)):
                        suspects[row] = column, member
    totals = []
    for row, (column, member) in sorted(suspects.items()):
        cell = table.cells[table.grid[row, column]]
        plainly = says_total(cell)
        lone = not table.grid[row, [other for other in keys if other > column]].all() or column not in keys
        if (plainly and (member is False or lone)) or (lone and not member):
            totals.append(row)
        elif member:
            continue
        elif _sums_rows(table, row, list(suspects), list(keys), plainly):
            totals.append(row)
        elif plainly and row == len(table.grid) - 1 and row > 0:
            message = f"{quote(cell)} is read as a label, since its row is not the sum of the others"
            cure = "if it is a total, delete the row"
            warn(Diagnostic(message, cure=cure, place=table.place(row, column), severity="warning"))
    return totals


def _sums_rows(table: Table, row: int, suspects: list[int], keys: list[int], plainly: bool) -> bool:
    """Whether the row totals the others, or those since the last total. A plain `Total` may average some."""
    others = np.delete(np.arange(len(table.grid)), suspects)
    previous = max((each for each in suspects if each < row), default=-1)
    columns = [column for column in np.flatnonzero(table.grid[row]).tolist() if column not in keys]
    for part in (others[(others > previous) & (others < row)], others):
        verdicts = [
            adds_up(total, [table.cells[code] for code in table.grid[part, column].tolist()])
            for column in columns
            if isinstance(total := table.cells[table.grid[row, column]], Unstored)
            or any(readings(total).values())
        ]
        if len(part) == 1 and verdicts and all(verdicts) and plainly:
            return True
        if (
            len(part) > 1
            and any(verdicts)
            and (all(verdicts) or (plainly and 2 * sum(verdicts) >= len(verdicts)))
        ):
            return True
    return False


def _filled_down(
    table: Table, rows: Indices, codes: dict[int, Codes], column: int, warn: Callable[[Diagnostic], None]
) -> Codes:
    """In an outline, a label is written once for the rows under it. Elsewhere a blank is an omission."""
    own = codes[column]
    blank, nowhere = own == 0, np.zeros(len(own), bool)
    before = np.any([nowhere, *(each != 0 for at, each in codes.items() if at < column)], axis=0)
    after = np.any([nowhere, *(each != 0 for at, each in codes.items() if at > column)], axis=0)
    filled: Codes = own[np.maximum.accumulate(np.where(blank, 0, np.arange(len(own))))]
    outline = not ((own[1:] == filled[:-1]) & ~blank[1:] & ~before[1:]).any()
    repeats = blank & after & ~before
    if np.count_nonzero(blank) * 2 > len(own) and not ((own[1:] == own[:-1]) & ~blank[1:]).any():
        repeats = blank & (after | before)
    elif (guessed := repeats & (filled != 0)).any() and not outline:
        row = int(np.argmax(guessed))
        message = f"this blank key is read as {quote(table.cells[filled[row]])}, from the row above"
        warn(Diagnostic(message, None, "write the label in", table.place(rows[row], column), "warning"))
    return np.where(repeats, filled, own)
