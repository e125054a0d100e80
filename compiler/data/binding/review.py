"""Looks over what the spec leaves unread for anything that was meant to be read."""

from collections.abc import Callable, Iterator

import numpy as np

from ....spec.diagnostics import Diagnostic
from ..cells.labels import numbers
from ..cells.names import fold, is_slip, mentions
from ..cells.numbers import is_number
from ..layout.vocabulary import bare
from ..table import Table, quote
from .binding import Binding, holds_numbers
from .inventory import Inventory

_FIRST_CELLS = 1000
_ENOUGH_TO_TELL = 10
_RENAME = "Then rename it, or say so"


def unused(catalog: Inventory) -> list[str]:
    found = [table.place_of_table for table in unread_tables(catalog)]
    for table, columns in unread_columns(catalog).items():
        if spare := [quote(table.headings[at]) for at in columns if table.headings[at]]:
            found.append(f"{table.origin}: {'column' if len(spare) == 1 else 'columns'} {', '.join(spare)}")
    for table, row, column in catalog.unknown_settings:
        found.append(f"{table.origin}: setting {quote(table.cells[table.grid[row, column]])}")
    return list(dict.fromkeys(found))


def _readers(catalog: Inventory, table: Table) -> list[Table]:
    """The tables that are read from the same cells, as where a sources file takes several things from one."""
    return [
        each for each in catalog.claimed if each.origin == table.origin and each.area.overlaps(table.area)
    ]


def unread_tables(catalog: Inventory) -> list[Table]:
    return [
        table for table in catalog.tables if table not in catalog.claimed and not _readers(catalog, table)
    ]


def unread_columns(catalog: Inventory) -> dict[Table, list[int]]:
    found = {}
    for table in catalog.tables:
        if readers := [table] * (table in catalog.claimed) + _readers(catalog, table):
            read = {int(each.columns[at]) for each in readers for at in catalog.claimed[each]}
            found[table] = [at for at, number in enumerate(table.columns.tolist()) if number not in read]
    return found


def review(catalog: Inventory) -> Iterator[Diagnostic]:
    """Warnings, and errors where a table cannot mean what it would be read as."""
    yield from _withheld(catalog)
    unread = unread_columns(catalog)
    for table in (each for each in catalog.tables if each not in catalog.failed):
        if table in catalog.claimed:
            yield from _ragged(catalog, table)
            yield from _code_page(catalog, table)
        elif table not in unread:
            yield from _left_behind(catalog, table)
        if table.name and table.name not in catalog.schema.table_names:
            yield from _misspelt_table(catalog, table)
        for name in catalog.schema.value_names.matching(table.name):
            if (
                not catalog.values[name]
                and name not in catalog.broken
                and (table.statement or name not in catalog.stated)
            ):
                cure = (
                    f"head its values `{name}`, {catalog.binder.advice(catalog.schema.values[name], table)}"
                )
                yield _warning(
                    f"this table gives no values for `{name}`",
                    cure if table.headings else "the table is empty",
                    table.origin,
                )
        for column in unread.get(table, range(len(table.headings))):
            if (text := table.headings[column]) and text not in catalog.schema.set_names:
                yield from _misspelt(catalog, table, "column", text, table.place(None, column), column)
    for table, row, column in catalog.unknown_settings:
        text = str(table.cells[table.grid[row, column]])
        yield from _misspelt(catalog, table, "setting", text, table.place(row, column), column)
    for name, table in catalog.set_tables.items():
        if table.kind != "frame" and not catalog.binder.closed[name].labels:
            yield _warning(f"`{name}` has no members", "list them in this table", table.origin)
    for bindings in catalog.values.values():
        for binding in bindings:
            if binding.missing and fold(binding.table.name) != "settings":
                yield from _lost_key(catalog, binding)
            yield from _beyond_a_gap(catalog, binding)


def _withheld(catalog: Inventory) -> Iterator[Diagnostic]:
    """What has a declaration's name and is not read for it."""
    schema, findings = catalog.schema, catalog.findings
    for binding, other in catalog.foreign:
        table, name = binding.table, binding.target.name
        if not catalog.values[name] or not other.startswith("`"):
            advice = findings.advice(name, table, "if it holds for all of them, say so", value=name)
            message = f"this column is about {other}, so it is not read for `{binding.target}`"
            yield _warning(message, advice, table.place(None, binding.columns[0]))
    found = {*catalog.set_tables, *catalog.relations, *catalog.stated, *catalog.broken}
    for name in (*schema.plain, *schema.relations, *schema.values):
        if (
            name not in found
            and not catalog.values.get(name)
            and (sheet := catalog.absences.hidden_sheet(name))
        ):
            advice = findings.sources.advice(
                name, {"table": sheet.address}, "to read it, unhide it or say so"
            )
            yield _warning(f"this sheet is hidden, so `{name}` is not read from it", advice, sheet.origin)


def _left_behind(catalog: Inventory, table: Table) -> Iterator[Diagnostic]:
    """A second table of numbers on a parameter's own sheet."""
    for other, name in catalog.owners.items():
        is_beside = other.origin == table.origin and name in catalog.values and not other.statement
        is_valued = is_beside and any(holds_numbers(table, at) for at in range(1, len(table.headings)))
        if (
            is_valued
            and table.headings[:1] == other.headings[:1]
            and not any(map(_is_param(catalog), table.headings))
        ):
            advice = catalog.findings.advice(name, other, "to read just the other, say so")
            yield _warning(
                f"this table is not read, though it shares the sheet of `{name}`",
                advice,
                table.place_of_table,
            )
            return


def _is_param(catalog: Inventory) -> Callable[[str], bool]:
    return lambda text: any(fold(text) == fold(name) for name in catalog.schema.program.params)


def _beyond_a_gap(catalog: Inventory, binding: Binding) -> Iterator[Diagnostic]:
    """Values whose keys lie beyond an empty column, and beyond labels that may be their own."""
    table = binding.table
    if not binding.keys or not binding.columns or table.statement:
        return
    for at in range(max(binding.keys.values()) + 1, binding.columns[0]):
        is_first = table.columns[at] - table.columns[at - 1] > 1 and at not in catalog.claimed[table]
        if is_first and table.grid[:, at].all() and not holds_numbers(table, at):
            name, area = binding.target.name, table.area._replace(left=int(table.columns[at]))
            keys = {binding.target.axes[min(binding.keys)].name: table.name_of(at)}
            advice = catalog.findings.advice(
                name, table, "if this starts a table of its own, say so", range=str(area), keys=keys
            )
            message = f"`{name}` takes its keys from left of the gap, and not from this column"
            yield _warning(message, advice, table.place(None, at))


def _warning(message: str, cure: str, place: str) -> Diagnostic:
    return Diagnostic(message, None, cure, place, "warning")


def _spare(catalog: Inventory, table: Table) -> list[tuple[int, str]]:
    return [(at, text) for at, text in enumerate(table.headings) if at not in catalog.claimed.get(table, ())]


def _misspelt(
    catalog: Inventory, table: Table, what: str, text: str, place: str, column: int | None = None
) -> Iterator[Diagnostic]:
    """The bar is higher for a parameter that has its data, since other models have like names."""
    if text in catalog.schema.value_names or _is_param(catalog)(text):
        return
    for name, bindings in catalog.values.items():
        if name in (*catalog.stated, *catalog.broken) or any(binding.table is table for binding in bindings):
            continue
        is_dressed = what == "column" and table in catalog.claimed and fold(bare(text)) == fold(name)
        if is_dressed or (
            is_slip(text, name, 0.9) if bindings else is_slip(text, name) or mentions(text, name)
        ):
            said = catalog.binder.guess(catalog.schema.values[name], table)
            if column is not None:
                is_setting = what == "setting"
                said |= {"across": "", "value": "value" if is_setting else table.name_of(column)}
                said |= {"keys": {}, "where": {table.name_of(column): text}} if is_setting else {}
            advice = catalog.findings.advice(name, table, _RENAME, **said)
            yield _warning(f"the {what} {quote(text)} is not read", f"did you mean `{name}`? {advice}", place)
            return


def _misspelt_table(catalog: Inventory, table: Table) -> Iterator[Diagnostic]:
    schema = catalog.schema
    absent = [name for name in schema.plain if name not in catalog.set_tables]
    absent += [name for name in schema.relations if name not in catalog.relations]
    for name in absent:
        if name not in catalog.stated and is_slip(table.name, name):
            message = f"the table {quote(table.name)} does not give the members of `{name}`"
            yield _warning(
                message,
                f"did you mean `{name.lower()}`? {catalog.absences.advice(name, _RENAME)}",
                table.origin,
            )
            return
    if table in catalog.claimed or _readers(catalog, table):
        return
    like_settings = (
        is_slip(table.name, "settings") or "value" in map(fold, table.headings) or len(table.headings) <= 3
    )
    named = (name for cell in table.cells[:_FIRST_CELLS] for name in schema.value_names.matching(str(cell)))
    lost = [name for name in named if not catalog.values[name] and name not in catalog.stated]
    if like_settings and (scalars := [name for name in lost if not schema.values[name].axes]):
        advice = "\n  ".join(catalog.absences.advice(name, "or say so") for name in scalars)
        cure = f"did you mean `settings`? Then name it so and head it `name, value`,\n  {advice}"
        yield _warning(f"the table {quote(table.name)} is not read", cure, table.origin)
        return
    if lost and (is_slip(table.name, "settings") or "value" in map(fold, table.headings)):
        yield _warning(f"the table {quote(table.name)} is not read", "did you mean `settings`?", table.origin)
        return
    yield from _misspelt(catalog, table, "table", table.name, table.origin)


def _lost_key(catalog: Inventory, binding: Binding) -> Iterator[Diagnostic]:
    """A value holds for every member of a set that has no column. That must not come of a wrong heading."""
    table, target = binding.table, binding.target
    alone = not binding.keys and binding.across is None
    is_stated = bool(table.statement and table.statement.name == target.name)
    own = fold(table.name) == fold(target.name) and not is_stated
    for column in [] if is_stated else sorted(catalog.key_columns[table] - set(binding.keys.values()))[:1]:
        absent = ", ".join(f"`{target.axes[at].name}`" for at in binding.missing)
        message = f"`{target.name}` is the same for every {absent}, and this key is none of its own"
        advice = catalog.findings.advice(target.name, table, "if that is right, say so")
        yield _warning(message, advice, table.place(None, column))
    for column, text in _spare(catalog, table):
        cells = [] if is_stated and _is_param(catalog)(text) else table.cells_in(column)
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
        if verdicts and not (is_stated and not any(verdict[1] for verdict in verdicts)):
            sure, _, axis = max(verdicts, key=lambda verdict: verdict[:2])
            advice = catalog.findings.advice(target.name, table, keys={axis.name: table.name_of(column)})
            yield Diagnostic(
                f"this column is not read as a key, so `{target.name}` is the same for every `{axis.name}`",
                cure=f"if it holds that key, head it `{axis.name.lower()}`, {advice}",
                place=table.place(None, column),
                severity="error" if sure else "warning",
            )


def _ragged(catalog: Inventory, table: Table) -> Iterator[Diagnostic]:
    """Numbers under no heading, or a short line: a stray or lost delimiter has shifted the cells."""
    claimed = catalog.claimed[table]
    for column, text in [] if table.statement and table.statement.range else _spare(catalog, table):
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


def _code_page(catalog: Inventory, table: Table) -> Iterator[Diagnostic]:
    if table.legacy:
        words = (cell for cell in table.cells if not str(cell).isascii() and not is_number(cell))
        if word := next(words, ""):
            message = f"the file is not UTF-8, and is read as Windows-1252, which gives {quote(word)}"
            advice = catalog.findings.general_advice({"encoding": "cp1250"})
            yield _warning(
                message, f"if that is misspelt, save the file as CSV UTF-8, {advice}", table.origin
            )
