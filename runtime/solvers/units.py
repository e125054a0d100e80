"""The natural origin and unit of each column, and the natural unit of each row.

In them, the least amount that matters is about 1, and so is the largest continuous entry of every row. They
follow the numbers, so a model that is restated in other units comes out the same. All are powers of two.

1. Columns that share rows get units that bring their entries close together (Curtis and Reid).
2. That leaves one level to choose for each connected set of columns. Its sides, bounds and integer terms all
   suggest an amount. A large one may be an M or an idle bound, so the level goes by the smallest, and rises
   only for amounts that the columns are known to reach.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ...compiler.base.arrays import (
    Bools,
    Floats,
    Ints,
    by_row,
    components,
    entry_rows,
    largest_by,
    least_by,
    total_by,
)
from ...compiler.base.tolerances import ACCUMULATED, FAR, ROUNDOFF, WIDE
from ...compiler.ir.bounds import implied_bounds
from ...compiler.ir.problem import Problem

_MOST_SWEEPS = 100
# An origin is rounded to so many bits. What that leaves of a bound or a side is no amount.
_ORIGIN_BITS = 38
_LEFT_OVER = 2.0**-_ORIGIN_BITS
# All as powers of two. Where the smallest amount goes: as high as the first, and as low as the second if
# that brings the largest down to the third. And the most that an amount which is reached may be.
_LEAST_HIGH, _LEAST_LOW, _LARGEST, _REACHED = 0, -4, 16, 20
# An amount is rounding if it is this far below most, and may stand for infinity if it is this large.
_ROUNDED, _ENDLESS = 42, 49
# Data is rounded at its own magnitude, so a unit this far below that would show the rounding to the solver.
_FINEST = 1 / (4 * FAR)


def origins(problem: Problem, box: tuple[Floats, Floats], near: Floats | None) -> Floats:
    """The end nearest to 0 of each range that is far from it, by the declared bounds if they show that."""
    origin = np.zeros(problem.columns)
    # A column that the rows pin down is narrow too, but its amounts are still those of its neighbours.
    widths = np.maximum(problem.upper - problem.lower, problem.integer)
    for lower, upper in (box, (problem.lower, problem.upper)):
        nearest = np.clip(0, lower, upper)
        is_far = abs(nearest) > np.minimum(2**8 * widths, 2**_REACHED)
        origin = np.where(is_far & (abs(nearest) >= abs(origin) / 2), nearest, origin)
    if near is not None:
        origin = np.where(problem.integer & (abs(near - origin) > FAR), near, origin)
    # An implied bound has a margin for rounding, which the origin is better without.
    mantissa, exponent = np.frexp(origin)
    tidy = np.ldexp(np.round(np.ldexp(mantissa, _ORIGIN_BITS)), exponent - _ORIGIN_BITS)
    origin = np.where(
        problem.lower == problem.upper, problem.lower, np.where(abs(tidy) > FAR, tidy.round(), tidy)
    )
    return np.where(problem.integer, np.round(origin), origin)


def enclosure(problem: Problem) -> tuple[Floats, Floats]:
    lower, upper = implied_bounds(problem, rounds=3)
    return np.minimum(lower, upper), upper


@dataclass(frozen=True, eq=False)
class Hints:
    """What is known beside the numbers.

    `near` is a solution. If `literal`, no bound or side is taken for idle. `stated` marks the rows and the
    columns that the user wrote, since derived ones hold rounding that would pass for a small amount.
    """

    near: Floats | None = None
    literal: bool = False
    stated: tuple[Bools, Bools] | None = None


def column_units(shifted: Problem, origin: Floats, widths: Floats, hints: Hints) -> Floats:
    entries = _significant(_continuous(shifted))
    column, row = _balanced(entries)
    count, of_row, of_column = components(entries)
    is_free = ~shifted.integer & (shifted.lower < shifted.upper)
    # Rows and columns side by side, each with the amounts that it suggests.
    heard = np.append(np.diff(entries.indptr) > 0, is_free)
    groups, scale = np.append(of_row, of_column)[heard], np.append(row, column)[heard]

    def logs(of_rows: Floats, of_columns: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log2(np.append(of_rows, of_columns)[heard]) - scale)

    amounts, forced = _row_amounts(shifted, origin)
    bounds = np.array([shifted.lower, shifted.upper])
    ends = np.where(
        abs(bounds) > _LEFT_OVER * abs(origin), np.maximum(abs(bounds), _FINEST * abs(origin)), np.inf
    )
    smallest = logs(amounts[0], ends.min(axis=0))
    if shifted.is_scaled:
        smallest[smallest + scale < 2 * _LEAST_LOW] = np.inf
    least = _least_credible(groups, smallest, scale, count)
    if hints.stated:
        is_stated = np.concatenate(hints.stated)[heard]
        stated = _least_credible(groups, np.where(is_stated, smallest, np.inf), scale, count)
        least = np.where(np.isfinite(stated), stated, least)
    most = largest_by(groups, logs(amounts[1], np.where(np.isinf(ends), 0, ends).max(axis=0)), count)
    reached = abs(np.clip(0, *bounds) if hints.near is None else hints.near - origin)
    needed = most if hints.literal else largest_by(groups, logs(forced, reached), count)

    level = np.clip(most - _LARGEST, least - _LEAST_HIGH, least - _LEAST_LOW)
    # Without any amount, the columns keep their units on average.
    neutral = -total_by(of_column, column, count) / np.maximum(np.bincount(of_column, minlength=count), 1)
    level = np.where(np.isfinite(least), level, neutral)
    finest, coarsest = (
        np.exp2(column + each[of_column]) for each in (level, np.maximum(level, needed - _REACHED))
    )
    # A narrow column keeps the finer unit.
    units = np.clip(widths * 2**-_LEAST_LOW, finest, coarsest)
    units = np.maximum(units, np.maximum(abs(origin) * _FINEST, shifted.is_scaled))
    return np.where(is_free, _power_of_two(units), 1)


def level_groups(problem: Problem) -> tuple[int, Ints]:
    """How many sets of columns share a level, and the set of each column."""
    count, _, of_column = components(_significant(_continuous(problem)))
    return count, of_column


def row_units(shifted: Problem, origin: Floats, units: Floats) -> Floats:
    """A row goes by its continuous entries, or else by its smallest step."""
    matrix, widths = shifted.matrix, shifted.upper - shifted.lower
    row, column = entry_rows(matrix), matrix.indices
    sizes = abs(matrix.data) * (units * (widths > 0))[column]
    loose = largest_by(row, np.where(shifted.integer[column], 0, sizes), shifted.rows, empty=0)
    step = least_by(row, np.where(sizes > 0, sizes, np.inf), shifted.rows)
    counting = least_by(row, np.where((sizes > 0) & (widths[column] > 2**10), sizes, np.inf), shifted.rows)
    # Whole coefficients can differ by as little as their common divisor.
    whole = np.where((sizes == sizes.round()) & (sizes < 2**53), sizes, 0).astype(np.int64)
    is_whole = by_row(np.logical_and, matrix, whole == sizes) & np.isfinite(step)
    step = np.where(is_whole, by_row(np.gcd, matrix, whole), step)
    # Among binaries, a small step beside large ones is more likely trifling than they are an M.
    step = np.minimum(counting, np.maximum(step, 2 * largest_by(row, sizes, shifted.rows) / WIDE))
    forced = abs(np.clip(0, shifted.row_lower, shifted.row_upper))
    # A row of fixed columns goes by the largest of their terms, as far as that is small.
    fixed = largest_by(row, abs(matrix.data * origin[column]), shifted.rows, empty=0)
    unit = np.where(
        loose > 0, loose, np.where(np.isfinite(step), step, np.where(fixed > 0, fixed.clip(max=1), 1))
    )
    forced[np.isinf(step)] = 0
    return _power_of_two(np.max([unit, forced / FAR, moved(shifted, origin) * _FINEST], axis=0))


def _least_credible(groups: Ints, logs: Floats, scale: Floats, count: int) -> Floats:
    """The least of each group, but for those so far below its median that they are rounding."""
    at = np.flatnonzero(logs + scale < _ENDLESS)
    at = at[np.lexsort((logs[at], groups[at]))]
    sizes, median = np.bincount(groups[at], minlength=count), np.full(count, -np.inf)
    median[sizes > 0] = logs[at[(np.cumsum(sizes) - (sizes + 1) // 2)[sizes > 0]]]
    return least_by(groups, np.where(logs < median[groups] - _ROUNDED, np.inf, logs), count)


def _continuous(problem: Problem) -> csr_array:
    kept = ~problem.integer & (problem.lower < problem.upper)
    is_live = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
    return only_entries(problem.matrix, kept[problem.matrix.indices] & is_live[entry_rows(problem.matrix)])


def _significant(matrix: csr_array) -> csr_array:
    """Without the entries that are rounding both in their row and in their column."""
    sizes, (rows, columns), row = abs(matrix.data), matrix.shape, entry_rows(matrix)
    largest = largest_by(row, sizes, rows)[row], largest_by(matrix.indices, sizes, columns)[matrix.indices]
    return only_entries(matrix, sizes > ROUNDOFF * np.minimum(*largest))


def only_entries(matrix: csr_array, kept: Bools) -> csr_array:
    part = csr_array((matrix.data * kept, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)
    part.eliminate_zeros()
    return part


def _balanced(entries: csr_array) -> tuple[Floats, Floats]:
    """The logarithms of the columns' units and of the rows', up to a level.

    Sweeps settle neighbours. An exact solution would follow `x[t] == x[t - 1] / 2` to absurd units.
    """
    (rows, columns), row, column = entries.shape, entry_rows(entries), entries.indices
    sizes, of_column = np.log2(abs(entries.data)), np.zeros(columns)
    row_counts, column_counts = np.diff(entries.indptr).clip(min=1), np.bincount(column, minlength=columns)
    for _ in range(_MOST_SWEEPS):
        of_row, before = total_by(row, sizes + of_column[column], rows) / row_counts, of_column
        of_column = total_by(column, of_row[row] - sizes, columns) / column_counts.clip(min=1)
        if abs(of_column - before).max(initial=0) < 0.05:
            break
    return of_column, np.nan_to_num(largest_by(row, sizes + of_column[column], rows), neginf=0)


def _row_amounts(shifted: Problem, origin: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each row suggests for its continuous part, and what it forces on that."""
    matrix, rows = shifted.matrix, shifted.rows
    is_step = (shifted.integer | (shifted.lower == shifted.upper))[matrix.indices]
    row, column, data = entry_rows(matrix)[is_step], matrix.indices[is_step], matrix.data[is_step]
    # A wide range may be idle, so an integer is taken to move by one step.
    moves = [data * np.clip(step, shifted.lower, shifted.upper)[column] for step in (-1, 1)]
    low, high = total_by(row, np.minimum(*moves), rows), total_by(row, np.maximum(*moves), rows)
    sides = abs(np.array([shifted.row_upper - high, shifted.row_lower - low]))
    taken = moved(shifted, origin)
    # Constants that cancel leave rounding at the size of the steps beside them, unless those are a big M.
    rounding = ROUNDOFF * abs(np.array([high, low])) + ACCUMULATED * np.minimum(high - low, WIDE)
    sides[sides <= _LEFT_OVER * taken + rounding] = np.inf
    sides = np.maximum(sides, _FINEST * taken)
    can_move = (shifted.lower < shifted.upper)[column]
    row, data = row[can_move], data[can_move]
    least = np.minimum(sides.min(axis=0), least_by(row, abs(data), rows))
    most = np.maximum(np.where(np.isinf(sides), 0, sides).max(axis=0), largest_by(row, abs(data), rows))
    return np.array([least, most]), np.maximum(shifted.row_lower - high, low - shifted.row_upper).clip(min=0)


def moved(problem: Problem, origin: Floats) -> Floats:
    """The size of what the origins take from each row's sides. A binary's term is exact."""
    return np.asarray(abs(problem.matrix) @ np.where(abs(origin) == 1, 0, abs(origin)))


def _power_of_two(sizes: Floats) -> Floats:
    return np.exp2(np.round(np.log2(sizes)))
