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
from .scaling import Scaling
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
        excess = (
            sign * exact_total_by(np.append(row, np.arange(len(side))), np.append(terms, -side), len(side))[0]
        )
        excess += ACCUMULATED * total_by(
            row, abs(terms) * ~problem.integer[problem.matrix.indices], len(side)
        )
    # A coefficient below the row's unit would blow rounding up into a miss.
    limit = np.where(excess > 0, np.maximum(2 * excess, Scaling.of(problem, Hints(best)).row_unit), np.inf)
    shrunk = _shrunk(boxed, limit, abs(problem.matrix.data) > 4 * limit[row])
    # Only the bounds that a smaller M rests on are added.
    is_changed = total_by(row, shrunk.matrix.data != problem.matrix.data, len(side)) > 0
    is_idle = (excess <= 0) & (sign != 0)
    needed = total_by(problem.matrix.indices, (is_changed | is_idle)[row], problem.columns) > 0
    return replace(
        shrunk,
        lower=np.where(needed, boxed.lower, problem.lower),
        upper=np.where(needed, boxed.upper, problem.upper),
        row_lower=np.where(is_idle, -np.inf, shrunk.row_lower),
        row_upper=np.where(is_idle, np.inf, shrunk.row_upper),
    )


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
    is_lost = is_changed & (
        np.maximum(restricted.row_lower - fixed, fixed - restricted.row_upper) > WIDE * row_unit
    )
    lower, upper = (
        np.where(is_lost, -np.inf, restricted.row_lower),
        np.where(is_lost, np.inf, restricted.row_upper),
    )
    return replace(restricted, row_lower=lower, row_upper=upper)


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
    rows = np.concatenate([np.arange(problem.rows), row[at], row[at]])
    moves = -problem.matrix.data[at] * ends[at], matrix.data[at] * ends[at]
    lower, upper = (
        exact_total_by(rows, np.concatenate([side, *moves]), problem.rows)[0]
        for side in (problem.row_lower, problem.row_upper)
    )
    return replace(problem, matrix=matrix, row_lower=lower, row_upper=upper)
