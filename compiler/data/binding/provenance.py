"""Where each declaration was found, for a receipt and as a sources file."""

import os
from collections.abc import Iterator
from typing import Any

from ..areas import Area
from ..cells.decimal_marks import Evidence
from ..cells.names import fold
from ..files.opening import OpenData
from ..provider import Provenance
from ..sources import spell
from ..table import Indices, Table, quote
from .binding import Binding, heading
from .inventory import Inventory
from .review import unread_columns, unread_tables

_FEW = 3
_OPENING = "# Where the data of `{}` was found. Correct it, and delete what may be found as before."


def provenance(catalog: Inventory, opened: OpenData) -> Provenance:
    """Places go by the names of the files, without their folder."""

    def short(place: str) -> str:
        return (
            place.replace(f"{opened.folder}{os.sep}", "", 1)
            if opened.folder and opened.folder.parts
            else place
        )

    read = {name: [_where(each) for each in bindings] for name, bindings in catalog.values.items()}
    read |= {name: [_where(binding)] for name, binding in catalog.relations.items()}
    for name in catalog.schema.plain:
        if table := catalog.set_tables.get(name):
            columns = [catalog.members_column[name]] if name in catalog.members_column else []
            read[name] = [table.origin + _span(table, catalog.rows_read(table), columns)]
        else:
            origins = list(
                dict.fromkeys(each.table.origin for each in catalog.binder.bindings if any(each.labels(name)))
            )
            rest = f" and {len(origins) - _FEW} more" if origins[_FEW:] else ""
            read[name] = [f"the labels in {'; '.join(map(short, origins[:_FEW])) or 'its columns'}{rest}"]
    passed = dict(catalog.findings.passed)
    for table in unread_tables(catalog):
        passed.setdefault(table.place_of_table, "the spec reads nothing from it")
    for binding, other in catalog.foreign:
        passed.setdefault(binding.table.place_of_column(binding.columns[0]), f"it is about {other}")
    for table, columns in unread_columns(catalog).items():
        for column in columns:
            is_stated = any(
                name in catalog.stated for name in catalog.schema.value_names.matching(table.headings[column])
            )
            reason = "the sources file names another" if is_stated else "the spec reads nothing from it"
            passed.setdefault(table.place_of_column(column), reason)
    for table, row, column in catalog.unknown_settings:
        cell = table.cells[table.grid[row, column]]
        passed[f"{table.origin}, row {table.rows[row]}"] = f"the spec takes no {quote(cell)} from its data"
    places = {name: list(dict.fromkeys(map(short, each))) for name, each in read.items()}
    return Provenance(
        opened.files, places, {short(place): reason for place, reason in sorted(passed.items())}
    )


def _span(table: Table, rows: Indices, columns: list[int]) -> str:
    if table.kind == "frame" or not len(rows) or not columns:
        return ""
    area = Area(
        *map(
            int,
            (
                table.rows[rows[0]],
                table.columns[columns[0]],
                table.rows[rows[-1]],
                table.columns[columns[-1]],
            ),
        )
    )
    return f", {str(area).partition(':')[0] if area[:2] == area[2:] else area}"


def _where(binding: Binding) -> str:
    table, axes, rows = binding.table, binding.target.axes, binding.body.rows
    words = [table.origin + _span(table, rows, sorted(binding.columns or binding.keys.values()))]
    if binding.across is not None:
        words.append(f"{axes[binding.across].name} across")
    elif binding.columns and fold(str(cell := heading(table, binding.columns[0]))) not in (
        fold(binding.target.name),
        "value",
    ):
        words.append(f"under {quote(cell)}")
    for at, column in binding.keys.items():
        if (cell := heading(table, column)) != "" and fold(str(cell)) != fold(axes[at].name):
            words.append(f"{axes[at].name} under {quote(cell)}")
    if binding.missing and binding.columns:
        words.append(f"the same for every {' and '.join(axes[at].name for at in binding.missing)}")
    if (statement := table.statement) and statement.name == binding.target.name:
        words += [f"times {statement.scale:g}"] if statement.scale else []
        words += [f"the {statement.repeats} of repeats"] if statement.repeats not in ("", "error") else []
    return ", ".join(words)


def as_sources(catalog: Inventory) -> str:
    """A sources file that reads the same. What was not found is a comment, with a guess."""
    schema, general = catalog.schema, vars(catalog.findings.sources.for_file(""))
    evidence = Evidence.of_all(
        Evidence.of(each.table, each.table.block(each.body.rows, each.columns))
        for each in catalog.binder.bindings
        if each.target.name in schema.values and not each.target.member_of
    )
    shown = {"decimal": evidence.only_mark, "dates": catalog.binder.date_order}
    parts = [
        [
            _OPENING.format(schema.program.name.replace("\n", " ")),
            *spell("", {key: general[key] or shown.get(key) for key in general}),
        ]
    ]
    for name in (*schema.plain, *schema.relations, *schema.values):
        found = list({str(each): each for each in _sections(catalog, name)}.values())
        parts += [spell(name, each, len(found) > 1) for each in found]
        if (
            not found
            and name in schema.plain
            and any(any(each.labels(name)) for each in catalog.binder.bindings)
        ):
            parts.append([f"# `{name}` has no table: its members are the labels in the others."])
        elif not found:
            has_default = name in schema.values and schema.program.params[name].default is not None
            note = f"# `{name}` was not found{', and takes its default' * has_default}."
            parts.append([note, *(f"# {line}" for line in spell(name, catalog.absences.guess(name)))])
    return "\n\n".join("\n".join(lines) for lines in parts) + "\n"


def _sections(catalog: Inventory, name: str) -> Iterator[dict[str, Any]]:
    if stated := [
        each
        for each in catalog.findings.sources.statements
        if fold(each.name) == fold(name) and name in catalog.stated
    ]:
        yield from ({**each.written} for each in stated)
        return
    if table := catalog.set_tables.get(name):
        keys = {name: table.name_of(catalog.members_column[name])} if table.headings else {}
        yield _address(catalog, table, keys.values()) | {"keys": keys}
    for binding in catalog.values.get(name) or (
        [catalog.relations[name]] if name in catalog.relations else []
    ):
        table, axes = binding.table, binding.target.axes
        if table.is_reshaped:
            yield {"table": table.sheet}
            continue
        said: dict[str, Any] = {
            "keys": {axes[at].name: table.name_of(column) for at, column in sorted(binding.keys.items())}
        }
        if binding.across is not None:
            said["across"] = axes[binding.across].name
        elif binding.columns:
            said["value"] = table.name_of(binding.columns[0])
        if fold(table.name) == "settings" and "name" in (headings := list(map(fold, table.headings))):
            cell = table.cells[table.grid[binding.body.rows[0], at := headings.index("name")]]
            said["where"] = {table.name_of(at): str(cell)}
        yield _address(catalog, table, [said.get("value", "")]) | said


def _address(catalog: Inventory, table: Table, headings: Any) -> dict[str, Any]:
    """Without its range if a heading tells it from the sheet's other tables, since rows may be added."""
    others = {
        str(cell)
        for each in catalog.tables
        if each.origin == table.origin and each.range != table.range
        for cell in each.header or ()
    }
    is_told = any(text in map(str, table.header or ()) and text not in others for text in headings if text)
    own = {
        key: value
        for key, value in vars(table.conventions).items()
        if value != vars(catalog.findings.sources.for_file(""))[key]
    }
    return {"table": table.sheet, "range": "" if is_told else table.range, **own}
