"""Restate a problem in its natural units, where a solver's absolute tolerances mean what they should."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from ...compiler.base.arrays import (
    Bools,
    Floats,
    Ints,
    by_row,
    entry_rows,
    exact_total_by,
    largest_by,
    mask_of,
)
from ...compiler.base.tolerances import FAINT, FAR, ROUNDOFF, SAME, WIDE
from ...compiler.ir.model import Bilinear
from ...compiler.ir.problem import Problem
from . import units
from .units import Hints

# The sizes of entries, sides and bounds for which a problem is left as it is.
_COMFORTABLE = 2.0**-7, 2.0**20
# The costs that a solver does best with.
_CHEAPEST, _DEAREST = 0.01, 1000.0
_LAST_DIGIT = np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Scaling:
    """A column is `origin + unit * x` in terms of the scaled `x`. A row is divided by its `row_unit`."""

    origin: Floats
    unit: Floats
    row_unit: Floats

    @classmethod
    def of(cls, problem: Problem, hints: Hints) -> "Scaling":
        if problem.is_scaled and not hints.literal and (kept := cls._keeping_units(problem, hints.near)):
            return kept
        box = units.enclosure(problem)
        origin = units.origins(problem, box, hints.near)
        moved = shifted(problem, origin)
        unit = units.column_units(moved, origin, box[1] - box[0], hints)
        return cls(origin, unit, units.row_units(moved, origin, unit))

    @classmethod
    def _keeping_units(cls, problem: Problem, near: Floats | None) -> "Scaling | None":
        """Rows that were added, such as cuts, say less about the columns than the model's own did."""
        is_fixed, unit = problem.lower == problem.upper, np.ones(problem.columns)
        origin = np.where(is_fixed, problem.lower, 0)
        reached = np.clip(0, problem.lower, problem.upper) if near is None else near
        if abs(reached[~is_fixed]).max(initial=0) > WIDE:
            return None
        return cls(origin, unit, units.row_units(shifted(problem, origin), origin, unit))

    @classmethod
    def with_products(
        cls,
        problem: Problem,
        pairs: Bilinear,
        box: tuple[Floats, Floats],
        own: Ints,
        stated: tuple[Bools, Bools],
    ) -> "Scaling":
        """Such that each product stays one. Envelopes repeat the bounds, so only the `own` rows are heard."""
        # A column that the rows pin down stays in the problem, and needs a unit like any other.
        lower, upper = np.where(box[0] < box[1], box, (problem.lower, problem.upper))
        plain = replace(problem.part(own, np.arange(problem.columns)), lower=lower, upper=upper)
        # The objective relates a product to its factors, where no row does.
        plain = plain.with_rows(csr_array(problem.cost[None]), -np.inf, abs(problem.offset))
        tied = mask_of(np.concatenate([pairs.product, pairs.left, pairs.right]), problem.columns)
        origin = np.where(tied, 0, units.origins(problem, box, None))
        hints = Hints(stated=(np.append(stated[0][own], True), stated[1]))
        unit = units.column_units(shifted(plain, origin), origin, box[1] - box[0], hints)
        # A factor's bounds may be idle, so its unit is no larger than its product's allows.
        excess = np.exp2(np.floor(np.log2(unit[pairs.left] * unit[pairs.right] / unit[pairs.product]) / 2))
        excess[(lower == upper)[pairs.product]] = 1
        factors = np.append(pairs.left, pairs.right)
        excess = largest_by(factors, np.tile(excess, 2), problem.columns, empty=1)
        # Columns that only follow a factor, as `x` follows `x - 1e9`, had their level from the same bounds.
        count, group = units.level_groups(plain)
        is_following = ~mask_of(group[pairs.product], count)[group] & ~tied & ~plain.integer
        unit /= np.where(is_following, largest_by(group, excess, count)[group], excess)
        # A product of products comes after its factors, so one pass for each level settles them.
        while (unit[pairs.product] != (due := unit[pairs.left] * unit[pairs.right])).any():
            unit[pairs.product] = due
        return cls(origin, unit, units.row_units(shifted(problem, origin), origin, unit))

    @classmethod
    def none(cls, problem: Problem) -> "Scaling":
        return cls(np.zeros(problem.columns), np.ones(problem.columns), np.ones(problem.rows))

    @property
    def is_none(self) -> bool:
        return not (self.origin.any() or (self.unit != 1).any() or (self.row_unit != 1).any())

    def apply(self, problem: Problem) -> Problem:
        if self.is_none:
            return replace(problem, is_scaled=True)
        of_rows = _LAST_DIGIT * units.moved(problem, self.origin)
        of_columns = _LAST_DIGIT * abs(self.origin) * (~problem.integer & (problem.lower < problem.upper))
        problem = shifted(problem, self.origin)
        of_rows *= of_rows > FAINT * self.row_unit
        sides = _restored(problem.row_lower, problem.row_upper, of_rows, _has_long_steps(problem, of_rows))
        bounds = _restored(problem.lower, problem.upper, of_columns * (of_columns > FAINT * self.unit))
        matrix = problem.matrix
        data = matrix.data * self.unit[matrix.indices] / self.row_unit[entry_rows(matrix)]
        matrix = csr_array((data, matrix.indices, matrix.indptr), matrix.shape)
        # A column that is fixed at its origin has no units, and nothing left to say.
        is_live = (problem.lower != 0) | (problem.upper != 0)
        return Problem(
            units.only_entries(matrix, is_live[matrix.indices]),
            sides[0] / self.row_unit,
            sides[1] / self.row_unit,
            bounds[0] / self.unit,
            bounds[1] / self.unit,
            problem.integer,
            problem.cost * self.unit * is_live,
            problem.offset,
            is_scaled=True,
        )

    def apply_to_pairs(self, pairs: Bilinear) -> Bilinear:
        at, a, b, c = pairs.couplings.T
        left, right = (self.unit[factor[at.astype(np.int64)]] for factor in (pairs.left, pairs.right))
        return replace(pairs, couplings=np.column_stack([at, a * left / right, b, c / right]))

    def inward(self, x: Floats) -> Floats:
        return (x - self.origin) / self.unit

    def outward(self, x: Floats) -> Floats:
        return self.origin + self.unit * x

    def part(self, rows: Ints, columns: Ints) -> "Scaling":
        return Scaling(self.origin[columns], self.unit[columns], self.row_unit[rows])


def is_comfortable(problem: Problem) -> bool:
    """Whether to leave a problem as it is. One that was scaled once need only not have strayed far."""
    least, most = _COMFORTABLE
    sizes = abs(problem.matrix.data)
    limits = (problem.lower, problem.upper), (problem.row_lower, problem.row_upper)
    if problem.is_scaled:
        largest = by_row(np.maximum, problem.matrix, sizes)
        forced = max(max(lower.max(initial=0), -upper.min(initial=0)) for lower, upper in limits)
        return bool(((largest == 0) | ((largest >= least / 8) & (largest <= WIDE))).all() and forced <= FAR)
    sizes = np.concatenate([sizes, *(abs(limit) for pair in limits for limit in pair)])
    return not ((sizes > 0) & (sizes < least) | (sizes > most) & (sizes < math.inf)).any()


def cost_unit(cost: Floats) -> float:
    """A power of two that brings large costs down to about 1e3, but no cost near the solver's tolerances."""
    sizes = abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    most = sizes.max()
    least = sizes[sizes > ROUNDOFF * most].min()
    unit = min(max(most / _DEAREST, min(most, 1)), least / _CHEAPEST)
    # Where no unit suits both ends, the small costs give way first, and then the large.
    return 2.0 ** math.floor(math.log2(max(unit, min(most / FAR, 100 * least / _CHEAPEST))))


def _restored(
    lower: Floats, upper: Floats, doubt: Floats, is_long: Bools | bool = False
) -> tuple[Floats, Floats]:
    """Limits that were rounded by up to `doubt` at a far origin.

    One that is within that of a short decimal was most likely written so, unless it `is_long`.
    Any other is widened, so that no solution is lost.
    """
    if not (at := np.flatnonzero(doubt)).size:
        return lower, upper
    limits, doubt, is_long = np.array([lower, upper]), doubt[at], np.broadcast_to(is_long, len(lower))[at]
    short = _shortened(limits[:, at], doubt)
    with np.errstate(invalid="ignore"):
        is_short = (abs(short - limits[:, at]) <= doubt) & ~is_long
        limits[:, at] = np.where(is_short, short, limits[:, at] + [-doubt, doubt])
    return limits[0], limits[1]


def _shortened(values: Floats, doubt: Floats) -> Floats:
    digits = 10.0 ** np.floor(-np.log10(100 * doubt))
    return np.round(values * digits) / digits


def _has_long_steps(problem: Problem, doubt: Floats) -> Bools:
    """Whether an integer's coefficient has many digits. Its row's side may have them too, to cancel."""
    if not doubt.any():
        return np.zeros(problem.rows, bool)
    matrix, row = problem.matrix, entry_rows(problem.matrix)
    at = np.flatnonzero(problem.integer[matrix.indices] & (doubt[row] > 0))
    steps = matrix.data[at]
    return mask_of(row[at[abs(_shortened(steps, doubt[row[at]]) - steps) > SAME * abs(steps)]], problem.rows)


def shifted(problem: Problem, origin: Floats) -> Problem:
    """The problem in `x - origin`."""
    if not origin.any():
        return problem
    matrix, at = problem.matrix, np.flatnonzero(origin[problem.matrix.indices])
    problem = with_sides_moved(problem, entry_rows(matrix)[at], -matrix.data[at] * origin[matrix.indices[at]])
    offset = math.fsum([problem.offset, *(problem.cost * origin)[origin != 0]])
    return replace(problem, lower=problem.lower - origin, upper=problem.upper - origin, offset=offset)


def with_sides_moved(problem: Problem, rows: Ints, amounts: Floats) -> Problem:
    """Each amount is added to its row's sides, and no digit is lost where they cancel."""
    rows, sides = np.append(np.arange(problem.rows), rows), (problem.row_lower, problem.row_upper)
    lower, upper = (exact_total_by(rows, np.append(side, amounts), problem.rows)[0] for side in sides)
    return replace(problem, row_lower=lower, row_upper=upper)
