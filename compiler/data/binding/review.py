"""Looks over what the spec leaves unread for anything that was meant to be read."""

from collections.abc import Iterator

import numpy as np

from ....spec.diagnostics import Diagnostic
from ..cells.labels import numbers
from ..cells.names import fold, is_slip, mentions
from ..cells.numbers import is_number
from ..table import Table, quote
from .columns import Binding
from .inventory import Inventory

_FIRST_CELLS = 1000
_ENOUGH_TO_TELL = 10


def unused(catalog: Inventory) -> list[str]:
    found = []
    for table in catalog.tables:
        if table not in catalog.claimed:
            found.append(table.origin)
        elif spare := [quote(text) for _, text in _spare(catalog, table) if text]:
            found.append(f"{table.origin}: {'column' if len(spare) == 1 else 'columns'} {', '.join(spare)}")
    for table, row, column in catalog.unknown_settings:
        found.append(f"{table.origin}: setting {quote(table.cells[table.grid[row, column]])}")
    return found


def review(catalog: Inventory) -> Iterator[Diagnostic]:
    """Warnings, and errors where a table cannot mean what it would be read as."""
    for table in catalog.tables:
        if table in catalog.claimed:
            yield from _ragged(catalog, table)
            yield from _code_page(table)
        if table.name not in catalog.schema.table_names and not table.fault:
            yield from _misspelt_table(catalog, table)
        for name in catalog.schema.value_names.matching(table.name):
            if not catalog.values[name] and not table.fault:
                cure = f"head its values `{name}`" if table.headings else "the table is empty"
                yield _warning(f"this table gives no values for `{name}`", cure, table.origin)
        for column, text in _spare(catalog, table):
            if text and text not in catalog.schema.set_names:
                yield from _misspelt(catalog, table, "column", text, table.place(None, column))
    for table, row, column in catalog.unknown_settings:
        text = str(table.cells[table.grid[row, column]])
        yield from _misspelt(catalog, table, "setting", text, table.place(row, column))
    for name, table in catalog.set_tables.items():
        if table.kind != "frame" and not catalog.binder.closed[name].labels:
            yield _warning(f"`{name}` has no members", "list them in this table", table.origin)
    for bindings in catalog.values.values():
        for binding in bindings:
            if binding.missing and fold(binding.table.name) != "settings":
                yield from _lost_key(catalog, binding)


def _warning(message: str, cure: str, place: str) -> Diagnostic:
    return Diagnostic(message, None, cure, place, "warning")


def _spare(catalog: Inventory, table: Table) -> list[tuple[int, str]]:
    return [(at, text) for at, text in enumerate(table.headings) if at not in catalog.claimed.get(table, ())]


def _misspelt(catalog: Inventory, table: Table, what: str, text: str, place: str) -> Iterator[Diagnostic]:
    """The bar is higher for a parameter that has its data, since other models have like names."""
    if text in catalog.schema.value_names or any(
        fold(text) == fold(name) for name in catalog.schema.program.params
    ):
        return
    for name, bindings in catalog.values.items():
        if any(binding.table is table for binding in bindings):
            continue
        if is_slip(text, name, 0.9) if bindings else is_slip(text, name) or mentions(text, name):
            yield _warning(f"the {what} {quote(text)} is not read", f"did you mean `{name}`?", place)
            return


def _misspelt_table(catalog: Inventory, table: Table) -> Iterator[Diagnostic]:
    schema = catalog.schema
    absent = [name for name in schema.plain if name not in catalog.set_tables]
    absent += [name for name in schema.relations if name not in catalog.relations]
    for name in absent:
        if is_slip(table.name, name):
            message = f"the table {quote(table.name)} does not give the members of `{name}`"
            yield _warning(message, f"did you mean `{name.lower()}`?", table.origin)
            return
    if table in catalog.claimed:
        return
    like_settings = is_slip(table.name, "settings") or "value" in map(fold, table.headings)
    if like_settings and any(str(cell) in schema.value_names for cell in table.cells[:_FIRST_CELLS]):
        yield _warning(f"the table {quote(table.name)} is not read", "did you mean `settings`?", table.origin)
        return
    yield from _misspelt(catalog, table, "table", table.name, table.origin)


def _lost_key(catalog: Inventory, binding: Binding) -> Iterator[Diagnostic]:
    """A value holds for every member of a set that has no column. That must not come of a wrong heading."""
    table, target = binding.table, binding.target
    alone = not binding.keys and binding.across is None
    own = fold(table.name) == fold(target.name)
    for column, text in _spare(catalog, table):
        cells = table.cells_in(column)
        wordy = not all(map(numbers, cells[:_ENOUGH_TO_TELL]))
        roots = [target.axes[at].root for at in binding.missing]
        # Numbers under no heading count the rows, unless they are all members.
        if not cells or not (text or wordy or any(catalog.binder.fit(root, cells) > 0.95 for root in roots)):
            continue
        placed_as_key = (own and column < min(binding.columns, default=0)) or (alone and wordy)
        verdicts = []
        for axis in (target.axes[at] for at in binding.missing):
            slip = is_slip(text, axis.name) or is_slip(text, axis.root)
            named = slip or mentions(text, axis.name) or mentions(text, axis.root)
            # Small numbers are members of many sets, so they need more than that to look like a key.
            fits = (named or wordy or own) and catalog.binder.fit(axis.root, cells) > 0.5
            if fits or placed_as_key or slip or (named and (wordy or own)):
                verdicts.append((fits and slip, named or fits, axis))
        if verdicts:
            sure, _, axis = max(verdicts, key=lambda verdict: verdict[:2])
            yield Diagnostic(
                f"this column is not read as a key, so `{target.name}` is the same for every `{axis.name}`",
                cure=f"if it holds that key, head it `{axis.name.lower()}`",
                place=table.place(None, column),
                severity="error" if sure else "warning",
            )


def _ragged(catalog: Inventory, table: Table) -> Iterator[Diagnostic]:
    """Numbers under no heading, or a short line: a stray or lost delimiter has shifted the cells."""
    claimed = catalog.claimed[table]
    for column, text in _spare(catalog, table):
        if not text and column > min(claimed, default=column):
            codes = [code for code in table.distinct(table.grid[:, column]) if is_number(table.cells[code])]
            if codes:
                row = int(np.argmax(np.isin(table.grid[:, column], codes)))
                message = f"{quote(table.cells[table.grid[row, column]])} is under no heading"
                if table.kind == "text":
                    cure = f"head the column, or put quotes around a cell that holds `{table.delimiter}`"
                    yield Diagnostic(message, None, cure, table.place(row, column))
                else:
                    yield _warning(
                        f"{message}, so it is not read", "head the column", table.place(row, column)
                    )
    if table.lengths is not None and claimed:
        short = (table.lengths < table.columns[max(claimed)]) & (np.count_nonzero(table.grid, axis=1) > 1)
        if short.any():
            place = f"{table.origin}, row {table.rows[np.argmax(short)]}"
            cure = (
                f"check that no cell is left out, and end the row with a `{table.delimiter}` for each blank"
            )
            yield _warning(
                "this row is shorter than the header, so its last cells are read as blank", cure, place
            )


def _code_page(table: Table) -> Iterator[Diagnostic]:
    if table.legacy:
        words = (cell for cell in table.cells if not str(cell).isascii() and not is_number(cell))
        if word := next(words, ""):
            message = f"the file is not UTF-8, and is read as Windows-1252, which gives {quote(word)}"
            yield _warning(message, "if that is misspelt, save the file as CSV UTF-8", table.origin)
