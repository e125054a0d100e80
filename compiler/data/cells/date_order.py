"""Settles whether the day or the month comes first, for a whole data set."""

import re
from dataclasses import replace

from ..table import Cell, Table
from .dates import dates

_NUMERIC = re.compile(r"\d\d?([-/. ])\d\d?[-/. ]\d\d")
_SAMPLE = 20


def settle_dates(tables: list[Table], stated: str) -> tuple[list[Table], str]:
    """The data set's order, or '' if it shows none or both.

    Labels are matched by their spelling first. So a table that has another order than the rest gets dates in
    place of its texts.
    """
    orders = [table.conventions.dates or _shown(table) for table in tables]
    general = stated or next(filter(None, orders), "")
    settled = [
        _with_dates(table, order, order != general) for table, order in zip(tables, orders, strict=True)
    ]
    return settled, general if stated or set(orders) <= {general, ""} else ""


def _is_numeric(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_NUMERIC.match(cell))


def _shown(table: Table) -> str:
    """The order of the dates that can be read in just one."""
    firsts = table.grid[:_SAMPLE]
    dated = [code for code in table.distinct(firsts) if _is_numeric(table.cells[code])]
    columns = [
        at for at in range(firsts.shape[1]) if dated and not set(dated).isdisjoint(firsts[:, at].tolist())
    ]
    cells = [*(table.header or ()), *(cell for at in columns for cell in table.cells_in(at))]
    orders = {
        order for cell in filter(_is_numeric, cells) if len(found := dates(cell)) == 1 for order in found
    }
    return orders.pop() if len(orders) == 1 else ""


def _with_dates(table: Table, order: str, is_odd: bool) -> Table:
    def dated(cell: Cell) -> Cell:
        # With dots, the day comes first unless it is stated otherwise.
        match = _NUMERIC.match(cell) if isinstance(cell, str) else None
        if match and match[1] == "." and table.conventions.dates == "month first":
            return dates(str(cell).replace(".", "/", 2)).get(order, cell)
        return dates(cell).get(order, cell) if match and is_odd else cell

    if not order or not (is_odd or table.conventions.dates == "month first"):
        return table
    cells, header = list(map(dated, table.cells)), list(map(dated, table.header or ()))
    return replace(table, cells=cells, header=header, conventions=replace(table.conventions, dates=order))
