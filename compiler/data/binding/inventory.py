"""Sorts a source's tables out by what the spec reads from each."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ....spec.diagnostics import CapError, Diagnostic, error
from ..cells.labels import MemberIndex, labels_of_cells
from ..cells.names import Names, fold, is_slip
from ..cells.numbers import cell_fault, is_number
from ..table import Table, first_seen, quote, refuse
from .columns import Binding, ColumnBinder
from .layout import lay_out
from .rows import Body, IsMember, find_body
from .schema import Schema, Target

_MEMBER_HEADINGS = ("", "name", "id", "label", "member", "code")


class Inventory:
    """`claimed` holds the columns that are read, for each table that is."""

    def __init__(self, schema: Schema, tables: list[Table]) -> None:
        self.schema = schema
        self.binder = ColumnBinder(schema)
        self.warnings = self.binder.warnings
        self.faults: list[Diagnostic] = []
        self.claimed: dict[Table, set[int]] = {}
        self.key_columns: dict[Table, set[int]] = {}
        self.set_tables: dict[str, Table] = {}
        self.relations: dict[str, Binding] = {}
        self.values: dict[str, list[Binding]] = {name: [] for name in schema.values}
        self.unknown_settings: list[tuple[Table, int, int]] = []
        self._bodies: dict[tuple[Table, tuple[int, ...]], Body] = {}
        keys = Names([*schema.program.sets, "name"])
        self.tables = [lay_out(table, keys, schema.other_headings) for table in tables]
        self.binder.closed |= {root: MemberIndex(root, labels) for root, labels in schema.given.items()}
        self._owners: dict[Table, str] = {}
        self._each(self._find_owner, self.tables)
        readable = [table for table in self.tables if not table.fault]
        self._each(self._read_members, readable)
        self._each(self._bind_relation, readable)
        # Tables that name their keys go first: their labels show which way round the others are.
        self._each(self._bind_values, sorted(readable, key=lambda table: "" in table.headings))
        self.faults += self._twins()

    def _each(self, step: Callable[[Table], None], tables: list[Table]) -> None:
        for table in tables:
            try:
                step(table)
            except CapError as fault:
                self.faults += fault.diagnostics

    def _find_owner(self, table: Table) -> None:
        """The declaration that the table is named after. A set and a parameter may differ only in case."""
        schema = self.schema
        if table.fault and table.name in schema.table_names:
            raise CapError(table.fault)
        if table.fault:
            self.binder.warn(f"{table.fault.message}, so it is left out", table.fault.cure, table.fault.place)
            return
        sets = [
            name
            for name in schema.set_names.matching(table.name)
            if name in (*schema.plain, *schema.relations)
        ]
        values = schema.value_names.matching(table.name)
        if sets and values:
            rivals = [other.name for other in self.tables if fold(other.name) == fold(table.name)]
            others = {at: text for at, text in enumerate(table.headings) if fold(text) != fold(table.name)}
            if len(rivals) > 1 and table.name in (*sets, *values):
                is_set = table.name in sets
            elif sets[0] in schema.relations:
                is_set = True
            else:
                is_set = not schema.match_keys(schema.values[values[0]], others)
            sets, values = (sets, []) if is_set else ([], values)
        if owners := sets or values:
            self._owners[table] = _only(owners, table.name, table.origin)

    def _twins(self) -> Iterator[Diagnostic]:
        first: dict[str, Table] = {}
        for table in self.tables:
            if table in self._owners or (table in self.claimed and table.kind != "sheet"):
                earlier = first.setdefault(self._owners.get(table) or fold(table.name), table)
                if earlier is not table:
                    message = f"the table `{table.name}` is given twice: here and in {earlier.origin}"
                    yield Diagnostic(message, cure="remove or move one of them", place=table.origin)

    def _claim(self, table: Table, keys: dict[int, IsMember], columns: list[int]) -> Body:
        self.claimed.setdefault(table, set()).update(keys, columns)
        self.key_columns.setdefault(table, set()).update(keys)
        signature = table, tuple(sorted(keys))
        if signature not in self._bodies:
            self._bodies[signature] = find_body(table, keys, self.warnings.append)
        return self._bodies[signature]

    def _add(self, binding: Binding) -> None:
        table, axes = binding.table, binding.target.axes
        keys: dict[int, IsMember] = {
            column: partial(self.binder.is_member, axes[at].root) for at, column in binding.keys.items()
        }
        binding.body = self._claim(table, keys, binding.columns)
        self.binder.bindings.append(binding)

    def _read_members(self, table: Table) -> None:
        name = self._owners.get(table, "")
        if name not in self.schema.plain:
            return
        self.set_tables[name] = table
        self.claimed[table] = set()
        self.binder.closed[name] = MemberIndex(name, [])
        if not table.headings:
            return
        column = self._member_column(table, name)
        body = self._claim(table, {column: lambda _: None}, [])
        codes = body.keys[column]
        firsts = first_seen(codes)
        cells = [table.cells[code] for code in codes[firsts].tolist() if code]
        labels = labels_of_cells(cells)
        self.binder.closed[name] = MemberIndex(name, list(dict.fromkeys(labels)))
        refuse(
            Diagnostic(fault[0], None, fault[1], table.place(body.rows[at], column))
            for at in firsts
            if (fault := cell_fault(table.cells[codes[at]]))
        )
        again = [at for at in np.delete(np.arange(len(codes)), firsts).tolist() if codes[at]]
        if again and sum(text in self.schema.set_names for text in table.headings) < 2:
            message = f"{quote(table.cells[codes[again[0]]])} is listed twice in `{name}`; it counts once"
            self.binder.warn(message, "delete or correct the row", table.place(body.rows[again[0]], column))

    def _member_column(self, table: Table, name: str) -> int:
        headings = table.headings
        found = [at for at, text in enumerate(headings) if text == name]
        found += [at for at, text in enumerate(headings) if fold(text) == fold(name)]
        usual = (*_MEMBER_HEADINGS, *(fold(name) + ending for ending in ("s", *_MEMBER_HEADINGS)))
        found += sorted(
            (at for at, text in enumerate(headings[:2]) if fold(text) in usual),
            key=lambda at: not headings[at],
        )
        if not found or (table.kind == "frame" and headings[:2] == ["", ""]):
            close = next((text for text in headings if is_slip(text, name)), "")
            cure = (
                f"rename {quote(close)}" if close else f"list the members under the heading `{name.lower()}`"
            )
            raise error(
                f"the table of `{name}` has no column `{name.lower()}`", cure=cure, place=table.origin
            )
        return found[0]

    def _bind_relation(self, table: Table) -> None:
        if target := self.schema.relations.get(self._owners.get(table, "")):
            self.relations[target.name] = self.binder.relation(table, target)
            self._add(self.relations[target.name])

    def _bind_values(self, table: Table) -> None:
        schema, owner = self.schema, self._owners.get(table, "")
        if fold(table.name) == "settings" and not owner and self._bind_settings(table):
            return
        if owner in schema.values and (own := self.binder.own(table, schema.values[owner])):
            self._add(own)
            self.values[owner].append(own)
        named = [(at, text) for at, text in enumerate(table.headings) if text in schema.value_names]
        # A heading that names a set too is a value only if nothing needs it as a key.
        for column, text in sorted(named, key=lambda each: each[1] in schema.set_names):
            if column in self.claimed.get(table, ()):
                continue
            target = schema.values[_only(schema.value_names.matching(text), text, table.place(None, column))]
            binding = self._long(table, target, column, owner)
            if text not in schema.set_names or binding.keys or len(table.headings) == 1:
                self._add(binding)
                self.values[target.name].append(binding)
        if owner in self.set_tables and (same := schema.value_names.matching(owner)):
            for column, text in enumerate(table.headings):
                if fold(text) == "value" and column not in self.claimed[table]:
                    self._add(binding := self._long(table, schema.values[same[0]], column, owner))
                    self.values[same[0]].append(binding)
        if table in self.claimed:
            self._claim_extra_keys(table)

    def _long(self, table: Table, target: Target, column: int, owner: str) -> Binding:
        if owner in self.set_tables and table in self.key_columns:
            # The column of members is a key whatever its heading.
            members = self._member_column(table, owner)
            headings = {at: text for at, text in enumerate(table.headings) if at != column} | {members: owner}
            return Binding(table, target, self.schema.match_keys(target, headings), [column])
        return self.binder.long(table, target, column, self.relations.get(owner))

    def _claim_extra_keys(self, table: Table) -> None:
        """A set's column that indexes none of the values is still a key."""
        extra = [
            at
            for at, text in enumerate(table.headings)
            if at not in self.claimed[table] and text in self.schema.set_names
        ]
        self.claimed[table].update(extra)
        self.key_columns.setdefault(table, set()).update(extra)

    def _bind_settings(self, table: Table) -> bool:
        headings = [fold(text) for text in table.headings]
        if "name" not in headings or "value" not in headings:
            # Parameters may head columns here as in any table, but must not be lost among the cells.
            cells = [cell for at in range(len(headings)) for cell in table.cells_in(at)]
            lost = any(str(cell) in self.schema.value_names for cell in cells)
            if (
                lost
                or "value" in headings
                or (not len(table.grid) and any(map(is_number, table.header or ())))
            ):
                cure = "put those headings above the settings"
                raise error("`settings` needs the columns `name` and `value`", cure=cure, place=table.origin)
            return False
        names, values = headings.index("name"), headings.index("value")
        self.claimed[table], self.key_columns[table] = {names, values}, {names}
        for row, code in enumerate(table.grid[:, names].tolist()):
            text = str(table.cells[code])
            if matches := self.schema.value_names.matching(text):
                target = self.schema.values[_only(matches, text, table.place(row, names))]
                binding = Binding(table, target, {}, [values])
                binding.body = Body(np.array([row]), {})
                self.binder.bindings.append(binding)
                self.values[target.name].append(binding)
            elif text:
                self.unknown_settings.append((table, row, names))
            elif table.grid[row, values]:
                raise error("this setting has a value and no name", place=table.place(row, names))
        return True


def _only(names: list[str], text: str, place: str) -> str:
    if len(names) > 1:
        message = f"{quote(text)} could be {' or '.join(map(quote, names))}"
        raise error(message, cure="spell it exactly as it is declared", place=place)
    return names[0]
