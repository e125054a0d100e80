"""The tables that a spec's data holds, each with its header and the name that it goes by."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import PurePath

import numpy as np

from ....spec.diagnostics import CapError
from ..cells.dates import calendar_kind
from ..cells.names import GUIDE, Names, fold
from ..cells.numbers import is_number
from ..files.opening import DataSheet, OpenData
from ..findings import Findings
from ..schema import Schema
from ..sources import Statement
from ..table import Table
from . import stating
from .cutting import cut, joined
from .headers import with_header
from .headings import by_names, understood
from .vocabulary import Vocabulary, bare

_OLDER_FORMATS = (".xls", ".xlsb", ".ods")


class Arrangement:
    """`tables` are those to bind. `stated` has the declarations that a sources file speaks of."""

    def __init__(self, schema: Schema, opened: OpenData, findings: Findings) -> None:
        self._schema, self._opened, self._findings = schema, opened, findings
        self._words = Vocabulary(schema)
        statements = stating.declared(opened.sources.statements, schema, findings)
        self.stated = {each.name for each in statements}
        # Those of which some data could not be read, so that what they lack is not news.
        self.broken: set[str] = set()
        self._names = dict(self._named_sheets())
        located = self._located(statements)
        blocks = {
            sheet: self._blocks(sheet, [each for each, at in located if at is sheet])
            for sheet in opened.sheets
            if any(at is sheet for _, at in located) or self._is_needed(sheet)
        }
        pool = self._with_weak_names(blocks)
        stated = stating.Stated(pool, schema, findings)
        for statement, sheet in sorted(located, key=lambda each: each[0].name in schema.values):
            try:
                if sheet is None or sheet in pool:
                    stated.add(statement, sheet)
            except CapError as fault:
                self._fail(statement.name, fault)
        shared = (table for sheet, tables in pool.items() if not sheet.aside for table in tables)
        self.tables = stated.tables + [table for table in shared if table not in stated.replaced]
        self.hidden = [
            (sheet, name)
            for sheet, name in self._names.items()
            if sheet.aside == "hidden" and sheet not in pool
        ]

    def _fail(self, name: str, fault: CapError) -> None:
        self._findings.faults += fault.diagnostics
        self.broken.update(self._schema.table_names.matching(name))

    def _located(self, statements: list[Statement]) -> list[tuple[Statement, DataSheet | None]]:
        found = []
        for statement in statements:
            try:
                found.append(stating.locate(statement, self._opened, self._names))
            except CapError as fault:
                self._fail(statement.name, fault)
        return found

    def _named_sheets(self) -> Iterator[tuple[DataSheet, str]]:
        """Sheets go by their own names, but a workbook that is one table goes by the file's."""
        declared = self._schema.table_names
        for _, group in groupby(self._opened.sheets, lambda sheet: sheet.book or sheet):
            names = {
                sheet: declared.of_sheet(sheet.name) if sheet.book or "~" in sheet.name else sheet.name
                for sheet in group
            }
            shown = [sheet for sheet in names if sheet.book and not sheet.aside and sheet.name != GUIDE]
            stem = PurePath(shown[0].file).stem if shown else ""
            if shown and stem in declared and not any(names[sheet] in declared for sheet in shown):
                names[next(filter(_has_cells, shown), shown[0])] = stem
            yield from names.items()

    def _is_needed(self, sheet: DataSheet) -> bool:
        name, reason = self._names[sheet], sheet.aside
        if reason == "hidden":
            reason = "the sheet is hidden"
        elif sheet.name.endswith(GUIDE) and (sheet.book or name not in self._schema.table_names):
            reason = "it explains the template"
        elif PurePath(sheet.file).suffix.lower() in _OLDER_FORMATS and (twin := self._newer_twin(sheet)):
            reason = f"{twin.address} is read in its place"
            advice = self._findings.sources.advice(name, {"table": sheet.address}, "to read this one, say so")
            if name not in Names(self.stated):
                self._findings.warn(f"this is left out, as {reason}", advice, sheet.origin)
        elif not reason and name not in self._schema.table_names and not self._may_hold(sheet):
            reason = "nothing on it is named as in the spec"
        if reason:
            self._findings.pass_over(sheet.origin, reason)
        return not reason

    def _newer_twin(self, sheet: DataSheet) -> DataSheet | None:
        name = self._names[sheet]
        twins = (other for other, its in self._names.items() if fold(its) == fold(name) and not other.aside)
        newer = (other for other in twins if PurePath(other.file).suffix.lower() not in _OLDER_FORMATS)
        return next(newer, None) if name in self._schema.table_names else None

    def _may_hold(self, sheet: DataSheet) -> bool:
        """Whether a sheet may have the name of a parameter, or of a set that has no sheet of its own."""
        try:
            texts = sheet.book.texts(sheet.name) if sheet.book else None
        except CapError:
            return True
        own, schema = Names(self._names.values()), self._schema
        wanted = Names(
            [*schema.values, *(name for name in (*schema.plain, *schema.relations) if name not in own)]
        )
        return texts is None or any(text in wanted or bare(text) in wanted for text in texts)

    def _blocks(self, sheet: DataSheet, statements: list[Statement]) -> list[Table] | None:
        """None if the sheet cannot be read."""
        name, conventions = self._names[sheet], self._opened.sources.for_file(sheet.file)
        for statement in statements:
            conventions = statement.conventions.over(conventions)
        try:
            whole = replace(sheet.table(conventions.encoding), name=name, conventions=conventions)
        except CapError as fault:
            self._unreadable(sheet, fault, [each.name for each in statements])
            return None
        if whole.header is not None:
            return [whole]
        words = Vocabulary(self._schema, (text for each in statements for text in each.headings))
        parts = cut(whole, words)
        tables = [with_header(part, words) for part in parts]
        for part, table in zip(parts, tables, strict=True):
            above = part.rows[part.rows < table.header_row - bool(table.upper)]
            self._findings.pass_over_rows(whole, above.tolist(), "above the header")
            self._findings.pass_over_rows(
                whole, part.rows[part.rows > table.area.bottom].tolist(), "a footnote"
            )
        if not tables and (name in self._schema.table_names or statements):
            return [with_header(whole.part(slice(0), []), words)]
        tables = self._named_blocks(self._rejoined(tables, name), name)
        return [each for table in tables for each in by_names(table, self._schema)]

    def _unreadable(self, sheet: DataSheet, fault: CapError, stated: list[str]) -> None:
        first, name = fault.diagnostics[0], self._names[sheet]
        if stated or name in self._schema.table_names:
            for each in stated or [name]:
                self._fail(each, fault)
            return
        self._findings.pass_over(sheet.origin, first.message)
        if not sheet.file.lower().endswith(".txt"):
            self._findings.warn(f"{first.message}, so it is left out", first.cure, first.place)

    def _rejoined(self, tables: list[Table], name: str) -> list[Table]:
        """Blocks with one header are one table, unless their titles may be names or keys."""
        groups: list[list[Table]] = []
        for table in tables:
            last = groups[-1][0] if groups else None
            is_alike = last and last.header == table.header and np.array_equal(last.columns, table.columns)
            is_titled = last and table.caption not in ("", last.caption)
            is_titled = is_titled and (
                name in self._schema.value_names or self._words.is_table(table.caption)
            )
            if last and is_alike and last.upper == table.upper and not is_titled:
                self._findings.pass_over_rows(table, [table.header_row], "the header again")
                groups[-1].append(table)
            else:
                groups.append([table])
        tables = [joined(group) if group[1:] else group[0] for group in groups]
        return [replace(table, range=str(table.area)) for table in tables] if tables[1:] else tables

    def _named_blocks(self, tables: list[Table], name: str) -> list[Table]:
        """Of several tables on a sheet, those that the sheet's name is meant for keep it."""
        if len(tables) < 2:
            return tables
        words = self._words

        def names(table: Table) -> set[str]:
            return {fold(bare(text)) for text in table.headings}

        def is_free(table: Table) -> bool:
            is_titled = words.is_table(table.caption) and fold(bare(str(table.caption))) != fold(name)
            return not is_titled and not (
                name in self._schema.value_names and any(map(words.is_value, table.headings))
            )

        wanted = {"name", "value"} if fold(name) == "settings" else {fold(name)}
        own = [
            each for each in tables if wanted <= names(each) or fold(bare(str(each.caption))) == fold(name)
        ]
        own = own or [each for each in tables if "value" in names(each) and "name" not in names(each)]
        free = [each for each in tables if is_free(each) and len(each.grid)]
        free.sort(key=lambda each: not (words.is_key(each.headings[0]) and _has_numbers(each)))
        own = (own or free[:1]) if name in self._schema.table_names else []
        if own and name in self._schema.value_names:
            below = (each for each in free if each.header_row > own[0].header_row and each not in own)
            own += [each for each in below if _goes_on(own[0], each)]
        else:
            own = own[:1]
        is_wanted = "settings" not in map(fold, self._names.values())
        return [
            each
            if each in own
            else replace(each, name="settings" * (is_wanted and names(each) >= {"name", "value"}))
            for each in tables
        ]

    def _with_weak_names(self, blocks: dict[DataSheet, list[Table] | None]) -> dict[DataSheet, list[Table]]:
        """A title or a heading with a unit gives only what no table or column gives by its plain name."""
        schema, tables = self._schema, [table for each in blocks.values() for table in each or ()]
        valued = (name for table in tables for name in self._given_by(table))
        given = Names([*(table.name for table in tables), *valued])

        def named(table: Table) -> Table:
            titles = [table.caption, *(text for text in table.headings[:1] if not self._words.is_name(text))]
            # A list among other tables is its set's own.
            titles += table.headings * bool(table.range and len(table.headings) == 1)
            title = next((str(each) for each in titles if self._words.is_table(each)), "")
            title = title if title in schema.table_names else bare(title)
            if title and table.name not in schema.table_names and title not in given:
                table = replace(table, name=title)
            return understood(table, schema, given)

        return {sheet: list(map(named, each)) for sheet, each in blocks.items() if each is not None}

    def _given_by(self, table: Table) -> Iterator[str]:
        """The parameters that head its columns, unless its rows are about another set."""
        schema, headings = self._schema, dict(enumerate(table.headings))
        is_keyed = any(text in schema.set_names for text in headings.values())
        for name in (name for text in headings.values() for name in schema.value_names.matching(text)):
            if (
                not is_keyed
                or not schema.values[name].axes
                or schema.match_keys(schema.values[name], headings)
            ):
                yield name


def _goes_on(first: Table, later: Table) -> bool:
    """Whether a table has more rows or more columns of one above it."""
    is_untitled = later.caption == "" or bool(calendar_kind(later.caption))
    return later.header == first.header or (later.headings[0] == first.headings[0] and is_untitled)


def _has_numbers(table: Table) -> bool:
    return any(is_number(table.cells[code]) for code in table.distinct(table.grid[:20]))


def _has_cells(sheet: DataSheet) -> bool:
    try:
        return bool(sheet.table().grid.any())
    except CapError:
        return True
