"""Spatial branch and bound, for continuous products in a model without integers.

A node is a box of the factors' ranges, and one LP with that box's own McCormick envelopes. The node with the
weakest bound is branched on next, and one whose bound is no better than the incumbent is pruned.
"""

import heapq
import itertools
from dataclasses import replace

import numpy as np

from ....compiler.base.arrays import Floats
from ....compiler.base.tolerances import EXACT, ROUNDING, SAME
from ....compiler.ir.bounds import implied_bounds
from ....compiler.ir.model import Bilinear
from ....compiler.ir.problem import Problem
from ....compiler.reformulate.mccormick import envelope
from ...solvers.job import Job
from ...solvers.session import Session
from .piecewise_mccormick import errors

# With more products than this, nodes multiply faster than a piecewise McCormick MIP grows.
MOST_PRODUCTS = 400


class SpatialBranching:
    def __init__(self, problem: Problem, pairs: Bilinear) -> None:
        """The problem's bounds must be finite for every factor."""
        self._problem, self._pairs = problem, pairs
        self._widths = np.maximum(problem.upper - problem.lower, SAME)
        self._numbers = itertools.count()
        self._open = [(-np.inf, next(self._numbers), problem.lower, problem.upper)]
        # The least bound of the nodes that are not branched on.
        self._closed = np.inf

    @property
    def bound(self) -> float:
        return float(min(self._closed, self._open[0][0] if self._open else np.inf))

    @property
    def is_exhausted(self) -> bool:
        return not self._open

    def step(self, best: float) -> Floats | None:
        """Solve the weakest node and branch on it. Returns its solution, if that could beat `best`."""
        bound, _, lower, upper = heapq.heappop(self._open)
        pairs, problem = self._pairs, replace(self._problem, lower=lower, upper=upper)
        lower, upper = implied_bounds(problem, rounds=1)
        body, _ = envelope(pairs.product, pairs.left, pairs.right, lower, upper)
        problem = replace(problem, lower=lower, upper=upper).subject_to(body, "<=")
        outcome = Session().solve(Job(problem, presolve=False))
        if outcome.status == "infeasible":
            return None
        bound, x = max(bound, outcome.bound), outcome.x
        if x is None or bound >= best or (split := self._branching_point(x, lower, upper)) is None:
            self._closed = min(self._closed, bound)
            return x if bound < best else None
        column, at = split
        above, below = lower.copy(), upper.copy()
        above[column] = below[column] = at
        heapq.heappush(self._open, (bound, next(self._numbers), lower, below))
        heapq.heappush(self._open, (bound, next(self._numbers), above, upper))
        return x

    def _branching_point(self, x: Floats, lower: Floats, upper: Floats) -> tuple[int, float] | None:
        """The factor with most error and range left, and a point between its value and its middle."""
        pairs = self._pairs
        wrong = abs(x[pairs.product] - x[pairs.left] * x[pairs.right]) * (errors(pairs, x) > EXACT / 10)
        wrong /= self._widths[pairs.left] * self._widths[pairs.right]
        factors = np.concatenate([pairs.left, pairs.right])
        blame = np.bincount(factors, np.tile(wrong, 2))[factors]
        widths = (upper - lower)[factors]
        can_split = widths > ROUNDING * np.maximum(1, abs(x[factors]))
        score = np.where(can_split, blame * (widths / self._widths[factors]), 0)
        if score.max() <= 0:
            return None
        column = int(factors[score.argmax()])
        return column, float(x[column] / 2 + (lower[column] + upper[column]) / 4)
