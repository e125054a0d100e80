"""A piecewise-linear function, v = f(a), whose first and last segments go on without end.

Where f is convex and v is pushed down, v lies above the line of each segment; where it is concave and v is
pushed up, below. Otherwise the segments are cut to the bounds L <= a <= U and filled in order:

    a = L + sum_k d_k,    v = f(L) + sum_k slope_k d_k,    d_(k+1) / w_(k+1) <= z_k <= d_k / w_k

with 0 <= d_k <= w_k, the segment's width, and binary z. This incremental form is locally ideal: every vertex
of its relaxation has whole z.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, best_in_group, largest_by, mask_of, total_by
from ..base.tolerances import SAME
from ..ground.comparisons import check_coefficients
from ..ir.bounds import poly_range
from ..ir.model import Bounds, GroundModel, Origin
from ..ir.polynomial import Poly
from .function import Function, add_free_columns, require_upper_bounds
from .monotonicity import Monotonicity

NAME = "piecewise"


@dataclass(frozen=True)
class Segments:
    """Segment `k` runs from `start[k]` to `end[k]`, on a line through `(x[k], y[k])`. They are in order."""

    owner: Ints
    start: Floats
    end: Floats
    x: Floats
    y: Floats
    slope: Floats

    @classmethod
    def between(cls, owner: Ints, x: Floats, y: Floats) -> "Segments":
        left = np.flatnonzero(owner[:-1] == owner[1:])
        owner, slope = owner[left], (y[left + 1] - y[left]) / (x[left + 1] - x[left])
        start = np.where(np.diff(owner, prepend=-1) != 0, -np.inf, x[left])
        end = np.where(np.diff(owner, append=-1) != 0, np.inf, x[left + 1])
        return cls(owner, start, end, x[left], y[left], slope)

    def take(self, chosen: Bools) -> "Segments":
        return Segments(*(column[chosen] for column in vars(self).values()))

    def within(self, least: Floats, most: Floats) -> "Segments":
        """Cut to each owner's range. A range of one point keeps one segment."""
        start, end = np.maximum(self.start, least[self.owner]), np.minimum(self.end, most[self.owner])
        widest = mask_of(best_in_group(self.owner, start - end), len(start))
        return Segments(self.owner, start, end, self.x, self.y, self.slope).take((start < end) | widest)

    def at(self, places: Floats) -> Floats:
        return np.asarray(self.y + self.slope * np.where(self.slope == 0, 0, places - self.x))

    def joints(self) -> Ints:
        """The segments that another follows."""
        return np.flatnonzero(self.owner[:-1] == self.owner[1:])


@dataclass(frozen=True, eq=False)
class Piecewise(Function):
    segments: Segments

    def range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        segments = self.segments.within(*poly_range(self.arguments, lower, upper))
        owner, ends = (
            np.tile(segments.owner, 2),
            np.append(segments.at(segments.start), segments.at(segments.end)),
        )
        return 0.0 - largest_by(owner, -ends, len(self.columns)), largest_by(owner, ends, len(self.columns))

    def add_convex_rows(self, model: GroundModel, monotonicity: Monotonicity) -> Bools:
        segments = self.segments.within(*poly_range(self.arguments, model.lower, model.upper))
        owner, slope, joints = segments.owner, segments.slope, segments.joints()
        down, up, size = monotonicity.down[self.columns], monotonicity.up[self.columns], len(self.columns)
        rises, falls = total_by(owner, slope > 0, size) > 0, total_by(owner, slope < 0, size) > 0
        monotonicity.pass_on(self.arguments, (rises & down) | (falls & up), (rises & up) | (falls & down))

        bend, noise = slope[joints + 1] - slope[joints], SAME * abs(slope[joints])
        convex, concave = (total_by(owner[joints], sign * bend < -noise, size) == 0 for sign in (1, -1))
        lines = (self.arguments.take(owner) - segments.x) * slope + segments.y
        check_coefficients(self.origin, lines, owner)
        margins = Poly.of(self.columns[owner]) - lines
        above, below = np.flatnonzero((down & convex)[owner]), np.flatnonzero((up & concave)[owner])
        model.add_rows(self.part("above"), margins.take(above), ">=", owner[above])
        model.add_rows(self.part("below"), margins.take(below), "<=", owner[below])
        return np.asarray((down & ~convex) | (up & ~concave))

    def add_choices(self, model: GroundModel, bounds: Bounds, chosen: Bools) -> None:
        entries, size = np.flatnonzero(chosen), len(self.columns)
        least, most = poly_range(self.arguments, bounds.lower, bounds.upper)
        arguments = self.arguments.take(entries)
        require_upper_bounds(model, bounds, arguments, most[entries], self.origin, entries)
        require_upper_bounds(model, bounds, -arguments, -least[entries], self.origin, entries)
        segments = self.segments.within(least, most)
        segments = segments.take(chosen[segments.owner])
        owner, width, joints = segments.owner, (segments.end - segments.start).clip(min=0), segments.joints()

        fill = Poly.of(model.add_columns(self.part("fill", owner), np.zeros(len(owner)), width))
        first = np.flatnonzero(np.diff(owner, prepend=-1))
        place = fill.into(owner, size).take(entries) + segments.start[first]
        value = (fill * segments.slope).into(owner, size).take(entries) + segments.at(segments.start)[first]
        model.add_rows(self.part("place"), arguments - place, "==", entries)
        model.add_rows(self.part("value"), Poly.of(self.columns[entries]) - value, "==", entries)
        origin, count = self.part("past", owner[joints]), len(joints)
        past = Poly.of(model.add_columns(origin, np.zeros(count), np.ones(count), integer=True))
        model.add_rows(self.part("filled"), fill.take(joints) - past * width[joints], ">=", owner[joints])
        model.add_rows(
            self.part("empty"), fill.take(joints + 1) - past * width[joints + 1], "<=", owner[joints]
        )


def define(model: GroundModel, origin: Origin, argument: Poly, owner: Ints, x: Floats, y: Floats) -> Ints:
    """From the points of each row of `argument`, sorted by owner and then by x."""
    columns, segments = add_free_columns(model, origin), Segments.between(owner, x, y)
    model.definitions.append(Piecewise(origin, columns, argument, np.arange(argument.size), False, segments))
    return columns
