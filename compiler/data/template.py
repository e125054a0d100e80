"""Workbooks for a planner to start from: empty, or filled with a folder's tables."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from ...spec.program import Program
from .binding.inventory import Inventory
from .binding.schema import Schema, Target
from .cells.labels import label_of
from .cells.names import GUIDE, fold, sheet_title
from .files.sources import read_tables
from .files.writing import printable, write_cell
from .table import Cell, refuse

_DECIMAL = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?")
_ADVICE = (
    "Each sheet is a table. Write one row for each member or key, under the headings.",
    "A blank value takes its default. Without a default, it is an error if the model needs it.",
    "To give one value for every member of a set, delete that key's column.",
    "A sheet named after a parameter may be wide: the members of one index head its columns.",
)


@dataclass
class _Sheet:
    """`names` are the declarations that the sheet gives, and `keys` its columns of labels."""

    name: str
    header: list[Cell]
    keys: set[int]
    names: list[str]
    rows: list[list[Cell]] = field(default_factory=list)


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
        over, *others = (binder.over.name for binder in program.params[name].domain.binders)
        if others or over not in sheets or name in schema.set_names or name in map(str, sheets[over].header):
            sheet = sheets[name] = _keyed(target)
        else:
            sheet = sheets[over]
            sheet.names.append(name)
        if target.member_of:
            sheet.keys.add(len(sheet.header))
        sheet.header.append(name)
    return _workbook(program, [*sheets.values(), *([settings] if settings.rows else [])])


def filled_workbook(program: Program, folder: Path) -> bytes:
    """The folder's tables as they are, with numbers as numbers."""
    schema = Schema(program)
    catalog = Inventory(schema, read_tables(folder, schema.table_names, schema.value_names))
    refuse(catalog.faults)
    sheets = []
    for table in catalog.tables:
        bindings = [binding for binding in catalog.binder.bindings if binding.table is table]
        names = [name for name, own in catalog.set_tables.items() if own is table]
        names += [binding.target.name for binding in bindings]
        labelled = catalog.key_columns.get(table, set()).union(
            *(binding.columns for binding in bindings if binding.target.member_of)
        )
        as_label, as_value = [label_of(cell) for cell in table.cells], [_typed(cell) for cell in table.cells]
        rows: list[list[Cell]] = [
            [(as_label if column in labelled else as_value)[code] for column, code in enumerate(row)]
            for row in table.grid.tolist()
        ]
        sheets.append(_Sheet(table.name, table.header or [], labelled, names, rows))
    return _workbook(program, sheets)


def _keyed(target: Target) -> _Sheet:
    header: list[Cell] = [axis.name.lower() for axis in target.axes]
    return _Sheet(target.name, header, set(range(len(header))), [target.name])


def _typed(cell: Cell) -> Cell:
    """A plain decimal as a number. Any other text may be a label of another model, such as `007`."""
    return float(str(cell)) if _DECIMAL.fullmatch(str(cell)) else cell


def _workbook(program: Program, sheets: list[_Sheet]) -> bytes:
    book = Workbook()
    guide = book.active
    guide.title = GUIDE
    titles = []
    for sheet in sheets:
        page = book.create_sheet(sheet_title(sheet.name, book.sheetnames))
        titles.append(page.title)
        _write_table(page, sheet)
        for name in sheet.names:
            _annotate(page, sheet, name, "\n".join(filter(None, _described(program, name))))
    _write_guide(guide, program, zip(titles, sheets, strict=True))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _write_table(page: Any, sheet: _Sheet) -> None:
    _write_header(page, 1, sheet.header)
    for number, row in enumerate(sheet.rows, 2):
        for column, cell in enumerate(row, 1):
            if cell != "":
                written = write_cell(page, number, column, cell)
                if column - 1 in sheet.keys and isinstance(cell, str):
                    written.number_format = "@"
    for column, text in enumerate(sheet.header):
        shape = page.column_dimensions[get_column_letter(column + 1)]
        cells = [text, *(row[column] for row in sheet.rows[:100] if column < len(row))]
        shape.width = min(40, max(10, *(len(str(cell)) + 3 for cell in cells)))
        if column in sheet.keys:
            shape.number_format = "@"  # So that a label such as 2016-01 is not retyped as a date.
    page.freeze_panes = "A2"


def _write_header(page: Any, row: int, header: Sequence[Cell]) -> None:
    for column, text in enumerate(header, 1):
        cell = write_cell(page, row, column, text)
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE5F0")


def _annotate(page: Any, sheet: _Sheet, name: str, note: str) -> None:
    """Puts the note on the name's heading, else on its row of the settings, else in the corner."""
    spots = [(1, column) for column, text in enumerate(sheet.header, 1) if text == name]
    if fold(sheet.name) == "settings":
        spots += [(number, 1) for number, row in enumerate(sheet.rows, 2) if name in row]
    page.cell(*(spots[-1] if spots else (1, 1))).comment = Comment(
        printable(note), "cap", height=120, width=360
    )


def _described(program: Program, name: str) -> tuple[str, str]:
    declaration = program.sets.get(name) or program.params[name]
    return " ".join(declaration.description.split()), " ".join(declaration.span.text.split())


def _write_guide(page: Any, program: Program, sheets: Iterable[tuple[str, _Sheet]]) -> None:
    def entries() -> Iterator[tuple[str, ...]]:
        for title, sheet in sheets:
            yield from ((title, name, *_described(program, name)) for name in sheet.names)

    write_cell(page, 1, 1, f"Data for {program.name}").font = Font(bold=True, size=14)
    for number, line in enumerate(_ADVICE, 2):
        write_cell(page, number, 1, line)
    top = len(_ADVICE) + 3
    _write_header(page, top, ["Sheet", "Name", "Description", "Declared as"])
    for number, entry in enumerate(entries(), top + 1):
        for column, text in enumerate(entry, 1):
            write_cell(page, number, column, text).alignment = Alignment(wrap_text=True, vertical="top")
    for letter, width in zip("ABCD", (22, 22, 70, 60), strict=True):
        page.column_dimensions[letter].width = width
