"""Which column to branch on: a fractional integer by its pseudocosts, or else a factor of a wrong term."""

from typing import NamedTuple

import numpy as np

from ....compiler.base.arrays import Bools, Floats, Ints
from ....compiler.base.shapes import PRODUCT
from ....compiler.base.tolerances import EXACT, FEASIBILITY, NOTICEABLE, ROUNDING, SAME
from ....compiler.ir.nonlinear import Nonlinear
from ...solvers.node_lp import NodeLp, magnitudes

# A pseudocost is trusted after so many trials, of which a node makes at most so many.
_RELIABLE, _MOST_TRIALS = 2, 6
# What an error counts for where the duals give it no weight.
_UNPRICED = 0.05


class Branch(NamedTuple):
    """A child has new bounds for one column, and leaves its parent's solution `distance` outside them."""

    column: int
    lower: float
    upper: float
    is_up: bool
    distance: float


class Brancher:
    def __init__(self, integer: Bools, terms: Nonlinear) -> None:
        """`terms` are those that are not convex."""
        self._integer, self._terms = integer, terms
        self._gains, self._counts = np.zeros((2, 2, len(integer)))
        self.widths = np.ones(len(integer))

    def learn(self, branch: Branch, gain: float) -> None:
        if np.isfinite(gain):
            self._gains[int(branch.is_up), branch.column] += max(gain, 0) / branch.distance
            self._counts[int(branch.is_up), branch.column] += 1

    def fractional(self, x: Floats) -> Ints:
        return np.flatnonzero(self._integer & (abs(x - x.round()) > FEASIBILITY / 10))

    def on_integer(self, lp: NodeLp, x: Floats, value: float, lower: Floats, upper: Floats) -> list[Branch]:
        """The more promising child comes first. Trials change the LP's basis."""
        columns = self.fractional(x)
        distances = np.array([x[columns] % 1, 1 - x[columns] % 1])
        gains = self._pseudocosts(columns) * distances

        def children(at: int) -> list[Branch]:
            column, below = int(columns[at]), float(np.floor(x[columns[at]]))
            down = Branch(column, lower[column], below, False, distances[0, at])
            return [down, Branch(column, below + 1, upper[column], True, distances[1, at])]

        order = np.argsort(-_scores(gains), kind="stable")
        for at in order[self._counts[:, columns[order]].min(axis=0) < _RELIABLE][:_MOST_TRIALS].tolist():
            for side, child in enumerate(children(at)):
                gains[side, at] = lp.value_within(child.column, child.lower, child.upper) - value
                self.learn(child, gains[side, at])
            if np.isinf(gains[:, at]).any():
                break
        best = int(_scores(gains).argmax())
        return children(best)[:: 1 if gains[0, best] < gains[1, best] else -1]

    def on_leak(self, x: Floats, lower: Floats, upper: Floats) -> list[Branch]:
        """An integer that is all but whole may yet hold a big M open."""
        leaks = abs(x - x.round()) * (self._integer & (lower < upper))
        if not leaks.any():
            return []
        column = int(leaks.argmax())
        below = float(np.clip(np.floor(x[column]), lower[column], upper[column] - 1))
        return [
            Branch(column, lower[column], below, False, 1),
            Branch(column, below + 1, upper[column], True, 1),
        ]

    def on_factor(self, x: Floats, prices: Floats, lower: Floats, upper: Floats) -> list[Branch]:
        """`prices` has what each term's envelope is worth to the LP. There are none if every term is true."""
        terms = self._terms
        excess = x[terms.result] - terms.values(x)
        # On the side to which a curve bends, a cut does as well.
        units = magnitudes(lower, upper)
        is_wrong = (terms.errors(x, units[terms.result]) > EXACT / 10) & ~(excess * terms.curvature < 0)
        errors = np.where(is_wrong, np.nan_to_num(abs(excess), posinf=1 / SAME), 0)
        if not errors.any():
            return []
        stakes = errors * prices
        stakes = stakes / (stakes.max() or 1) + _UNPRICED * errors / errors.max()
        factors, widths = np.append(terms.left, terms.right), upper - lower
        with np.errstate(invalid="ignore"):
            shares = np.nan_to_num(widths[factors] / self.widths[factors], nan=1, posinf=1).clip(SAME, 1)
        blame = np.tile(stakes, 2) * shares / np.tile(shares.reshape(2, -1).max(axis=0), 2)
        scores = np.bincount(factors, blame)[factors] * self._pseudocosts(factors).prod(axis=0) ** 0.5
        scores *= (np.tile(errors, 2) > 0) & (widths[factors] > ROUNDING * np.maximum(units, abs(x))[factors])
        if not scores.any():
            return []
        entry = (best := int(scores.argmax())) % len(terms)
        pair = terms.left[entry], terms.right[entry]
        if terms.shape[entry] == PRODUCT and upper[terms.result[entry]] <= 0 and not lower[list(pair)].any():
            return [Branch(int(each), 0, 0, False, 1) for each in sorted(pair, key=lambda each: x[each])]
        column = int(factors[best])
        return self._split(column, x[column], lower[column], upper[column])

    def _split(self, column: int, value: float, lower: float, upper: float) -> list[Branch]:
        if np.isfinite(upper - lower):
            at = value / 2 + (lower + upper) / 4
            # Across many orders of magnitude, halving would take a step for each bit.
            at = np.sqrt(lower * upper) if 0 < lower < NOTICEABLE**2 * upper and value < upper / 4 else at
        else:
            at = value + max(1, abs(value)) * (np.isinf(upper) - np.isinf(lower) * 1.0)
        ends = (np.floor(at), np.floor(at) + 1) if self._integer[column] else (at, at)
        children = [Branch(column, lower, ends[0], False, 1), Branch(column, ends[1], upper, True, 1)]
        return children[:: 1 if value <= at else -1]

    def _pseudocosts(self, columns: Ints) -> Floats:
        """A column without any has the mean of its kind."""
        is_kin = self._integer == self._integer[columns[0]]
        mean = self._gains[:, is_kin].sum() / max(1, self._counts[:, is_kin].sum()) or 1
        return np.asarray((self._gains[:, columns] + mean / 4) / (self._counts[:, columns] + 1 / 4))


def _scores(gains: Floats) -> Floats:
    finite = np.nan_to_num(gains, posinf=0).max()
    return np.asarray(gains.clip(FEASIBILITY * finite + SAME, 100 * finite + 1).prod(axis=0))
