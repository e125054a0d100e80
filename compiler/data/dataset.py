"""Opens a folder, a workbook or a mapping as the data of a spec."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ...spec.diagnostics import CapError, Diagnostic, error
from ...spec.program import Program
from .binding import entries, review, sets
from .binding.inventory import Inventory
from .binding.schema import Schema
from .cells.labels import MemberIndex
from .cells.names import is_slip
from .files.bundled import bundled_data
from .files.sources import read_tables
from .provider import Entries, Label, LabelsOf
from .table import Table, refuse


class Dataset:
    """A `Provider` that holds its tables in memory. It pickles, and `open_data` takes it as data."""

    def __init__(self, schema: Schema, tables: list[Table]) -> None:
        self.tables = tables
        self._catalog = catalog = Inventory(schema, tables)
        self._members: dict[str, MemberIndex] = {}
        self._labels: dict[str, list[Label] | CapError] = {}
        refuse(catalog.faults)
        for name in schema.plain:
            try:
                self._labels[name] = sets.members(catalog, name)
            except CapError as fault:
                self._labels[name] = fault
        findings = list(dict.fromkeys([*catalog.warnings, *review.review(catalog)]))
        refuse(each for each in findings if each.severity == "error")
        self.warnings: list[Diagnostic] = findings

    def labels(self, name: str) -> Sequence[Label]:
        found = self._labels[name]
        if isinstance(found, CapError):
            raise CapError(*found.diagnostics)
        return found

    def relation(self, name: str, labels_of: LabelsOf) -> Entries:
        catalog = self._catalog
        if name not in catalog.relations:
            columns = ", ".join(axis.name.lower() for axis in catalog.schema.relations[name].axes)
            close = [table.origin for table in self.tables if is_slip(table.name, name)]
            cure = f"add a table `{name.lower()}` headed `{columns}`; with no rows, the set is empty"
            span = catalog.schema.program.sets[name].name_span
            raise error(f"the data has no table for `{name}`", span, f"rename {close[0]}" if close else cure)
        return entries.relation_entries(catalog.relations[name], partial(self._members_of, labels_of))

    def parameter(self, name: str, labels_of: LabelsOf) -> list[Entries]:
        members_of = partial(self._members_of, labels_of)
        return entries.value_entries(self._catalog.values[name], members_of, self._catalog.key_columns)

    def where_expected(self, name: str, key: Sequence[Label]) -> str:
        bindings = self._catalog.values.get(name, [])

        def members_of(root: str) -> MemberIndex:
            return self._members.get(root) or MemberIndex(root, [])

        cells = (entries.blank_cell(binding, key, members_of) for binding in bindings)
        return next(filter(None, cells), bindings[0].table.origin if bindings else "")

    def unused(self) -> list[str]:
        return review.unused(self._catalog)

    def _members_of(self, labels_of: LabelsOf, root: str) -> MemberIndex:
        labels = list(labels_of(root))
        if root not in self._members or self._members[root].labels != labels:
            self._members[root] = MemberIndex(root, labels)
        return self._members[root]


def open_data(program: Program, data: object) -> Dataset:
    """`data` is None, a folder, a workbook, a bundled data set's name, a mapping, or an open `Dataset`."""
    schema = Schema(program)
    if isinstance(data, Dataset):
        return Dataset(schema, data.tables)
    if isinstance(data, str) and Path(data, "summary.json").exists():
        # A result saved under a bundled data set's name does not hide it.
        data = bundled_data().get(data, data)
    return Dataset(schema, read_tables(data, schema.table_names, schema.value_names))
