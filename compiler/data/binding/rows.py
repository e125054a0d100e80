"""The rows that hold data. Totals and notes are left out, and a blank key repeats the one above."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Bools, mask_of
from ..findings import Findings
from ..layout.headers import is_note
from ..table import Cell, Codes, Indices, Table, quote
from .summaries import (
    WORKED_OUT,
    Lines,
    is_suspect,
    may_say_total,
    odd_ones,
    says_average,
    says_total,
    statistic,
)

# Whether a cell is a member of the set that a column holds, or None where the data decides that.
IsMember = Callable[[Cell], bool | None]
_MOST_SEARCHED = 5000
_ENOUGH_TO_TELL = 20
_FOOTNOTE = "is left out, as a footnote", "if it is a label, move it up to the others"
_DOUBTFUL = "is read as a label, though it looks like a note or a heading", "if it is one, delete its row"


@dataclass(frozen=True)
class Body:
    """Rows of a table's grid, and for each key column, its codes in those rows. A code of 0 is a fault."""

    rows: Indices
    keys: dict[int, Codes]

    def only(self, kept: Bools) -> "Body":
        return Body(self.rows[kept], {column: codes[kept] for column, codes in self.keys.items()})


def find_body(table: Table, keys: dict[int, IsMember], findings: Findings) -> Body:
    values = [column for column in range(table.grid.shape[1]) if column not in keys]
    notes, lines = _notes(table, keys, findings), Lines(table, table.grid[:, values])
    totals = _summary_rows(table, keys, lines, findings) if keys else {}
    findings.pass_over_rows(table, table.rows[notes].tolist(), "a note")
    findings.pass_over_rows(table, table.rows[list(totals)].tolist(), "a total or an average")
    rows = np.delete(np.arange(len(table.grid)), [*totals, *notes])
    body = Body(rows, codes := {column: table.grid[rows, column] for column in sorted(keys)})
    if not all(each.all() for each in codes.values()):
        body = Body(rows, {column: _filled_down(table, body, column, totals, findings) for column in codes})
    for column, wanted in table.filters.items():
        kept = np.isin(body.keys[column] if column in keys else table.grid[body.rows, column], wanted)
        findings.pass_over_rows(
            table, table.rows[body.rows[~kept]].tolist(), f"`where` leaves it out of `{table.name}`"
        )
        body = body.only(kept)
    _doubt_subtotals(table, keys, body, values, findings)
    return body


def _notes(table: Table, keys: dict[int, IsMember], findings: Findings) -> list[int]:
    """Rows of one cell that is no label. Where the table itself gives the members, they are only doubted."""
    lone = np.flatnonzero(np.count_nonzero(table.grid, axis=1) == 1)
    if table.kind == "frame" or not keys or not len(lone):
        return []
    is_list, gaps = table.grid.shape[1] == 1, np.diff(table.rows, prepend=table.header_row) > 1
    is_rare = 2 * len(lone) <= len(table.grid)
    are_sections = len(lone) > 1 and lone[0] == 0 and (np.diff(lone) > 1).all() and lone[-1] < len(gaps) - 1
    labels = table.cells_in(min(keys))[: _ENOUGH_TO_TELL * 10]
    is_wordy, notes = 2 * sum(map(is_note, labels)) > len(labels), []
    for row, column in zip(lone.tolist(), np.argmax(table.grid[lone] != 0, axis=1).tolist(), strict=True):
        if not isinstance(cell := table.cells[table.grid[row, column]], str):
            continue
        is_prose = (is_note(cell) and not is_wordy) or cell.endswith(":")
        is_heading = not is_list and is_rare and (gaps[row] or are_sections) and not gaps.all()
        if not (is_prose or is_heading) or (member := keys[column](cell) if column in keys else False):
            continue
        if member is False and (is_prose or column in keys):
            notes.append(row)
        elif member is None and (is_prose or len(keys) == 1) and not is_stated_exactly(table):
            is_footnote = is_prose and gaps[row] and row == len(gaps) - 1 > 0 and len(cell.split()) > 4
            notes += [row] * bool(is_footnote)
            message, cure = _FOOTNOTE if is_footnote else _DOUBTFUL
            findings.warn(f"{quote(cell)} {message}", cure, table.place(row, column))
    return notes


def is_stated_exactly(table: Table) -> bool:
    return bool(table.statement and table.statement.range)


@dataclass(frozen=True)
class _Suspect:
    """A row's label that may make it a total. `is_odd` among the periods that the column holds."""

    column: int
    member: bool | None
    is_odd: bool


def _suspects(table: Table, keys: dict[int, IsMember]) -> dict[int, _Suspect]:
    grid, suspects = table.grid, dict[int, _Suspect]()
    for column in sorted({0, *keys}, reverse=True):
        codes = table.distinct(grid[:, column])
        odd = odd_ones([table.cells[code] for code in codes]) if column in keys else []
        for code in (code for code in codes if is_suspect(table.cells[code], odd)):
            member = keys[column](table.cells[code]) if column in keys else None
            rows = np.flatnonzero(grid[:, column] == code)
            if member or column not in keys:
                rows = rows[~grid[rows][:, list(keys)].all(axis=1)]
            suspects |= dict.fromkeys(rows.tolist(), _Suspect(column, member, table.cells[code] in odd))
    return dict(sorted(suspects.items()))


def _summary_rows(
    table: Table, keys: dict[int, IsMember], lines: Lines, findings: Findings
) -> dict[int, int]:
    """Each total or average, with the first key column whose label it ends."""
    grid, suspects, totals = table.grid, _suspects(table, keys), dict[int, int]()
    marks, verdicts = mask_of(np.array(list(suspects), np.intp), len(grid)), dict[Cell, list[bool]]()

    def is_summary(row: int, cell: Cell, suspect: _Suspect) -> bool:
        """One row that adds up speaks for all with its label."""
        tried, others = verdicts.setdefault(cell, []), [each for each in keys if each != suspect.column]
        if len(tried) < _ENOUGH_TO_TELL and not any(tried):
            peers = (grid[:, others] == grid[row, others]).all(axis=1) if others else None
            tried.append(lines.is_summary(row, marks, cell, suspect.is_odd, suspect.member is False, peers))
            if tried[-1] and statistic(cell) and suspect.member is None:
                findings.warn(
                    f"the row {quote(cell)} {WORKED_OUT[0]}", WORKED_OUT[1], table.place(row, suspect.column)
                )
        return any(tried)

    for row, suspect in suspects.items():
        cell, column = table.cells[grid[row, suspect.column]], suspect.column
        inner, outer = [each for each in keys if each > column], [each for each in keys if each <= column]
        is_lone = not grid[row, inner].all() or column not in keys
        is_named = says_total(cell) or (not suspect.member and (may_say_total(cell) or says_average(cell)))
        if not (is_lone and is_named) and (suspect.member or not is_summary(row, cell, suspect)):
            continue
        is_closing = says_total(cell) and not str(cell).casefold().startswith(("sub", "zwischen"))
        totals[row] = max((each for each in keys if each < column and is_closing), default=column)
        # A total that is broken down goes on in the rows that have no label of their own.
        while inner and not is_lone and (row := row + 1) < len(grid) and not grid[row, outer].any():
            totals[row] = column
    last = len(grid) - 1
    if last > 1 and last not in totals and not grid[last, list(keys)].any():
        marks[last] = True
        totals |= {last: 0} if lines.explains(last, marks, "") else {}
    return totals


def _doubt_subtotals(
    table: Table, keys: dict[int, IsMember], body: Body, values: list[int], findings: Findings
) -> None:
    """A subtotal under a name of its own is a member like any other, unless the set has a table."""
    if (
        not values
        or not 2 < len(body.rows) <= _MOST_SEARCHED
        or table.kind == "frame"
        or is_stated_exactly(table)
    ):
        return
    firsts = {column: table.cells[codes[0]] for column, codes in body.keys.items()}
    if unsettled := [column for column, cell in firsts.items() if keys[column](cell) is None]:
        block = table.block(body.rows, values)
        for at in Lines(table, block).subtotals()[:1]:
            cell = table.cells[body.keys[unsettled[-1]][at]]
            if isinstance(cell, str) and not cell.isdecimal():
                message = f"{quote(cell)} is read as a label, though its row is the sum of those next to it"
                findings.warn(
                    message, "if it is a subtotal, delete the row", table.place(body.rows[at], unsettled[-1])
                )


def _filled_down(table: Table, body: Body, column: int, totals: dict[int, int], findings: Findings) -> Codes:
    """In an outline, a label is written once for the rows under it. Elsewhere a blank is an omission."""
    codes = body.keys
    own = codes[column]
    blank, nowhere = own == 0, np.zeros(len(own), bool)
    before = np.any([nowhere, *(each != 0 for at, each in codes.items() if at < column)], axis=0)
    after = np.any([nowhere, *(each != 0 for at, each in codes.items() if at > column)], axis=0)
    ends = np.searchsorted(body.rows, [row for row, ended in totals.items() if ended <= column])
    carries = blank & ~mask_of(ends, len(own) + 1)[:-1]
    filled: Codes = own[np.maximum.accumulate(np.where(carries, 0, np.arange(len(own))))]
    outline = not ((own[1:] == filled[:-1]) & ~blank[1:] & ~before[1:]).any()
    repeats = blank & after & ~before
    if np.count_nonzero(blank) * 2 > len(own) and not ((own[1:] == own[:-1]) & ~blank[1:]).any():
        repeats = blank & (after | before)
    elif (guessed := repeats & (filled != 0)).any() and not outline:
        row = int(np.argmax(guessed))
        message = f"this blank key is read as {quote(table.cells[filled[row]])}, from the row above"
        findings.warn(message, "write the label in", table.place(body.rows[row], column))
    return np.where(repeats, filled, own)
