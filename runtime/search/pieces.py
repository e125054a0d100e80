"""Piecewise envelopes for products of continuous variables, refined where a solution needs it.

The range of x is cut into pieces, with a one-hot group d to choose among them. Both factors of w = x * y
are split across the group, x = sum_k x_k and y = sum_k y_k, and w is held by the sum of the pieces' own
envelopes. That is the convex hull of the pieces, so a further cut never weakens the bound.
"""

import numpy as np

from caplang.compiler.arrays import Bools, Floats, Ints, largest_by, runs
from caplang.compiler.model import Bilinear
from caplang.compiler.polynomial import Poly
from caplang.compiler.problem import Problem

# A new piece around a solution is this many times narrower than the one that held it.
_NARROWING = 6
_NARROWEST = 1e-7
EXACT = 1e-7


def errors(pairs: Bilinear, x: Floats) -> Floats:
    """How far each product's column is from the product, relative to its size."""
    true = x[pairs.left] * x[pairs.right]
    return np.asarray(abs(x[pairs.product] - true) / np.maximum(1, abs(true)))


class Pieces:
    def __init__(self, pairs: Bilinear, lower: Floats, upper: Floats) -> None:
        self._pairs, self._lower, self._upper = pairs, lower, upper
        self._factors, self._factor_of = np.unique(pairs.left, return_inverse=True)
        self._points = [[float(lower[column]), float(upper[column])] for column in self._factors]

    def refine(self, x: Floats) -> bool:
        """Cut around a solution, for the factors of the products that it gets most wrong."""
        pairs = self._pairs
        wrong = np.where(errors(pairs, x) > EXACT, abs(x[pairs.product] - x[pairs.left] * x[pairs.right]), 0)
        ranges = self._upper - self._lower
        wrong /= np.maximum(ranges[pairs.left] * ranges[pairs.right], 1e-12)
        worst = largest_by(self._factor_of, wrong, len(self._factors))
        refined = False
        for factor in np.argsort(-worst):
            if worst[factor] == 0 or (refined and worst[factor] < worst.max() / 20):
                break
            points, value = self._points[factor], x[self._factors[factor]]
            at = int(np.clip(np.searchsorted(points, value), 1, len(points) - 1))
            low, high = points[at - 1], points[at]
            half = (high - low) / _NARROWING / 2
            if half > _NARROWEST * max(1, abs(value)):
                new = [
                    point
                    for point in (value - half, value + half)
                    if low + half / 2 < point < high - half / 2
                ]
                points[at:at] = new
                refined |= bool(new)
        return refined

    def extend(self, problem: Problem) -> Problem:
        """The problem with the pieces' columns and rows after its own."""
        pairs = self._pairs
        counts = np.array([len(points) - 1 for points in self._points])
        x_low = np.array([point for points in self._points for point in points[:-1]])
        x_high = np.array([point for points in self._points for point in points[1:]])
        factor = np.repeat(np.arange(len(counts)), counts)
        pair, piece = runs((np.cumsum(counts) - counts)[self._factor_of], counts[self._factor_of])
        y_low, y_high = self._right_bounds(pair, x_low[piece], x_high[piece])

        first, free = problem.columns, np.full(len(factor) + len(pair), np.inf)
        problem = problem.with_columns(
            (counts[factor] == 1) * 1.0, np.ones(len(factor)), integer=counts[factor] > 1
        )
        problem = problem.with_columns(-free, free)
        chosen = Poly.of(first + np.arange(len(factor)))
        x_part = Poly.of(first + len(factor) + np.arange(len(factor)))
        y_part = Poly.of(first + 2 * len(factor) + np.arange(len(pair)))
        d, x, size = chosen.take(piece), x_part.take(piece), len(pairs.product)
        square = np.flatnonzero((pairs.left == pairs.right)[pair])
        equations = [
            chosen.into(factor, len(counts)) - 1,
            x_part.into(factor, len(counts)) - Poly.of(self._factors),
            y_part.into(pair, size) - Poly.of(pairs.right),
            (y_part - x).take(square),
        ]
        rows = [chosen * x_low - x_part, x_part - chosen * x_high, d * y_low - y_part, y_part - d * y_high]
        for a, b, sign in (
            (x_low[piece], y_low, 1),
            (x_high[piece], y_high, 1),
            (x_low[piece], y_high, -1),
            (x_high[piece], y_low, -1),
        ):
            rows.append(((y_part * a + x * b - d * (a * b)).into(pair, size) - Poly.of(pairs.product)) * sign)
        return problem.subject_to(Poly.stack(equations), "==").subject_to(Poly.stack(rows), "<=")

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
