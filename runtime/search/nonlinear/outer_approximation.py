"""Cuts that hold a curve or a cone in every box, where a solution is on their wrong side.

a tangent            on the side to which a curve bends
a chord              in its place where the argument is an integer, between two neighbours
a perspective cut    where a binary y switches the argument off: the tangent at x / y, with its
                     constant times y (Frangioni and Gentile)
a polymatroid cut    on the other side, where the argument is a sum of binaries: each pays what it adds
                     to those with larger values (Atamtürk and Narayanan). That is the convex hull.
"""

from typing import NamedTuple

import numpy as np

from ....compiler.base.arrays import Bools, Floats, Ints, entry_rows, mask_of, total_by
from ....compiler.base.shapes import CONE, EXP
from ....compiler.base.tolerances import FAR, OPTIMALITY
from ....compiler.ir.bounds import all_rows, rows_with
from ....compiler.ir.nonlinear import Nonlinear
from ....compiler.ir.problem import Problem
from ...solvers.node_lp import NO_ROWS, FlatRows
from ..implied.switches import Switches

# A tangent steeper than the first is put off while another will do. One flatter than the second, along a
# curve that rises for ever, would pass for a ceiling.
_STEEP, _FLAT = 1e4, 1e-5


class _Sum(NamedTuple):
    """The argument of `entry` is `constant + weights @ x[binaries]`."""

    entry: int
    constant: float
    binaries: Ints
    weights: Floats


class OuterApproximation:
    def __init__(self, problem: Problem, terms: Nonlinear, lower: Floats, upper: Floats) -> None:
        """The bounds are those of every solution that matters."""
        self._terms = terms = terms.take(terms.curvature != 0)
        self._is_whole = terms.is_curve & problem.integer[terms.left]
        self._least, self._most = np.fmax(lower[terms.left], terms.least_argument), upper[terms.left].copy()
        is_endless = (terms.curvature < 0) & np.isinf(self._most)
        self._most[is_endless] = np.maximum(terms.where_slope(_FLAT), self._least)[is_endless]
        self._at_zero = terms.curve(np.zeros(len(terms)))
        self._switch = _switches(
            problem, terms, np.isfinite(self._at_zero) & terms.is_curve & ~self._is_whole & terms.is_convex
        )
        self._sums = _sums(problem, terms)

    def broken_at(self, x: Floats, units: Floats | None = None) -> FlatRows:
        """A miss is relative to a result's size, or else to its unit."""
        if not self._terms:
            return NO_ROWS
        columns, coefficients, sides = self._tangents(x)
        misses = (coefficients * x[columns]).sum(axis=1) - sides
        is_broken = (
            misses > OPTIMALITY * np.maximum(1 if units is None else units, abs(x))[self._terms.result]
        )
        tangents = FlatRows.at_most(columns[is_broken], coefficients[is_broken], sides[is_broken])
        return FlatRows.joined([tangents, *filter(None, (self._greedy(each, x) for each in self._sums))])

    def touching(self, plan: Floats) -> FlatRows:
        """At the optimum of a convex problem, these alone prove it."""
        columns, coefficients, sides = self._tangents(plan)
        exist = np.isfinite(sides) & self._terms.is_convex
        return FlatRows.at_most(columns[exist], coefficients[exist], sides[exist])

    def _tangents(self, x: Floats) -> tuple[Ints, Floats, Floats]:
        """A row for each entry, with an infinite side where there is none."""
        terms, is_switched, is_cone = self._terms, self._switch >= 0, self._terms.shape == CONE
        with np.errstate(all="ignore"):
            opened = np.where(is_switched, x[self._switch].clip(OPTIMALITY, 1), 1)
            at = self._gentle(x[terms.left] / opened, x[terms.result] / opened).clip(self._least, self._most)
            a, b, c = terms.plane_at(
                np.where(is_cone, self._ratios(x), at) if is_cone.any() else at, np.ones(len(terms))
            )
            if self._is_whole.any():
                below = np.floor(at)
                height = terms.curve(below)
                chord = terms.curve(below + 1) - height
                a, c = np.where(self._is_whole, [chord, height - chord * below], [a, c])
            b, c = np.where(is_switched, [c - self._at_zero, self._at_zero], [b, c])
            exist = abs(a) + abs(b) + abs(c) / FAR < FAR**2
        columns = np.column_stack(
            [terms.result, terms.left, np.where(is_switched, self._switch, terms.right)]
        )
        coefficients = np.where(exist, [-np.ones(len(a)), a, b], 0) * terms.curvature
        return columns, coefficients.T, np.where(exist, -c * terms.curvature, np.inf)

    def _gentle(self, at: Floats, result: Floats) -> Floats:
        """Any tangent between an argument and the one that its result belongs to cuts the two off."""
        terms, size = self._terms, abs(at)
        if terms.is_square.all() and size.max(initial=0) < _STEEP:
            return at
        due, steep = terms.inverse(result), terms.where_slope(_STEEP)
        rising = np.sign(at) * np.fmin(size, np.fmax(4 * due, steep))
        falling = np.fmax(at, np.fmin(due / 4, np.maximum(16 * at, 1)))
        exponential = np.fmin(at, np.fmax(due + 2 / terms.inner, steep))
        return np.where(terms.shape == EXP, exponential, np.where(terms.exponent > 1, rising, falling))

    def _ratios(self, x: Floats) -> Floats:
        """`left / right` at the nearest point of each cone."""
        terms = self._terms
        twice, lead = 2 * x[terms.left], x[terms.result] - x[terms.right]
        return np.asarray(np.nan_to_num(twice / (np.hypot(twice, lead) - lead)))

    def _greedy(self, each: _Sum, x: Floats) -> FlatRows | None:
        terms, order = self._terms, np.argsort(-x[each.binaries], kind="stable")
        totals = each.constant + np.append(0, np.cumsum(each.weights[order]))
        heights = terms.repeated(np.full(len(totals), each.entry)).curve(totals)
        sign, result = terms.curvature[each.entry], terms.result[each.entry]
        columns, coefficients = (
            np.append(result, each.binaries[order]),
            sign * np.append(1, -np.diff(heights)),
        )
        if not coefficients @ x[columns] - sign * heights[0] > 100 * OPTIMALITY * max(1, abs(x[result])):
            return None
        return FlatRows.at_most(columns[None], coefficients[None], sign * heights[:1])


def _binaries(problem: Problem) -> Bools:
    return problem.integer & (problem.lower >= 0) & (problem.upper <= 1)


def _switches(problem: Problem, terms: Nonlinear, is_wanted: Bools) -> Ints:
    """For each entry a binary without which its argument is 0, or -1."""
    switch = np.full(problem.columns, -1)
    if is_wanted.any() and problem.integer.any():
        found = Switches.of(problem, all_rows(problem))
        single = np.flatnonzero(np.diff(found.room.indptr) == 1)
        binary = found.room.indices[found.room.indptr[single]]
        switch[found.flow[single]] = np.where(_binaries(problem)[binary], binary, -1)
    return np.where(is_wanted, switch[terms.left], -1)


def _sums(problem: Problem, terms: Nonlinear) -> list[_Sum]:
    is_wanted = terms.is_curve & ~terms.is_convex
    rows = rows_with(problem.matrix, terms.left[is_wanted])
    rows = rows[(problem.row_lower == problem.row_upper)[rows]]
    matrix, sums = problem.matrix[rows], []
    is_other = ~_binaries(problem)[matrix.indices]
    is_sum = total_by(entry_rows(matrix), is_other, len(rows)) == 1
    is_argument = mask_of(terms.left[is_wanted], problem.columns)[matrix.indices]
    for at in np.flatnonzero(is_other & is_argument & is_sum[row := entry_rows(matrix)]).tolist():
        own = np.setdiff1d(np.arange(*matrix.indptr[row[at] : row[at] + 2]), at)
        weights, constant = (
            -matrix.data[own] / matrix.data[at],
            problem.row_upper[rows[row[at]]] / matrix.data[at],
        )
        for entry in np.flatnonzero(is_wanted & (terms.left == matrix.indices[at])).tolist():
            ends = terms.repeated(np.full(2, entry)).curve(constant + np.array([0, weights.sum()]))
            if (weights > 0).all() and constant >= terms.least_argument[entry] and (abs(ends) < FAR).all():
                sums.append(_Sum(entry, float(constant), matrix.indices[own], weights))
    return sums
