"""Matches cells to a set's members, even where a spreadsheet has retyped them."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from datetime import datetime
from functools import cached_property
from itertools import product
from typing import Any

from ....spec.diagnostics import did_you_mean
from ..files.delimited import other_decodings
from ..provider import Label
from ..sources import ORDERS
from ..table import Cell, Formatted, Table, quote
from .dates import Stamp, dates, from_serial, instant, is_month, is_timestamp, spell
from .numbers import cell_fault, readings

UNKNOWN, AMBIGUOUS = -1, -2

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
# Leading zeros make a code, and so does an `E` among digits.
_NUMERIC = re.compile(r"[-+]?(?!0\d)[\d.,][\d.,' \xa0\u202f]*%?")
_FEW = 6


def label_of(cell: Cell, monthly: bool = False) -> Label:
    if isinstance(cell, datetime):
        return spell(cell, monthly)
    if isinstance(cell, float):
        cell = int(cell) if cell.is_integer() else f"{cell:.15g}"
    text = cell if isinstance(cell, str) else str(cell)
    return int(text) if _WHOLE.fullmatch(text) else text


def labels_of_cells(cells: Sequence[Cell]) -> list[Label]:
    """Dates that all start a month are months. `7.0` is 7 among whole numbers."""
    monthly = all(is_month(cell) for cell in cells if isinstance(cell, datetime))
    labels = [label_of(cell, monthly) for cell in cells]
    if cells and all(map(is_timestamp, cells)):
        return _stamps(cells, labels)
    whole: list[Label] = []
    for label in labels:
        whole.append(label_of(re.sub(r"[.,]00?$", "", str(label))))
        if not isinstance(whole[-1], int):
            return labels
    return whole


def _stamps(moments: Sequence[Any], labels: list[Label]) -> list[Label]:
    """Where the clock shows one time twice, as in autumn, the later has its offset too."""
    first: dict[Label, float] = {}
    instants = [instant(moment) or 0 for moment in moments]
    for label, at in zip(labels, instants, strict=True):
        first[label] = min(at, first.get(label, at))
    return [
        Stamp.of(str(label) if at == first[label] else _with_offset(moment), moment)
        for moment, label, at in zip(moments, labels, instants, strict=True)
    ]


def _with_offset(moment: datetime) -> str:
    return re.sub(r"(:\d\d):00(?=[-+])", r"\1", moment.isoformat(" "))


def loose(cell: Cell) -> str:
    """The text without its case and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(label_of(cell))).casefold().split())


def numbers(cell: Cell) -> list[float]:
    """The numbers that a label may stand for, the one with a decimal point first."""
    if isinstance(cell, str | Formatted) and not _NUMERIC.fullmatch(str(cell)):
        return []
    if isinstance(cell, int) or _WHOLE.fullmatch(str(cell)):
        return [int(str(cell))]
    rounded = (value if value.is_integer() else float(f"{value:.14g}") for value in readings(cell).values())
    return list(dict.fromkeys(rounded))


def has_two_dates(cell: Cell) -> bool:
    return len(set(dates(cell).values())) > 1


def _index(pairs: Iterable[tuple[Hashable, int]]) -> dict[Hashable, int]:
    index: dict[Hashable, int] = {}
    for key, position in pairs:
        index[key] = position if index.get(key, position) == position else AMBIGUOUS
    return index


def _agreed(positions: Iterable[int]) -> int:
    found = set(positions) - {UNKNOWN}
    return UNKNOWN if not found else found.pop() if len(found) == 1 else AMBIGUOUS


class MemberIndex:
    """The members of a root set. The exact spelling wins, so `a` and `A` can both be members.

    `order` is that of day and month in the data set, where that is known.
    """

    def __init__(self, name: str, labels: Sequence[Label], order: str = "") -> None:
        self._order = order
        self.name = name
        self.labels = list(labels)
        self._exact = {str(label): position for position, label in enumerate(self.labels)}

    def __contains__(self, cell: Cell) -> bool:
        return self.find([cell]) != [UNKNOWN]

    def find(self, cells: Sequence[Cell], table: Table | None = None) -> list[int]:
        """The position of each cell of one column of a table, else `UNKNOWN` or `AMBIGUOUS`."""
        if not self._instants:
            return self._spelt(cells, table)
        instants = list(map(instant, cells))
        others = iter(self._spelt([c for c, at in zip(cells, instants, strict=True) if at is None], table))
        return [next(others) if at is None else self._instants.get(at, UNKNOWN) for at in instants]

    def _spelt(self, cells: Sequence[Cell], table: Table | None) -> list[int]:
        legacy, stated = (table.legacy, table.conventions.dates) if table else (False, "")
        exact = self._exact
        found = [exact.get(cell if isinstance(cell, str) else str(label_of(cell)), UNKNOWN) for cell in cells]
        if UNKNOWN not in found:
            return found
        found = [
            self._retyped(cell, legacy) if at == UNKNOWN else at
            for cell, at in zip(cells, found, strict=True)
        ]
        rest = [number for number, at in enumerate(found) if at == UNKNOWN]
        for number, at in zip(rest, self._dated([cells[number] for number in rest], stated), strict=True):
            found[number] = at
        return found

    def complaint(self, cell: Cell, verdict: int) -> tuple[str, str]:
        """The message and cure for a cell that `find` could not place."""
        if fault := cell_fault(cell):
            return fault
        if verdict == AMBIGUOUS:
            if has_two_dates(cell):
                return (
                    f"{quote(cell)} is ambiguous: the day or the month may come first",
                    "write it as YYYY-MM-DD",
                )
            return f"{quote(cell)} could be more than one member of `{self.name}`", "spell it as the set does"
        shown = ", ".join(map(quote, self.labels[:_FEW])) + (", ..." if len(self.labels) > _FEW else "")
        text = str(label_of(cell))
        padded = [label for label in self._exact if label.lstrip("0") == text.lstrip("0")]
        cure = f"did you mean {quote(padded[0])}?" if padded else did_you_mean(text[:200], self._exact)
        listing = (
            f"its members are {shown}" if shown else f"`{self.name}` has no members: list them in its table"
        )
        return f"{quote(cell)} is not a member of `{self.name}`", cure or listing

    @cached_property
    def _loose(self) -> dict[Hashable, int]:
        return _index((loose(label), position) for position, label in enumerate(self.labels))

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return _index((number, at) for at, label in enumerate(self.labels) for number in numbers(label))

    @cached_property
    def _instants(self) -> dict[Hashable, int]:
        """If every member is a time with a zone."""
        is_zoned = all(instant(label) is not None for label in self.labels)
        return _index((instant(label), at) for at, label in enumerate(self.labels)) if is_zoned else {}

    @cached_property
    def _dates(self) -> dict[str, dict[Hashable, int]]:
        """An index for each order of day and month that makes dates of the most members."""
        read = [dates(label) for label in self.labels]
        indexes = {
            order: _index((each[order], at) for at, each in enumerate(read) if order in each)
            for order in ORDERS
        }
        most = max(map(len, indexes.values()))
        return {order: index for order, index in indexes.items() if index and len(index) == most}

    def _retyped(self, cell: Cell, legacy: bool) -> int:
        position = self._loose.get(loose(cell), UNKNOWN)
        if position == UNKNOWN:
            position = _agreed(self._numbers.get(number, UNKNOWN) for number in numbers(cell))
        if position == UNKNOWN and legacy and not str(cell).isascii():
            position = _agreed(self._exact.get(text, UNKNOWN) for text in other_decodings(str(cell)))
        return position

    def _dated(self, cells: Sequence[Cell], stated: str) -> list[int]:
        """One order of day and month holds for a column: the one that makes members of the most cells."""
        if not cells or not self._dates:
            return [UNKNOWN] * len(cells)
        read = [
            dates(cell) or dict.fromkeys(ORDERS, from_serial((numbers(cell) or [0])[0])) for cell in cells
        ]
        trials = {
            (order, theirs): [self._dates[theirs].get(each.get(order), UNKNOWN) for each in read]
            for order, theirs in product([stated] if stated else ORDERS, self._dates)
        }
        ranks = {
            orders: (trial.count(UNKNOWN), -orders.count(self._order)) for orders, trial in trials.items()
        }
        best = [trial for orders, trial in trials.items() if ranks[orders] == min(ranks.values())]
        return [found[0] if len(set(found)) == 1 else AMBIGUOUS for found in zip(*best, strict=True)]
