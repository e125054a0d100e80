"""Piecewise McCormick envelopes for products of continuous variables, refined where a solution needs it.

The range of x is cut into pieces, with a one-hot group d to choose among them. Both factors of w = x * y
are split across the group, x = sum_k x_k and y = sum_k y_k, and w is held by the sum of the pieces' own
envelopes. That is the convex hull of the pieces, so a further cut never weakens the bound. A curve's
argument is cut in the same way, and each piece has its own chord.

With only x cut, the error falls in proportion to the width of a piece. A product that this does not settle
is also written as a difference of squares, 4 u v = (u + v)**2 - (u - v)**2, for which it falls with the
square of the width.
"""

from typing import NamedTuple

import numpy as np

from ....compiler.base.arrays import Bools, Floats, Ints, best_in_group, runs, total_by
from ....compiler.base.tolerances import EXACT, FAR, SAME
from ....compiler.ir.envelopes import enclosing
from ....compiler.ir.nonlinear import Nonlinear
from ....compiler.ir.polynomial import Poly
from ....compiler.ir.problem import Problem

# A new piece around a solution is this many times narrower than the one that held it.
_NARROWING = 6
# The number of pieces after which a product that is still wrong is written as squares too.
_STUBBORN = 8
_MOST_AS_SQUARES = 40


class _Layout(NamedTuple):
    """The cut columns and their counts of pieces, each piece's factor and ends, and the products' parts."""

    factors: Ints
    counts: Ints
    factor: Ints
    low: Floats
    high: Floats
    pair: Ints
    piece: Ints


class PiecewiseMcCormick:
    """`lower` and `upper` cover every column of the problem to extend."""

    def __init__(self, pairs: Nonlinear, lower: Floats, upper: Floats) -> None:
        self._pairs, self._lower, self._upper = pairs, lower, upper
        self._given = len(pairs)
        self._points: dict[int, list[float]] = {}
        self._tangents: list[Poly] = []
        self._identities: list[Poly] = []
        self._as_squares: list[int] = []
        self._square_bases: list[Poly] = []

    def refine(self, x: Floats) -> bool:
        """Cut around a solution of the extended problem, where it gets the products most wrong."""
        pairs, ranges = self._pairs, self._upper - self._lower
        excess = np.where(pairs.errors(x) > EXACT, x[pairs.result] - pairs.values(x), 0)
        excess[self._as_squares] = 0
        excess[ranges[pairs.left] * ranges[pairs.right] == 0] = 0
        # On the side to which a curve bends a tangent will do, which is left to the caller for its own.
        is_inside = excess * pairs.curvature < 0
        below = np.flatnonzero(is_inside & (np.arange(len(pairs)) >= self._given))
        at = x[pairs.left[below]]
        self._tangents.append(Poly.of(pairs.left[below]) * (2 * at) - at * at - Poly.of(pairs.result[below]))
        excess[is_inside] = 0
        least, most = pairs.ranges(self._lower, self._upper)
        is_product = pairs.is_square | ~pairs.is_curve
        spans = np.where(is_product, ranges[pairs.left] * ranges[pairs.right], np.minimum(most - least, FAR))
        wrong = np.minimum(abs(excess), FAR) / np.maximum(spans, SAME)
        refined, done = False, set()
        for pair in np.argsort(-wrong):
            if wrong[pair] == 0 or (refined and wrong[pair] < wrong.max() / 20):
                break
            factor = int(pairs.left[pair])
            is_stubborn = len(self._points_of(factor)) > _STUBBORN and factor != pairs.right[pair]
            if is_stubborn and len(self._as_squares) < _MOST_AS_SQUARES:
                self._write_as_squares(int(pair), x)
                refined = True
            elif factor not in done:
                done.add(factor)
                refined |= self._cut(factor, x[factor])
        return refined or len(below) > 0

    def _points_of(self, factor: int) -> list[float]:
        return self._points.setdefault(factor, [float(self._lower[factor]), float(self._upper[factor])])

    def _cut(self, factor: int, value: float) -> bool:
        points = self._points_of(factor)
        end = int(np.clip(np.searchsorted(points, value), 1, len(points) - 1))
        low, high = points[end - 1], points[end]
        half = (high - low) / _NARROWING / 2
        if half <= EXACT * max(1, abs(value)):
            return False
        points[end:end] = [at for at in (value - half, value + half) if low + half / 2 < at < high - half / 2]
        return True

    def _write_as_squares(self, pair: int, x: Floats) -> None:
        """Add columns for p = u + v, q = u - v and their squares, with u and v the factors scaled to ±1."""
        pairs, first = self._pairs, len(self._lower)
        columns = np.array([pairs.result[pair], pairs.left[pair], pairs.right[pair]])
        centre, radius = (self._upper + self._lower)[columns] / 2, (self._upper - self._lower)[columns] / 2
        w, left, right, p, q, p2, q2 = (Poly.of(np.array([c])) for c in (*columns, *range(first, first + 4)))
        u, v = (left - centre[1]) * (1 / radius[1]), (right - centre[2]) * (1 / radius[2])
        centred = w - left * centre[2] - right * centre[1] + centre[1] * centre[2]
        uv = centred * (1 / (radius[1] * radius[2]))
        self._identities += [u + v - p, u - v - q, uv * 4 - p2 + q2]
        self._square_bases.append(Poly.stack([u + v, u - v]))
        self._lower = np.append(self._lower, [-2, -2, 0, 0])
        self._upper = np.append(self._upper, [2, 2, 4, 4])
        new = np.array([first, first + 1])
        self._pairs = Nonlinear.joined([pairs, Nonlinear.of(new + 2, new, new)]) or pairs
        self._as_squares.append(pair)
        at = (x[columns[1:]] - centre[1:]) / radius[1:]
        for column, square, value in zip(new, (p2, q2), (at[0] + at[1], at[0] - at[1]), strict=True):
            self._cut(int(column), value)
            self._tangents.append(Poly.of(np.array([column])) * (2 * value) - value * value - square)

    def extend(self, problem: Problem) -> Problem:
        """The problem with the pieces' columns and rows after its own."""
        pairs = self._pairs
        problem = problem.with_columns(self._lower[problem.columns :], self._upper[problem.columns :])
        factors, counts, factor, x_low, x_high, pair, piece = self._layout()
        y_low, y_high = self._right_bounds(pair, x_low[piece], x_high[piece])

        first, free = problem.columns, np.full(len(factor) + len(pair), np.inf)
        problem = problem.with_columns(
            (counts[factor] == 1) * 1.0, np.ones(len(factor)), integer=counts[factor] > 1
        )
        problem = problem.with_columns(-free, free)
        chosen = Poly.of(first + np.arange(len(factor)))
        x_part = Poly.of(first + len(factor) + np.arange(len(factor)))
        y_part = Poly.of(first + 2 * len(factor) + np.arange(len(pair)))
        d, x, size = chosen.take(piece), x_part.take(piece), len(pairs.result)
        square = np.flatnonzero((pairs.left == pairs.right)[pair])
        equations = [
            chosen.into(factor, len(counts)) - 1,
            x_part.into(factor, len(counts)) - Poly.of(factors),
            y_part.into(pair, size) - Poly.of(pairs.right),
            (y_part - x).take(square),
        ]
        rows = [chosen * x_low - x_part, x_part - chosen * x_high, d * y_low - y_part, y_part - d * y_high]
        planes = enclosing(pairs.repeated(pair), (x_low[piece], x_high[piece]), (y_low, y_high))
        with np.errstate(invalid="ignore"):
            is_tame = planes.exist & (pairs.is_square[pair] | ~pairs.is_curve[pair] | (abs(planes.a) < FAR))
        # A tangent in the middle of each piece only slows the MIP down.
        is_tame[2] &= ~pairs.is_curve[pair]
        for sign, a, b, c, is_usable in zip(*planes, is_tame, strict=True):
            whole = np.flatnonzero(total_by(pair, ~is_usable, size) == 0)
            planar = (x * a + y_part * b + d * c).only(is_usable).into(pair, size)
            rows.append(
                ((Poly.of(pairs.result) - planar) * sign[np.searchsorted(pair, np.arange(size))]).take(whole)
            )
        problem = problem.subject_to(Poly.stack(equations + self._identities), "==")
        return problem.subject_to(Poly.stack(rows + self._tangents), "<=")

    def point(self, x: Floats) -> Floats:
        """The solution of the extended problem that corresponds to one whose products are true."""
        for bases in self._square_bases:
            values = bases.linear_matrix(len(x)) @ x + bases.constants()
            x = np.concatenate([x, values, values**2])
        factors, _, factor, x_low, x_high, pair, piece = self._layout()
        left = x[factors][factor]
        chosen = np.zeros(len(factor))
        chosen[best_in_group(factor, np.maximum(x_low - left, left - x_high))] = 1
        return np.concatenate([x, chosen, chosen * left, chosen[piece] * x[self._pairs.right[pair]]])

    def _layout(self) -> _Layout:
        factors, factor_of = np.unique(self._pairs.left, return_inverse=True)
        ends = [self._points_of(factor) for factor in factors.tolist()]
        counts = np.array([len(points) - 1 for points in ends])
        low = np.array([point for points in ends for point in points[:-1]])
        high = np.array([point for points in ends for point in points[1:]])
        pair, piece = runs((np.cumsum(counts) - counts)[factor_of], counts[factor_of])
        return _Layout(factors, counts, np.repeat(np.arange(len(counts)), counts), low, high, pair, piece)

    def _right_bounds(self, pair: Ints, x_low: Floats, x_high: Floats) -> tuple[Floats, Floats]:
        """The bounds of y on each piece of x. Crossed bounds rule the piece out."""
        pairs = self._pairs
        square: Bools = (pairs.left == pairs.right)[pair]
        low = np.where(square, x_low, self._lower[pairs.right[pair]])
        high = np.where(square, x_high, self._upper[pairs.right[pair]])
        coupled = pairs.couplings[:, 0].astype(np.int64)
        starts = np.searchsorted(pair, coupled)
        coupling, at = runs(starts, np.searchsorted(pair, coupled, side="right") - starts)
        _, a, b, c = pairs.couplings[coupling].T
        limit = (c - np.minimum(a * x_low[at], a * x_high[at])) / b
        np.minimum.at(high, at[b > 0], limit[b > 0])
        np.maximum.at(low, at[b < 0], limit[b < 0])
        return low, high
