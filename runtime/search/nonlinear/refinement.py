"""A MIP that comes ever closer to the nonlinear terms: by cuts where they are convex, and else by pieces."""

import numpy as np

from ....compiler.base.arrays import Floats
from ....compiler.ir.nonlinear import Nonlinear
from ....compiler.ir.problem import Problem
from ...solvers.node_lp import FlatRows
from .outer_approximation import OuterApproximation
from .piecewise_mccormick import PiecewiseMcCormick


class Refinement:
    """`lower` and `upper` cover every column of the problem. What they leave unbounded gets no pieces."""

    def __init__(self, problem: Problem, terms: Nonlinear, lower: Floats, upper: Floats) -> None:
        self.outer, self._cuts = OuterApproximation(problem, terms, lower, upper), list[FlatRows]()
        # Cuts that a tree beside the MIP has yet to take.
        self.news = list[FlatRows]()
        is_bounded = np.isfinite(upper - lower)
        cut = terms.take(~terms.is_convex & is_bounded[terms.left] & is_bounded[terms.right])
        self._pieces = PiecewiseMcCormick(cut, lower, upper) if cut else None

    def add(self, cuts: FlatRows) -> None:
        self._cuts.append(cuts)

    def touch(self, plan: Floats) -> None:
        """Add the tangents at a plan to the terms that are convex."""
        self.add(cuts := self.outer.touching(plan))
        self.news.append(cuts)

    def refine(self, x: Floats) -> bool:
        """Cut off a solution of the extended problem, if it is not true and that can be done."""
        self.add(cuts := self.outer.broken_at(x))
        self.news.append(cuts)
        return (self._pieces is not None and self._pieces.refine(x)) or bool(cuts)

    def extend(self, problem: Problem) -> Problem:
        cuts = FlatRows.joined(self._cuts)
        problem = problem.with_rows(cuts.matrix(problem.columns), cuts.lower, cuts.upper)
        return self._pieces.extend(problem) if self._pieces else problem

    def point(self, x: Floats) -> Floats:
        """The solution of the extended problem that corresponds to a true one."""
        return self._pieces.point(x) if self._pieces else x
