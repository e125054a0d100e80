"""The tables `fix NAME` of a data set, which lock entries of a variable or a named expression."""

import re
from collections.abc import Container, Iterator
from dataclasses import replace

from ...spec.diagnostics import Diagnostic, did_you_mean
from .cells.names import Names
from .files.opening import DataSheet, OpenData
from .schema import Schema

_TITLE = re.compile(r"fix([ _-]+)(.+)", re.IGNORECASE)


def lock_sheets(schema: Schema, opened: OpenData) -> dict[DataSheet, str]:
    """Each with the name that it locks. A table of a parameter such as `fix_cost` is none."""
    titled = list(_titled(schema, opened))
    names = Names(sorted(schema.program.varying) if titled else ())
    return {
        sheet: found[0] for sheet, title in titled if (found := names.matching(title[2])) and not sheet.aside
    }


def stray_warnings(schema: Schema, opened: OpenData, read: Container[DataSheet]) -> Iterator[Diagnostic]:
    for sheet, title in _titled(schema, opened):
        if sheet not in read and title[1] == " ":
            cure = did_you_mean(title[2], schema.program.varying) or "name it after a variable of the model"
            cure = "unhide it" if sheet.aside == "hidden" else cure
            yield Diagnostic("this table locks nothing", None, cure, sheet.origin, "warning")


def as_plan(sheet: DataSheet, name: str) -> DataSheet:
    """As the table that a result has for that name."""
    table = sheet.table()
    header = table.header and [name if cell == sheet.name else cell for cell in table.header]
    return replace(sheet, name=name, book=None, parse=replace(table, name=name, header=header))


def _titled(schema: Schema, opened: OpenData) -> Iterator[tuple[DataSheet, re.Match[str]]]:
    for sheet in opened.sheets if schema.reads_all else ():
        if (title := _TITLE.fullmatch(sheet.name.strip())) and sheet.name not in schema.table_names:
            yield sheet, title
