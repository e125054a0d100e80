"""A piecewise-linear function, v = f(a), whose first and last segments go on without end.

Where f is convex and v is pushed down, v lies above the line of each segment; where it is concave and v is
pushed up, below. Otherwise the segments are cut to the bounds L <= a <= U and filled in order:

    a = L + sum_k d_k,    v = f(L) + sum_k slope_k d_k,    d_(k+1) / w_(k+1) <= z_k <= d_k / w_k

with 0 <= d_k <= w_k, the segment's width, and binary z. This incremental form is locally ideal: every vertex
of its relaxation has whole z.
"""

import numpy as np

from ...base.arrays import Bools, total_by
from ...base.tolerances import SAME
from ...ground.comparisons import check_coefficients
from ...ir.bounds import poly_range
from ...ir.definitions import Piecewise
from ...ir.model import GroundModel
from ...ir.polynomial import Poly
from .context import Context
from .monotonicity import Monotonicity
from .unbounded import require_upper_bounds


def add_convex_rows(function: Piecewise, model: GroundModel, monotonicity: Monotonicity) -> Bools:
    """Add the rows that need no bounds, and pass the pressure on. Returns the entries that need more."""
    segments = function.segments.within(*poly_range(function.arguments, model.lower, model.upper))
    owner, slope, joints = segments.owner, segments.slope, segments.joints()
    down, up = monotonicity.down[function.columns], monotonicity.up[function.columns]
    size = len(function.columns)
    rises, falls = total_by(owner, slope > 0, size) > 0, total_by(owner, slope < 0, size) > 0
    monotonicity.pass_on(function.arguments, (rises & down) | (falls & up), (rises & up) | (falls & down))

    bend, noise = slope[joints + 1] - slope[joints], SAME * abs(slope[joints])
    convex, concave = (total_by(owner[joints], sign * bend < -noise, size) == 0 for sign in (1, -1))
    lines = (function.arguments.take(owner) - segments.x) * slope + segments.y
    check_coefficients(function.origin, lines, owner)
    margins = Poly.of(function.columns[owner]) - lines
    above, below = np.flatnonzero((down & convex)[owner]), np.flatnonzero((up & concave)[owner])
    model.add_rows(function.part("above"), margins.take(above), ">=", owner[above])
    model.add_rows(function.part("below"), margins.take(below), "<=", owner[below])
    return np.asarray((down & ~convex) | (up & ~concave))


def add_choices(function: Piecewise, context: Context, chosen: Bools) -> None:
    model, bounds = context.model, context.big_m_bounds
    entries, size = np.flatnonzero(chosen), len(function.columns)
    least, most = poly_range(function.arguments, bounds.lower, bounds.upper)
    arguments = function.arguments.take(entries)
    require_upper_bounds(context, arguments, most[entries], function.origin, entries)
    require_upper_bounds(context, -arguments, -least[entries], function.origin, entries)
    segments = function.segments.within(least, most)
    segments = segments.take(chosen[segments.owner])
    owner, width, joints = segments.owner, (segments.end - segments.start).clip(min=0), segments.joints()

    fill = Poly.of(model.add_columns(function.part("fill", owner), np.zeros(len(owner)), width))
    first = np.flatnonzero(np.diff(owner, prepend=-1))
    place = fill.into(owner, size).take(entries) + segments.start[first]
    value = (fill * segments.slope).into(owner, size).take(entries) + segments.at(segments.start)[first]
    model.add_rows(function.part("place"), arguments - place, "==", entries)
    model.add_rows(function.part("value"), Poly.of(function.columns[entries]) - value, "==", entries)
    owners = owner[joints]
    past = model.add_binaries(function.part("past", owners), len(joints))
    model.add_rows(function.part("filled"), fill.take(joints) - past * width[joints], ">=", owners)
    model.add_rows(function.part("empty"), fill.take(joints + 1) - past * width[joints + 1], "<=", owners)
