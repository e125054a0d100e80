"""Reads the values of variables back from a saved or edited plan, by the rules for data."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import PurePath

from ...spec.diagnostics import CapError, Diagnostic
from ...spec.program import Program
from ...spec.syntax import tree
from .cells.names import Names, fold
from .dataset import Dataset
from .files.opening import DataSheet, OpenData, open_tables
from .provider import Entries, LabelsOf
from .schema import Schema


class PlanReader:
    """A result folder, a plan workbook or a mapping, opened once."""

    def __init__(self, source: object, program: Program) -> None:
        self._schema = Schema(program, {})
        self._declared: dict[str, tree.Indexed] = {**program.variables, **program.expressions}
        self._names = Names(self._declared)
        self._opened = (
            source if isinstance(source, OpenData) else open_tables(source, self._names, self._names)
        )
        self._own: dict[str, list[DataSheet]] = {}
        self._others: list[DataSheet] = []
        for sheet in self._opened.sheets:
            # A sheet of a plan is part of it, even if someone has hidden it.
            sheet.aside = "" if sheet.aside == "hidden" else sheet.aside
            title = self._names.of_sheet(sheet.name) if sheet.book or "~" in sheet.name else sheet.name
            for name in self._names.matching(title):
                self._own.setdefault(name, []).append(sheet)
            self._others += [sheet] * (title not in self._names and not sheet.aside)
        # Those that reading values has drawn so far.
        self.warnings: list[Diagnostic] = []

    def values(self, name: str, labels_of: LabelsOf) -> list[Entries]:
        """The values of a variable or named expression: from its own table, else from any with its column."""
        own = self._own.get(name, [])
        own = [sheet for sheet in own if sheet.name == name] or own or self._shared.get(fold(name), [])
        schema = self._schema.with_values({name: self._declared[name]}, labels_of)
        dataset = Dataset(schema, replace(self._opened, sheets=own, beside=self._opened.sheets)).sound()
        self.warnings += [each for each in dataset.warnings if each not in self.warnings]
        return dataset.parameter(name, labels_of)

    @cached_property
    def _shared(self) -> dict[str, list[DataSheet]]:
        """The other sheets, by each name that they hold or that their workbook has."""
        found: dict[str, list[DataSheet]] = {}
        books = {sheet.book for sheets in self._own.values() for sheet in sheets}
        for sheet in self._others:
            with suppress(CapError):
                table, stem = sheet.table(), PurePath(sheet.file).stem if sheet.book not in books else ""
                texts = (cell for cell in (stem, *(table.header or table.cells)) if isinstance(cell, str))
                for name in {fold(text) for text in texts if text in self._names}:
                    found.setdefault(name, []).append(sheet)
        return found
