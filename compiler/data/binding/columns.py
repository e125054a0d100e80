"""Decides which columns of which tables hold the keys and values of each declaration."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import permutations

from ....spec.diagnostics import Diagnostic, did_you_mean, error
from ..cells.dates import dates
from ..cells.labels import UNKNOWN, MemberIndex, label_of, numbers
from ..cells.names import fold, is_slip, mentions
from ..cells.numbers import cell_fault, is_number
from ..table import Cell, Table, first_seen, quote, refuse
from .rows import Body, adds_up, may_say_total, says_total
from .schema import Schema, Target

_MOST_UNNAMED_KEYS = 6
_SAMPLE = 200
# Headings that say which part of a pair comes first, whatever the order of their columns.
_ENDS = {("from", "to"), ("origin", "destination"), ("source", "target"), ("tail", "head")}


@dataclass(eq=False)
class Binding:
    """`keys` gives the column of each axis that has one. The members of the axis `across` head `columns`."""

    table: Table
    target: Target
    keys: dict[int, int]
    columns: list[int]
    across: int | None = None
    body: Body = field(init=False)

    @property
    def missing(self) -> list[int]:
        return [at for at in range(len(self.target.axes)) if at not in self.keys and at != self.across]

    def labels(self, root: str) -> Iterator[list[Cell]]:
        """Each run of cells that names members of a root set, without repeats."""
        table, axes = self.table, self.target.axes
        runs = [self.body.keys[column] for at, column in self.keys.items() if axes[at].root == root]
        if self.target.member_of == root:
            runs.append(table.block(self.body.rows, self.columns).ravel())
        for codes in runs:
            yield [table.cells[code] for code in codes[first_seen(codes)].tolist() if code]
        if self.across is not None and axes[self.across].root == root:
            yield [heading(table, column) for column in self.columns]


def heading(table: Table, column: int) -> Cell:
    assert table.header is not None
    return table.header[column]


def holds_numbers(table: Table, column: int) -> bool:
    codes = table.grid[:, column]
    if len(codes) and is_number(table.cells[codes[0]]):
        return True
    return any(is_number(cell) or cell_fault(cell) for cell in table.cells_in(column))


class ColumnBinder:
    """Binds one table at a time. What it knows of the sets settles layouts that the headings leave open."""

    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self.bindings: list[Binding] = []
        self.warnings: list[Diagnostic] = []
        # The sets whose members are all known.
        self.closed: dict[str, MemberIndex] = {}

    def warn(self, message: str, cure: str, place: str) -> None:
        self.warnings.append(Diagnostic(message, None, cure, place, "warning"))

    def is_member(self, root: str, cell: Cell) -> bool | None:
        if self.schema.is_range(root):
            return None if numbers(cell) else False
        return cell in self.closed[root] if root in self.closed else None

    def fit(self, root: str, cells: list[Cell]) -> float:
        """From 0 to 1, how surely the cells are members of a set. With nothing to go by, it is a quarter."""
        cells = cells[:_SAMPLE]
        if not cells:
            return 0.25
        if self.schema.is_range(root):
            return 0.9 * sum(any(each % 1 == 0 for each in numbers(cell)) for cell in cells) / len(cells)
        members = self.closed.get(root)
        if members is None:
            seen = [label_of(cell) for each in self.bindings for run in each.labels(root) for cell in run]
            seen += [
                label
                for kin in self.schema.kin(root)
                if kin in self.closed
                for label in self.closed[kin].labels
            ]
            members = MemberIndex(root, list(dict.fromkeys(seen)))
        share = 1 - members.find(cells).count(UNKNOWN) / len(cells)
        if root in self.closed:
            return share
        return 0.5 + share / 2 if share else 0.2 if members.labels else 0.25

    def relation(self, table: Table, target: Target) -> Binding:
        headings = dict(enumerate(table.headings))
        binding = Binding(table, target, self.schema.match_keys(target, headings), [])
        roots = [axis.root for axis in target.axes]
        spare = [
            column
            for column, text in headings.items()
            if column not in binding.keys.values()
            and text not in self.schema.value_names
            and not (len(headings) > len(roots) and _counts_rows(table, column))
        ]
        if not headings:
            return binding
        if unnamed := [column for column in spare if not headings[column]][: len(binding.missing)]:
            self._place(binding, unnamed, [])
        elif all(roots.count(roots[at]) > 1 for at in binding.missing):
            self._in_order(binding, spare)
        if binding.missing:
            names = ", ".join(axis.name.lower() for axis in target.axes)
            absent = target.axes[binding.missing[0]].name.lower()
            close = next((headings[column] for column in spare if is_slip(headings[column], absent)), "")
            cure = (
                f"rename {quote(close)}"
                if close
                else f"head its columns `{names}`, and give each member a row"
            )
            raise error(
                f"the table of `{target.name}` has no column `{absent}`", cure=cure, place=table.origin
            )
        if len(set(roots)) < len(roots) and all(headings[column] for column in binding.keys.values()):
            named = tuple(headings[column] for _, column in sorted(binding.keys.items()))
            self.schema.indices.setdefault(target.name, []).insert(0, named)
        return binding

    def _in_order(self, binding: Binding, spare: list[int]) -> None:
        """The parts of a relation that repeats a set, under headings such as `from, to`."""
        table, missing = binding.table, binding.missing
        roots = {binding.target.axes[at].root for at in missing}
        cells = {column: table.cells_in(column) for column in spare}
        members = [at for at in spare if any(self.fit(root, cells[at]) >= 0.9 for root in roots)]
        wordy = [at for at in spare if not holds_numbers(table, at)]
        columns = next((each for each in (spare, members, wordy) if len(each) == len(missing)), [])
        headings = [heading(table, column) for column in columns]
        labels = {cell for column in columns for cell in cells[column]}
        for cell in headings:
            if _is_formal(cell) or cell in labels or any(self.is_member(root, cell) for root in roots):
                return  # The table has no header.
        if len(columns) == 2 and tuple(fold(str(cell)) for cell in reversed(headings)) in _ENDS:
            columns.reverse()
        binding.keys |= dict(zip(missing, columns, strict=False))

    def long(self, table: Table, target: Target, column: int, relation: Binding | None = None) -> Binding:
        """One column of values. `relation` is the binding of the relation whose table this is."""
        headings = {at: text for at, text in enumerate(table.headings) if at != column}
        binding = Binding(table, target, self.schema.match_keys(target, headings), [column])
        roots = [axis.root for axis in target.axes]
        if relation and binding.missing:
            parts = [axis.root for axis in relation.target.axes]
            for start in range(len(roots) - len(parts) + 1):
                if roots[start : start + len(parts)] == parts and start + len(parts) - 1 in binding.missing:
                    binding.keys |= {start + at: key for at, key in relation.keys.items()}
                    break
        spare = [at for at in headings if at < column and at not in binding.keys.values()]
        if unnamed := self._unnamed(binding, [at for at in spare if not headings[at]]):
            self._place(binding, unnamed, [])
        over = {target.axes[at].over for at in binding.missing}
        if len(over) == 1 and len(binding.missing) > 1 and len(self.schema.program.roots[over.pop()]) > 1:
            spare = [at for at in spare if not self._is_declared(headings[at])]
            if len(spare) == len(binding.missing) and all(
                roots.count(roots[at]) > 1 for at in binding.missing
            ):
                self._in_order(binding, spare)
        return binding

    def own(self, table: Table, target: Target) -> Binding | None:
        """The table that is named after the target: long, or wide."""
        headings = dict(enumerate(table.headings))
        named = [at for at, text in headings.items() if target.name in self.schema.value_names.matching(text)]
        if keyed := self.schema.match_keys(target, {at: headings[at] for at in named}):
            named = [at for at in named if at not in keyed.values()]
        for column in named or [
            at for at, text in headings.items() if text.casefold() in ("value", "values")
        ]:
            binding = self.long(table, target, column)
            roots = [target.axes[at].root for at in binding.missing]
            labelled = table.kind == "frame" and named
            if labelled or not any(self.is_member(root, headings[column]) for root in roots):
                return binding
        return self._wide(table, target)

    def _is_declared(self, text: str) -> bool:
        return text in self.schema.set_names or text in self.schema.value_names

    def _unnamed(self, binding: Binding, blank: list[int]) -> list[int]:
        """The columns with no heading that are keys. Row numbers are keys only where nothing else is."""
        table = binding.table
        if blank and (binding.keys or len(blank) > len(binding.missing)) and _counts_rows(table, blank[0]):
            blank = blank[1:]
        if table.kind == "frame" and len(blank) > len(binding.missing):
            message = (
                f"these keys have {len(blank) + len(binding.keys)} parts, too many for `{binding.target}`"
            )
            raise error(message, place=table.origin)
        return blank[: len(binding.missing)]

    def _wide(self, table: Table, target: Target) -> Binding | None:
        headings = dict(enumerate(table.headings))
        if not headings:
            return None
        corner = re.split(r"\s*[\\/]\s*", headings[0])
        if len(corner) == 2 and not dates(headings[0]):
            # As in `Plant \ Market`, or `from/to`.
            headings[0] = corner[0] if self.schema.match_keys(target, {0: corner[0]}) else ""
        roots = [axis.root for axis in target.axes]

        def is_label(column: int) -> bool:
            """A member may have the name of an index, a set or a parameter."""
            if column == 0 or not (target.member_of or holds_numbers(table, column)):
                return False
            text = headings[column]
            return any(self.is_member(root, text) for root in roots) or text in table.cells_in(0)

        declared = {
            at: text
            for at, text in headings.items()
            if (self._is_declared(text) or text in self.schema.other_headings) and is_label(at)
        }
        others = {at: text for at, text in headings.items() if at not in declared}
        binding = Binding(table, target, self.schema.match_keys(target, others), [])
        spare = [at for at in headings if at not in binding.keys.values()]
        headed = [
            at for at in spare if headings[at] and (at in declared or not self._is_declared(headings[at]))
        ]
        if not headed:
            if len(spare) == 0 and len(table.grid):
                raise self._no_values(binding, [])
            return None
        if not binding.missing:
            if any(holds_numbers(table, at) for at in headed) or target.member_of or not target.axes:
                raise self._no_values(binding, headed)
            return None
        unnamed = self._unnamed(binding, [at for at in spare if not headings[at] and at < headed[0]])
        if len(unnamed) == len(binding.missing):
            if len(headed) == 1 or not _counts_rows(table, unnamed[0]):
                raise self._no_values(binding, headed)
            unnamed = unnamed[1:]
        # Columns of text are notes, or keys under a wrong heading, unless a date or a number heads them.
        valued = [
            at
            for at in headed
            if target.member_of
            or holds_numbers(table, at)
            or _is_formal(heading(table, at))
            or not table.grid[:, at].any()
        ]
        labels = [heading(table, at) for at in valued if not may_say_total(heading(table, at))]
        self._place(binding, unnamed, labels or [heading(table, at) for at in headed], wide=True)
        self._choose_columns(binding, headed, valued)
        return binding

    def _no_values(self, binding: Binding, spare: list[int]) -> Exception:
        table, target = binding.table, binding.target
        cure = f"head the values `{target.name}` or `value`"
        if spare:
            cure += f", not {quote(heading(table, spare[-1]))}"
        if binding.missing:
            keys = ", ".join(f"`{target.axes[at].name.lower()}`" for at in binding.missing)
            cure += f", and the keys {keys}; or head a column with each member of one index"
        place = table.place(None, spare[-1]) if spare else table.origin
        return error(f"no column of this table holds the values of `{target}`", cure=cure, place=place)

    def _place(self, binding: Binding, unnamed: list[int], across: list[Cell], wide: bool = False) -> None:
        """Gives the unnamed key columns, and a wide table's headings, the axes that their labels fit best."""
        table, axes, missing = binding.table, binding.target.axes, binding.missing
        runs = [table.cells_in(column) for column in unnamed] + [across] * wide
        runs = [[cell for cell in run if not says_total(cell)] for run in runs]
        best = tuple(missing)
        if len(missing) > 1 and (len(missing) <= _MOST_UNNAMED_KEYS or len(runs) < len(missing)):
            if len(missing) > _MOST_UNNAMED_KEYS and len(runs) > 2:
                raise error(f"the keys of `{binding.target}` need headings", place=table.origin)
            fits = [{at: self.fit(axes[at].root, run) for at in missing} for run in runs]
            scores = {
                order: round(sum(fit[at] for fit, at in zip(fits, order, strict=True)), 9)
                for order in permutations(missing, len(runs))
            }
            best, *ties = [order for order, score in scores.items() if score == max(scores.values())]
            if wide and not fits[-1][best[-1]] and len(runs) < len(missing):
                raise self._no_values(binding, [len(table.headings) - 1])
            self._doubt(binding, best, ties)
        binding.keys |= dict(zip(best, unnamed, strict=False))
        binding.across = best[-1] if wide else None

    def _doubt(self, binding: Binding, best: tuple[int, ...], ties: list[tuple[int, ...]]) -> None:
        table, axes = binding.table, binding.target.axes
        names = [" by ".join(f"`{axes[at].name}`" for at in order) for order in (best, *ties)]
        cure = "head each key column with the name of its index, and give each set a table"
        if ties and len(best) < len(binding.missing):
            message = f"the labels of `{binding.target}` here may be those of {' or '.join(names[:3])}"
            raise error(message, cure=cure, place=table.origin)
        turned = any([axes[at].root for at in order] != [axes[at].root for at in best] for order in ties)
        if turned and table.kind != "frame":
            message = f"this table is read as {names[0]}, though its labels would fit {names[1]} too"
            self.warn(message, cure, table.origin)

    def _choose_columns(self, binding: Binding, headed: list[int], valued: list[int]) -> None:
        """Of a wide table's other columns, those that members head. The rest are totals, notes or faults."""
        assert binding.across is not None
        table, root = binding.table, binding.target.axes[binding.across].root
        members = self.closed.get(root)
        cells = [heading(table, at) for at in headed]
        if members:
            known = [at != UNKNOWN for at in members.find(cells, table.legacy)]
        else:
            known = [
                self.is_member(root, cell) is not False
                and at in valued
                and not self._sums_columns(table, at, valued)
                for at, cell in zip(headed, cells, strict=True)
            ]
        binding.columns = [at for at, member in zip(headed, known, strict=True) if member]
        chosen = set(binding.columns)
        filled = [at for at in headed if at not in chosen and table.grid[:, at].any()]
        strangers = [
            at
            for at in filled
            if at in valued
            and not says_total(heading(table, at))
            and not self._sums_columns(table, at, valued)
        ]
        if filled and not chosen and len(strangers) < 2 and not any(map(_is_formal, cells)):
            raise self._no_values(binding, strangers or filled)
        if not members and not all(_is_formal(heading(table, at)) for at in chosen):
            for at in sorted(set(filled).difference(valued)):
                message = f"the column {quote(heading(table, at))} holds no numbers, so it is not read"
                cure = f"to tell members from notes, list the members in a table `{root.lower()}`"
                self.warn(message, cure, table.place(None, at))
        refuse(self._strangers(binding, strangers, members or MemberIndex(root, [])))

    def _strangers(self, binding: Binding, columns: list[int], members: MemberIndex) -> Iterator[Diagnostic]:
        table = binding.table
        formal = all(map(_is_formal, members.labels[:_SAMPLE]))
        for column in columns:
            cell, place = heading(table, column), table.place(None, column)
            absent = [binding.target.axes[at].name.lower() for at in binding.missing]
            if any(is_slip(str(cell), name) or mentions(str(cell), name) for name in absent):
                cure = did_you_mean(str(cell), absent) or f"head it `{absent[0]}`"
                yield Diagnostic(f"{quote(cell)} is not an index of `{binding.target}`", None, cure, place)
            elif formal and binding.columns and not re.search(r"\d", str(cell)) and not cell_fault(cell):
                message = f"the column {quote(cell)} is not read: it is not a member of `{members.name}`"
                if not binding.target.member_of:
                    self.warn(message, "move it to another table if that is as meant", place)
            else:
                message, cure = members.complaint(cell, UNKNOWN)
                yield Diagnostic(message, None, cure if members.labels else "", place)

    def _sums_columns(self, table: Table, column: int, valued: list[int]) -> bool:
        """Whether a column that is headed like a total is one."""
        if not may_say_total(heading(table, column)):
            return False
        parts = [at for at in valued if not may_say_total(heading(table, at))]
        rows = [
            [table.cells[code] for code in row] for row in table.grid[:_SAMPLE, [column, *parts]].tolist()
        ]
        verdicts = [adds_up(total, rest) for total, *rest in rows if total not in ("", "0", 0)]
        if 2 * sum(verdicts) >= len(verdicts):
            return True
        if says_total(heading(table, column)) and column == valued[-1]:
            message = f"the column {quote(heading(table, column))} is not the sum of the others"
            self.warn(
                message, "if it is a total, delete it; if a label, list it in its set's table", table.origin
            )
        return False


def _is_formal(cell: Cell) -> bool:
    """Whether a label is a date or a number."""
    return bool(dates(cell) or numbers(cell))


def _counts_rows(table: Table, column: int) -> bool:
    """Whether a first column with no heading is the row numbers that pandas and R write."""
    if column or heading(table, column) != "":
        return False
    labels = [label_of(cell) for cell in table.cells_in(column)]
    return len(labels) == len(table.grid) and all(isinstance(label, int) for label in labels)
