"""Duals, slacks and reduced costs at a plan, by the spec's names and entries.

A dual is the change in the objective for each unit that is added to the right side of a comparison as it is
written. A reduced cost is the change for each unit that a variable is moved up. The integers are held.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...compiler.base.arrays import Floats, least_by, total_by
from ...compiler.base.tolerances import ACCUMULATED, FEASIBILITY, NOTICEABLE, ROUNDING
from ...compiler.bind.catalog import Catalog
from ...compiler.bind.frame import Frame, Value
from ...compiler.bind.locks import locked_bounds, locks_in_force
from ...compiler.ground.plan_values import PlanValues
from ...compiler.ir.polynomial import Poly
from ...compiler.ir.problem import Problem
from ...spec.diagnostics import error
from ...spec.syntax import tree
from ..solvers.job import Job, Outcome
from ..solvers.session import Session
from .local_model import Comparisons, LocalModel

Solve = Callable[[Job], Outcome]


@dataclass(frozen=True)
class _Prices:
    """`gain` is how much better than the plan the LP's optimum is."""

    duals: dict[str, Floats]
    reduced_costs: dict[str, Floats]
    gain: float


class Worth:
    """With `relaxed` values, those of a linear relaxation, no integer is held."""

    def __init__(
        self,
        catalog: Catalog,
        values: Mapping[str, Floats],
        solve: Solve | None = None,
        relaxed: bool = False,
    ) -> None:
        self.catalog, self.values, self._relaxed = catalog, values, relaxed
        self._solve = solve

    def dual(self, name: str) -> Floats:
        return self._prices.duals[name]

    def reduced_cost(self, name: str) -> Floats:
        return self._prices.reduced_costs[name]

    def slack(self, name: str) -> Floats:
        """The least room in the comparisons that are in force. It is infinite where none is."""
        slack = np.full(self.catalog.layout_of(name).size, np.inf)
        for links in self._links[name]:
            slack = np.minimum(slack, least_by(links.entries, links.slack, len(slack)))
        return slack

    @property
    def cautions(self) -> list[str]:
        """What a reader of the duals should know."""
        program, gain = self.catalog.program, self._prices.gain
        said = []
        if not self._relaxed and any(each.kind != "continuous" for each in program.variables.values()):
            said.append(
                "The integer variables were held as they are in the plan, so this is for small changes only."
            )
        if not self._local.is_exact:
            said.append("Products and curves count by their tangents at the plan, so these are approximate.")
        elif gain:
            said.append(
                f"They are those of the best plan with these integers, which is better by {gain:.6g}."
            )
        if program.objective and program.later_objectives:
            said.append(f"They are for the first objective, {program.objective.name}.")
        return said

    @cached_property
    def _local(self) -> LocalModel:
        return LocalModel(self.catalog, self.values)

    @cached_property
    def _links(self) -> dict[str, list[Comparisons]]:
        return {name: self._local.links(each) for name, each in self.catalog.program.constraints.items()}

    @cached_property
    def _prices(self) -> _Prices:
        local, program = self._local, self.catalog.program
        objective = local.poly(program.objective.body, Frame()) if program.objective else Poly(1)
        sign = -1 if program.objective and program.objective.sense == "maximize" else 1
        locked = locked_bounds(self.catalog)
        links = [each for name, found in self._links.items() for each in found if name not in locked]
        if self._relaxed and not local.is_linear:
            cure = "solve without relaxing, or read the duals of the rows in `model.linopy`"
            raise error("the relaxation has other rows than this spec, as that is not linear", cure=cure)
        lp = self._lp(sign * objective.linear_matrix(len(local.x)).toarray()[0], [*links, *local.counted])
        lp, outcome = self._optimum(lp)
        assert outcome.x is not None and outcome.duals is not None
        # The rows of kinks come last, and a variable's reduced cost includes them.
        y = outcome.duals
        reduced = lp.cost - lp.matrix.T @ y
        reduced[abs(reduced) <= ROUNDING * (abs(lp.cost) + abs(lp.matrix).T @ abs(y))] = 0
        if lp.rows:
            reach = abs(y) * abs(lp.matrix).max(axis=1).toarray().ravel()
            y = np.where(reach > ACCUMULATED * abs(lp.cost).max(), y, 0)
        duals, start = {name: np.zeros(self.catalog.layout_of(name).size) for name in program.constraints}, 0
        for each in links:
            duals[each.name] += sign * total_by(
                each.entries, y[start : start + each.body.size], len(duals[each.name])
            )
            start += each.body.size
        gain = lp.value(local.x) - lp.value(outcome.x)
        return _Prices(
            {name: each + 0.0 for name, each in duals.items()},
            {name: sign * reduced[local.columns_of(name)] + 0.0 for name in program.variables},
            gain if gain > FEASIBILITY * abs(lp.cost * local.x).sum() else 0.0,
        )

    def _lp(self, cost: Floats, links: list[Comparisons]) -> Problem:
        local, x = self._local, self._local.x
        lower, upper = np.where(local.continuous, [[-np.inf], [np.inf]], x)
        for name, variable in self.catalog.program.variables.items():
            if self._relaxed or variable.kind == "continuous":
                lower[local.columns_of(name)], upper[local.columns_of(name)] = self.catalog.bounds(variable)
        for lock in (each for each in locks_in_force(self.catalog) if each.name in self.values):
            columns = local.columns_of(lock.name).start + lock.entries
            lower[columns] = upper[columns] = lock.values
        body = Poly.stack([each.body for each in links])
        symbols = np.repeat([each.symbol for each in links], [each.body.size for each in links])
        matrix, side = body.linear_matrix(len(x)), -body.constants()
        # A row that only held columns are in has nothing to price.
        is_open = (abs(matrix) @ (lower < upper) > 0) & np.isfinite(side)
        row_lower = np.where(is_open & np.isin(symbols, [">=", "=="]), side, -np.inf)
        row_upper = np.where(is_open & np.isin(symbols, ["<=", "=="]), side, np.inf)
        lp = Problem(matrix, row_lower, row_upper, lower, upper, np.zeros(len(x), bool), cost)
        for kinks in local.kinks:
            lp = lp.subject_to(kinks.excess, ">=")
        return lp

    def _optimum(self, lp: Problem) -> tuple[Problem, Outcome]:
        """Where a tangent or a kink would mislead it, the LP stays near the plan."""
        local, x = self._local, self._local.x
        reach = NOTICEABLE * np.maximum(
            abs(x), abs(x[local.continuous]).mean() if local.continuous.any() else 0
        ).clip(min=NOTICEABLE)
        near = replace(lp, lower=np.maximum(lp.lower, x - reach), upper=np.minimum(lp.upper, x + reach))
        is_near, tied = not local.is_exact, [np.zeros(len(each.first), bool) for each in local.kinks]
        while True:
            posed = near if is_near else lp
            for kinks, chosen in zip(local.kinks, tied, strict=True):
                posed = posed.subject_to(kinks.excess.take(kinks.first[chosen]), "==")
            outcome = (self._solve or Session().solve)(Job(posed))
            if outcome.status == "unbounded" and not is_near:
                is_near = True
                continue
            if outcome.status != "optimal" or outcome.x is None or outcome.duals is None:
                raise error(
                    "no duals were found for this plan",
                    cure="check that it verifies, and rescale the model's numbers",
                )
            loose = []
            for kinks, chosen in zip(local.kinks, tied, strict=True):
                excess = kinks.excess.linear_matrix(len(x)) @ outcome.x + kinks.excess.constants()
                excess -= FEASIBILITY * local.size_of(kinks.excess)
                loose.append(~chosen & (least_by(kinks.owner, excess, len(chosen)) > 0))
            if not any(each.any() for each in loose):
                return posed, outcome
            tied = [chosen | new for chosen, new in zip(tied, loose, strict=True)]


class PricedValues(PlanValues):
    """A plan in which `dual(row)` and `slack(row)` can be read too."""

    def __init__(self, catalog: Catalog, values: Mapping[str, Floats], worth: Worth) -> None:
        super().__init__(catalog, values)
        self.worth = worth

    def with_values(self, values: Mapping[str, Floats]) -> "PricedValues":
        return PricedValues(self.catalog, values, self.worth)

    def call(self, call: tree.Call, frame: Frame) -> Value:
        if call.function not in ("dual", "slack"):
            return super().call(call, frame)
        (row,) = call.arguments
        assert isinstance(row, tree.Ref)
        entries = self.catalog.layout_of(row.name).find(self.key(row, frame), frame.size)
        # The last place is for the entries that do not exist.
        return np.append(self.prices(call.function, row.name), np.inf if call.function == "slack" else 0)[
            entries
        ]

    def prices(self, kind: str, name: str) -> Floats:
        worth = self.worth
        return {"dual": worth.dual, "slack": worth.slack, "reduced_cost": worth.reduced_cost}[kind](name)
