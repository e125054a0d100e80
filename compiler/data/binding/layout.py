"""Finds the table on a page: its header under any title, and its rows without gaps and footnotes."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

from ..cells.names import Names
from ..cells.numbers import is_number
from ..table import Cell, Table

_HEADER_WITHIN = 40
_NOTE = re.compile(r"[#*]+\s|```|(notes?|sources?)\s*:", re.IGNORECASE)


def lay_out(table: Table, keys: Names, others: Names) -> Table:
    """`keys` are the names of sets, and `others` the other names that may head a column."""
    if table.header is not None or table.fault:
        return table
    filled = np.flatnonzero(table.grid.any(axis=1))
    if not len(filled):
        return replace(table, header=[], grid=table.grid[:0, :0], rows=table.rows[:0])
    top = [[table.cells[code] for code in row] for row in table.grid[filled[:_HEADER_WITHIN]].tolist()]
    found = _header_row(top, keys, others)
    heading, body = table.grid[filled[found]], filled[found + 1 :]
    if np.count_nonzero(heading) > 1:
        # The header comes again where exports were joined, or pages printed.
        first = int(np.flatnonzero(heading)[0])
        again = body[table.grid[body, first] == heading[first]]
        again = again[(table.grid[again] == heading).all(axis=1)]
        if len(again) and not _could_be_data(top[found], keys):
            body = np.setdiff1d(body, again)
    body = body[: len(body) - _footnotes(table, body[-_HEADER_WITHIN:].tolist())]
    unbroken = len(body) and body[-1] - body[0] == len(body) - 1
    grid = table.grid[body[0] : body[-1] + 1] if unbroken else table.grid[body]
    columns = np.flatnonzero((heading != 0) | grid.any(axis=0))
    return replace(
        table,
        header=[top[found][column] for column in columns],
        header_row=int(table.rows[filled[found]]),
        grid=grid if len(columns) == grid.shape[1] else grid[:, columns],
        rows=table.rows[body],
        columns=table.columns[columns],
        lengths=None if table.lengths is None else table.lengths[body],
    )


def _could_be_data(row: list[Cell], keys: Names) -> bool:
    """Headings such as `a, b` may be labels as well."""
    return not any(len(str(cell)) > 2 and str(cell) in keys for cell in row)


def _header_row(rows: list[list[Cell]], keys: Names, others: Names) -> int:
    """The first row that heads every column, unless another names the keys and it does not."""
    spans = [[column for column, cell in enumerate(row) if cell != ""] for row in rows]
    widest = max(spans, key=len)

    @cache
    def rank(number: int) -> tuple[bool, int]:
        words = [cell for cell in rows[number] if isinstance(cell, str) and cell]
        return any(word in keys for word in words), sum(word in keys or word in others for word in words)

    if len(widest) == 1:
        named = next((number for number in range(len(rows)) if rank(number)[1]), 0)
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
        apart = row > 0 and (table.rows[row] - table.rows[row - 1] > 1 or not table.grid[row - 1].any())
        sentence = len(text.split()) > 3 and table.grid.shape[1] > 1
        if not (_NOTE.match(text) or sentence):
            break
        if apart or (_NOTE.match(text) and count == taken - 1):
            count = taken
    return count
