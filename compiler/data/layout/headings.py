"""What headings stand for: a name with its unit, and two rows that make names between them."""

from dataclasses import replace

from ..cells.dates import calendar_kind
from ..cells.names import Names, fold
from ..cells.numbers import is_number
from ..schema import Schema
from ..table import Cell, Table
from .vocabulary import bare, heads_row_labels


def by_names(table: Table, schema: Schema) -> list[Table]:
    """Reads as much of a header with two rows as the declared names explain.

    A parameter that stands over several labels, or under each of several, becomes a wide table of its own.
    """
    if not table.upper or not table.header:
        return [table]
    header, upper = list(table.header), list(table.upper)
    grouped = [at for at, cell in enumerate(upper) if cell != ""]

    def named(cell: Cell) -> str:
        return next(
            iter(schema.value_names.matching(str(cell)) or schema.value_names.matching(bare(str(cell)))), ""
        )

    lows, highs = [table.header[at] for at in grouped], [table.upper[at] for at in grouped]
    is_paired = len(set(highs)) == len(highs)
    are_units = is_paired and not any(calendar_kind(cell) or is_number(cell) or named(cell) for cell in lows)
    # Over the keys' own row, the upper may as well be a title.
    are_units &= len(set(lows)) < len(lows) or all(map(named, highs)) or all(map(calendar_kind, highs))
    wide: dict[str, dict[int, Cell]] = {}
    for at, high, low in zip(grouped, highs, lows, strict=True):
        compounds = [text for text in (f"{high} {low}", f"{low} {high}") if text in schema.value_names]
        if compounds and not (named(low) and lows.count(low) == 1):
            header[at], upper[at] = compounds[0], ""
        elif are_units:
            header[at], upper[at] = f"{high} ({low})" if named(high) else high, ""
        elif named(low) and lows.count(low) > 1:
            wide.setdefault(str(low), {})[at] = high
        elif named(high) and not named(low) and (len(set(highs)) > 1 or table.name not in schema.value_names):
            wide.setdefault(str(high), {})[at] = low
    keys = list(range(grouped[0])) if grouped else []
    taken = {at for columns in wide.values() for at in columns}
    rest = replace(table, header=header, upper=upper).part(
        slice(None), sorted(set(range(len(header))) - taken)
    )
    tables = [] if wide and table.name in schema.value_names and rest.grid.shape[1] == len(keys) else [rest]
    for title, columns in wide.items():
        own = table.part(slice(None), [*keys, *columns])
        labels = [*(header[at] for at in keys), *columns.values()]
        name = table.name if named(title) == named(table.name) else ""
        tables.append(replace(own, name=name, caption=title, header=labels, upper=[""] * len(labels)))
    return tables


def understood(table: Table, schema: Schema, given: Names) -> Table:
    """With the name that each heading has without its unit, unless that is `given` plainly elsewhere."""
    if table.kind == "frame" and not any(" " in text for text in table.headings):
        return table
    headings, meant = table.headings, dict(table.meant)
    names = [bare(text) for text in headings]
    folded = list(map(fold, names))
    for at, (text, name) in enumerate(zip(headings, names, strict=True)):
        is_dressed = name != text and text not in schema.value_names and text not in schema.set_names
        if heads_row_labels(text):
            meant[at] = ""
        elif is_dressed and folded.count(fold(name)) == 1:
            is_own = fold(name) in (fold(table.name), "value")
            is_value = name in schema.value_names or fold(name) == "value"
            if (is_value and (is_own or name not in given)) or (not is_value and name in schema.set_names):
                meant[at] = name
    return replace(table, meant=meant)
