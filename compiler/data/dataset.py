"""Opens a folder, a workbook or a mapping as the data of a spec."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...spec.diagnostics import CapError, Diagnostic
from ...spec.program import Program
from .binding import entries, provenance, review, sets
from .binding.inventory import Inventory
from .binding.values import read_values
from .cells.labels import MemberIndex, label_of
from .cells.numbers import cell_fault
from .files.bundled import bundled_data
from .files.opening import OpenData, open_tables
from .lock_tables import lock_sheets, stray_warnings
from .provider import Entries, Label, LabelsOf, Provenance
from .schema import Schema
from .table import refuse


class Dataset:
    """A `Provider` that holds its tables in memory. It pickles, and `open_data` takes it as data.

    `faults` are those of its tables' layout. The rest can still be asked, so that all is reported at once.
    """

    def __init__(self, schema: Schema, opened: OpenData) -> None:
        self.opened, self.program = opened, schema.program
        self.lock_sheets = lock_sheets(schema, opened)
        strays = list(stray_warnings(schema, opened, self.lock_sheets))
        if self.lock_sheets:
            opened = replace(opened, sheets=[each for each in opened.sheets if each not in self.lock_sheets])
        self._read = opened
        self.inventory = catalog = Inventory(schema, opened)
        self._members: dict[str, MemberIndex] = {}
        self._labels: dict[str, list[Label] | CapError] = {}
        for name in schema.plain:
            try:
                self._labels[name] = sets.members(catalog, name)
            except CapError as fault:
                self._labels[name] = fault
        for name in schema.texts:
            cells = (
                cell for each in catalog.values.get(name, []) for run in each.labels(name) for cell in run
            )
            texts = (
                cell if isinstance(cell, str) else label_of(cell) for cell in cells if not cell_fault(cell)
            )
            self._labels[name] = list(dict.fromkeys(map(str, texts)))
        read_values(catalog, opened)
        findings = dict.fromkeys(
            [*catalog.findings.faults, *catalog.findings.warnings, *review.review(catalog), *strays]
        )
        self.faults = [each for each in findings if each.severity == "error"]
        self.warnings: list[Diagnostic] = [each for each in findings if each.severity == "warning"]

    def sound(self) -> "Dataset":
        refuse(self.faults)
        return self

    def labels(self, name: str) -> Sequence[Label]:
        found = self._labels[name]
        if isinstance(found, CapError):
            raise CapError(*found.diagnostics)
        return found

    def relation(self, name: str, labels_of: LabelsOf) -> Entries:
        if not (binding := self.inventory.relations.get(name)):
            raise self.inventory.absent(name)
        return entries.relation_entries(
            binding, partial(self._members_of, labels_of), self.inventory.findings
        )

    def parameter(self, name: str, labels_of: LabelsOf) -> list[Entries]:
        catalog = self.inventory
        if name in catalog.broken:
            raise CapError(*self.faults)
        return entries.value_entries(
            catalog.values[name], partial(self._members_of, labels_of), catalog.findings
        )

    def where_expected(self, name: str, key: Sequence[Label]) -> str:
        bindings = self.inventory.values.get(name, [])

        def members_of(root: str) -> MemberIndex:
            return self._members.get(root) or MemberIndex(root, [])

        cells = (entries.blank_cell(binding, key, members_of) for binding in bindings)
        return next(filter(None, cells), bindings[0].table.origin if bindings else "")

    def advice(self, name: str) -> str:
        catalog = self.inventory
        is_absent = self.opened.sheets and not catalog.values.get(name) and name not in catalog.broken
        return catalog.absences.advice(name) if is_absent else ""

    def provenance(self) -> Provenance:
        found = provenance.provenance(self.inventory, self._read)
        return replace(found, source=self.opened.name)

    def unused(self) -> list[str]:
        """The tables and columns that the spec does not read."""
        return review.unused(self.inventory)

    def as_sources(self) -> str:
        return provenance.as_sources(self.inventory)

    def _members_of(self, labels_of: LabelsOf, root: str) -> MemberIndex:
        labels = list((self.labels if root in self.inventory.schema.texts else labels_of)(root))
        if root not in self._members or self._members[root].labels != labels:
            self._members[root] = MemberIndex(root, labels, self.inventory.binder.date_order)
        return self._members[root]


def open_data(program: Program, data: object, sources: object = None) -> Dataset:
    """`data` is None, a folder, a workbook, a bundled data set's name, a mapping, or an open `Dataset`."""
    schema = Schema(program)
    if isinstance(data, Dataset):
        return data if data.program is program else Dataset(schema, data.opened)
    if isinstance(data, str) and Path(data, "summary.json").exists():
        # A result saved under a bundled data set's name does not hide it.
        data = bundled_data().get(data, data)
    return Dataset(schema, open_tables(data, schema.table_names, schema.value_names, sources))
