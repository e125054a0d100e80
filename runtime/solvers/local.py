"""A local optimum of a small continuous problem with its true nonlinear terms, by SciPy's SLSQP."""

import time
import warnings
from contextlib import suppress

import numpy as np

from ...compiler.base.arrays import Bools, Floats, Ints, mask_of
from ...compiler.base.shapes import CONE
from ...compiler.base.tolerances import ROUNDING, SAME, WIDE
from ...compiler.ir.bounds import rows_with
from ...compiler.ir.nonlinear import Nonlinear
from ...compiler.ir.problem import Problem

# Its algebra is dense, and so takes this many free columns, and so many cells with the rows.
_MOST_COLUMNS, _MOST_CELLS = 200, 60_000
_ITERATIONS = 100


def is_small(problem: Problem, terms: Nonlinear) -> bool:
    count = int(_free(problem, terms).sum())
    return count <= _MOST_COLUMNS and count * len(_live_rows(problem)) <= _MOST_CELLS


def locally_best(problem: Problem, terms: Nonlinear, start: Floats, seconds: float) -> Floats:
    """The point that it ends at, which may miss the rows. The problem must not have the terms' envelopes."""
    from scipy.optimize import minimize

    model, ends = _Smooth(problem, terms, start), time.monotonic() + seconds
    last = model.start

    def stop_if_late(point: Floats) -> None:
        nonlocal last
        last = point
        if time.monotonic() > ends:
            raise StopIteration

    if len(last):
        constraints = [
            {
                "type": kind,
                "fun": lambda v, at=at: model.at(v)[0][at],
                "jac": lambda v, at=at: model.at(v)[1][at],
            }
            for kind, at in (("eq", model.equations), ("ineq", model.inequalities))
            if len(at)
        ]
        with suppress(StopIteration), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            last = minimize(
                lambda v: model.at(v)[0][0],
                last,
                jac=lambda v: model.at(v)[1][0].copy(),
                method="SLSQP",
                bounds=model.bounds,
                constraints=constraints,
                callback=stop_if_late,
                options={"maxiter": _ITERATIONS, "ftol": 10 * SAME},
            ).x
    return model.point(np.nan_to_num(last))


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
        self._matrix = np.vstack([problem.cost, -matrix[above].toarray(), matrix[below].toarray()])
        self._sides = np.concatenate([[0], problem.row_upper[above], -problem.row_lower[below]])
        self._scale, self._last = np.ones(len(self._sides) + len(self._cones)), np.empty(0)
        if len(self._free):
            sizes = abs(self.at(self.start)[1]).max(axis=1)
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

    def at(self, scaled: Floats) -> tuple[Floats, Floats]:
        """The values and their Jacobian."""
        if not np.array_equal(scaled, self._last):
            x, terms, cones = self.point(scaled), self._terms, self._cones
            a, b, _ = (
                np.nan_to_num(each).clip(-WIDE, WIDE)[:, None]
                for each in terms.plane_at(x[terms.left], x[terms.right])
            )
            moves = np.zeros((len(x), len(scaled)))
            moves[self._free, np.arange(len(scaled))] = self._unit
            for _ in range(terms.depth):
                moves[terms.result] = a * moves[terms.left] + b * moves[terms.right]
            share, base, by = (x[each, None] for each in (cones.result, cones.left, cones.right))
            slopes = share * moves[cones.right] + by * moves[cones.result] - 2 * base * moves[cones.left]
            values = np.append(self._matrix @ np.nan_to_num(x) + self._sides, share * by - base**2)
            jacobian = np.vstack([self._matrix @ moves, slopes])
            self._last, self._answer = scaled.copy(), (values * self._scale, jacobian * self._scale[:, None])
        return self._answer

    def _independent(self, rows: Ints) -> Ints:
        """SLSQP fails on equations that follow from others."""
        from scipy.linalg import qr

        if not len(rows):
            return rows
        triangle, order = qr(self.at(self.start)[1][rows].T, mode="r", pivoting=True)
        return np.sort(rows[order[: (abs(triangle.diagonal()) > ROUNDING).sum()]])
