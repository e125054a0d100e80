"""Bindings of index names, a row for each combination: what an expression is evaluated over."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from ...spec.diagnostics import Span, error
from ...spec.program import Axis
from ..base.arrays import Floats, Ints, KeyIndex, packed, spread
from ..data.cells.dates import Stamp
from ..data.provider import Label

_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?(e[-+][0-9]+)?")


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
        return np.array([label if _NUMBER.fullmatch(str(label)) else np.nan for label in self.labels], float)

    def code(self, label: Label | datetime) -> int:
        if isinstance(label, datetime) and label in self._moments:
            return self._moments[label]
        return self._codes.get(str(label), -1)

    @cached_property
    def _moments(self) -> dict[datetime, int]:
        return {label.moment: code for code, label in enumerate(self.labels) if isinstance(label, Stamp)}


def label_of(number: float) -> Label:
    return int(number) if float(number).is_integer() else repr(float(number))


@dataclass(frozen=True, eq=False)
class Members:
    root: Root
    codes: Ints

    def take(self, rows: Ints) -> "Members":
        return Members(self.root, self.codes[rows])

    def codes_in(self, root: Root) -> Ints:
        """The codes of the same labels in another set, -1 where it lacks one."""
        if root is self.root:
            return self.codes
        return np.array([root.code(label) for label in self.root.labels], np.int64)[self.codes]


class Tuples:
    """Distinct tuples of members: a set, a relation, or the keys of a declaration."""

    def __init__(self, parts: Sequence[Members], size: int, factors: Sequence["Tuples"] = ()) -> None:
        self.parts = tuple(parts)
        self.size = size
        self._factors = factors
        self._indexes: dict[tuple[int, ...], KeyIndex] = {}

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

    @cached_property
    def _is_plain(self) -> bool:
        """Whether each row's number is its one code."""
        return len(self.parts) == 1 and np.array_equal(self.parts[0].codes, np.arange(self.size))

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
