"""Layouts with a key outside any column: over the header, in a title, or nested in a pivot table."""

from dataclasses import replace

import numpy as np

from ..cells.dates import calendar_kind, month_number, period
from ..cells.labels import label_of
from ..layout.vocabulary import bare, heads_row_labels
from ..schema import Target
from ..table import Cell, Table
from .binding import heading, holds_numbers
from .columns import ColumnBinder
from .summaries import Lines, may_say_total


def reshaped(binder: ColumnBinder, tables: list[Table], target: Target) -> list[Table]:
    """A parameter's own tables from one sheet, as ordinary ones."""
    tables = [unnested(binder, table, target) for table in tables]
    groups = [_groups(binder, table, target, len(tables) > 1) for table in tables]
    uppers = list(dict.fromkeys(label for each in groups for label in each.values()))
    if not all(groups) or "" in uppers:
        return tables
    first, columns = tables[0], list(groups[0])
    named = binder.schema.match_keys(target, dict(enumerate(first.headings)))
    unnamed = [at for at in range(columns[0]) if at not in named.values() and not first.headings[at]]
    roots = [axis.root for at, axis in enumerate(target.axes) if at not in named]
    is_long = first.headings[columns[0]].casefold() in ("value", target.name.casefold())
    others = [at for at in range(columns[0]) if at not in (*named.values(), *unnamed)]
    adopted = sum(any(binder.share(root, first.cells_in(at)) > 0.5 for root in roots) for at in others)
    is_open = [root not in binder.closed and not binder.schema.is_range(root) for root in roots]
    is_key = any(binder.share(root, uppers) == 1 for root in roots) or (len(uppers) > 1 and any(is_open))
    if is_key and len(roots) - len(unnamed) - adopted > (not is_long):
        return [part for table, each in zip(tables, groups, strict=True) for part in _split(table, each)]
    return tables if is_long else _dated(binder, tables, groups, roots)


def _groups(binder: ColumnBinder, table: Table, target: Target, has_siblings: bool) -> dict[int, Cell]:
    """What stands over each column of values."""
    if table.upper and any(cell != "" for cell in table.upper):
        return {at: cell for at, cell in enumerate(table.upper) if cell != "" and not may_say_total(cell)}
    if table.caption == "" or not (has_siblings or calendar_kind(table.caption) == "year"):
        return {}
    keys = binder.schema.match_keys(target, dict(enumerate(table.headings))).values()
    valued = (at for at in range(1, len(table.headings)) if at not in keys and holds_numbers(table, at))
    return dict.fromkeys(range(next(valued, len(table.headings)), len(table.headings)), table.caption)


def _split(table: Table, groups: dict[int, Cell]) -> list[Table]:
    """A table for each label, which has it in one more column."""
    keys, tables = list(range(min(groups))), []
    for label in dict.fromkeys(groups.values()):
        own = [at for at, each in groups.items() if each == label]
        part = table.part(slice(None), [*keys, own[0], *own])
        tables.append(_with_key(part, len(keys), [label], np.zeros(len(part.grid), np.intp)))
    return tables


def _with_key(table: Table, column: int, labels: list[Cell], choice: np.typing.NDArray[np.intp]) -> Table:
    """With one of the labels in each row of a column, and no heading over it."""
    grid, header = table.grid.copy(), list(table.header or ())
    grid[:, column], header[column] = len(table.cells) + choice, ""
    meant = table.meant | {column: ""}
    return replace(table, cells=table.cells + labels, grid=grid, header=header, meant=meant, is_reshaped=True)


def _dated(
    binder: ColumnBinder, tables: list[Table], groups: list[dict[int, Cell]], roots: list[str]
) -> list[Table]:
    """Years over months, quarters or weeks, unless the lower row does by itself."""
    lows = [heading(table, at) for table, each in zip(tables, groups, strict=True) for at in each]
    labels = [cell for cell in lows if not may_say_total(cell)]
    closed = [root for root in roots if root in binder.closed or binder.schema.is_range(root)]
    is_distinct = len(set(labels)) == len(labels)
    if any(binder.share(root, labels) == 1 for root in closed):
        return tables
    are_numbers = all(isinstance(label_of(cell), int) for cell in labels)
    is_ordered = any(root in binder.schema.program.ordered for root in roots)
    if is_distinct and not closed and (are_numbers or not is_ordered):
        return tables
    are_weeks = are_numbers and (
        any("week" in root.casefold() for root in roots) or max(map(int, map(str, labels))) > 12
    )

    def dated(table: Table, years: dict[int, Cell]) -> Table:
        header = [_in_year(cell, years.get(at, ""), are_weeks) for at, cell in enumerate(table.header or ())]
        return table if header == table.header else replace(table, header=header, is_reshaped=not table.upper)

    return list(map(dated, tables, groups))


def _in_year(cell: Cell, year: Cell, is_week: bool) -> Cell:
    if calendar_kind(year := label_of(year)) != "year":
        return cell
    if (number := month_number(cell) or label_of(cell)) in range(1, 54):
        return f"{year}-{'W' * is_week}{number:02}"
    if (found := period(str(cell))) and not found[1]:
        return f"{year}-{found[0].upper()}{found[2]:0{1 + (found[0] == 'w')}}"
    return cell


def unnested(binder: ColumnBinder, table: Table, target: Target) -> Table:
    """A pivot table's compact form has two keys in one column: each group, and then its parts."""
    if not table.header or not heads_row_labels(table.header[0]) or not len(table.grid):
        return table
    is_long = any(bare(text) in binder.schema.value_names for text in table.headings)
    if len(target.axes) < 3 - is_long or not holds_numbers(table, 1):
        return table
    rows = np.flatnonzero([not may_say_total(table.cells[code]) for code in table.grid[:, 0].tolist()])
    labels = [table.cells[code] for code in table.grid[rows, 0].tolist()]
    outer = next(
        (axis.root for axis in target.axes if labels and binder.is_member(axis.root, labels[0])), None
    )
    if outer:
        heads = [at for at, label in enumerate(labels) if binder.is_member(outer, label)]
    else:
        heads = Lines(table, table.grid[rows, 1:]).groups()
    if len(heads) in (0, len(rows)):
        return table
    binder.findings.pass_over_rows(
        table, np.delete(table.rows, np.delete(rows, heads)).tolist(), "a total or an average"
    )
    parts = np.delete(np.arange(len(rows)), heads)
    part = table.part(rows[parts], [0, *range(len(table.header))])
    return _with_key(part, 0, [labels[at] for at in heads], np.searchsorted(heads, parts) - 1)
