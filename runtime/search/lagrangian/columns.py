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
class PartPlan:
    """A column of the master. `x` is over the whole problem, with NaN for what the part does not hold."""

    part: int
    x: Floats


def _cone(problem: Problem, x: Floats) -> tuple[Problem, csr_array]:
    """The problem with the integers of `x`, times a weight, which is its first column.

    With it comes the matrix that leads from its columns to the problem's.
    """
    held = problem.holding(problem.integer & ~np.isnan(x), x.round())
    least, most = implied_bounds(held, rounds=3)
    free, has_floor = np.flatnonzero(least < most), np.isfinite(held.lower)
    base = np.where(least < most, np.where(has_floor, held.lower, 0), most)
    moved = eye_array(len(x), format="csr")[:, free]
    rows = rows_with(problem.matrix, least < most)
    bodies = vstack([problem.matrix[rows], moved.T], format="csr")
    lower = np.append(problem.row_lower[rows], np.full(len(free), -np.inf))
    upper = np.append(problem.row_upper[rows], held.upper[free])
    below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper) & (lower != upper))
    bodies, sides = bodies[np.append(below, above)], np.append(lower[below], upper[above])
    fixed = bodies @ base - sides
    # Rounding would leave entries that the simplex method fails on.
    fixed[abs(fixed) < ROUNDING * (1 + abs(bodies) @ abs(base))] = 0
    base[abs(base) < ROUNDING] = 0
    back = hstack([csr_array(base[:, None]), moved], format="csr")
    cone = Problem(
        hstack([csr_array(fixed[:, None]), bodies @ moved], format="csr"),
        np.append(np.zeros(len(below)), np.full(len(above), -np.inf)),
        np.append(np.where((lower == upper)[below], 0, np.inf), np.zeros(len(above))),
        np.append(0, np.where(has_floor[free], 0, -np.inf)),
        np.full(1 + len(free), np.inf),
        np.zeros(1 + len(free), bool),
        back.T @ problem.cost,
    )
    return cone, back


def _distinct(columns: Sequence[PartPlan], integers: Sequence[Ints]) -> list[PartPlan]:
    def key(column: PartPlan) -> tuple[int, bytes]:
        return column.part, (np.nan_to_num(column.x[integers[column.part]].round(), nan=0.5) + 0.0).tobytes()

    return list({key(column): column for column in columns}.values())


def _side_by_side(problems: Sequence[Problem]) -> Problem:
    fields = "row_lower", "row_upper", "lower", "upper", "integer", "cost"
    joined = {name: np.concatenate([getattr(each, name) for each in problems]) for name in fields}
    matrix = csr_array(block_diag([each.matrix for each in problems], format="csr"))
    return Problem(matrix, offset=0.0, is_scaled=True, **joined)


class ColumnMaster:
    """Every part must have a column."""

    def __init__(self, decomposition: Decomposition, prices: csr_array, columns: Sequence[PartPlan]) -> None:
        whole, count = decomposition.problem, decomposition.parts
        self._owners, self._shape = decomposition.owners, prices.shape
        problems, held = zip(
            *(decomposition.subproblem([part], prices) for part in range(count)), strict=True
        )
        is_own = [self._owners[at] == part for part, at in enumerate(held)]
        # Each copy's part, the column that it copies, and its price.
        self._holder = np.repeat(np.arange(count), [(~each).sum() for each in is_own])
        self._copied = np.concatenate([at[~own] for at, own in zip(held, is_own, strict=True)])
        self._centre = np.concatenate([each.cost[~own] for each, own in zip(problems, is_own, strict=True)])
        sizes = np.maximum(largest_by(prices.indices, abs(prices.data), whole.columns, 0), abs(whole.cost))
        self._reach = np.maximum(
            sizes := sizes[self._copied], _LEAST_REACH * sizes.sum() / max(len(sizes), 1)
        )

        self._columns = _distinct(columns, [at[whole.integer[at]] for at in held])
        agreements, cones, agreed = list(map(self._agreement, range(count), held)), [], []
        for column in self._columns:
            at, unpriced = held[column.part], whole.cost[held[column.part]] * is_own[column.part]
            cone, back = _cone(replace(problems[column.part], cost=unpriced), column.x[at])
            cones.append(cone)
            agreed.append(agreements[column.part] @ back)
        self._weights = np.cumsum([0, *(cone.columns for cone in cones[:-1])])
        problem = replace(_side_by_side(cones), offset=whole.offset)
        of_part = np.ones(len(cones)), ([column.part for column in self._columns], self._weights)
        problem = problem.with_rows(csr_array(of_part, (count, problem.columns)), 1, 1)
        self._problem = problem.with_rows(hstack(agreed, format="csr"), 0, 0)

    def boxed(self, radius: float) -> Problem:
        """With each price within `radius` times its size of the given one."""
        problem, count, reach = self._problem, len(self._copied), radius * self._reach
        misses = eye_array(problem.rows, count, k=count - problem.rows, format="csr")
        wider = problem.beside(
            hstack([misses, -misses], format="csr"), np.zeros(2 * count), np.full(2 * count, np.inf)
        )
        return replace(wider, cost=np.concatenate([problem.cost, reach - self._centre, reach + self._centre]))

    def prices(self, duals: Floats) -> csr_array:
        paid = -duals[len(duals) - len(self._copied) :]
        return without_rounding(csr_array((paid, (self._holder, self._copied)), self._shape))

    def used(self, x: Floats) -> list[PartPlan]:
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
