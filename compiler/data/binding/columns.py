"""Decides which columns of a table hold a declaration's keys."""

from itertools import permutations

from ....spec.diagnostics import CapError, error
from ...base.arrays import distinct
from ..cells.dates import calendar_kind
from ..cells.labels import UNKNOWN, MemberIndex, label_of, numbers
from ..cells.names import fold
from ..cells.numbers import is_number
from ..findings import Findings
from ..schema import Schema, Target
from ..table import Cell, Table, quote
from .binding import Binding, counts_rows, heading, holds_numbers, is_formal
from .summaries import may_say_total, says_total

_MOST_UNNAMED_KEYS = 6
SAMPLE = 200
# Headings that say which part of a pair comes first, whatever the order of their columns.
_ENDS = {("from", "to"), ("origin", "destination"), ("source", "target"), ("tail", "head")}


class ColumnBinder:
    """Binds one table at a time. What it knows of the sets settles layouts that the headings leave open."""

    def __init__(self, schema: Schema, findings: Findings, date_order: str) -> None:
        self.schema, self.findings, self.date_order = schema, findings, date_order
        self.bindings: list[Binding] = []
        # The sets whose members are all known.
        self.closed = {root: MemberIndex(root, labels, date_order) for root, labels in schema.given.items()}

    def is_member(self, root: str, cell: Cell) -> bool | None:
        if self.schema.is_range(root):
            return None if numbers(cell) else False
        return cell in self.closed[root] if root in self.closed else None

    def is_declared(self, text: str) -> bool:
        return text in self.schema.set_names or text in self.schema.value_names

    def fit(self, root: str, cells: list[Cell]) -> float:
        """From 0 to 1, how surely the cells are members of a set. With nothing to go by, it is a quarter."""
        if not cells:
            return 0.25
        if self.schema.is_range(root):
            return 0.9 * self.share(root, cells)
        if root in self.closed:
            return self.share(root, cells)
        return (
            0.5 + share / 2
            if (share := self.share(root, cells))
            else 0.2
            if self._seen(root).labels
            else 0.25
        )

    def share(self, root: str, cells: list[Cell]) -> float:
        """How many of the cells are known to be members of a set."""
        if not (cells := cells[:SAMPLE]):
            return 0
        if self.schema.is_range(root):
            return sum(any(each % 1 == 0 for each in numbers(cell)) for cell in cells) / len(cells)
        return 1 - (self.closed.get(root) or self._seen(root)).find(cells).count(UNKNOWN) / len(cells)

    def _seen(self, root: str) -> MemberIndex:
        seen = [label_of(cell) for each in self.bindings for run in each.labels(root) for cell in run]
        seen += [
            label for kin in self.schema.kin(root) if kin in self.closed for label in self.closed[kin].labels
        ]
        return MemberIndex(root, list(dict.fromkeys(seen)))

    def long(self, table: Table, target: Target, column: int, relation: Binding | None = None) -> Binding:
        """One column of values. `relation` is the binding of the relation whose table this is."""
        headings = {at: text for at, text in enumerate(table.headings) if at != column}
        binding = Binding(table, target, self.schema.match_keys(target, headings), [column])
        roots = [axis.root for axis in target.axes]
        if relation and binding.missing and relation.across is None:
            parts = [axis.root for axis in relation.target.axes]
            for start in range(len(roots) - len(parts) + 1):
                if roots[start : start + len(parts)] == parts and start + len(parts) - 1 in binding.missing:
                    binding.keys |= {start + at: key for at, key in relation.keys.items()}
                    break
        spare = [at for at in headings if at < column and at not in binding.keys.values()]
        if unnamed := self.unnamed(binding, [at for at in spare if not headings[at]]):
            self.place(binding, unnamed, [])
        over = {target.axes[at].over for at in binding.missing}
        if len(over) == 1 and len(binding.missing) > 1 and len(self.schema.program.roots[over.pop()]) > 1:
            spare = [at for at in spare if not self.is_declared(headings[at])]
            if len(spare) == len(binding.missing) and all(
                roots.count(roots[at]) > 1 for at in binding.missing
            ):
                self.in_order(binding, spare)
        self.adopt(binding, [at for at in headings if at < column or not holds_numbers(table, at)])
        return binding

    def adopt(self, binding: Binding, columns: list[int], is_wide: bool = False) -> None:
        """Takes columns under other headings for keys, where their cells are members."""
        table, axes, headings = binding.table, binding.target.axes, binding.table.headings
        taken = [*binding.keys.values(), *table.filters]
        spare = [
            at for at in columns if headings[at] and at not in taken and not self.is_declared(headings[at])
        ]
        if not spare or not binding.missing:
            return
        keys = [table.grid[:, at] for at in binding.keys.values()]
        is_needed = not keys or len(distinct(keys, len(table.grid))[0]) < len(table.grid)
        if not is_needed and fold(table.name) != fold(binding.target.name):
            return
        cells = {at: [cell for cell in table.cells_in(at) if not may_say_total(cell)] for at in spare}

        def fits(root: str, column: int) -> bool:
            share = self.share(root, cells[column])
            # Small numbers are members of many sets, so they need more than that to be a key.
            return share == 1 and is_needed if any(map(is_number, cells[column][:SAMPLE])) else share > 0.5

        roots = [axes[at].root for at in binding.missing]
        fitting = {root: [column for column in spare if fits(root, column)] for root in roots}
        for root, found in fitting.items():
            wanted = [at for at in binding.missing if axes[at].root == root]
            is_shared = any(set(found) & set(others) for other, others in fitting.items() if other != root)
            if is_shared or len(found) != len(wanted) - (is_wide and len(wanted) == len(binding.missing) > 1):
                continue
            binding.keys |= dict(zip(wanted, _from_and_to(table, found), strict=False))
            is_pair_unsure = len(found) > 1 and _from_and_to(table, found) != _from_and_to(table, found[::-1])
            if not is_needed or is_pair_unsure:
                said = {axes[at].name: headings[binding.keys[at]] for at in wanted if at in binding.keys}
                reading = " and ".join(f"{quote(text)} as the key `{name}`" for name, text in said.items())
                advice = self.findings.advice(
                    binding.target.name, table, "if that is right, say so", keys=said
                )
                self.findings.warn(
                    f"`{binding.target.name}` is read with {reading}", advice, table.place(None, found[0])
                )

    def in_order(self, binding: Binding, spare: list[int]) -> None:
        """The parts of a relation that repeats a set, under headings such as `from, to`."""
        table, missing = binding.table, binding.missing
        roots = {binding.target.axes[at].root for at in missing}
        cells = {column: table.cells_in(column) for column in spare}
        members = [at for at in spare if any(self.fit(root, cells[at]) >= 0.9 for root in roots)]
        wordy = [at for at in spare if not holds_numbers(table, at)]
        columns = next((each for each in (spare, members, wordy) if len(each) == len(missing)), [])
        labels = {cell for column in columns for cell in cells[column]}
        for cell in (heading(table, column) for column in columns):
            if is_formal(cell) or cell in labels or any(self.is_member(root, cell) for root in roots):
                return  # The table has no header.
        binding.keys |= dict(zip(missing, _from_and_to(table, columns), strict=False))

    def unnamed(self, binding: Binding, blank: list[int]) -> list[int]:
        """The columns with no heading that are keys. Row numbers are keys only where nothing else is."""
        table = binding.table
        if blank and (binding.keys or len(blank) > len(binding.missing)) and counts_rows(table, blank[0]):
            blank = blank[1:]
        if table.kind == "frame" and len(blank) > len(binding.missing):
            message = (
                f"these keys have {len(blank) + len(binding.keys)} parts, too many for `{binding.target}`"
            )
            raise error(message, place=table.origin)
        return blank[: len(binding.missing)]

    def place(self, binding: Binding, unnamed: list[int], across: list[Cell], wide: bool = False) -> None:
        """Gives the unnamed key columns, and a wide table's headings, the axes that their labels fit best."""
        table, axes = binding.table, binding.target.axes
        if wide and (stated := self.stated_across(binding)) is not None:
            binding.across, wide = stated, False
        missing = binding.missing
        runs = [table.cells_in(column) for column in unnamed] + [across] * wide
        runs = [[cell for cell in run if not says_total(cell)] for run in runs]
        best = tuple(missing)
        if runs and len(missing) > 1 and (len(missing) <= _MOST_UNNAMED_KEYS or len(runs) < len(missing)):
            if len(missing) > _MOST_UNNAMED_KEYS and len(runs) > 2:
                message = f"the keys of `{binding.target}` need headings"
                raise error(
                    message, cure=f"head them, {self.advice(binding.target, table)}", place=table.origin
                )
            fits = [
                {at: self.fit(axes[at].root, run) + self._lean(axes[at].root, run) for at in missing}
                for run in runs
            ]
            scores = {
                order: round(sum(fit[at] for fit, at in zip(fits, order, strict=True)), 9)
                for order in permutations(missing, len(runs))
            }
            best, *ties = [order for order, score in scores.items() if score == max(scores.values())]
            if wide and not fits[-1][best[-1]] and len(runs) < len(missing):
                raise self.no_values(binding, [len(table.headings) - 1])
            self._doubt(binding, best, ties, dict(zip(best, unnamed, strict=False)))
        binding.keys |= dict(zip(best, unnamed, strict=False))
        binding.across = best[-1] if wide else binding.across

    def _lean(self, root: str, cells: list[Cell]) -> float:
        """With nothing else to go by, dates are of the set that is ordered."""
        is_open = (
            root in self.schema.plain and root not in self.closed and root in self.schema.program.ordered
        )
        return 0.01 * (is_open and all(map(calendar_kind, cells[:SAMPLE])))

    def stated_across(self, binding: Binding) -> int | None:
        if (
            not (statement := binding.table.statement)
            or not statement.across
            or statement.name != binding.target.name
        ):
            return None
        keys = {column: binding.target.axes[at].name for at, column in binding.keys.items()} | {
            -1: statement.across
        }
        return next(at for at, column in self.schema.match_keys(binding.target, keys).items() if column == -1)

    def _doubt(
        self, binding: Binding, best: tuple[int, ...], ties: list[tuple[int, ...]], keys: dict[int, int]
    ) -> None:
        if not ties:
            return
        table, axes = binding.table, binding.target.axes
        names = [" by ".join(f"`{axes[at].name}`" for at in order) for order in (best, *ties)]
        said = {axes[at].name: table.name_of(column) for at, column in keys.items()}
        across = axes[best[-1]].name if len(best) > len(keys) else ""
        advice = self.findings.advice(binding.target.name, table, keys=said, across=across)
        cure = f"head each key column with the name of its index and give each set a table, {advice}"
        if len(best) < len(binding.missing):
            message = f"the labels of `{binding.target}` here may be those of {' or '.join(names[:3])}"
            raise error(message, cure=cure, place=table.origin)
        turned = any([axes[at].root for at in order] != [axes[at].root for at in best] for order in ties)
        if turned and table.kind != "frame":
            message = f"this table is read as {names[0]}, though its labels would fit {names[1]} too"
            self.findings.warn(message, cure, table.origin)

    def no_values(self, binding: Binding, spare: list[int]) -> CapError:
        table, target = binding.table, binding.target
        cure = f"head the values `{target.name}` or `value`"
        if spare:
            cure += f", not {quote(heading(table, spare[-1]))}"
        if binding.missing:
            keys = ", ".join(f"`{target.axes[at].name.lower()}`" for at in binding.missing)
            cure += f", and the keys {keys}; or head a column with each member of one index"
        place = table.place(None, spare[-1]) if spare else table.origin
        cure = f"{cure}; {self.advice(target, table)}"
        return error(f"no column of this table holds the values of `{target}`", cure=cure, place=place)

    def advice(self, target: Target, table: Table, lead: str = "or say so") -> str:
        return self.findings.advice(target.name, table, lead, **self.guess(target, table))

    def guess(self, target: Target, table: Table) -> dict[str, object]:
        """How a table might give a declaration, for the user to confirm."""
        headings, axes = dict(enumerate(table.headings)), target.axes
        keys = self.schema.match_keys(target, headings)
        spare = [at for at in headings if at not in keys.values() and not self.is_declared(headings[at])]
        spare = [at for at in spare if table.grid[:, at].any() and not may_say_total(headings[at])]
        valued = [at for at in spare if holds_numbers(table, at)]
        missing, across = [at for at in range(len(axes)) if at not in keys], ""
        labels = [heading(table, at) for at in valued]
        fits = {
            at: self.fit(axes[at].root, labels) + self._lean(axes[at].root, labels)
            for at in reversed(missing)
        }
        is_param = target.name in self.schema.values
        is_wide = len(valued) > 2 or (bool(labels) and all(map(calendar_kind, labels)))
        if is_param and fits and (max(fits.values()) > 0.5 or (is_wide and max(fits.values()))):
            missing.remove(at := max(fits, key=fits.__getitem__))
            across, spare = axes[at].name, [column for column in spare if column not in valued[1:]]
        free = [at for at in spare if across or not is_param or at not in (valued or spare)[-1:]]
        scores = {
            (at, column): (
                self.fit(axes[at].root, table.cells_in(column)) - 0.15 * (column in valued),
                -at,
                -column,
            )
            for at in missing
            for column in free
        }
        said: dict[int, int] = {}
        for at, column in sorted(scores, key=scores.__getitem__, reverse=True):
            if at not in said and column not in said.values() and scores[at, column][0] > 0:
                said[at] = column
        rest = [at for at in valued or spare if at not in said.values()]
        named = [at for at in rest if fold(target.name) in fold(headings[at])]
        value = table.name_of((named or rest)[0]) if is_param and rest and not across else ""
        return {
            "keys": {axes[at].name: table.name_of(said[at]) for at in sorted(said)},
            "across": across,
            "value": value,
        }


def _from_and_to(table: Table, columns: list[int]) -> list[int]:
    is_turned = tuple(fold(str(heading(table, column))) for column in reversed(columns)) in _ENDS
    return columns[::-1] if is_turned else columns
