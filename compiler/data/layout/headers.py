"""Finds a table's header, of one row or two, under any titles and over any footnotes."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

from ..cells.names import fold
from ..cells.numbers import is_number
from ..table import Cell, Table
from .vocabulary import Vocabulary

_HEADER_WITHIN = 40
_NOTE = re.compile(r"[#*]+\s|```|(notes?|sources?)\s*:", re.IGNORECASE)
_UNIT_ROWS = ("unit", "units", "einheit", "unité", "uom")


def with_header(table: Table, words: Vocabulary, is_first: bool = False) -> Table:
    """From a table with no empty row. Its header may be known to come `is_first`, and its end with it."""
    if not table.grid.size:
        return replace(table.part(slice(0), []), header=[])
    top = [table.row(number) for number in range(min(len(table.grid), _HEADER_WITHIN))]
    first = last = 0 if is_first else _header_row(top, words)
    # A title or a note may stand left of the table.
    block = table.grid[last : len(top)]
    is_wide = (np.count_nonzero(block, axis=1) > 1) | (np.arange(len(block)) == 0)
    corner = 0 if is_first else int(np.argmax(block[is_wide].any(axis=0)))
    rows, is_close = [row[corner:] for row in top], np.diff(table.rows[: len(top)]) == 1
    if last + 2 < len(top) and _is_lower_row(rows[last], rows[last + 1], rows[last + 2 :], is_first):
        last += 1
    elif first and is_close[first - 1] and _is_upper_row(top[first - 1], top[first], corner):
        first -= 1
    header, upper = (top[last], None) if first == last else _merged(top[first], top[last], corner)
    ending = list(range(last + 1, len(table.grid))[-_HEADER_WITHIN:])
    end = len(table.grid) - (0 if is_first else _footnotes(table, ending))
    titles = [next(cell for cell in row if cell != "") for row in top[:first]]
    lone = [title for title, row in zip(titles, top, strict=False) if row.count("") == len(row) - 1]
    caption = next(filter(words.is_table, reversed(titles)), lone[-1] if lone else "")
    table = replace(table, header=header, upper=upper, header_row=int(table.rows[last]), caption=caption)
    is_used = np.array([cell != "" for cell in header]) | table.grid[last + 1 : end].any(axis=0)
    return table.part(slice(last + 1, end), np.flatnonzero(is_used))


def could_be_data(row: list[Cell], words: Vocabulary) -> bool:
    """Headings such as `a, b` may be labels as well."""
    return not any(len(str(cell)) > 2 and words.is_key(cell) for cell in row)


def is_note(cell: Cell) -> bool:
    return isinstance(cell, str) and (bool(_NOTE.match(cell)) or len(cell.split()) > 3)


def _is_lower_row(header: list[Cell], row: list[Cell], below: list[list[Cell]], is_first: bool) -> bool:
    """Whether the row under a header is no data: it has no first key, and labels that stand over numbers."""
    is_cornered = is_first and header[0] == "" != row[0] and not is_number(row[0])
    if row[0] not in ("", header[0]) and fold(str(row[0])) not in _UNIT_ROWS and not is_cornered:
        return False
    own = [at for at in range(1, len(row)) if row[at] not in ("", header[at])]
    valued = [at for at in own if any(is_number(each[at]) for each in below)]
    if any(header[at] != "" != each[at] for at in set(own).difference(valued) for each in below):
        return False
    groups = [header[at] for at in valued]
    is_grouped = bool(groups) and groups[0] != "" and ("" in groups or len(set(groups)) < len(groups))
    return bool(valued) and (is_grouped or not (is_cornered or any(is_number(row[at]) for at in valued)))


def _is_upper_row(row: list[Cell], header: list[Cell], corner: int) -> bool:
    return row != header and row[corner] in ("", header[corner]) and row[:corner].count("") == corner


def _merged(upper: list[Cell], lower: list[Cell], corner: int) -> tuple[list[Cell], list[Cell]]:
    """The headings, and the group of each. A group runs on to the right, as far as the next."""
    lower = ["" if at == corner and fold(str(cell)) in _UNIT_ROWS else cell for at, cell in enumerate(lower)]
    groups: list[Cell] = []
    for above, below in zip(upper, lower, strict=True):
        groups.append("" if below in ("", above) else above if above != "" or not groups else groups[-1])
    return [below if below != "" else above for above, below in zip(upper, lower, strict=True)], groups


def _header_row(rows: list[list[Cell]], words: Vocabulary) -> int:
    """The first row that heads every column, unless another names the keys and it does not."""
    spans = [[column for column, cell in enumerate(row) if cell != ""] for row in rows]
    widest = max(spans, key=len)

    @cache
    def rank(number: int) -> tuple[bool, int]:
        return any(map(words.is_key, rows[number])), sum(map(words.is_name, rows[number]))

    last_wide = max((number for number, span in enumerate(spans) if len(span) > 1), default=-1)
    is_list = last_wide < 0 or not any(
        rank(number)[1] for number in range(last_wide + 1) if spans[number][1:]
    )
    if is_list and (last_wide < 0 or any(rank(number)[0] for number in range(last_wide + 1, len(rows) - 1))):
        named = next((number for number in range(last_wide + 1, len(rows)) if rank(number)[1]), 0)
        # A title may repeat the heading of a single column.
        below = rows[named + 1][spans[named + 1][0]] if named + 1 < len(rows) else ""
        return named + (len(str(below)) > 2 and rank(named + 1)[1] > 0)

    def covers(span: list[int]) -> bool:
        """Whether the row has a cell in each column, but for a corner over the keys."""
        headed = sorted(set(widest).intersection(span))
        return len(headed) >= min(2, len(widest) - 1) and headed == widest[-len(headed) :]

    def has_numbers(number: int) -> bool:
        return any(map(is_number, rows[number]))

    first = next(number for number, span in enumerate(spans) if covers(span))
    above = [number for number in range(first) if len(spans[number]) > 1]
    if rank(first)[0] and len(spans[first]) > 1 and not (above and has_numbers(first)):
        return first
    cornered = spans[first][0] > widest[0] and len(spans[first]) > 1
    # A note beside the table, or a stray cell, makes a row of data wider than the header.
    wide_enough = [number for number in above if 2 * len(spans[number]) >= len(widest)]
    if wide_enough and has_numbers(first) and not cornered and not rank(first)[0]:
        first = max(wide_enough, key=lambda number: (rank(number), len(spans[number])))
    settled = cornered or (rank(first)[1] > 0 and len(spans[first]) > 1)
    rivals = [
        number
        for number, span in enumerate(spans)
        if len(span) > 1 and rank(number)[0] and not (number > first and settled and has_numbers(number))
    ]
    return max([first, *rivals], key=rank)


def _footnotes(table: Table, last_rows: list[int]) -> int:
    """How many rows at the end are prose: lone cells that start like a note, or sentences under a gap."""
    count = 0
    for taken, row in enumerate(reversed(last_rows), 1):
        codes = table.grid[row][table.grid[row] != 0]
        text = table.cells[codes[0]]
        if len(codes) > 1 or not isinstance(text, str):
            break
        apart = table.rows[row] - table.rows[row - 1] > 1
        sentence = len(text.split()) > 3 and table.grid.shape[1] > 1
        if not (_NOTE.match(text) or sentence):
            break
        if apart or (_NOTE.match(text) and count == taken - 1):
            count = taken
    return count
