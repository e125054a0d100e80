"""Cuts a sheet into its tables, side by side or stacked.

An empty row or column is as often a spacer within a table, so a cut needs a second header as its evidence.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..cells.dates import calendar_kind
from ..cells.names import fold
from ..cells.numbers import is_number
from ..schema import Target
from ..table import Indices, Table
from .headers import could_be_data, with_header
from .vocabulary import Vocabulary, bare

_SAMPLE = 200
_MOST_TITLES = 3


def cut(sheet: Table, words: Vocabulary) -> list[Table]:
    """The parts of a sheet, without empty rows and columns, each to be given its header."""
    done, pending = [], [sheet]
    while pending:
        if not (part := _filled(pending.pop())).grid.size:
            continue
        pieces = _side_by_side(part, words) or _Stack(part, words).tables()
        if pieces:
            pending += reversed(pieces)
        else:
            done.append(part)
    return done


def _filled(table: Table) -> Table:
    rows, columns = np.flatnonzero(table.grid.any(axis=1)), np.flatnonzero(table.grid.any(axis=0))
    is_unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1
    return table.part(slice(rows[0], rows[-1] + 1) if is_unbroken else rows, columns)


def _side_by_side(table: Table, words: Vocabulary) -> list[Table]:
    width = table.grid.shape[1]

    def top(start: int, end: int) -> Table:
        return with_header(_filled(table.part(slice(_SAMPLE), range(start, end))), words)

    ends = [*(np.flatnonzero(np.diff(table.columns) > 1) + 1).tolist(), width]
    gaps = (at for at, end in pairwise(ends) if _is_apart(top(0, at), top(at, end), words))
    if at := next(gaps, None) or _repeated_key(table, top(0, width), words):
        return [table.part(slice(None), columns) for columns in (range(at), range(at, width))]
    return []


def _targets(words: Vocabulary, names: list[str]) -> list[Target]:
    schema = words.schema
    found = [schema.values[each] for name in names for each in schema.value_names.matching(bare(name))]
    related = (schema.relations.get(each) for name in names for each in schema.set_names.matching(name))
    return found + [target for target in related if target]


def _repeats_a_set(targets: list[Target]) -> bool:
    return any(len({axis.root for axis in target.axes}) < len(target.axes) for target in targets)


def _repeated_key(table: Table, top: Table, words: Vocabulary) -> int | None:
    """Where a key is headed again after some values, with no gap."""
    headings = top.headings
    for at, text in enumerate(headings):
        if words.is_key(text) and len(text) > 2 and fold(text) in (earlier := list(map(fold, headings[:at]))):
            has_values = any(map(words.is_value, headings[earlier.index(fold(text)) + 1 : at]))
            if has_values and not _repeats_a_set(_targets(words, [table.name, *headings])):
                return int(np.searchsorted(table.columns, top.columns[at]))
    return None


def _is_apart(left: Table, right: Table, words: Vocabulary) -> bool:
    """Whether what stands right of a gap has keys of its own."""
    is_title = len(left.headings) == 1 and {left.header_row, *left.rows}.isdisjoint(
        [right.header_row, *right.rows]
    )
    if not left.headings or not right.headings or is_title:
        return False
    lead, labels, is_single = right.headings[0], right.cells_in(0), len(right.headings) == 1
    is_keyed, is_plain = words.is_key(lead), not words.is_value(lead)
    is_wordy = is_plain and 2 * sum(not is_number(cell) for cell in labels) > len(labels)
    is_level = left.header_row == right.header_row
    targets = _targets(words, [left.name, *right.headings])
    if not is_keyed and (is_single or not is_plain):
        return False
    if not is_level and (is_keyed or is_wordy):
        return True
    if is_keyed and fold(lead) in map(fold, left.headings):
        return len(left.headings) > 1 or not _repeats_a_set(targets)
    is_whole = len(left.headings) > 1 and any(
        any(map(is_number, left.cells_in(at))) for at in _after_first(left)
    )
    is_shared = 2 * len(set(labels) & set(left.cells_in(0))) > len(labels) and not _repeats_a_set(targets)
    if (
        is_whole
        and is_shared
        and (is_wordy or (not calendar_kind(lead) and any(map(words.is_value, right.headings))))
    ):
        return True
    match_keys, both = words.schema.match_keys, dict(enumerate([*left.headings, *right.headings]))
    if any(
        len(match_keys(each, both)) > len(match_keys(each, dict(enumerate(right.headings))))
        for each in targets
    ):
        return is_keyed and is_whole and not np.array_equal(left.rows, right.rows)
    return is_keyed or (is_wordy and is_whole and not any(map(words.is_value, right.headings)))


def _after_first(table: Table) -> range:
    return range(1, min(len(table.headings), _SAMPLE))


class _Stack:
    """Looks down a sheet for the headers of further tables."""

    def __init__(self, table: Table, words: Vocabulary) -> None:
        self._table, self._words = table, words
        self._is_apart = np.append(False, np.diff(table.rows) > 1)
        # The column in which the first table starts. A title may stand further left.
        self._corner = 0

    def tables(self) -> list[Table]:
        table, end, sure = self._table, _SAMPLE, list[int]()
        # The widest header is found first. What stands above it may be narrower tables, and not titles.
        while end and (not sure or self._is_a_table(self._top(end))):
            top = self._top(end)
            sure.append(int(np.searchsorted(table.rows, top.header_row - bool(top.upper))))
            self._corner = int(np.searchsorted(table.columns, top.columns[0]))
            end = self._titles_above(sure[-1], -1, is_list=True)
        starts, last = [0], sure.pop()
        for row in sorted({*self._candidates().tolist(), *sure}):
            if row > last + 1 and (row in sure or self._is_header(row, last)):
                starts.append(self._titles_above(row, last + 1, np.count_nonzero(table.grid[last]) == 1))
                last = row
        columns = range(table.grid.shape[1])
        return [table.part(slice(*ends), columns) for ends in pairwise([*starts, None])] if starts[1:] else []

    def _top(self, end: int) -> Table:
        return with_header(self._table.part(slice(end), range(self._table.grid.shape[1])), self._words)

    def _is_a_table(self, top: Table) -> bool:
        words, headings = self._words, top.headings
        has_numbers = any(is_number(cell) for at in _after_first(top) for cell in top.cells_in(at))
        is_list = (
            len(headings) == 1 and len(top.grid) > 1 and words.is_key(headings[0]) and len(headings[0]) > 2
        )
        is_keyed = words.is_key(headings[0]) and (has_numbers or all(map(words.is_name, headings)))
        is_named = has_numbers and (
            words.is_table(top.caption) or any(map(words.is_value, [*headings[1:], *(top.upper or ())]))
        )
        return bool(len(top.grid)) and (is_list or is_named or (is_keyed and len(headings) > 1))

    def _candidates(self) -> Indices:
        """The rows that start with the name of a key, and the first few after each gap."""
        table, near = self._table, self._is_apart.copy()
        leads = table.grid[:, self._corner]
        keys = [code for code in table.distinct(leads) if self._words.is_key(table.cells[code])]
        # Where every other line is empty, a gap means nothing.
        near &= len(near) < _SAMPLE or 2 * np.count_nonzero(near) < len(near)
        for _ in range(_MOST_TITLES):
            near[1:] |= near[:-1].copy()
        return np.flatnonzero(near | np.isin(leads, keys))

    def _titles_above(self, row: int, floor: int, is_list: bool) -> int:
        """Where the table of a header starts: at the titles above it, if a gap sets them apart.

        Under a list, any row is one cell, so only a name is a title.
        """
        table, start = self._table, row
        for above in range(row, max(floor, row - _MOST_TITLES - 1), -1):
            texts = [cell for cell in table.row(above) if cell != ""]
            is_upper = above == row - 1 and not table.grid[above, : self._corner + 1].any()
            is_title = len(texts) == 1 and (not is_list or self._words.is_table(texts[0]))
            if above < row and not (is_upper or is_title):
                break
            start = above if self._is_apart[above] or not above else start
        return start

    def _is_header(self, row: int, last: int) -> bool:
        table, words = self._table, self._words
        cells, header = table.row(row), table.row(last)
        filled = [cell for cell in cells if cell != ""]
        start = self._titles_above(row, last + 1, sum(cell != "" for cell in header) == 1)
        stands_apart, below = self._is_apart[start], table.row(row + 1) if row + 1 < len(table.grid) else []
        if len(filled) == 1:
            is_over_one = len(below) - below.count("") == 1 and not self._is_apart[row + 1]
            is_setting = "name" in (fold(str(cell)) for cell in header) and not words.is_key(filled[0])
            is_named = len(str(filled[0])) > 2 and words.is_name(filled[0]) and not is_setting
            return bool(stands_apart and is_over_one and is_named)
        if cells == header:
            return stands_apart or not could_be_data(cells, words)
        has_numbers = any(is_number(cell) and calendar_kind(cell) != "year" for cell in filled)
        is_keyed = len(str(filled[0])) > 2 and words.is_key(filled[0])
        if not stands_apart:
            return is_keyed and not has_numbers and sum(map(words.is_name, filled)) > 1
        if is_keyed and (not has_numbers or filled[0] in header):
            return True
        if has_numbers or (words.is_value(filled[0]) and "name" in (fold(str(cell)) for cell in header)):
            return False
        has_title = start < row and bool(table.grid[start, : self._corner + 1].any())
        is_over_numbers = any(map(is_number, below[self._corner + 1 :]))
        is_cornered = cells[self._corner] == "" and all(map(calendar_kind, filled))
        is_valued = any(words.is_value(cell) and len(str(cell)) > 2 for cell in filled[1:])
        return is_valued or (is_over_numbers and (has_title or is_cornered))


def joined(tables: list[Table]) -> Table:
    """Tables with one header, as where exports were joined or pages printed."""
    first = tables[0]
    lengths = None if first.lengths is None else np.concatenate([each.lengths for each in tables])
    grid, rows = (np.concatenate([getattr(each, name) for each in tables]) for name in ("grid", "rows"))
    return replace(first, grid=grid, rows=rows, lengths=lengths)
