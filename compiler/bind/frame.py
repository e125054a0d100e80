"""Bindings of index names, a row for each combination: what an expression is evaluated over."""

import math
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from ...spec.diagnostics import Span, error
from ...spec.program import LABELS, NUMBERS, Axis
from ..base.arrays import Floats, Ints, KeyIndex, distinct, packed, spread
from ..data.cells.dates import Stamp
from ..data.provider import Label

_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?(e[-+][0-9]+)?")
_PACKED_DATE = re.compile(r"(19|20)[0-9]{2}[0-5]?[0-9]|(19|20)[0-9]{2}[01][0-9][0-3][0-9]")


@dataclass(frozen=True, eq=False)
class Root:
    """A plain set. Everywhere else, a member is its position here: its code."""

    name: str
    labels: Sequence[Label]

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def _codes(self) -> dict[str, int]:
        return {str(label): code for code, label in enumerate(self.labels)}

    @cached_property
    def numbers(self) -> Floats:
        """Each label as a number, or NaN."""
        if isinstance(labels := self.labels, range):
            return np.arange(labels.start, labels.stop, labels.step).astype(float)
        return np.array([label if _NUMBER.fullmatch(str(label)) else np.nan for label in self.labels], float)

    @cached_property
    def is_numeric(self) -> bool:
        return not np.isnan(self.numbers).any()

    @cached_property
    def rises(self) -> bool:
        """Whether its labels are numbers, each above the one before."""
        return self.is_numeric and bool((np.diff(self.numbers) > 0).all())

    @cached_property
    def counts(self) -> bool:
        """Whether each label is the number after the one before."""
        return bool((np.diff(self.numbers) == 1).all())

    @cached_property
    def are_dates(self) -> bool:
        """Whether the labels look like 202612 or 20261224, on which nobody does arithmetic."""
        return all(_PACKED_DATE.fullmatch(str(label)) for label in self.labels)

    def codes_of(self, numbers: Floats) -> Ints:
        """The code of each number's label, or -1."""
        if isinstance(labels := self.labels, range):
            with np.errstate(invalid="ignore"):
                at = (numbers - labels.start) / labels.step
                return np.where((at >= 0) & (at < len(labels)) & (at == np.floor(at)), at, -1).astype(
                    np.int64
                )
        values, number = np.unique(numbers, return_inverse=True)
        return np.array([self.code(label_of(each)) for each in values], np.int64)[number]

    def code(self, label: Label | datetime) -> int:
        if isinstance(label, datetime) and label in self._moments:
            return self._moments[label]
        return self._codes.get(str(label), -1)

    @cached_property
    def _moments(self) -> dict[datetime, int]:
        return {label.moment: code for code, label in enumerate(self.labels) if isinstance(label, Stamp)}


@dataclass(frozen=True, eq=False)
class Loose(Root):
    """Labels of no declared set: texts, or the members of a set that is written in place.

    Where they `are_numbers`, so is an index over them. One that `is_open` has just the labels that occur.
    """

    are_numbers: bool = False
    is_open: bool = True


def is_open(root: Root) -> bool:
    return isinstance(root, Loose) and root.is_open


def label_of(number: float) -> Label:
    return int(number) if float(number).is_integer() else repr(float(number))


@dataclass(frozen=True, eq=False)
class Members:
    root: Root
    codes: Ints

    @classmethod
    def of_numbers(cls, numbers: Floats) -> "Members":
        """In a root that rises."""
        low, high = numbers.min(initial=np.inf), numbers.max(initial=-np.inf)
        if (
            -(2**53) < low <= high < min(low + 2 * len(numbers), 2**53)
            and (numbers == np.floor(numbers)).all()
        ):
            return cls(Loose(NUMBERS, range(int(low), int(high) + 1), True), (numbers - low).astype(np.int64))
        values, codes = np.unique(numbers, return_inverse=True)
        return cls(Loose(NUMBERS, list(map(label_of, values.tolist())), True), codes)

    @classmethod
    def joined(cls, parts: Sequence["Members"]) -> "Members":
        """One after another, by their labels if they are of different roots."""
        if len(roots := dict.fromkeys(part.root for part in parts)) == 1:
            (root,) = roots
        else:
            labels = (part.root.labels[code] for part in parts for code in dict.fromkeys(part.codes.tolist()))
            root = Loose(LABELS, list({str(label): label for label in labels}.values()))
        return cls(root, np.concatenate([np.empty(0, np.int64), *(part.codes_in(root) for part in parts)]))

    def take(self, rows: Ints) -> "Members":
        return Members(self.root, self.codes[rows])

    def label(self, row: int) -> Label:
        return self.root.labels[int(self.codes[row])]

    def codes_in(self, root: Root) -> Ints:
        """The codes of the same labels in another set, -1 where it lacks one."""
        if root is self.root:
            return self.codes
        if isinstance(self.root.labels, range):
            return root.codes_of(self.root.numbers)[self.codes]
        return np.array([root.code(label) for label in self.root.labels], np.int64)[self.codes]


# What an expression comes to in each row of a frame. A text is the same in all.
Value = Floats | Members | str


def as_members(value: Value, size: int) -> Members:
    if isinstance(value, str):
        return Members(Loose(LABELS, [value]), np.zeros(size, np.int64))
    return value if isinstance(value, Members) else Members.of_numbers(value)


def as_value(members: Members) -> Floats | Members:
    root = members.root
    return root.numbers[members.codes] if isinstance(root, Loose) and root.are_numbers else members


class Tuples:
    """Distinct tuples of members: a set, a relation, or the keys of a declaration."""

    def __init__(self, parts: Sequence[Members], size: int, factors: Sequence["Tuples"] = ()) -> None:
        self.parts = tuple(parts)
        self.size = size
        self._factors = factors
        self._indexes: dict[tuple[int, ...], KeyIndex] = {}

    @classmethod
    def of(cls, root: Root) -> "Tuples":
        return cls([Members(root, np.arange(len(root)))], len(root))

    @classmethod
    def product(cls, tables: Sequence["Tuples"]) -> "Tuples":
        """Every combination, the last table varying fastest. Its rows are found by arithmetic."""
        sizes = [table.size for table in tables]
        parts = [
            Members(part.root, spread(part.codes.astype(np.int32), sizes, at))
            for at, table in enumerate(tables)
            for part in table.parts
        ]
        return cls(parts, math.prod(sizes), tables)

    @property
    def roots(self) -> tuple[Root, ...]:
        return tuple(part.root for part in self.parts)

    def index(self, positions: tuple[int, ...]) -> KeyIndex:
        if positions not in self._indexes:
            self._indexes[positions] = KeyIndex([self.parts[at].codes for at in positions], self.size)
        return self._indexes[positions]

    def find(self, codes: Sequence[Ints], size: int) -> Ints:
        """The row of each key, or -1."""
        if size == self.size and all(
            given is own.codes for given, own in zip(codes, self.parts, strict=True)
        ):
            return np.arange(size)
        if self._factors:
            rest = iter(codes)
            rows = (
                next(rest) if table._is_plain else table.find([next(rest) for _ in table.parts], size)
                for table in self._factors
            )
            return packed(rows, [range(table.size) for table in self._factors], size)
        return self.index(tuple(range(len(self.parts)))).find(codes, size)

    def find_members(self, key: Sequence[Members], size: int) -> Ints:
        """As `find`, by label where a part is of another set."""
        return self.find([part.codes_in(root) for part, root in zip(key, self.roots, strict=True)], size)

    @property
    def is_whole(self) -> bool:
        """Whether it is a root, in the root's order."""
        return self._is_plain and self.size == len(self.parts[0].root)

    @cached_property
    def _is_plain(self) -> bool:
        """Whether each row's number is its one code."""
        return len(self.parts) == 1 and np.array_equal(self.parts[0].codes, np.arange(self.size))

    def in_roots(self, roots: Sequence[Root]) -> "Tuples":
        """By label, with -1 where a root lacks one."""
        pairs = zip(self.parts, roots, strict=True)
        return Tuples([Members(root, part.codes_in(root)) for part, root in pairs], self.size)

    def take(self, rows: Ints) -> "Tuples":
        return Tuples([part.take(rows) for part in self.parts], len(rows))

    def labels(self, row: int) -> tuple[Label, ...]:
        return tuple(part.root.labels[part.codes[row]] for part in self.parts)

    def spell(self, name: str, row: int) -> str:
        return spell(name, self.labels(row))

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_indexes": {}}


def spell(name: str, labels: Sequence[Label]) -> str:
    return f"{name}[{', '.join(map(str, labels))}]" if labels else name


class Frame:
    """A frame made from another gathers the other's columns only when they are asked for."""

    def __init__(self, size: int = 1, bound: Mapping[str, Members] | None = None) -> None:
        self.size = size
        self._bound = dict(bound or {})
        self.roots = {name: members.root for name, members in self._bound.items()}
        self._outer: tuple[Frame, Ints] | None = None

    @classmethod
    def of(cls, axes: Sequence[Axis], keys: Tuples) -> "Frame":
        return cls(keys.size, dict(zip(index_names(axes), keys.parts, strict=True)))

    def __contains__(self, name: str) -> bool:
        return name in self.roots

    def __getitem__(self, name: str) -> Members:
        frame, lacking = self, []
        while name not in frame._bound:
            assert frame._outer is not None
            lacking.append((frame, frame._outer[1]))
            frame = frame._outer[0]
        members = frame._bound[name]
        for frame, rows in reversed(lacking):
            members = frame._bound[name] = members.take(rows)
        return members

    def take(self, rows: Ints, bound: Mapping[str, Members] | None = None) -> "Frame":
        """The given rows, with more names bound."""
        frame = Frame(len(rows), bound)
        frame.roots = self.roots | frame.roots
        frame._outer = self, rows
        return frame

    def rows_in(self, ancestor: "Frame") -> Ints | None:
        """The row of `ancestor` that each row came from, or None where it is no ancestor."""
        frame, rows = self, None
        while frame is not ancestor:
            if frame._outer is None:
                return None
            frame, step = frame._outer
            rows = step if rows is None else step[rows]
        return np.arange(self.size) if rows is None else rows

    def rows_from(self, ancestor: "Frame") -> Ints:
        rows = self.rows_in(ancestor)
        assert rows is not None
        return rows

    def distinct(self, names: Sequence[str]) -> tuple["Frame", Ints]:
        """A frame of its own with each combination of some indices once, and each row's row there."""
        first, group = distinct([self[name].codes for name in names], self.size)
        return Frame(len(first), {name: self[name].take(first) for name in names}), group

    def repeats(self, read: Container[str]) -> tuple["Frame", Ints] | None:
        """As `distinct` for the indices that are read, where that at least halves the rows."""
        if len(names := [name for name in self.roots if name in read]) == len(self.roots):
            return None
        few, group = self.distinct(names)
        return (few, group) if 2 * few.size <= self.size else None

    def table(self, names: Sequence[str]) -> Tuples:
        return Tuples([self[name] for name in names], self.size)

    def where(self, row: int) -> str:
        """The bindings of one row, to end a message with."""
        names = [name for name in self.roots if not name.startswith("#")]
        labels = self.table(names).labels(row)
        bindings = ", ".join(f"{name} = {label}" for name, label in zip(names, labels, strict=True))
        return f" (at {bindings})" if names else ""


def defined(values: Floats, span: Span, frame: Frame) -> Floats:
    if np.isnan(values).any():
        message = f"this has no value{frame.where(int(np.argmax(np.isnan(values))))}"
        cure = (
            "look for `0 * inf`, `inf - inf` or a root of a negative number, and rule the case out with `if`"
        )
        raise error(message, span, cure)
    return values


def index_names(axes: Sequence[Axis]) -> list[str]:
    """A name for each axis. Those that the spec leaves out get one that no spec can use."""
    return [axis.index or f"#{position}" for position, axis in enumerate(axes)]
