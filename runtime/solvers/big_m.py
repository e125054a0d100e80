"""Make the large coefficients of integers smaller.

In  a x <= s  with the integer x_j at the end x*_j where its term is greatest, the row can be missed by at
most d = max(a x) - s. One step away from that end, any |a_j| >= d makes the row idle. So a_j may shrink to
d, with the side moved by what that takes from the term at x*_j. To shrink it further is a restriction.
"""

from dataclasses import replace

import numpy as np

from ...compiler.base.arrays import Bools, Floats, entry_rows, exact_total_by, total_by
from ...compiler.base.tolerances import ACCUMULATED, FAR, WIDE
from ...compiler.ir.bounds import implied_bounds
from ...compiler.ir.problem import Problem
from .relaxations import without_rows
from .scaling import Scaling, with_sides_moved
from .units import Hints


def tightened(problem: Problem, best: Floats | None) -> Problem:
    """With the same solutions, of those that are as good as the `best`, and each M as small as they allow."""
    lower, upper = implied_bounds(problem if best is None else problem.as_good_as(best), rounds=8)
    # A bound that is only just valid could be mistaken for crossed, so each gets room to spare.
    with np.errstate(invalid="ignore"):
        room = np.where(problem.integer, 0, np.nan_to_num(upper - lower, posinf=np.inf))
    boxed = replace(
        problem, lower=np.maximum(lower - room, problem.lower), upper=np.minimum(upper + room, problem.upper)
    )
    sign, ends = _greatest_ends(boxed)
    row, terms = entry_rows(problem.matrix), problem.matrix.data * ends
    side = np.where(sign > 0, problem.row_upper, problem.row_lower)
    with np.errstate(invalid="ignore"):
        rows, continuous = np.append(row, np.arange(len(side))), ~problem.integer[problem.matrix.indices]
        excess = sign * exact_total_by(rows, np.append(terms, -side), len(side))[0]
        excess += ACCUMULATED * total_by(row, abs(terms) * continuous, len(side))
    # A coefficient below the row's unit would blow rounding up into a miss.
    limit = np.where(excess > 0, np.maximum(2 * excess, Scaling.of(problem, Hints(best)).row_unit), np.inf)
    shrunk = _shrunk(boxed, limit, abs(problem.matrix.data) > 4 * limit[row])
    # Only the bounds that a smaller M rests on are added.
    is_changed = total_by(row, shrunk.matrix.data != problem.matrix.data, len(side)) > 0
    is_idle = (excess <= 0) & (sign != 0)
    needed = total_by(problem.matrix.indices, (is_changed | is_idle)[row], problem.columns) > 0
    lower, upper = np.where(needed, boxed.lower, problem.lower), np.where(needed, boxed.upper, problem.upper)
    return without_rows(replace(shrunk, lower=lower, upper=upper), is_idle)


def capped(problem: Problem, best: Floats | None, most: float) -> Problem | None:
    """For finding solutions: each M that is beyond a solver is cut down to `most`. None if there is none."""
    row_unit, row = Scaling.of(problem, Hints(best)).row_unit, entry_rows(problem.matrix)
    is_live = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
    is_wide = abs(problem.matrix.data) > (WIDE * np.where(is_live, row_unit, np.inf))[row]
    restricted = _shrunk(problem, most * row_unit, is_wide)
    is_changed = total_by(row, restricted.matrix.data != problem.matrix.data, problem.rows) > 0
    if not is_changed.any():
        return None
    # Where no one step makes a row idle, smaller steps would make it impossible.
    fixed = restricted.matrix @ np.clip(0, problem.lower, problem.upper)
    miss = np.maximum(restricted.row_lower - fixed, fixed - restricted.row_upper)
    return without_rows(restricted, is_changed & (miss > WIDE * row_unit))


def _greatest_ends(problem: Problem) -> tuple[Floats, Floats]:
    """1 for a row with only an upper side and -1 for a lower, and the worst bound for each entry."""
    matrix = problem.matrix
    sign = np.isinf(problem.row_lower) * 1.0 - np.isinf(problem.row_upper)
    is_rising = matrix.data * sign[entry_rows(matrix)] > 0
    return sign, np.where(is_rising, problem.upper[matrix.indices], problem.lower[matrix.indices])


def _shrunk(problem: Problem, limit: Floats, chosen: Bools) -> Problem:
    """With the chosen entries, where they are of integers, at a power of two above their row's limit."""
    matrix, row = problem.matrix.copy(), entry_rows(problem.matrix)
    sign, ends = _greatest_ends(problem)
    at = np.flatnonzero(chosen & problem.integer[matrix.indices] & (sign[row] != 0) & (abs(ends) < FAR))
    matrix.data[at] = np.sign(matrix.data[at]) * np.exp2(np.ceil(np.log2(limit[row[at]])))
    moves = np.append(-problem.matrix.data[at] * ends[at], matrix.data[at] * ends[at])
    return with_sides_moved(replace(problem, matrix=matrix), np.tile(row[at], 2), moves)
