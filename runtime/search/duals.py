"""The duals of the spec's constraints at a plan, and the evaluator through which strategies read them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...compiler.base.arrays import Floats, Ints
from ...compiler.base.tolerances import SAME
from ...compiler.bind.frame import Frame, Value
from ...compiler.bind.functions import require_nonzero
from ...compiler.ground.plan_values import PlanValues
from ...compiler.ir.model import GroundModel
from ...compiler.ir.polynomial import ONE, Poly
from ...compiler.ir.problem import Problem
from ...spec.syntax import tree
from ..solvers.job import Job, Outcome
from ..solvers.relaxations import without_rows
from .masks import variable_values
from .repair import tangent as tangent_of


class LatestValues(PlanValues):
    """`dual(row)` is what the objective gains or loses for each unit added to the row's right side."""

    def __init__(self, model: GroundModel, latest: Floats, solve: Callable[[Job], Outcome]) -> None:
        super().__init__(model.catalog, variable_values(model, latest))
        self._model, self._latest, self._solve = model, latest, solve

    def variable(self, name: str, entries: Ints) -> Poly:
        if np.isnan(self.values[name][entries]).any():
            raise NoValues(name)
        return super().variable(name, entries)

    def quotient(self, dividend: Poly, divisor: Poly, expr: tree.Expr, frame: Frame) -> Poly:
        """A step cannot do with a blank, as a report can."""
        require_nonzero(divisor.exact_constants()[0], expr, frame)
        return super().quotient(dividend, divisor, expr, frame)

    def call(self, call: tree.Call, frame: Frame) -> Value:
        if call.function != "dual":
            return super().call(call, frame)
        (row,) = call.arguments
        assert isinstance(row, tree.Ref)
        layout = self.catalog.layout_of(row.name)
        # The last place is for the entries that do not exist.
        duals = np.zeros(layout.size + 1)
        for block in self._model.row_sections:
            if block.name == row.name and not block.origin.rewrite:
                duals[block.entries] += self._duals[block.where]
        return duals[layout.find(self.key(row, frame), frame.size)]

    @cached_property
    def _duals(self) -> Floats:
        """From the LP with the integers fixed.

        There each product is replaced by its tangent. Its envelope would repeat what other rows say, and
        take a share of their duals.
        """
        model, x = self._model, self._latest
        if np.isnan(x).any():
            raise NoValues("dual")
        problem = Problem.of(model)
        is_product, is_envelope = np.zeros(model.columns, bool), np.zeros(model.rows, bool)
        tangents = [Poly(0)]
        for table in model.monomials:
            is_product[table[:, 0]] = True
            values = np.where(table[:, 1:] == ONE, 1.0, x[table[:, 1:]])
            tangent = Poly.constant(values.prod(axis=1)) - Poly.of(table[:, 0])
            for at, factor in enumerate(table[:, 1:].T):
                tangent += (Poly.of(factor) - values[:, at]) * np.delete(values, at, axis=1).prod(axis=1)
            tangents.append(tangent)
        if terms := model.nonlinear:
            others = terms.take(~is_product[terms.result])
            is_product[others.result] = True
            tangents.append(tangent_of(others, x))
        for block in model.row_sections:
            if block.origin.about is not None:
                is_envelope[block.where] = is_product[block.origin.about[:, 0]].all()
        lower, upper = np.where(is_product, [[-np.inf], [np.inf]], [problem.lower, problem.upper])
        problem = without_rows(replace(problem, lower=lower, upper=upper), is_envelope)
        held = problem.integer.copy()
        if model.nonlinear:
            held[model.nonlinear.left] = True
        lp = problem.holding(held, x).relaxed().subject_to(Poly.stack(tangents), "==")
        if (duals := self._solve(Job(lp)).duals) is None:
            raise NoValues("dual")
        for rows, columns, power in model.multiplied_rows:
            duals[rows] *= abs(x[columns]).clip(min=SAME) ** power
        return model.sign * duals


class NoValues(Exception):
    """A strategy reads something that no stage has given a value yet."""
