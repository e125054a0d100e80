"""The master of column generation, which mixes the parts' plans so that their copies agree.

A column is a part's integer values for the whole horizon. It brings along the part's continuous variables
under those values, scaled by the column's weight as in Balas's hull of a disjunction. So the master sets them
itself, and needs only a few columns of each part where extreme points would take hundreds.

The duals of the rows that make copies agree are the next prices. They are held in a box around the best so
far (Marsten's boxstep), by letting copies disagree at those prices. Nothing here is a claim: a bound comes
only from solving the parts at some prices, and a plan is checked like any other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array, hstack, vstack

from ....compiler.base.arrays import Floats, Ints, largest_by
from ....compiler.base.tolerances import ROUNDING
from ....compiler.ir.bounds import implied_bounds, rows_with
from ....compiler.ir.problem import Problem
from .partition import Decomposition, without_rounding

# A price of 0 may move as far as one that is this share of the mean.
_LEAST_REACH = 0.1


@dataclass(frozen=True, eq=False)
class Column:
    """`x` is over the whole problem's columns, with NaN where the part holds none. Its integers count."""

    part: int
    x: Floats


def _cone(problem: Problem, x: Floats) -> tuple[Problem, csr_array]:
    """The problem with the integers of `x`, times a weight, which is its first column.

    With it comes the matrix that leads from its columns to the problem's.
    """
    held = problem.holding(problem.integer & ~np.isnan(x), x.round())
    least, most = implied_bounds(held, rounds=3)
    is_free = least < most
    free, rows = np.flatnonzero(is_free), rows_with(problem.matrix, is_free)
    has_floor = np.isfinite(held.lower)
    base = np.where(is_free, np.where(has_floor, held.lower, 0), most)
    back = hstack([csr_array(base[:, None]), eye_array(len(x), format="csc")[:, free]], format="csr")
    bodies = vstack([problem.matrix[rows] @ back, back[free]], format="csr")
    lower = np.append(problem.row_lower[rows], np.full(len(free), -np.inf))
    upper = np.append(problem.row_upper[rows], held.upper[free])
    below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper) & (lower != upper))
    sides = np.append(lower[below], upper[above])
    weighted = csr_array(
        (sides, (np.arange(len(sides)), np.zeros(len(sides), int))), (len(sides), 1 + len(free))
    )
    cone = Problem(
        (bodies[np.append(below, above)] - weighted).tocsr(),
        np.append(np.zeros(len(below)), np.full(len(above), -np.inf)),
        np.append(np.where((lower == upper)[below], 0, np.inf), np.zeros(len(above))),
        np.append(0, np.where(has_floor[free], 0, -np.inf)),
        np.full(1 + len(free), np.inf),
        np.arange(1 + len(free)) == 0,
        back.T @ problem.cost,
    )
    return cone, back


def _distinct(columns: Sequence[Column], integers: Sequence[Ints]) -> list[Column]:
    def key(column: Column) -> tuple[int, bytes]:
        return column.part, (np.nan_to_num(column.x[integers[column.part]].round(), nan=0.5) + 0.0).tobytes()

    return list({key(column): column for column in columns}.values())


class ColumnMaster:
    """`problem` is a MIP that chooses one column for each part. Every part must have one."""

    def __init__(self, decomposition: Decomposition, prices: csr_array, columns: Sequence[Column]) -> None:
        whole, owners, count = decomposition.problem, decomposition.owners, decomposition.parts
        self._owners, self._shape = owners, prices.shape
        parts = [decomposition.subproblem([part], prices) for part in range(count)]
        parts = [
            (replace(each, cost=whole.cost[at] * (owners[at] == p)), at) for p, (each, at) in enumerate(parts)
        ]
        copies = [at[owners[at] != part] for part, (_, at) in enumerate(parts)]
        self._holder, self._copied = (
            np.repeat(np.arange(count), list(map(len, copies))),
            np.concatenate(copies),
        )
        self._centre = (
            np.asarray(prices[self._holder, self._copied]).ravel() if len(self._copied) else np.zeros(0)
        )
        sizes = largest_by(prices.indices, abs(prices.data), whole.columns, 0)
        sizes = np.maximum(sizes, abs(whole.cost))[self._copied]
        self._reach = np.maximum(sizes, _LEAST_REACH * sizes.sum() / max(len(sizes), 1))

        self._columns = columns = _distinct(columns, [at[whole.integer[at]] for _, at in parts])
        cones, backs = zip(*(_cone(parts[c.part][0], c.x[parts[c.part][1]]) for c in columns), strict=True)
        agreements = [self._agreement(part, at) for part, (_, at) in enumerate(parts)]
        agree = hstack(
            [agreements[c.part] @ back for c, back in zip(columns, backs, strict=True)], format="csr"
        )
        fields = "row_lower", "row_upper", "lower", "upper", "integer", "cost"
        joined = {name: np.concatenate([getattr(cone, name) for cone in cones]) for name in fields}
        matrix = csr_array(block_diag([cone.matrix for cone in cones], format="csr"))
        problem = Problem(matrix, offset=whole.offset, is_scaled=True, **joined)
        self._weights = np.flatnonzero(problem.integer)
        of_part = np.ones(len(columns)), ([column.part for column in columns], self._weights)
        self.problem = problem.with_rows(csr_array(of_part, (count, problem.columns)), 1, 1).with_rows(
            agree, 0, 0
        )

    def boxed(self, radius: float) -> Problem:
        """The relaxation, with each price within `radius` times its size of the given one."""
        problem, count = self.problem.relaxed(), len(self._copied)
        misses = eye_array(problem.rows, count, k=count - problem.rows, format="csr")
        wider = problem.with_columns(np.zeros(2 * count), np.full(2 * count, np.inf))
        cost = np.concatenate(
            [problem.cost, radius * self._reach - self._centre, radius * self._reach + self._centre]
        )
        return replace(wider, matrix=hstack([problem.matrix, misses, -misses], format="csr"), cost=cost)

    def prices(self, duals: Floats) -> csr_array:
        paid = -duals[len(duals) - len(self._copied) :]
        return without_rounding(csr_array((paid, (self._holder, self._copied)), self._shape))

    def used(self, x: Floats) -> list[Column]:
        """The heaviest last."""
        weights = x[self._weights]
        return [self._columns[at] for at in np.argsort(weights, kind="stable") if weights[at] > ROUNDING]

    def _agreement(self, part: int, held: Ints) -> csr_array:
        """For each copy, its value less the owner's, as far as that is in this part's columns."""
        sign = 1.0 * (self._holder == part) - (self._owners[self._copied] == part)
        rows = np.flatnonzero(sign)
        return csr_array(
            (sign[rows], (rows, np.searchsorted(held, self._copied[rows]))), (len(sign), len(held))
        )
