"""Path inequalities, which for lot sizing are the (l, S) rows of Barany, Van Roy and Wolsey.

A chain is a run of rows  inflows <= demand + outflows  in which a stock leaves each row and enters the next.
Add up its rows from j to l, so that the stocks between them cancel, and call their demand d[j, l]. For any
set S of switched inflows up to row l,

    sum(x for x in S) <= sum(d[row of x, l] * switch of x for x in S) + what else can leave the chain

since the first inflow whose switch is open pays for all that follow it. What else can leave is the stock
after l, the backlog that enters a row of S, and the losses of every row from the first of S on.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ....compiler.base.arrays import (
    Floats,
    Ints,
    best_in_group,
    by_row,
    components,
    distinct,
    mask_of,
    matches,
    total_by,
)
from ....compiler.base.tolerances import NOTICEABLE, SAME
from ....compiler.ir.bounds import Inequalities
from ....compiler.ir.problem import Problem
from ...solvers.units import only_entries
from .switches import Switches

_NONE = -1


@dataclass(frozen=True, eq=False)
class _Step:
    """For each `last` row that has one, the `row` so many steps before it, in the last row's units."""

    last: Ints
    row: Ints
    weight: Floats
    demand: Floats


class Paths:
    def __init__(self, problem: Problem, rows: Inequalities, kinds: Ints, switches: Switches) -> None:
        """A chain stays within one of the `kinds` of rows."""
        is_switched, (row, column, data) = mask_of(switches.flow, problem.columns), rows.entries()
        is_fit = by_row(np.logical_and, rows.matrix, problem.lower[column] >= 0) & ~switches.rows
        is_fit &= by_row(np.logical_or, rows.matrix, (data < 0) & ~problem.integer[column])
        is_fed = by_row(np.logical_or, rows.matrix, (data > 0) & is_switched[column])
        kept = np.flatnonzero(is_fit & np.isin(kinds, kinds[is_fit & is_fed]))
        rows = Inequalities(rows.matrix[kept], rows.side[kept], rows.source[kept])
        self._side, (row, column, data) = rows.side, rows.entries()

        leaves, enters = _carries(rows, kinds[kept])
        # Each row takes the stock that is cheapest to hold, and gives to one row only.
        links = best_in_group(row[enters], problem.cost[column[enters]] / data[enters])
        links = links[distinct([row[leaves[links]]], len(links))[0]]
        self._before, self._ratio = np.full(len(kept), _NONE), np.ones(len(kept))
        self._before[row[enters[links]]] = row[leaves[links]]
        self._ratio[row[enters[links]]] = -data[enters[links]] / data[leaves[links]]

        def cancelled(earlier: Ints, later: Ints) -> Ints:
            total = self._ratio[row[later]] * data[earlier] + data[later]
            return np.flatnonzero(
                (self._before[row[later]] == row[earlier]) & (total >= -SAME * abs(data[later]))
            )

        is_stock = mask_of(leaves[cancelled(leaves, enters)], len(data))
        is_backlog = mask_of(leaves[cancelled(enters, leaves)], len(data)) & ~is_stock
        is_loss = (data < 0) & ~is_stock & ~is_backlog
        self._stock, self._backlog, self._loss = (
            -only_entries(rows.matrix, each) for each in (is_stock, is_backlog, is_loss)
        )

        _, cell = distinct([self._chains()[row], column], len(row))
        inflows = np.flatnonzero((data > 0) & (np.bincount(cell)[cell] == 1))
        at, switch = matches(switches.flow, column[inflows])
        at = inflows[at]
        self._fed, self._entry, self._opening = row[at], at, switches.opening[switch]
        self._inflow = csr_array((data[at], column[at], np.arange(len(at) + 1)), self._opening.shape)

    def broken_at(self, x: Floats, longest: int) -> csr_array:
        """For each last row, the row `body <= 0` that `x` breaks most, of paths up to that long."""
        count = len(self._side)
        # An inflow with several switches goes by the one that is least open.
        chosen = best_in_group(self._entry, self._opening @ x)
        inflow, opening, fed = self._inflow[chosen], self._opening[chosen], self._fed[chosen]
        amount, opened, backlog, loss = (each @ x for each in (inflow, opening, self._backlog, self._loss))
        total, best, length = -(self._stock @ x), np.zeros(count), np.zeros(count, np.int64)
        of_inflows, of_rows = [], []
        for depth, step in enumerate(self._steps(longest), 1):
            at, each = matches(fed, step.row)
            weight, demand = step.weight[at], step.demand[at].clip(min=0)
            excess = weight * amount[each] - demand * opened[each]
            gain = total_by(at, excess.clip(min=0), len(step.row)) - step.weight * backlog[step.row]
            total[step.last] += gain.clip(min=0) - step.weight * loss[step.row]
            is_better = total[step.last] > best[step.last] + NOTICEABLE * abs(step.demand)
            best[step.last[is_better]], length[step.last[is_better]] = total[step.last[is_better]], depth
            is_in = (excess > 0) & (gain[at] > 0)
            of_inflows.append((step.last[at][is_in], each[is_in], weight[is_in], demand[is_in]))
            of_rows.append((step.last, step.row, step.weight, step.weight * (gain > 0)))

        def picked(steps: list[tuple[Ints, Ints, Floats, Floats]], terms: csr_array, which: int) -> csr_array:
            parts = [np.array(step)[:, length[step[0]] > depth] for depth, step in enumerate(steps)]
            last, each, *weights = np.concatenate([np.empty((4, 0)), *parts], axis=1)
            spots = last.astype(np.int64), each.astype(np.int64)
            return csr_array((weights[which], spots), (count, terms.shape[0])) @ terms

        bodies = picked(of_inflows, inflow, 0) - picked(of_inflows, opening, 1) - self._stock
        bodies -= picked(of_rows, self._loss, 0) + picked(of_rows, self._backlog, 1)
        return bodies.tocsr()[length > 0]

    def _steps(self, longest: int) -> Iterator[_Step]:
        last = np.arange(len(self._side))
        step = _Step(last, last, np.ones(len(last)), self._side)
        for _ in range(longest):
            yield step
            before = self._before[step.row]
            if not (goes_on := (before != _NONE) & (before != step.last)).any():
                return
            weight, before = (step.weight * self._ratio[step.row])[goes_on], before[goes_on]
            step = _Step(
                step.last[goes_on], before, weight, step.demand[goes_on] + weight * self._side[before]
            )

    def _chains(self) -> Ints:
        later, count = np.flatnonzero(self._before != _NONE), len(self._before)
        ends = np.append(later, self._before[later]), np.tile(later, 2)
        return components(csr_array((np.ones(2 * len(later)), ends), (count, count)))[1]


def _carries(rows: Inequalities, kinds: Ints) -> tuple[Ints, Ints]:
    """Of the columns that are in just two rows of a kind, where each leaves one and enters the other."""
    row, column, data = rows.entries()
    _, cell = distinct([kinds[row], column], len(row))
    is_paired = np.bincount(cell)[cell] == 2
    leaves, enters = np.flatnonzero(is_paired & (data < 0)), np.flatnonzero(is_paired & (data > 0))
    out, into = matches(cell[enters], cell[leaves])
    return leaves[out], enters[into]
