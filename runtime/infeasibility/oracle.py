"""Whether a submodel can be met."""

from dataclasses import replace

import numpy as np

from ...compiler.base.arrays import Ints, mask_of
from ...compiler.ir.model import GroundModel
from ...compiler.reformulate.passes import linearize
from ...spec.diagnostics import CapError
from ..search.masks import variable_values
from ..solvers.job import Job
from ..solvers.relaxations import without_rows
from ..solvers.session import Session
from .solves import Clock, Verdict, restricted, solve_truly
from .submodels import Selection, Submodel, Values, bound_rules, in_force

_NONE = np.empty(0, np.int64)


class Oracle:
    """Most parts of a conflict can be met with the integers of the last solution, which takes only an LP."""

    def __init__(self, whole: Submodel) -> None:
        self._whole = whole
        self._held: _Held | None = None
        self._witness: Values = {}
        self._factors: dict[str, Ints] = {}

    def ask(self, part: Selection, conflict: Selection, clock: Clock) -> Verdict:
        """`part` is within `conflict`, which never grows from one question to the next."""
        verdict = self.guess(part, conflict, clock)
        if verdict == "feasible" or (verdict == "infeasible" and self._held and self._held.is_exact):
            return verdict
        try:
            return self.ask_afresh(part, clock)
        except CapError:
            # Even within a box, a product may have too many terms or values.
            return "unknown"

    def guess(self, part: Selection, conflict: Selection, clock: Clock) -> Verdict:
        """Quick. `feasible` is a proof, but `infeasible` holds only for the values that are held."""
        if self._held is None:
            self._held = _Held(self._whole.part(conflict), self._witness, self._factors)
        return self._held.ask(part, clock)

    def ask_afresh(self, part: Selection, clock: Clock, presolve: bool = True) -> Verdict:
        model, boxed = self._whole.part(part).linear()
        answer = solve_truly(model, np.arange(model.rows), clock, presolve)
        if answer.x is not None:
            self._witness, self._held = self._witness | variable_values(model, answer.x), None
            if model.nonlinear:
                left = mask_of(model.nonlinear.left, model.columns)
                self._factors |= {name: np.flatnonzero(left[b.where]) for name, b in model.variables.items()}
        return "unknown" if boxed and answer.verdict == "infeasible" else answer.verdict


class _Held:
    """A conflict with enough variables held that no rewrite is needed, so its rows can be let go freely."""

    def __init__(self, submodel: Submodel, witness: Values, factors: dict[str, Ints]) -> None:
        self._submodel, model = submodel, submodel.model.copy()
        # A fixed factor is put in at its value, so it stays held even if its bounds are let go.
        self._is_held = model.integer | ((model.lower == model.upper) & bool(model.products))
        self.is_exact = not model.products and not model.integer.any()
        for name, block in model.variables.items():
            self._is_held[block.where] |= ~np.isnan(submodel.decided.get(name, np.nan))
            self._is_held[block.start + factors.get(name, _NONE)] |= not self.is_exact
            held = self._is_held[block.where]
            lower, upper = model.lower[block.where], model.upper[block.where]
            lower[held] = upper[held] = witness.get(name, np.zeros(block.size)).clip(lower, upper)[held]
        generated = any(block.origin.rewrite for block in model.column_sections)
        self._model = None if generated or model.definitions else _if_plain(model)
        if self._model:
            self._problem, self._columns = restricted(model, np.arange(model.rows))
            self._session = Session()

    def ask(self, part: Selection, clock: Clock) -> Verdict:
        if (model := self._model) is None:
            return "unknown"
        gone = np.zeros(model.rows, bool)
        for rule, block, entries in self._submodel.rows(model):
            gone[block.where] = ~np.isin(entries, part.get(rule, _NONE))
        lower, upper = model.lower.copy(), model.upper.copy()
        for name, variable in model.variables.items():
            for (rule, free), bound in zip(bound_rules(name), (lower, upper), strict=True):
                kept = in_force(part, rule, variable.size) | self._is_held[variable.where]
                bound[variable.where][~kept] = free
        lower, upper = lower[self._columns], upper[self._columns]
        problem = without_rows(replace(self._problem.relaxed(), lower=lower, upper=upper), gone)
        outcome = clock.solve(Job(problem, presolve=False), self._session)
        if outcome.status == "infeasible":
            return "infeasible"
        return "feasible" if outcome.status == "optimal" else "unknown"


def _if_plain(model: GroundModel) -> GroundModel | None:
    """The model made linear, if that only takes putting in the values of the fixed columns."""
    columns, rows = model.columns, model.rows
    try:
        linearize(model, "textbook")
    except CapError:
        return None
    return model if (model.columns, model.rows) == (columns, rows) else None
