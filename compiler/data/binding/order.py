"""The order of an ordered set. Its labels are sorted only where that is no guess."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...base.arrays import distinct
from ..cells.dates import dates, day_in_year, instant, is_month, month_number, period
from ..cells.labels import MemberIndex, numbers
from ..provider import Label
from ..sources import ORDERS
from .binding import Binding, heading

# Pairs of labels, by position, of which a table lists the second just after the first.
Steps = set[tuple[int, int]]
# Where weeks and months start again.
_YEAR_ENDS = (12, 52, 53)
_LONGEST_CYCLE = 366


def steps_of(bindings: Iterable[Binding], members: MemberIndex) -> Steps:
    """Along a wide table's headings, and down a key column while the other keys stay the same."""
    steps: Steps = set()
    for binding in bindings:
        table, axes, keys = binding.table, binding.target.axes, binding.body.keys
        if binding.across is not None and axes[binding.across].root == members.name:
            steps.update(pairwise(members.find([heading(table, at) for at in binding.columns], table)))
        for column in (column for at, column in binding.keys.items() if axes[at].root == members.name):
            used, positions = table.distinct(codes := keys[column]), np.full(len(table.cells), -1)
            positions[used] = members.find([table.cells[code] for code in used], table)
            _, line = distinct([each for other, each in keys.items() if other != column], len(codes))
            rows = np.argsort(line, kind="stable")
            listed, follows = positions[codes[rows]], np.diff(line[rows]) == 0
            steps.update(zip(listed[:-1][follows].tolist(), listed[1:][follows].tolist(), strict=True))
    return {(first, second) for first, second in steps if first != second and min(first, second) >= 0}


def calendar_orders(labels: Sequence[Label], date_order: str) -> list[list[int]]:
    """Each order in which the labels are ascending as dates or as periods."""
    if all(instant(label) is not None for label in labels):
        return _orders([list(map(instant, labels))])
    read = [dates(label) for label in labels]
    by_order = {order: [each.get(order) for each in read] for order in ORDERS}
    periods = [period(str(label)) for label in labels]
    is_of_one_kind = all(each and each[1] and each[0] == periods[0][0] for each in periods if periods[0])
    found = _orders([by_order[date_order]]) if date_order else []
    return found or _orders([*by_order.values(), *[periods] * is_of_one_kind])


def skipped_month(labels: Sequence[Label]) -> tuple[Label, Label] | None:
    """Two neighbors with months between them, in a list that nearly always goes month by month."""
    counts = []
    for label in labels:
        moments = set(dates(label).values())
        if len(moments) != 1 or not is_month(moment := moments.pop()):
            return None
        counts.append(12 * moment.year + moment.month)
    steps = np.diff(counts)
    gaps = np.flatnonzero(steps != 1)
    is_skipped = len(gaps) and (steps > 0).all() and 4 * len(gaps) < len(labels)
    return (labels[gaps[0]], labels[gaps[0] + 1]) if is_skipped else None


def numeric_orders(labels: Sequence[Label]) -> list[list[int]]:
    return _orders(
        [[int(label) if str(label).isdecimal() else next(iter(numbers(label)), None) for label in labels]]
    )


def yearless_order(labels: Sequence[Label], steps: Steps) -> list[int] | None:
    """As days or months of a year, which may run over its end, if the tables list them so."""
    for order in _orders([list(map(day_in_year, labels)), list(map(month_number, labels))]):
        return order if is_listed(order, steps) else next(iter(rotations(order, steps)), None)
    return None


def over_year_end(labels: Sequence[Label], order: list[int], steps: Steps) -> tuple[list[int], bool] | None:
    """If numbers are listed as if they started again: that order, and whether a year surely ends in it."""
    if not all(str(label).isdecimal() and int(label) <= _LONGEST_CYCLE for label in labels):
        return None
    if not (turned := rotations(order, steps)):
        return None
    best = max(turned, key=lambda each: int(labels[each[0]]) - int(labels[each[-1]]))
    return best, int(labels[order[0]]) == 1 and int(labels[order[-1]]) in _YEAR_ENDS and len(labels) > 2


def is_listed(order: list[int], steps: Steps) -> bool:
    rank = np.argsort(order)
    return all(rank[first] < rank[second] for first, second in steps)


def rotations(order: list[int], steps: Steps) -> list[list[int]]:
    """The same cycle from each later start with which every step goes forward."""
    rank, is_start = np.argsort(order), np.ones(len(order), bool)
    for first, second in ((rank[first], rank[second]) for first, second in steps):
        if first < second:
            is_start[first + 1 : second + 1] = False
        else:
            is_start[: second + 1] = is_start[first + 1 :] = False
    return [order[at:] + order[:at] for at in np.flatnonzero(is_start).tolist() if at]


def _orders(readings: Iterable[Sequence[Any]]) -> list[list[int]]:
    whole = (keys for keys in readings if None not in keys and len(set(keys)) == len(keys))
    return [
        list(each)
        for each in dict.fromkeys(tuple(sorted(range(len(keys)), key=keys.__getitem__)) for keys in whole)
    ]
