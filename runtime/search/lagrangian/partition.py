"""Divide a problem's columns and rows among the members of a set, and price what they have in common.

A part owns some columns and some rows. Where its rows hold another part's column, it works on a copy, for
which it pays a price that the owner receives. Whatever the prices, the parts' optima add up to a bound for
the whole: Lagrangian decomposition, in the sense of Guignard and Kim.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from ....compiler.base.arrays import (
    Floats,
    Ints,
    best_in_group,
    components,
    distinct,
    entry_rows,
    largest_by,
    mask_of,
    total_by,
    unique,
)
from ....compiler.base.tolerances import ROUNDING, SAME
from ....compiler.ir.model import GroundModel
from ....compiler.ir.problem import Problem

UNOWNED = -1


def declared_owners(model: GroundModel, root: str) -> Ints:
    """For each column, the member of the set that first indexes its variable."""
    owners = np.full(model.columns, UNOWNED)
    for name, block in model.variables.items():
        parts = [part for part in model.catalog.layout_of(name).keys.parts if part.root.name == root]
        if parts:
            owners[block.where] = parts[0].codes
    return owners


def with_definitions(problem: Problem, declared: Ints) -> Ints:
    """A column that an equation defines from one part's columns belongs to that part."""
    owners, matrix = declared.copy(), problem.matrix
    row, column = entry_rows(matrix), matrix.indices
    known = owners[column] != UNOWNED
    lowest, highest = (
        sign * largest_by(row[known], sign * 1.0 * owners[column[known]], problem.rows) for sign in (-1, 1)
    )
    defines = (
        (problem.row_lower == problem.row_upper)
        & (lowest == highest)
        & (total_by(row, ~known, problem.rows) == 1)
    )
    owners[column[~known & defines[row]]] = lowest[row[~known & defines[row]]]
    return owners


def column_owners(problem: Problem, declared: Ints, x: Floats) -> Ints:
    """Give every column to a part, numbered from 0: the one with most at stake in its rows at `x`."""
    owners, matrix = declared.copy(), problem.matrix
    row, column = entry_rows(matrix), matrix.indices
    loose = np.flatnonzero(owners == UNOWNED)
    count, of_row, of_column = components(matrix[:, loose])
    known = owners[column] != UNOWNED
    stake = abs(matrix.data * x[column]) + ROUNDING
    owners[loose] = _heaviest(of_row[row[known]], owners[column[known]], stake[known], count)[of_column]
    owners[owners == UNOWNED] = owners.max()
    return np.unique(owners, return_inverse=True)[1]


def row_owners(problem: Problem, owners: Ints, declared: Ints, x: Floats) -> Ints:
    """A row goes with its columns that the set does not index, or else to the part with most at stake."""
    matrix = problem.matrix
    stake = abs(matrix.data * x[matrix.indices]) + ROUNDING
    stake[declared[matrix.indices] == UNOWNED] += stake.max(initial=0) * 1e6
    return _heaviest(entry_rows(matrix), owners[matrix.indices], stake, problem.rows).clip(min=0)


def _heaviest(group: Ints, owner: Ints, stake: Floats, groups: int) -> Ints:
    first, cell = distinct([group, owner], len(group))
    best = first[best_in_group(group[first], -total_by(cell, stake, len(first)))]
    heaviest = np.full(groups, UNOWNED)
    heaviest[group[best]] = owner[best]
    return heaviest


def without_rounding(prices: csr_array) -> csr_array:
    """In place. Any prices are valid, and those that are only rounding would upset the scale of the costs."""
    prices.data[abs(prices.data) < ROUNDING * abs(prices.data).max(initial=0)] = 0
    prices.eliminate_zeros()
    return prices


@dataclass(frozen=True, eq=False)
class Decomposition:
    """`prices[p, j]` is what part `p` pays for its copy of column `j`. `box` bounds the copies."""

    problem: Problem
    owners: Ints
    row_owners: Ints
    box: tuple[Floats, Floats]

    @property
    def parts(self) -> int:
        return int(self.owners.max()) + 1

    def prices(self, duals: Floats) -> csr_array:
        """The prices at which the parts' relaxations add up to the LP that has these duals."""
        rows = np.arange(len(duals))
        by_part = csr_array((duals, (self.row_owners[rows], rows)), (self.parts, self.problem.rows))
        prices = (by_part @ self.problem.matrix).tocsr()
        prices.data[entry_rows(prices) == self.owners[prices.indices]] = 0
        return without_rounding(prices)

    def subproblem(self, cluster: Sequence[int], prices: csr_array) -> tuple[Problem, Ints]:
        """The problem of a cluster of parts, and the columns of the whole that it has or copies."""
        whole, inside = self.problem, mask_of(np.array(cluster), self.parts)
        rows = np.flatnonzero(inside[self.row_owners])
        own = inside[self.owners]
        paid, received = prices.T @ (inside * 1.0), prices.T @ (~inside * 1.0)
        columns = unique(np.concatenate([whole.matrix[rows].indices, np.flatnonzero(own | (paid != 0))]))
        shared = ~own | (received != 0)
        lower, upper = np.where(shared, self.box[0], whole.lower), np.where(shared, self.box[1], whole.upper)
        net = np.where(abs(whole.cost - received) > SAME * abs(received), whole.cost - received, 0)
        priced = replace(whole, lower=lower, upper=upper, cost=np.where(own, net, paid))
        return priced.part(rows, columns), columns
