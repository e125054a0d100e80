"""Spatial branch and bound: one tree for the integers and for the ranges of the factors.

A node is a box, and one LP with that box's own envelopes and with cuts for what is convex. It starts from
its parent's basis. Its bounds are narrowed by the rows, by the cost of the best plan, by reduced costs, and
near the root by an LP for each bound (optimization-based bound tightening).
"""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....compiler.base.arrays import Floats
from ....compiler.base.tolerances import EXACT, FAR, FEASIBILITY, OPTIMALITY
from ....compiler.ir.envelopes import enclosing, envelope
from ....compiler.ir.nonlinear import Nonlinear
from ....compiler.ir.problem import Problem
from ...solvers.job import Outcome
from ...solvers.node_lp import NO_ROWS, FlatRows, NodeLp, magnitudes
from .branching import Branch, Brancher
from .outer_approximation import OuterApproximation
from .propagation import Propagation

# With more terms to branch on, or more nonzeros beside integers, a MIP with pieces does better.
_MOST_TERMS, _MOST_NONZEROS = 400, 50_000
# The rounds of cuts at the root and at another node. They end once one gains this share of the gap.
_ROUNDS, _LITTLE = (30, 3), 0.02
# How often a node that cannot be branched on is taken up: for a plan's cost to narrow it, and for more cuts.
_MOST_VISITS = 4, 300
# LPs narrow a node's box again while they take this share off a range, on average.
_SHRINKAGE = 0.04
# A child is next while it has lost at most this share of the gap.
_PLUNGE = 0.3


def suits_a_tree(problem: Problem, terms: Nonlinear) -> bool:
    has_choices = (problem.integer & (problem.lower < problem.upper)).any()
    return int((~terms.is_convex).sum()) <= _MOST_TERMS and (
        not has_choices or problem.matrix.nnz <= _MOST_NONZEROS
    )


@dataclass(frozen=True, eq=False)
class _Node:
    bound: float
    lower: Floats
    upper: Floats
    cuts: FlatRows = NO_ROWS
    basis: Any = None
    depth: int = 0
    branch: Branch | None = None
    visits: int = 0
    is_narrow: bool = False


class SpatialBranching:
    def __init__(
        self, problem: Problem, terms: Nonlinear, outer: OuterApproximation, wants_stop: Callable[[], bool]
    ) -> None:
        """The problem must not have the terms' envelopes."""
        self._problem, self._outer, self._enclosed = problem, outer, terms.take(~terms.is_convex)
        self._rows = FlatRows.of(problem.matrix, problem.row_lower, problem.row_upper)
        self._lp, self._propagation = NodeLp(problem, wants_stop), Propagation(problem, terms)
        self._brancher = Brancher(problem.integer, self._enclosed)
        body, _ = envelope(terms.take(terms.is_convex), problem.lower, problem.upper, steps=2)
        sides = -body.constants()
        first = FlatRows.of(body.linear_matrix(problem.columns), np.full(body.size, -np.inf), sides)
        self._news = [first.take(abs(sides) < FAR)]
        self._numbers, self._open = itertools.count(), list[tuple[float, int, _Node]]()
        self._next: _Node | None = _Node(-math.inf, problem.lower, problem.upper)
        # The least bound of the nodes that are not branched on.
        self._closed = math.inf
        self.root_cuts, self.is_adrift = NO_ROWS, False
        # Of the node in hand: the time that it has, and whether a cut still removes its solution.
        self._seconds, self._is_cut_off = math.inf, False

    @property
    def bound(self) -> float:
        """For the solutions that beat the best plan."""
        waiting = (self._open[0][0] if self._open else math.inf, self._next.bound if self._next else math.inf)
        return min(self._closed, *waiting)

    @property
    def is_exhausted(self) -> bool:
        return not self._open and self._next is None

    def add(self, cuts: FlatRows) -> None:
        """For the next node, and so for its children."""
        self._news.append(cuts)

    def step(self, best: float, enough: float, seconds: float) -> Floats | None:
        """Work on one node, and return its solution if that could lead to a plan that beats `best`.

        A bound of `enough` will do. The tree `is_adrift` while its root's LP is unbounded.
        """
        node, self._next = self._next or heapq.heappop(self._open)[2], None
        cutoff = best + OPTIMALITY * abs(best) + min(best - enough if best < math.inf else 0, OPTIMALITY)
        if (
            node.bound >= enough
            or (box := self._propagation.narrowed(node.lower, node.upper, cutoff)) is None
        ):
            self._closed = min(self._closed, node.bound if node.bound >= enough else math.inf)
            return None
        self._seconds, node = seconds, replace(node, lower=box[0], upper=box[1])
        outcome = self._solve(node, enough)
        bound, x = max(node.bound, outcome.bound), outcome.x
        self.is_adrift = outcome.status == "unbounded" and not node.depth
        if node.branch:
            self._brancher.learn(node.branch, min(bound, best) - node.bound)
        if outcome.status == "stopped" or self.is_adrift:
            self._next = replace(node, branch=None)
        elif x is None or outcome.duals is None or bound >= enough:
            self._closed = min(self._closed, bound)
        else:
            self._go_on(replace(node, bound=bound, branch=None), outcome, cutoff)
        return x if bound < best else None

    def _solve(self, node: _Node, enough: float) -> Outcome:
        """With rounds of cuts. The bound is the best of theirs."""
        lp, rows = self._lp, FlatRows.joined([self._rows, self._planes(node), node.cuts])
        lp.load(rows, node.lower, node.upper, node.basis, self._seconds)
        if self._news:
            lp.add(FlatRows.joined(self._news))
        outcome, bound = lp.solve(), node.bound
        self._news = self._news if outcome.status == "unbounded" else []
        self._is_cut_off = False
        for count in range(1, _ROUNDS[node.depth > 0] + 1):
            if outcome.x is None or outcome.bound >= enough:
                break
            gain, bound = outcome.bound - bound, max(bound, outcome.bound)
            cuts = self._outer.broken_at(outcome.x, magnitudes(node.lower, node.upper))
            self._is_cut_off = bool(cuts)
            if not cuts or (count > 1 and gain < _LITTLE * min(enough - bound, abs(bound))):
                break
            lp.add(cuts)
            outcome = lp.solve()
        return replace(outcome, bound=max(bound, outcome.bound)) if outcome.x is None else outcome

    def _planes(self, node: _Node) -> FlatRows:
        """Four rows for each term, whatever the box, so that a basis carries over."""
        if not (terms := self._enclosed):
            return NO_ROWS
        planes = enclosing(
            terms, *((node.lower[each], node.upper[each]) for each in (terms.left, terms.right))
        )
        with np.errstate(invalid="ignore"):
            exist = abs(planes.a) + abs(planes.b) + abs(planes.c) / FAR < 16 * FAR
            coefficients = np.where(exist, planes.sign * [np.ones(exist.shape), -planes.a, -planes.b], 0)
        columns = np.tile([terms.result, terms.left, terms.right], 4)
        sides = np.where(exist, planes.sign * planes.c, np.inf)
        return FlatRows.at_most(columns.T, coefficients.reshape(3, -1).T, sides.ravel())

    def _go_on(self, node: _Node, outcome: Outcome, cutoff: float) -> None:
        """Narrow the node and take it up again, or else branch on it."""
        assert outcome.x is not None and outcome.duals is not None
        lp, x, first = self._lp, outcome.x, len(self._rows)
        last = first + 4 * len(self._enclosed)
        lower, upper = self._by_reduced_costs(node, cutoff - outcome.bound)
        cuts = lp.drop_slack_rows(last)
        node = replace(node, lower=lower, upper=upper, cuts=cuts, basis=lp.basis, visits=node.visits + 1)
        if not node.depth:
            self.root_cuts, self._brancher.widths = cuts, upper - lower
        if self._enclosed and not node.is_narrow:
            # The first visit is for a plan, without which there is less to narrow by.
            self._next = self._narrowed(node, x, cutoff) if node.visits > 1 or node.depth else node
            return
        if len(self._brancher.fractional(x)):
            branches = self._brancher.on_integer(lp, x, self._problem.value(x), lower, upper)
        else:
            prices = abs(outcome.duals[first:last]).reshape(4, -1).sum(axis=0)
            branches = self._brancher.on_factor(x, prices, lower, upper) if self._enclosed else []
        branches = branches or ([] if self._is_cut_off else self._brancher.on_leak(x, lower, upper))
        if branches:
            self._branch(node, branches, cutoff)
        elif node.visits < _MOST_VISITS[self._is_cut_off]:
            self._next = node
        else:
            self._closed = min(self._closed, node.bound)

    def _branch(self, node: _Node, branches: list[Branch], cutoff: float) -> None:
        least, children = min(self.bound, node.bound), []
        for branch in branches:
            lower, upper, column = node.lower.copy(), node.upper.copy(), branch.column
            lower[column], upper[column] = max(branch.lower, lower[column]), min(branch.upper, upper[column])
            children.append(
                replace(node, lower=lower, upper=upper, depth=node.depth + 1, branch=branch, visits=0)
            )
        if cutoff == math.inf or node.bound - least <= _PLUNGE * (cutoff - least):
            self._next = children.pop(0)
        for child in children:
            heapq.heappush(self._open, (child.bound, -next(self._numbers), child))

    def _by_reduced_costs(self, node: _Node, room: float) -> tuple[Floats, Floats]:
        reduced, lower, upper = self._lp.reduced_costs, node.lower, node.upper
        with np.errstate(all="ignore"):
            reach = (1 + FEASIBILITY) * room / reduced
            return np.where(reduced < 0, np.fmax(lower, upper + reach), lower), np.where(
                reduced > 0, np.fmin(upper, lower + reach), upper
            )

    def _narrowed(self, node: _Node, x: Floats, cutoff: float) -> _Node | None:
        """By an LP for each bound of a factor that no solution so far has rested at."""
        lp, problem, factors = self._lp, self._problem, self._enclosed.factors
        if cutoff < math.inf:
            cost = problem.cost / (size := abs(problem.cost).max() or 1)
            lp.add(
                FlatRows.at_most(
                    np.arange(len(cost))[None], cost[None], np.array([cutoff - problem.offset]) / size
                )
            )
        ends = np.array([node.lower, -node.upper])
        before, signs = ends.copy(), np.array([[1.0], [-1.0]])
        units = magnitudes(node.lower, node.upper)
        is_reached = signs * x - ends <= EXACT * np.maximum(units, abs(x))
        for side, column in itertools.product((0, 1), factors.tolist()):
            if not is_reached[side, column]:
                if (outcome := lp.least(column, signs[side, 0])).status == "infeasible":
                    return None
                if outcome.status == "stopped":
                    break
                if outcome.x is not None:
                    is_reached |= signs * outcome.x - before <= EXACT * np.maximum(units, abs(outcome.x))
                    ends[side, column] = max(
                        ends[side, column], outcome.bound - EXACT * max(units[column], abs(outcome.bound))
                    )
        with np.errstate(invalid="ignore"):
            shares = np.nan_to_num(ends.sum(axis=0) / before.sum(axis=0), nan=1)[factors]
        return replace(node, lower=ends[0], upper=-ends[1], is_narrow=bool(shares.mean() > 1 - _SHRINKAGE))
