"""Tells totals and averages from data, by their labels and by their arithmetic."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Bools, Floats
from ...base.tolerances import SHOWN
from ..cells.dates import calendar_kind
from ..cells.numbers import readings
from ..table import Cell, Codes, Indices, Table, Unstored

_WORD = (
    r"(?:(?:grand|sub|row|column)[ -]?)?(?:total(?:s|es| result| g[eé]n[eé]ral)?|totale|totaal|sum|suma|somme"
    r"|(?:gesamt|zwischen)?summe|(?:ins)?gesamt|(?:gesamt)?ergebnis)"
)
_TOTAL = re.compile(rf"{_WORD}\s*:?", re.IGNORECASE)
_SUBTOTAL = re.compile(rf"{_WORD}\b.*|.*\s{_WORD}\s*:?|all|ytd", re.IGNORECASE)
_AVERAGE = r"(?:average|avg\.?|mean|durchschnitt|mittelwert|moyenne|promedio|ø)"
Statistic = Callable[..., Any]
_STATISTICS: list[tuple[re.Pattern[str], Statistic]] = [
    (re.compile(rf"{words}\s*:?", re.IGNORECASE), how)
    for words, how in (
        (rf"(?:{_AVERAGE}(?:\s.*)?|.*\s{_AVERAGE})", np.mean),
        ("median", np.median),
        (r"min(?:imum|\.)?", np.min),
        (r"max(?:imum|\.)?", np.max),
    )
]
WORKED_OUT = (
    "is left out, as it is worked out from the others",
    "if it is a member, list it in its set's table",
)
_SAMPLE = 30
_FEW_CODES = 7
_SPAN = re.compile(r"(?:full )?(?:year|jahr|quarter|quartal|annual|fy)\b.*", re.IGNORECASE)


def says_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell))


def may_say_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_SUBTOTAL.fullmatch(cell))


def statistic(cell: Cell) -> Statistic | None:
    """How to work out what a label such as `Average` says."""
    return next((how for words, how in _STATISTICS if isinstance(cell, str) and words.fullmatch(cell)), None)


def says_average(cell: Cell) -> bool:
    return statistic(cell) in (np.mean, np.median)


def odd_ones(labels: Sequence[Cell]) -> list[Cell]:
    """Where most labels are months, dates or other periods of one kind, the rest."""
    if not any(map(calendar_kind, labels[:_SAMPLE])):
        return []
    kinds = list(map(calendar_kind, labels))
    kind, count = Counter(filter(None, kinds)).most_common(1)[0]
    # W1 and W2 may be warehouses, and 2001 and 2002 the numbers of parts.
    is_calendar = kind in ("date", "month", "q") or (kind in ("w", "year") and count > _FEW_CODES)
    if not is_calendar or count < 2 or 2 * count < len(labels):
        return []
    odd = (label for label, its in zip(labels, kinds, strict=True) if its != kind)
    return [label for label in odd if kind != "year" or not str(label).isdecimal()]


def is_suspect(label: Cell, odd: Sequence[Cell]) -> bool:
    return may_say_total(label) or bool(statistic(label)) or label in odd


class Lines:
    """The rows or the columns of a block of numbers, some of which may sum up others."""

    def __init__(self, table: Table, codes: Codes) -> None:
        self._table, self._codes = table, codes

    @cached_property
    def _values(self) -> Floats:
        """Under each decimal mark. What is no number is 0."""
        lookup = np.zeros((2, len(self._table.cells)))
        for code in self._table.distinct(self._codes):
            found = readings(self._table.cells[code])
            lookup[:, code] = found.get(".", 0), found.get(",", 0)
        return np.nan_to_num(lookup, posinf=0, neginf=0)[:, self._codes]

    def verdicts(self, line: int, parts: Indices, how: Statistic = np.sum) -> list[bool]:
        """Whether each number of a line is that of the parts, but for rounding. Zeros prove nothing."""
        own, cells = self._values[:, line], [self._table.cells[code] for code in self._codes[line].tolist()]
        worked = how(self._values[:, parts], axis=1) if len(parts) else np.zeros_like(own)
        # An average is shown with fewer digits than it has.
        allowance = np.maximum(SHOWN * abs(own), _half_a_digit(own) * (how is np.mean))
        agrees = ((own != 0) & (abs(own - worked) <= allowance)).any(axis=0).tolist()
        formulas = (cell.formula for cell in cells if isinstance(cell, Unstored))
        found = [bool(re.match(r"=\s*(SUM|SUBTOTAL|AVERAGE)\(", each, re.IGNORECASE)) for each in formulas]
        return found + [agrees[at] for at in np.flatnonzero(own.any(axis=0)).tolist()]

    def is_summary(
        self,
        line: int,
        suspects: Bools,
        label: Cell,
        is_odd: bool,
        is_stranger: bool,
        peers: Bools | None = None,
    ) -> bool:
        """For a label that is no known member. It `is_stranger` if all the members are known."""
        if is_stranger:
            return says_total(label) or says_average(label) or self.explains(line, suspects, label, peers)
        if statistic(label) and not is_odd:
            # `average` may be a scenario between `low` and `high`.
            others = self._values[:, ~suspects]
            is_likely = suspects[line:].all() and others.shape[1] > 2 and bool(np.ptp(others, axis=1).any())
        else:
            is_likely = is_suspect(label, ()) or bool(calendar_kind(label) or _SPAN.fullmatch(str(label)))
        return bool(is_likely) and self.explains(line, suspects, label, peers)

    def explains(self, line: int, suspects: Bools, label: Cell, peers: Bools | None = None) -> bool:
        """Whether a line sums up those next to it, its `peers` or all. A plain `Total` may average some."""
        how, is_plain = statistic(label) or np.sum, says_total(label)
        least = 1 if is_plain else 3 if how in (np.min, np.max) else 2
        for parts in _runs(line, suspects, peers):
            verdicts = self.verdicts(line, parts, how) if len(parts) >= least else []
            is_enough = all(verdicts) or (is_plain and len(parts) > 1 and 2 * sum(verdicts) >= len(verdicts))
            if any(verdicts) and is_enough:
                return True
        return False

    def subtotals(self) -> list[int]:
        """The lines that add up those before them, or after them, too regularly for chance."""
        for values in self._values:
            for order in (slice(None), slice(None, None, -1)):
                if found := _tiling(values[order]):
                    return np.arange(len(values))[order][found].tolist()  # type: ignore[no-any-return]
        return []

    def groups(self) -> list[int]:
        """If the lines are groups, each followed by the lines that add up to it, the groups."""
        for values in self._values:
            heads, at = [], 0
            while at < len(values) and values[at].any():
                close = _is_close(np.cumsum(values[at + 1 :], axis=0), values[at])
                if not close.any():
                    break
                heads.append(at)
                # Zeros after the last part still belong to the group.
                at += 2 + int(np.argmax(close))
                while at < len(values) and not values[at].any():
                    at += 1
            if at == len(values) and 2 * len(heads) < at:
                return heads
        return []


def _half_a_digit(values: Floats) -> Floats:
    return np.select([values == np.round(values, digits) for digits in range(3)], [0.5, 0.05, 0.005], 0)


def _runs(line: int, suspects: Bools, peers: Bools | None) -> Iterator[Indices]:
    others, marks = np.flatnonzero(~suspects), np.flatnonzero(suspects)
    previous, following = marks[marks < line].max(initial=-1), marks[marks > line].min(initial=len(suspects))
    yield np.arange(previous + 1, line)
    yield others
    yield np.arange(line + 1, following)
    # A year after its four quarters, or after the last quarter's subtotal.
    yield others[others < line][-12:]
    if peers is not None:
        yield np.flatnonzero(peers & ~suspects)


def _is_close(sums: Floats, totals: Floats) -> Bools:
    return np.asarray((abs(sums - totals) <= SHOWN / 10 * abs(totals)).all(axis=-1))


def _tiling(values: Floats) -> list[int]:
    found, start, parts = [], 0, 0
    while start + 2 < len(values):
        rest = values[start:]
        counts = np.cumsum(rest.any(axis=1))[:-1]
        hits = np.flatnonzero(
            _is_close(np.cumsum(rest, axis=0)[:-1], rest[1:]) & (counts > 1) & rest[1:].any(axis=1)
        )
        if not len(hits):
            break
        found.append(start + int(hits[0]) + 1)
        start, parts = found[-1] + 1, parts + int(counts[hits[0]])
    if not found or (len(found) == 1 and start < len(values)):
        return []
    # 1, 2, 3 is no subtotal, and nor is a multiple of that in each column.
    is_telling = np.linalg.matrix_rank(values[: found[0]]) > 1 and values.shape[1] > 2
    is_telling |= parts > 2 and (values.shape[1] > 1 or abs(values[found]).max() >= 100)
    return found if is_telling or len(found) > 2 - (start == len(values)) else []
