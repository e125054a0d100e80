"""The planes that enclose each nonlinear entry over a box.

For w = x * y, the product of a bound on x and a bound on y is linear in w, x and y, as McCormick saw:

    (x - a) * (y - b) >= 0   at the corners (a, b) where both are lower bounds or both upper, else <= 0

A convex curve lies above each of its tangents and below its chord, and a concave one the other way.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.intervals import Interval
from ..base.limits import MAX_BOUND
from ..base.shapes import CONE, EXP
from ..base.tolerances import WIDE
from .nonlinear import Nonlinear
from .polynomial import Poly

# How far tangents are spread where a curve's slope has no limit: for `exp`, and as a ratio for the others.
_SPAN, _RATIO = 7.0, 100.0


class Planes(NamedTuple):
    """`sign * (result - a * left - b * right - c) <= 0`, with a column for each entry."""

    sign: Floats
    a: Floats
    b: Floats
    c: Floats

    @property
    def exist(self) -> Bools:
        """There is none at an infinite bound."""
        with np.errstate(invalid="ignore", over="ignore"):
            return np.isfinite(self.a + self.b + self.c)


def envelope(terms: Nonlinear, lower: Floats, upper: Floats, steps: int = 16) -> tuple[Poly, Ints]:
    """Rows `<= 0` for the box given, and the entry that each is for. A curve has tangents all along."""
    box = np.where(lower > -MAX_BOUND, lower, -np.inf), np.where(upper < MAX_BOUND, upper, np.inf)
    left = box[0][terms.left], box[1][terms.left]
    corners = np.array(enclosing(terms, left, (box[0][terms.right], box[1][terms.right])))
    corners[3, :3, terms.is_curve] = np.nan
    corners[3, 3, terms.is_curve & ~terms.is_square & ~(abs(corners[1, 3]) < MAX_BOUND)] = np.nan
    least, most = np.where(terms.shape == CONE, [[-1.0], [1.0]], usual_range(terms, *left))
    is_steep_at_zero = terms.is_curve & (terms.shape != EXP) & (terms.exponent < 1)
    lines = []
    for share in np.linspace(0, 1, steps + 1):
        with np.errstate(all="ignore"):
            at = np.where(is_steep_at_zero, least * (most / least) ** share, least + share * (most - least))
        lines.append(tangents(terms, np.where((least == most) & (share > 0), np.nan, at)))
    planes = Planes(*np.hstack([corners, np.array(lines).swapaxes(0, 1)]))
    which = np.nonzero(exist := planes.exist)[1]
    sign, a, b, c = (part[exist] for part in planes)
    return (
        Poly.of(terms.result[which]) - Poly.of(terms.left[which]) * a - Poly.of(terms.right[which]) * b - c
    ) * sign, which


def enclosing(terms: Nonlinear, left: Interval, right: Interval) -> Planes:
    """Four for each entry. A curve has the tangents at its ends and in its middle, and then its chord."""
    with np.errstate(all="ignore"):
        a, b = (
            np.array([right[0], right[1], right[0], right[1]]),
            np.array([left[0], left[1], left[1], left[0]]),
        )
        planes = np.array([np.array([-1.0, -1, 1, 1])[:, None] + np.zeros(a.shape), a, b, -a * b])
        if terms.is_curve.any():
            lines = [
                *(tangents(terms, at) for at in (*left, left[0] / 2 + left[1] / 2)),
                _chords(terms, left),
            ]
            planes = np.where(terms.is_curve, np.array(lines).swapaxes(0, 1), planes)
    planes[3][:, terms.shape == CONE] = np.nan
    return Planes(*planes)


def tangents(terms: Nonlinear, at: Floats) -> Planes:
    """Of the curves, and of the cones where `left / right` is `at`."""
    a, b, c = terms.plane_at(np.fmax(at, terms.least_argument), np.ones(len(terms)))
    return Planes(-terms.curvature, a, b, np.where((terms.curvature == 0) | np.isnan(at), np.nan, c))


def _chords(terms: Nonlinear, ends: Interval) -> Planes:
    sign, heights = terms.curvature, [terms.curve(end) for end in ends]
    slope = np.where(ends[0] < ends[1], (heights[1] - heights[0]) / (ends[1] - ends[0]), 0)
    slope = np.where(terms.is_square, terms.outer * terms.inner**2 * (ends[0] + ends[1]), slope)
    # Whatever rounding has made of the slope, the line passes on the outside of both ends.
    c = sign * np.maximum(*(sign * (height - slope * end) for height, end in zip(heights, ends, strict=True)))
    return Planes(sign, slope, np.zeros(len(terms)), c)


def usual_range(terms: Nonlinear, lower: Floats, upper: Floats) -> Interval:
    """The part of each curve's range over which its slopes are of sizes that one LP can hold."""
    with np.errstate(all="ignore"):
        nearest, farthest = np.clip(0, lower, upper), np.maximum(upper, -lower)
        ratio = _RATIO ** np.minimum(1, 1 / abs(terms.exponent - 1))
        middle = np.sqrt(abs(nearest)) * np.sqrt(farthest)
        middle = np.where((terms.exponent < 1) & (nearest > 0), middle, np.maximum(middle, farthest / ratio))
        is_idle = ~(farthest < np.where(terms.exponent > 1, WIDE * np.maximum(1, abs(nearest)), np.inf))
        middle = np.where(is_idle, np.maximum(1, abs(nearest)), middle)
        least = np.where(terms.is_even, -middle * ratio, middle / ratio)
        ends = np.where(terms.shape == EXP, [nearest - _SPAN, nearest + _SPAN], [least, middle * ratio])
    ends = np.where(terms.is_square & np.isfinite(farthest), [lower, upper], ends.clip(lower, upper))
    return ends[0], ends[1]
