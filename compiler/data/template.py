"""Workbooks for a planner to start from: empty, or filled with a folder's tables."""

import re
import textwrap
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from ...spec.program import Program
from .binding.inventory import Inventory
from .cells.labels import label_of
from .cells.names import GUIDE, fold, sheet_title
from .files.opening import open_tables
from .files.writing import Value
from .files.xlsx import HEADING, TITLE, Book, Sheet, Style
from .schema import Schema, Target
from .table import Cell, refuse

_DECIMAL = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?")
# So that a label such as 2016-01 is not retyped as a date.
_TEXT: Style = {"num_format": "@"}
_PROSE: Style = {"text_wrap": True, "valign": "top"}
_GUIDE_WIDTHS = 22, 22, 70, 60
_ADVICE = (
    "Each sheet is a table. Write one row for each member or key, under the headings.",
    "A blank value takes its default. Without a default, it is an error if the model needs it.",
    "To give one value for every member of a set, delete that key's column.",
    "A sheet named after a parameter may be wide: the members of one index head its columns.",
    "To lock decisions, add a sheet `fix NAME` in the form of that variable's sheet in a plan.",
)


@dataclass
class _Sheet:
    """`names` are the declarations that the sheet gives, and `keys` its columns of labels."""

    name: str
    header: list[str]
    keys: set[int]
    names: list[str]
    rows: list[list[Value]] = field(default_factory=list)


def empty_workbook(program: Program) -> bytes:
    """A sheet for each set and relation, with the parameters over just that; a sheet for each other one."""
    schema = Schema(program)
    sheets = {name: _Sheet(name, [name.lower()], {0}, [name]) for name in schema.plain}
    sheets |= {name: _keyed(target) for name, target in schema.relations.items()}
    settings = _Sheet("settings", ["name", "value"], {0}, [])
    for name, target in schema.values.items():
        if not target.axes:
            settings.names.append(name)
            settings.rows.append([name])
            continue
        over, *others = (program.set_name(binder.over) for binder in program.params[name].domain.binders)
        if others or over not in sheets or name in schema.set_names or name in sheets[over].header:
            sheet = sheets[name] = _keyed(target)
        else:
            sheet = sheets[over]
            sheet.names.append(name)
        if target.member_of:
            sheet.keys.add(len(sheet.header))
        sheet.header.append(name)
    return _workbook(program, [*sheets.values(), *([settings] if settings.rows else [])])


def filled_workbook(program: Program, folder: Path) -> bytes:
    """The folder's tables as they are, with numbers as numbers, and an empty sheet for each that it lacks."""
    schema = Schema(program)
    catalog = Inventory(schema, open_tables(folder, schema.table_names, schema.value_names))
    refuse(catalog.findings.faults)
    sheets = []
    for table in catalog.tables:
        bindings = [binding for binding in catalog.binder.bindings if binding.table is table]
        names = [name for name, own in catalog.set_tables.items() if own is table]
        names += [binding.target.name for binding in bindings]
        labelled = catalog.key_columns.get(table, set()).union(
            *(binding.columns for binding in bindings if binding.target.member_of)
        )
        as_label, as_value = [label_of(cell) for cell in table.cells], [_typed(cell) for cell in table.cells]
        rows: list[list[Value]] = [
            [(as_label if column in labelled else as_value)[code] for column, code in enumerate(row)]
            for row in table.grid.tolist()
        ]
        sheets.append(_Sheet(table.name, table.headings, labelled, names, rows))
    given = {name for sheet in sheets for name in sheet.names}
    for name, target in schema.values.items():
        if target.axes and name not in given:
            sheets.append(sheet := _keyed(target))
            sheet.keys |= {len(sheet.header)} if target.member_of else set()
            sheet.header.append(name)
    return _workbook(program, sheets)


def _keyed(target: Target) -> _Sheet:
    header = [axis.name.lower() for axis in target.axes]
    return _Sheet(target.name, header, set(range(len(header))), [target.name])


def _typed(cell: Cell) -> Value:
    """A plain decimal as a number. Any other text may be a label of another model, such as `007`."""
    return float(str(cell)) if _DECIMAL.fullmatch(str(cell)) else str(cell)


def _workbook(program: Program, tables: list[_Sheet]) -> bytes:
    book, titles = Book(), list[str]()
    guide = book.sheet(GUIDE)
    entries = [("Sheet", "Name", "Description", "Declared as")]
    for table in tables:
        titles.append(sheet_title(table.name, titles))
        _write_table(sheet := book.sheet(titles[-1]), table)
        for name in table.names:
            described = _described(program, name)
            sheet.note(*_spot_of(name, table), "\n".join(filter(None, described)))
            entries.append((titles[-1], name, *described))
    guide.put(0, 0, f"Data for {program.name}", TITLE)
    for row, line in enumerate(_ADVICE, 1):
        guide.put(row, 0, line)
    for column, width in enumerate(_GUIDE_WIDTHS):
        guide.cells.set_column(column, column, width)
    for row, entry in enumerate(entries, top := len(_ADVICE) + 2):
        # LibreOffice does not fit a row to its wrapped text.
        guide.cells.set_row(row, 15 * max(map(len, map(textwrap.wrap, entry, _GUIDE_WIDTHS))))
        for column, text in enumerate(entry):
            guide.put(row, column, text, HEADING if row == top else _PROSE)
    return book.finish()


def _write_table(sheet: Sheet, table: _Sheet) -> None:
    sheet.head([], table.header, "left")
    for column, cells in enumerate(zip_longest(table.header, *table.rows)):
        style = _TEXT if column in table.keys else None
        sheet.fit(column, column, cells, style)
        for row, cell in enumerate(cells[1:], 1):
            sheet.put(row, column, cell, style if isinstance(cell, str) else None)


def _spot_of(name: str, table: _Sheet) -> tuple[int, int]:
    """The name's row of the settings, else its heading, else the corner."""
    spots = [(0, 0), *((0, column) for column, text in enumerate(table.header) if text == name)]
    if fold(table.name) == "settings":
        spots += [(number, 0) for number, row in enumerate(table.rows, 1) if name in row]
    return spots[-1]


def _described(program: Program, name: str) -> tuple[str, str]:
    declaration = program.sets.get(name) or program.params[name]
    return " ".join(declaration.description.split()), " ".join(declaration.span.text.split())
