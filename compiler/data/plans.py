"""Reads the values of variables back from a saved or edited plan, by the rules for data."""

from dataclasses import replace

from ...spec.diagnostics import Diagnostic
from ...spec.program import Program
from ...spec.syntax import tree
from .binding.schema import Schema
from .cells.names import Names, fold
from .dataset import Dataset
from .files.sources import read_tables
from .provider import Entries, LabelsOf
from .table import Table


class PlanReader:
    """A result folder, a plan workbook or a mapping, opened once."""

    def __init__(self, source: object, program: Program) -> None:
        self._schema = Schema(program, {})
        self._declared: dict[str, tree.Indexed] = {**program.variables, **program.expressions}
        self._names = Names(self._declared)
        tables = read_tables(source, self._names, self._names)
        self._tables = [
            replace(table, name=self._names.of_sheet(table.name)) if "~" in table.name else table
            for table in tables
        ]
        self._own: dict[str, list[Table]] = {}
        for table in self._tables:
            for name in self._names.matching(table.name):
                self._own.setdefault(name, []).append(table)
        # Those that reading values has drawn so far.
        self.warnings: list[Diagnostic] = []

    def values(self, name: str, labels_of: LabelsOf) -> list[Entries]:
        """The values of a variable or named expression: from its own table, else from any with its column."""
        own = self._own.get(name, [])
        own = [table for table in own if table.name == name] or own
        shared = (
            [
                table
                for table in self._tables
                if table.name not in self._names
                and not table.fault
                and any(
                    isinstance(cell, str) and fold(cell) == fold(name) for cell in table.header or table.cells
                )
            ]
            if not own
            else []
        )
        schema = self._schema.with_values({name: self._declared[name]}, labels_of)
        dataset = Dataset(schema, own or shared)
        self.warnings += [each for each in dataset.warnings if each not in self.warnings]
        return dataset.parameter(name, labels_of)
