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
from ...compiler.base.shapes import CONE, EXP, POWER, PRODUCT
from ...compiler.base.tolerances import FAINT, FAR, FEASIBILITY, NOTICEABLE, ROUNDOFF, SAME, WIDE
from ...compiler.ir.envelopes import usual_range
from ...compiler.ir.nonlinear import Nonlinear
from ...compiler.ir.polynomial import Poly
from ...compiler.ir.problem import Problem
from . import units
from .units import Hints

# The sizes of entries, sides and bounds for which a problem is left as it is.
_COMFORTABLE = 2.0**-7, 2.0**20
# Nor is it left if its rows measure a continuous column in amounts below this.
_LEAST_ROOM = 2.0**-10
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
        pairs: Nonlinear,
        box: tuple[Floats, Floats],
        own: Ints,
        stated: tuple[Bools, Bools],
    ) -> "Scaling":
        """Such that each product stays one. Envelopes repeat the bounds, so only the `own` rows are heard."""
        # A column that the rows pin down stays in the problem, and needs a unit like any other.
        lower, upper = np.where(box[0] < box[1], box, (problem.lower, problem.upper))
        plain = replace(problem.part(own, np.arange(problem.columns)), lower=lower, upper=upper)
        plain = _without_epsilons(plain, pairs)
        # The objective relates a product to its factors, where no row does.
        plain = plain.with_rows(csr_array(problem.cost[None]), -np.inf, abs(problem.offset))
        links, amounts = _links(pairs, *box)
        plain = plain.with_rows(links, -np.inf, amounts)
        tied = mask_of(pairs.columns, problem.columns)
        origin = np.where(tied, 0, units.origins(problem, box, None))
        hints = Hints(stated=(np.concatenate([stated[0][own], [True], amounts > 0]), stated[1]))
        unit = units.column_units(shifted(plain, origin), origin, box[1] - box[0], hints)
        cones, pairs = pairs.take(pairs.shape == CONE), pairs.take(pairs.is_square | (pairs.shape == PRODUCT))
        # A factor's bounds may be idle, so its unit is no larger than its product's allows.
        excess = np.exp2(np.floor(np.log2(unit[pairs.left] * unit[pairs.right] / unit[pairs.result]) / 2))
        excess[(lower == upper)[pairs.result]] = 1
        factors = np.append(pairs.left, pairs.right)
        excess = largest_by(factors, np.tile(excess, 2), problem.columns, empty=1)
        excess[problem.integer] = 1
        # Columns that only follow a factor, as `x` follows `x - 1e9`, had their level from the same bounds.
        count, group = units.level_groups(plain)
        is_following = ~mask_of(group[pairs.result], count)[group] & ~tied & ~plain.integer
        unit /= np.where(is_following, largest_by(group, excess, count)[group], excess)
        squared = pairs.left[pairs.is_square & ~problem.integer[pairs.left]]
        unit[squared] = np.maximum(unit[squared], _least_units(plain)[squared])
        # A product of products comes after its factors, so one pass for each level settles them.
        while (unit[pairs.result] != (due := unit[pairs.left] * unit[pairs.right])).any():
            unit[pairs.result] = due
        unit[cones.result] = unit[cones.left] ** 2 / unit[cones.right]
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

    def apply_to_pairs(self, pairs: Nonlinear) -> Nonlinear:
        at, a, b, c = pairs.couplings.T
        left, right = (self.unit[factor[at.astype(np.int64)]] for factor in (pairs.left, pairs.right))
        couplings, unit = np.column_stack([at, a * left / right, b, c / right]), self.unit[pairs.left]
        is_power = pairs.shape == POWER
        outer = np.where(is_power, unit**pairs.exponent, 1) / self.unit[pairs.result]
        inner, outer = np.where(pairs.is_curve, [np.where(is_power, 1, unit), outer], 1)
        return replace(pairs, inner=inner, outer=outer, couplings=couplings)

    def inward(self, x: Floats) -> Floats:
        return (x - self.origin) / self.unit

    def outward(self, x: Floats) -> Floats:
        return self.origin + self.unit * x

    def part(self, rows: Ints, columns: Ints) -> "Scaling":
        return Scaling(self.origin[columns], self.unit[columns], self.row_unit[rows])


def _without_epsilons(problem: Problem, terms: Nonlinear) -> Problem:
    """The 1e-9 in `log(x + 1e-9)` or in `x >= 1e-9` only keeps an argument in its domain. It is no amount."""
    columns, lower = terms.left[terms.least_argument == 0], problem.lower.copy()
    columns = columns[
        lower[columns] < NOTICEABLE * np.where(np.isinf(problem.upper), 1, problem.upper)[columns]
    ]
    sizes = 2 * abs(problem.matrix[:, columns]) @ abs(lower[columns])
    lower[columns] = 0
    # The same goes for what a curve makes of it.
    upper, results = problem.upper.copy(), terms.result if len(columns) else columns
    sizes_of_ends = abs(np.array([lower[results], upper[results]]))
    lower[results], upper[results] = np.where(
        sizes_of_ends < FEASIBILITY * sizes_of_ends.max(axis=0), 0, [lower[results], upper[results]]
    )
    low, high = (np.where(abs(side) <= sizes, 0, side) for side in (problem.row_lower, problem.row_upper))
    return replace(problem, lower=lower, upper=upper, row_lower=low, row_upper=high)


def _least_units(problem: Problem) -> Floats:
    """For a column that an equation ties to integers. Squaring doubles the bits of their largest step."""
    matrix, row = problem.matrix, entry_rows(problem.matrix)
    sizes, is_equation = abs(matrix.data), problem.row_lower == problem.row_upper
    steps = by_row(np.maximum, matrix, sizes * problem.integer[matrix.indices]) * is_equation
    with np.errstate(divide="ignore"):
        largest = largest_by(matrix.indices, steps[row] / sizes, problem.columns, empty=0)
        return np.asarray(np.exp2(np.floor(np.log2(largest)) - 8))


def _links(terms: Nonlinear, lower: Floats, upper: Floats) -> tuple[csr_array, Floats]:
    """Rows with their sides, which give each curve a usual argument and the units of its tangent there."""
    curves, cones = terms.take(terms.is_curve & ~terms.is_square), terms.take(terms.shape == CONE)
    least, most = usual_range(curves, lower[curves.left], upper[curves.left])
    far = np.maximum(most, -least)
    near = np.maximum(least, far * 1e-4 ** (1 / np.maximum(2, abs(curves.exponent - 1))))
    at = np.where(curves.shape == EXP, least / 2 + most / 2, np.sqrt(far * near))
    slopes = abs(curves.slope(at))
    tangents = Poly.of(curves.left) * np.where((slopes > 0) & np.isfinite(slopes), slopes, 1) - Poly.of(
        curves.result
    )
    sides = (Poly.of(each) - Poly.of(cones.right) for each in (cones.left, cones.result))
    links = Poly.stack([Poly.of(curves.left), tangents, *sides])
    usual = np.where(curves.shape == EXP, 1, np.nan_to_num(at))
    return links.linear_matrix(len(lower)), np.pad(usual, (0, links.size - len(usual)))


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
    is_awkward = (sizes > 0) & (sizes < least) | (sizes > most) & (sizes < math.inf)
    return not is_awkward.any() and not _is_cramped(problem)


def _is_cramped(problem: Problem) -> bool:
    """Each number in `1e6 * x <= 1` is moderate, yet all of `x` lies within a solver's tolerance."""
    matrix, row = problem.matrix, entry_rows(problem.matrix)
    sizes, is_whole = abs(matrix.data), problem.integer[matrix.indices]
    if not (steep := np.flatnonzero(~is_whole & (sizes * _LEAST_ROOM > 1))).size:
        return False
    amounts = np.maximum(problem.side_sizes(), by_row(np.maximum, matrix, sizes * is_whole))
    reach = abs(np.array(units.enclosure(problem))).max(axis=0)
    room = np.append(amounts[row[steep]] / sizes[steep], reach[matrix.indices[steep]])
    return bool(((room > SAME) & (room < _LEAST_ROOM)).any())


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
