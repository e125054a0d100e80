"""A local optimum of a small continuous problem with its true nonlinear terms, by SciPy's SLSQP."""

import itertools
import time
import warnings
from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array, vstack

from ...compiler.base.arrays import Bools, Floats, Ints, mask_of
from ...compiler.base.shapes import CONE
from ...compiler.base.tolerances import ROUNDING, SAME, WIDE
from ...compiler.ir.bounds import rows_with
from ...compiler.ir.nonlinear import Nonlinear
from ...compiler.ir.problem import Problem

# Its algebra is dense, and so takes this many free columns, and so many cells with the rows.
_MOST_COLUMNS, _MOST_CELLS = 200, 60_000
_EVALUATIONS, _HUGE = 80, 1e100


def is_small(problem: Problem, terms: Nonlinear) -> bool:
    count = int(_free(problem, terms).sum())
    return count <= _MOST_COLUMNS and count * len(_live_rows(problem)) <= _MOST_CELLS


def locally_best(problem: Problem, terms: Nonlinear, start: Floats, seconds: float) -> Floats:
    """The point that it ends at, which may miss the rows. The problem must not have the terms' envelopes."""
    from scipy.optimize import minimize

    model, ends = _Smooth(problem, terms, start), time.monotonic() + seconds
    last, evaluations = model.start, itertools.count()

    def cost(point: Floats) -> float:
        # Where it gets no further, its line searches go on and on.
        if next(evaluations) > _EVALUATIONS or time.monotonic() > ends:
            raise _Enough
        return float(model.values(point)[0])

    def keep(point: Floats) -> None:
        nonlocal last
        last = point

    if len(last):
        constraints = [
            {
                "type": kind,
                "fun": lambda v, at=at: model.values(v)[at],
                "jac": lambda v, at=at: model.slopes(v)[at],
            }
            for kind, at in (("eq", model.equations), ("ineq", model.inequalities))
            if len(at)
        ]
        with suppress(_Enough), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            last = minimize(
                cost,
                last,
                jac=lambda v: model.slopes(v)[0].copy(),
                method="SLSQP",
                bounds=model.bounds,
                constraints=constraints,
                callback=keep,
                options={"ftol": 100 * SAME},
            ).x
    return model.point(np.nan_to_num(last))


class _Enough(Exception):
    pass


def _free(problem: Problem, terms: Nonlinear) -> Bools:
    return (problem.lower < problem.upper) & ~mask_of(terms.result[terms.shape != CONE], problem.columns)


def _live_rows(problem: Problem) -> Ints:
    return rows_with(problem.matrix, problem.lower < problem.upper)


class _Smooth:
    """The cost and then the rows, each as a slack, in the free columns. All are scaled at the start."""

    def __init__(self, problem: Problem, terms: Nonlinear, start: Floats) -> None:
        self._terms, self._cones = terms.take(terms.shape != CONE), terms.take(terms.shape == CONE)
        self._problem, self._free = problem, np.flatnonzero(_free(problem, terms))
        self._x = start.clip(problem.lower, problem.upper)
        lower, upper, values = problem.lower[self._free], problem.upper[self._free], self._x[self._free]
        self._unit = np.minimum(np.maximum(abs(values), np.minimum((upper - lower) / 16, 16)), upper - lower)
        self.start, self.bounds = values / self._unit, np.column_stack([lower, upper]) / self._unit[:, None]

        rows = _live_rows(problem)
        is_equation = problem.row_lower == problem.row_upper
        above, below = (
            rows[np.isfinite(problem.row_upper[rows])],
            rows[(np.isfinite(problem.row_lower) & ~is_equation)[rows]],
        )
        matrix = problem.matrix
        self._matrix = vstack([csr_array(problem.cost[None]), -matrix[above], matrix[below]], format="csr")
        self._sides = np.concatenate([[0], problem.row_upper[above], -problem.row_lower[below]])
        self._scale, self._last = np.ones(len(self._sides) + len(self._cones)), np.empty(0)
        self._slopes: Floats | None = None
        if len(self._free):
            sizes = abs(self.slopes(self.start)).max(axis=1)
            self._scale, self._last = 1 / np.where(sizes > ROUNDING, sizes, 1), np.empty(0)
            is_exact = mask_of(1 + np.flatnonzero(is_equation[above]), len(self._scale))
            self.equations, self.inequalities = (
                self._independent(np.flatnonzero(is_exact)),
                np.flatnonzero(~is_exact)[1:],
            )

    def point(self, scaled: Floats) -> Floats:
        x = self._x.copy()
        x[self._free] = (scaled * self._unit).clip(
            self._problem.lower[self._free], self._problem.upper[self._free]
        )
        return self._terms.make_true(x)

    def values(self, scaled: Floats) -> Floats:
        if not np.array_equal(scaled, self._last):
            self._last, self._at, self._slopes = scaled.copy(), self.point(scaled), None
            x, cones = self._at, self._cones
            room = x[cones.result] * x[cones.right] - x[cones.left] ** 2
            self._values: Floats = (
                np.append(self._matrix @ x.clip(-_HUGE, _HUGE) + self._sides, room) * self._scale
            )
        return self._values

    def slopes(self, scaled: Floats) -> Floats:
        """The Jacobian of the values."""
        self.values(scaled)
        if self._slopes is None:
            x, terms, cones = self._at, self._terms, self._cones
            a, b = np.nan_to_num(terms.plane_at(x[terms.left], x[terms.right])[:2]).clip(-WIDE, WIDE)[
                :, :, None
            ]
            moves = np.zeros((len(x), len(scaled)))
            moves[self._free, np.arange(len(scaled))] = self._unit
            for _ in range(terms.depth):
                moves[terms.result] = a * moves[terms.left] + b * moves[terms.right]
            share, base, by = (x[each, None] for each in (cones.result, cones.left, cones.right))
            of_cones = share * moves[cones.right] + by * moves[cones.result] - 2 * base * moves[cones.left]
            self._slopes = np.vstack([self._matrix @ moves, of_cones]) * self._scale[:, None]
        return self._slopes

    def _independent(self, rows: Ints) -> Ints:
        """SLSQP fails on equations that follow from others."""
        from scipy.linalg import qr

        if not len(rows):
            return rows
        triangle, order = qr(self.slopes(self.start)[rows].T, mode="r", pivoting=True)
        return np.sort(rows[order[: (abs(triangle.diagonal()) > ROUNDING).sum()]])
