"""Take out of a scaled problem what a solver cannot hold. Each relaxes it, so claims stay true."""

import math
from dataclasses import replace

import numpy as np

from ...compiler.base.arrays import Bools, by_row, entry_rows, mask_of, total_by
from ...compiler.base.tolerances import FAR, HOPELESS, SOLVER_TOLERANCE, WIDE
from ...compiler.ir.problem import Problem
from .units import only_entries

_STEPS = 2.0**16
_WIDEST_ROW = 2.0**48


def without_extreme_entries(problem: Problem) -> Problem:
    """A huge term, or a tiny one of a bounded column, moves to the sides with its whole range."""
    matrix, sizes = problem.matrix, abs(problem.matrix.data)
    is_bounded = np.isfinite(problem.upper - problem.lower)[matrix.indices]
    is_extreme = (sizes > HOPELESS) | ((sizes < 1 / HOPELESS) & is_bounded)
    # HiGHS divides a MIP's row by its largest continuous entry, and crashes if that leaves one of 1e15.
    is_loose, left = ~problem.integer[matrix.indices], sizes * ~is_extreme
    is_dwarfed = _WIDEST_ROW * by_row(np.maximum, matrix, left * is_loose) < by_row(np.maximum, matrix, left)
    if not (at := np.flatnonzero(is_extreme | (is_loose & is_dwarfed[entry_rows(matrix)]))).size:
        return problem
    ends = matrix.data[at] * np.array([problem.lower, problem.upper])[:, matrix.indices[at]]
    low, high = (total_by(entry_rows(matrix)[at], end, problem.rows) for end in np.sort(ends, axis=0))
    row_lower, row_upper = problem.row_lower - high, problem.row_upper - low
    matrix = only_entries(matrix, ~mask_of(at, matrix.nnz))
    return replace(problem, matrix=matrix, row_lower=row_lower, row_upper=row_upper)


def without_rows(problem: Problem, gone: Bools) -> Problem:
    """They keep their places, and hold nothing."""
    lower, upper = np.where(gone, -np.inf, problem.row_lower), np.where(gone, np.inf, problem.row_upper)
    return replace(problem, row_lower=lower, row_upper=upper)


def without_far_limits(problem: Problem) -> Problem:
    """A solver would leave a costless column at an idle bound, and lose its digits there."""
    ends, matrix = (problem.upper, -problem.lower, problem.row_upper, -problem.row_lower), problem.matrix
    if not any(((end > _STEPS) & (end < math.inf)).any() for end in ends):
        return problem
    sizes = abs(matrix.data)
    largest = by_row(np.maximum, matrix, sizes)
    # A solver may creep along an integer's range a step at a time, above all beside an M.
    is_switched = mask_of(matrix.indices[largest[entry_rows(matrix)] > _STEPS * sizes], problem.columns)
    far = np.where(problem.integer, np.where(is_switched, _STEPS, WIDE), FAR)
    # The side of a row with a big M is not idle.
    reach = np.maximum(FAR, 2**4 * largest)
    limits = far, far, reach, reach
    kept = [np.where(end > limit, np.inf, end) for end, limit in zip(ends, limits, strict=True)]
    if all(map(np.array_equal, kept, ends)):
        return problem
    return replace(problem, upper=kept[0], lower=-kept[1], row_upper=kept[2], row_lower=-kept[3])


def widened(problem: Problem) -> Problem:
    """In coarse units, small amounts are near the tolerance. With room to spare they cannot conflict."""
    room = 10 * SOLVER_TOLERANCE
    return replace(problem, row_lower=problem.row_lower - room, row_upper=problem.row_upper + room)
