"""Sorts a source's tables out by what the spec reads from each."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from functools import partial
from itertools import groupby

import numpy as np

from ....spec.diagnostics import CapError, Diagnostic, error
from ..cells.date_order import settle_dates
from ..cells.labels import MemberIndex, labels_of_cells
from ..cells.names import fold, is_slip
from ..cells.numbers import cell_fault, flag_of, is_number
from ..files.opening import OpenData
from ..findings import Findings
from ..layout.arranging import Arrangement
from ..schema import Schema, Target
from ..table import Indices, Table, first_seen, quote, refuse
from .absences import Absences
from .binding import Binding, holds_numbers
from .columns import ColumnBinder
from .relations import bind_relation, holds_flags
from .reshaping import reshaped, unnested
from .rows import Body, IsMember, find_body
from .wide import bind_own

_MEMBER_HEADINGS = ("", "name", "id", "label", "member", "code")


class _Turn(IntEnum):
    """By how a table's keys are headed."""

    NAMED, PARTLY_NAMED, UNHEADED, STRANGE = range(4)


class Inventory:
    """`claimed` holds the columns that are read, for each table that is."""

    def __init__(self, schema: Schema, opened: OpenData) -> None:
        self.schema, self.findings = schema, Findings(opened.sources)
        arrangement = Arrangement(schema, opened, self.findings)
        self.stated, self.broken = arrangement.stated, arrangement.broken
        self.tables, date_order = settle_dates(arrangement.tables, opened.sources.for_file("").dates)
        self.binder = ColumnBinder(schema, self.findings, date_order)
        self.claimed: dict[Table, set[int]] = {}
        self.key_columns: dict[Table, set[int]] = {}
        self.set_tables: dict[str, Table] = {}
        self.members_column: dict[str, int] = {}
        self.relations: dict[str, Binding] = {}
        self.values: dict[str, list[Binding]] = {name: [] for name in schema.values}
        self.unknown_settings: list[tuple[Table, int, int]] = []
        # Columns that have a parameter's name, in the table of something else, with whose that is.
        self.foreign: list[tuple[Binding, str]] = []
        self.failed: set[Table] = set()
        self.owners: dict[Table, str] = {}
        self._bodies: dict[tuple[Table, tuple[int, ...]], Body] = {}
        self._each(self._find_owner, self.tables)
        self._each(self._read_members, self.tables)
        self._bind()
        self.findings.faults += self._twins()
        self.absences = Absences(self.binder, self.tables, self.claimed, arrangement.hidden)

    def absent(self, name: str) -> CapError:
        """The error for a set that nothing gives."""
        return CapError(*self.findings.faults) if name in self.broken else self.absences.of_set(name)

    def rows_read(self, table: Table) -> Indices:
        bodies = (body.rows for (own, _), body in self._bodies.items() if own is table)
        return next(bodies, np.arange(len(table.grid)))

    def _bind(self) -> None:
        """Tables that name their keys go first: their labels show what the keys of the others are."""
        turns = {table: self._turn(table) for table in self.tables}
        for turn in _Turn:
            if turn is _Turn.UNHEADED:
                self._reshape(turns)
            due = [table for table in self.tables if turns[table] is turn]
            if turn is _Turn.NAMED:
                self._each(
                    self._bind_relation, [each for each in turns if turns[each] in (turn, _Turn.UNHEADED)]
                )
            elif turn is not _Turn.UNHEADED:
                self._each(self._bind_relation, due)
            self._each(self._bind_values, due)
        self._each(self._bind_flags, self.tables)
        self._drop_foreign()
        # Whatever their turns, a set without a table has its members in the order of the files.
        positions = {table: at for at, table in enumerate(self.tables)}

        def rank(binding: Binding) -> tuple[int, int]:
            is_valued = binding.target.name in self.values
            return is_valued + (is_valued and "" in binding.table.headings), positions[binding.table]

        for bindings in (self.binder.bindings, *self.values.values()):
            bindings.sort(key=rank)

    def _turn(self, table: Table) -> _Turn:
        schema, owner, headings = self.schema, self.owners.get(table, ""), dict(enumerate(table.headings))
        has_groups = any(cell != "" for cell in (*(table.upper or ()), table.caption))
        turn = (
            _Turn.UNHEADED if "" in table.headings or (has_groups and owner in schema.values) else _Turn.NAMED
        )
        strange = (at for at, text in headings.items() if text and not self.binder.is_declared(text))
        if all(name in self.binder.closed for name in schema.plain) or owner in self.set_tables:
            return turn
        names = [owner, *(name for text in headings.values() for name in schema.value_names.matching(text))]
        targets = [each for name in names if (each := schema.values.get(name) or schema.relations.get(name))]
        counts = [(len(schema.match_keys(each, headings)), len(each.axes)) for each in targets]
        # Other tables may use the headings of a relation that repeats a set.
        is_pair = owner in schema.relations and len({axis.root for axis in targets[0].axes}) < counts[0][1]
        if (
            is_pair
            or all(named == wanted for named, wanted in counts)
            or all(holds_numbers(table, at) for at in strange)
        ):
            return turn
        return max(turn, _Turn.PARTLY_NAMED) if any(named for named, _ in counts) else _Turn.STRANGE

    def _reshape(self, turns: dict[Table, _Turn]) -> None:
        tables: list[Table] = []
        for (_, owner), group in groupby(self.tables, lambda each: (each.origin, self.owners.get(each, ""))):
            parts = list(group)
            if owner in self.schema.values and (turn := min(map(turns.__getitem__, parts))) >= _Turn.UNHEADED:
                parts = reshaped(
                    self.binder, [self._disowned(each) for each in parts], self.schema.values[owner]
                )
                self.owners |= dict.fromkeys(parts, owner)
                turns |= dict.fromkeys(parts, turn)
            elif not owner:
                parts = [self._unnested(each) if turns[each] is _Turn.UNHEADED else each for each in parts]
                turns |= {each: _Turn.UNHEADED for each in parts if each not in turns}
            tables += parts
        self.tables = tables

    def _disowned(self, table: Table) -> Table:
        del self.owners[table]
        return table

    def _unnested(self, table: Table) -> Table:
        name = next(
            (name for text in table.headings for name in self.schema.value_names.matching(text)), None
        )
        return unnested(self.binder, table, self.schema.values[name]) if name else table

    def _each(self, step: Callable[[Table], None], tables: list[Table]) -> None:
        for table in tables:
            try:
                step(table)
            except CapError as fault:
                self.findings.faults += fault.diagnostics
                self.failed.add(table)
                self.broken.update(self.schema.table_names.matching(table.name))
                named = (*table.headings, *(table.cells if fold(table.name) == "settings" else ()))
                self.broken.update(*(self.schema.value_names.matching(str(text)) for text in named))

    def _find_owner(self, table: Table) -> None:
        """The declaration that the table is named after. A set and a parameter may differ only in case."""
        schema = self.schema
        if table.statement:
            self.owners[table] = table.statement.name
            return
        given = (*schema.plain, *schema.relations)
        sets = [name for name in schema.set_names.matching(table.name) if name in given]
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
        if (owners := sets or values) and (
            owner := _only(owners, table.name, table.origin)
        ) not in self.stated:
            self.owners[table] = owner

    def _twins(self) -> Iterator[Diagnostic]:
        first: dict[str, Table] = {}
        for table in (each for each in self.tables if each.name and not each.statement):
            if table in self.owners or (table in self.claimed and table.kind != "sheet"):
                earlier = first.setdefault(name := self.owners.get(table) or fold(table.name), table)
                if earlier.origin != table.origin or (earlier is not table and name in self.set_tables):
                    message = f"the table `{table.name}` is given twice: here and in {earlier.place_of_table}"
                    advice = f", {self.findings.advice(name, table, 'or to read this one, say so')}"
                    cure = "remove or move one of them" + advice * (table in self.owners)
                    yield Diagnostic(message, cure=cure, place=table.place_of_table)

    def _claim(self, table: Table, keys: dict[int, IsMember], columns: list[int]) -> Body:
        self.claimed.setdefault(table, set()).update(keys, columns, table.filters)
        self.key_columns.setdefault(table, set()).update(keys)
        signature = table, tuple(sorted(keys))
        if signature not in self._bodies:
            self._bodies[signature] = find_body(table, keys, self.findings)
        return self._bodies[signature]

    def _add(self, binding: Binding) -> None:
        table, axes = binding.table, binding.target.axes
        keys: dict[int, IsMember] = {
            column: partial(self.binder.is_member, axes[at].root) for at, column in binding.keys.items()
        }
        binding.body = self._claim(table, keys, binding.columns)
        relation = self.relations.get(self.owners.get(table, ""))
        is_over = (
            relation and relation is not binding and any(axis.over == relation.target.name for axis in axes)
        )
        if relation and is_over and len(relation.columns) == 1 and relation.across is None:
            # A row that is no member has no entry to give a value to.
            flags = table.grid[binding.body.rows, relation.columns[0]]
            binding.body = binding.body.only(
                np.isin(flags, [c for c in table.distinct(flags) if flag_of(table.cells[c])])
            )
        self.binder.bindings.append(binding)
        if binding.target.name in self.values:
            self.values[binding.target.name].append(binding)

    def _read_members(self, table: Table) -> None:
        name = self.owners.get(table, "")
        if name not in self.schema.plain:
            return
        column = self._member_column(table, name) if table.headings else None
        self.set_tables[name], self.claimed[table] = table, set()
        self.binder.closed[name] = MemberIndex(name, [])
        if column is None:
            return
        self.members_column[name] = column
        body = self._claim(table, {column: lambda _: None}, [])
        codes = body.keys[column]
        firsts = first_seen(codes)
        cells = [table.cells[code] for code in codes[firsts].tolist() if code]
        labels = labels_of_cells(cells)
        self.binder.closed[name] = MemberIndex(name, list(dict.fromkeys(labels)), self.binder.date_order)
        refuse(
            Diagnostic(fault[0], None, fault[1], table.place(body.rows[at], column))
            for at in firsts
            if (fault := cell_fault(table.cells[codes[at]]))
        )
        again = [at for at in np.delete(np.arange(len(codes)), firsts).tolist() if codes[at]]
        if (
            again
            and not table.statement
            and sum(text in self.schema.set_names for text in table.headings) < 2
        ):
            message = f"{quote(table.cells[codes[again[0]]])} is listed twice in `{name}`; it counts once"
            self.findings.warn(message, "delete or correct the row", table.place(body.rows[again[0]], column))

    def _member_column(self, table: Table, name: str) -> int:
        headings = table.headings
        found = [at for at, text in enumerate(headings) if text == name]
        found += [at for at, text in enumerate(headings) if fold(text) == fold(name)]
        usual = (*_MEMBER_HEADINGS, *(fold(name) + ending for ending in ("s", *_MEMBER_HEADINGS)))
        found += sorted(
            (at for at, text in enumerate(headings[:2]) if fold(text) in usual),
            key=lambda at: not headings[at],
        )
        found += [0] * bool(table.statement and len(headings) == 1)
        if not found or (table.kind == "frame" and headings[:2] == ["", ""]):
            close = next((text for text in headings if is_slip(text, name)), "")
            cure = (
                f"rename {quote(close)}" if close else f"list the members under the heading `{name.lower()}`"
            )
            keys = {name: table.name_of(headings.index(close) if close else 0)}
            cure += f", {self.findings.advice(name, table, keys=keys)}"
            raise error(
                f"the table of `{name}` has no column `{name.lower()}`", cure=cure, place=table.origin
            )
        return found[0]

    def _bind_relation(self, table: Table) -> None:
        if target := self.schema.relations.get(self.owners.get(table, "")):
            self.relations[target.name] = bind_relation(self.binder, table, target)
            self._add(self.relations[target.name])

    def _bind_flags(self, table: Table) -> None:
        """A relation without a table may be a column of flags in another."""
        for column, text in enumerate(table.headings):
            for name in self.schema.set_names.matching(text):
                target = self.schema.relations.get(name)
                if (
                    target
                    and name not in (*self.relations, *self.stated, *self.broken)
                    and holds_flags(table, column)
                ):
                    binding = self._long(table, target, column, self.owners.get(table, ""))
                    if not binding.missing:
                        self.relations[name] = binding
                        self._add(binding)

    def _bind_values(self, table: Table) -> None:
        schema, owner = self.schema, self.owners.get(table, "")
        if fold(table.name) == "settings" and not owner and self._bind_settings(table):
            return
        if owner in schema.values and (own := bind_own(self.binder, table, schema.values[owner])):
            self._add(own)
        named = [(at, text) for at, text in enumerate(table.headings) if text in schema.value_names]
        # A heading that names a set too is a value only if nothing needs it as a key.
        for column, text in sorted(named, key=lambda each: each[1] in schema.set_names):
            if column in self.claimed.get(table, ()) or (table.statement and not table.is_shared):
                continue
            target = schema.values[_only(schema.value_names.matching(text), text, table.place(None, column))]
            if target.name in self.stated:
                continue
            binding = self._long(table, target, column, owner)
            if not binding.keys and target.axes and (other := self._other_set(binding, owner)):
                self.foreign += [(binding, f"`{other}`")] * (text not in schema.set_names)
            elif text not in schema.set_names or binding.keys or len(table.headings) == 1:
                self._add(binding)
        if owner in self.set_tables and (same := schema.value_names.matching(owner)):
            for column, text in enumerate(table.headings):
                if fold(text) == "value" and column not in self.claimed[table] and same[0] not in self.stated:
                    self._add(self._long(table, schema.values[same[0]], column, owner))
        if table in self.claimed:
            self._claim_extra_keys(table)

    def _other_set(self, binding: Binding, owner: str) -> str:
        """The set whose members a table's rows are about, if it is none of a declaration's."""
        named = (text for at, text in enumerate(binding.table.headings) if at not in binding.columns)
        sets = (name for text in (owner, *named) for name in self.schema.set_names.matching(text))
        return next(sets, "")

    def _drop_foreign(self) -> None:
        """A column without keys that varies is about something else, if another table gives the parameter."""
        for name, bindings in self.values.items():
            for binding in [
                each for each in bindings if each.missing and not each.keys and each.across is None
            ]:
                table, (column,) = binding.table, binding.columns
                varies = len(table.distinct(table.grid[binding.body.rows, column])) > 1
                if varies and self.owners.get(table) != name and any(each.keys for each in bindings):
                    bindings.remove(binding)
                    self.binder.bindings.remove(binding)
                    self.claimed[table].discard(column)
                    self.foreign.append((binding, "something else"))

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
            named = {
                name
                for cell in (*cells, *table.headings)
                for name in self.schema.value_names.matching(str(cell))
            }
            if named and named <= self.stated:
                return False
            lost = any(str(cell) in self.schema.value_names for cell in cells)
            if (
                lost
                or "value" in headings
                or (not len(table.grid) and any(map(is_number, table.header or ())))
            ):
                advice = "\n  ".join(Absences(self.binder, [table], {}, []).as_settings())
                cure = f"put those headings above the settings, {advice or 'and give each a row'}"
                raise error("`settings` needs the columns `name` and `value`", cure=cure, place=table.origin)
            return False
        names, values = headings.index("name"), headings.index("value")
        self.claimed[table], self.key_columns[table] = {names, values}, {names}
        for row, code in enumerate(table.grid[:, names].tolist()):
            text = str(table.cells[code])
            if (matches := self.schema.value_names.matching(text)) and matches[0] in self.stated:
                continue
            if matches:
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
