"""The data as one step sees it: the periods up to the end of its window, actual up to its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....compiler.base.arrays import Floats, Ints
from ....compiler.bind.catalog import Catalog
from ....compiler.bind.frame import Frame, Members, Root, Tuples
from ....compiler.data.provider import Entries, LabelsOf
from ....spec.checks.references import names_reached
from ....spec.diagnostics import error
from ....spec.syntax import tree
from ..providers import Relay
from .forecasts import Values
from .schedule import Schedule


class Window(Catalog):
    """The first `end` periods, with `beliefs` in place of the data for those parameters.

    Derived sets, computed parameters and bounds are all worked out afresh, so none holds an actual value that
    the beliefs do not.
    """

    def __init__(self, actual: Catalog, schedule: Schedule, end: int, beliefs: Values) -> None:
        settings = {name: value for name, value in actual.settings.items() if name not in beliefs}
        super().__init__(replace(actual.program, alterations=()), _Cut(actual, beliefs), settings)
        self._over, self._actual = schedule.over, actual
        # A change may name a period beyond the window, so it is made to the whole.
        self._changed = {line.target.name for line in actual.program.alterations} - beliefs.keys()
        for line in (each for each in actual.program.alterations if each.target.name in self._changed):
            parts = [actual.program.params[line.target.name], line.value, *filter(None, [line.condition])]
            if unknown := names_reached(parts, actual.program.declarations()) & beliefs.keys():
                message = f"this change depends on `{min(unknown)}`, of which a step has only a forecast"
                raise error(message, line.target.span, f"change `{min(unknown)}` itself")
        self._periods = Tuples([Members(Root(schedule.over, schedule.periods[:end]), np.arange(end))], end)

    def run_checks(self) -> None:
        """They are about the actual data, which has met them."""

    def look_up(self, ref: tree.Ref, key: Sequence[Members], frame: Frame) -> Floats | Members:
        if ref.name not in self._changed:
            return super().look_up(ref, key, frame)
        values = self._actual.look_up(ref, key, frame)
        if isinstance(values, Members) and values.root.name in self.program.sets:
            return Members(root := self.root(values.root.name), values.codes_in(root))
        return values

    def table(self, name: str) -> Tuples:
        return self._periods if name == self._over else super().table(name)


def transfer(values: Mapping[str, Floats], source: Catalog, target: Catalog) -> dict[str, Floats]:
    """A plan in the layouts of another catalog, matched by label. What it lacks is NaN."""
    moved = {}
    for name, given in values.items():
        keys = target.layout_of(name).keys
        moved[name] = np.append(given, np.nan)[source.layout_of(name).find(keys.parts, keys.size)]
    return moved


class _Cut(Relay):
    """Reads against the whole sets, and leaves out the entries whose labels the window lacks."""

    def __init__(self, actual: Catalog, beliefs: Values) -> None:
        super().__init__(actual.data)
        self._actual, self._beliefs = actual, beliefs

    def relation(self, name: str, labels_of: LabelsOf) -> Entries:
        entries = self.source.relation(name, self._actual.labels_of)
        return self._inside(entries, self._actual.program.roots[name], labels_of)

    def parameter(self, name: str, labels_of: LabelsOf) -> list[Entries]:
        actual, declaration = self._actual, self._actual.program.params[name]
        roots = [axis.root for axis in actual.program.axes(declaration.domain)]
        whole = (
            [self._believed(name)] if name in self._beliefs else self.source.parameter(name, actual.labels_of)
        )
        tables = [self._inside(entries, roots, labels_of) for entries in whole]
        if not declaration.member_of:
            return tables
        (root,) = actual.program.roots[actual.program.set_name(declaration.member_of)]
        members = [self._recode(each.values.astype(np.int64), root, labels_of) for each in tables]
        if any((each < 0).any() for each in members):
            raise error(f"`{name}` names a member of {root} beyond the window", declaration.name_span)
        return [replace(each, values=m.astype(float)) for each, m in zip(tables, members, strict=True)]

    def _believed(self, name: str) -> Entries:
        values, parts = self._beliefs[name], self._actual.layout_of(name).keys.parts
        given = np.flatnonzero(~np.isnan(values))
        codes = np.column_stack([part.codes[given] for part in parts]).astype(np.int64)
        return Entries(tuple(range(len(parts))), codes, values[given], lambda row: "the forecast")

    def _inside(self, entries: Entries, roots: Sequence[str], labels_of: LabelsOf) -> Entries:
        codes = entries.codes.copy()
        for column, position in enumerate(entries.positions):
            codes[:, column] = self._recode(codes[:, column], roots[position], labels_of)
        kept = np.flatnonzero((codes >= 0).all(axis=1))
        return Entries(entries.positions, codes[kept], entries.values[kept], partial(_place, entries, kept))

    def _recode(self, codes: Ints, root: str, labels_of: LabelsOf) -> Ints:
        return Members(self._actual.root(root), codes).codes_in(Root(root, labels_of(root)))


def _place(entries: Entries, kept: Ints, row: int) -> str:
    return entries.place(int(kept[row]))
