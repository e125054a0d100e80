"""Narrow an infeasible spec down to an irreducible infeasible subsystem (IIS).

At every step, what is left is proven infeasible. Until it is known to be irreducible, it is a conflict.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...compiler.base.arrays import Ints, mask_of, without
from ...compiler.bind.catalog import Catalog
from ...compiler.explain.readings import readings
from ...compiler.ir.bounds import rows_with
from ...compiler.ir.model import GroundModel
from ...compiler.ir.polynomial import Terms
from ...spec.diagnostics import CapError
from ..search.masks import variable_values
from ..solvers.job import Job
from .oracle import Oracle
from .solves import Clock, Verdict, parts_of, restricted, solve_truly
from .submodels import (
    Rule,
    Selection,
    Submodel,
    constraints_of,
    everything,
    is_plain,
    trimmed,
    with_constraints,
)

_FIRST_TURN_SECONDS = 2.0
# How often the rows of a Farkas ray take in their neighbors, which the envelopes among them may rest on.
_WIDENINGS = 3
# A variable's bound or integrality is tried entry by entry only where there are no more than this.
_FEW_ENTRIES = 16
_SECONDS_FOR_VARIABLES = 2.0
_SECONDS_FOR_NAMES = 20.0

_Question = Callable[[Selection, Selection, Clock], Verdict]


@dataclass(frozen=True)
class IIS:
    """It is `minimal` if without any one of its constraints' entries, the rest is proven feasible."""

    selection: Selection
    minimal: bool = False


def constraints_in_conflict(model: GroundModel) -> list[str]:
    """Those of an IIS, if one is found soon, for a ground model with some columns fixed and rows freed."""
    decided = variable_values(model, np.where(model.lower == model.upper, model.lower, np.nan))
    whole = Submodel(model.catalog, rules := everything(model.catalog), model, decided)
    is_live = np.isfinite(model.row_lower) | np.isfinite(model.row_upper)
    live, freed = (whole.stated_by(model, np.flatnonzero(rows)) for rows in (is_live, ~is_live))
    for rule, entries in constraints_of(freed).items():
        rules = trimmed({**rules, rule: without(rules[rule], without(entries, live.get(rule, entries[:0])))})
    clock = Clock(time.monotonic() + _SECONDS_FOR_NAMES)
    with suppress(CapError):
        if conflict := locate(whole.part(rules), clock.portion(0.5), relaxed=False):
            needed = DeletionFilter(whole, conflict, clock).needed_constraints()
            return [name for name in model.program.constraints if Rule("constraint", name) in needed]
    return []


def locate(whole: Submodel, clock: Clock, relaxed: bool) -> Selection | None:
    """An infeasible part, which is small if the linear relaxation is infeasible, as `relaxed` says it is."""
    model, _ = whole.linear()
    parts = parts_of(model)
    for rows, turn in _turns(parts.copy(), clock.portion(1 if relaxed else 0.7), undecided := list[Ints]()):
        outcome = turn.solve(Job(restricted(model, rows)[0].relaxed(), certified=True))
        if outcome.status == "infeasible":
            ray = outcome.duals
            focus = None if ray is None else _around(whole, model, rows[ray != 0], clock)
            return focus or _if_all_stated(whole, model, rows, clock)
        if outcome.status == "stopped":
            undecided.append(rows)
    for rows, turn in _turns(parts, clock, undecided := []):
        verdict = solve_truly(model, rows, turn).verdict
        if verdict == "infeasible":
            return _if_all_stated(whole, model, rows, clock)
        if verdict == "unknown" and not turn.left:
            undecided.append(rows)
    return None


def _turns(parts: list[Ints], clock: Clock, undecided: list[Ints]) -> Iterator[tuple[Ints, Clock]]:
    """Each part with a short time, then those that the caller adds to `undecided` with ever longer."""
    seconds = _FIRST_TURN_SECONDS
    while parts and clock.left:
        for rows in parts:
            yield rows, clock.portion(1, seconds if len(parts) > 1 else np.inf)
        parts, seconds = undecided.copy(), 4 * seconds
        undecided.clear()


def _if_all_stated(whole: Submodel, model: GroundModel, rows: Ints, clock: Clock) -> Selection:
    """The constraints of an infeasible part, unless a rewrite has left some of them no row of their own."""
    part = whole.stated_by(model, rows)
    if not whole.model.definitions and not whole.model.products:
        return part
    verdict = Oracle(whole).ask_afresh(part, clock.portion(0.5))
    return part if verdict == "infeasible" else whole.selection


def _around(whole: Submodel, model: GroundModel, rows: Ints, clock: Clock) -> Selection | None:
    matrix, oracle = model.matrix(), Oracle(whole)
    for _ in range(_WIDENINGS + 1):
        part = whole.stated_by(model, rows)
        if oracle.ask_afresh(part, clock.portion(0.2)) == "infeasible":
            return part
        rows = rows_with(matrix, mask_of(matrix[rows].indices, model.columns))
    return None


class DeletionFilter:
    """Deletes whole declarations, then halves of what is left of each."""

    def __init__(self, whole: Submodel, selection: Selection, clock: Clock) -> None:
        self._whole, self._selection, self._clock = whole, selection, clock
        self._oracle = Oracle(whole)

    def needed_constraints(self) -> dict[Rule, Verdict]:
        """Delete whole constraints. Returns those that are left, each with the verdict without it."""
        # The largest go first, so that of two ways to the same conflict the shorter is left.
        rules = sorted(constraints_of(self._selection), key=lambda rule: -len(self._selection[rule]))
        verdicts = {rule: self._drop(rule, self._selection[rule]) for rule in rules}
        return {rule: verdicts[rule] for rule in reversed(rules) if rule in self._selection}

    def run(self) -> IIS:
        needed = self.needed_constraints()
        proofs = [self._thin(rule, self._selection[rule], verdict) for rule, verdict in needed.items()]
        self._clock = self._clock.portion(1, _SECONDS_FOR_VARIABLES)
        for rule, entries in self._variable_rules():
            verdict = self._drop(rule, entries)
            if len(entries) <= _FEW_ENTRIES and verdict == "feasible":
                self._thin(rule, entries, verdict)
        return IIS(self._selection, all(proofs))

    def _variable_rules(self) -> list[tuple[Rule, Ints]]:
        """Those worth letting go, quickest first. Logic and products are exact only over integers."""
        catalog, model = self._whole.catalog, self._whole.part(self._selection).model
        variables = catalog.program.variables
        bodies = (constraint.body for constraint in model.program.constraints.values())
        has_logic = bool(model.definitions) or not all(map(is_plain, bodies))
        factors = Terms.join(model.products).factors

        def can_go(rule: Rule) -> bool:
            kind = variables[rule.name].kind
            if rule.kind == "integer":
                return not has_logic and not np.isin(factors, model.variables[rule.name].numbers).any()
            return kind == "continuous" or (kind == "integer" and not has_logic)

        used = in_use(catalog, self._selection)
        rules = [rule for rule in used if rule.kind != "constraint" and can_go(rule)]
        rules.sort(key=lambda rule: variables[rule.name].kind != "continuous")
        return [(rule, used[rule]) for rule in rules]

    def _thin(self, rule: Rule, entries: Ints, verdict: Verdict) -> bool:
        """Given the verdict without these entries, drop those that can go. Are the others proven needed?

        Guesses go first, since one proof then does for all that they drop.
        """
        before = self._selection
        if self._halve(rule, entries, verdict, self._oracle.guess):
            guessed, self._selection = self._selection, before
            doomed = without(before[rule], guessed.get(rule, entries[:0]))
            if not len(doomed) or self._drop(rule, doomed) == "infeasible":
                return True
        self._selection = before
        return self._halve(rule, entries, verdict, self._oracle.ask)

    def _halve(self, rule: Rule, entries: Ints, verdict: Verdict, ask: _Question) -> bool:
        if verdict == "infeasible" or len(entries) == 1 or not self._clock.left:
            return verdict == "infeasible" or (verdict == "feasible" and len(entries) == 1)
        halves = reversed(np.array_split(entries, 2))
        proofs = [self._halve(rule, half, self._drop(rule, half, ask), ask) for half in halves]
        return all(proofs)

    def _drop(self, rule: Rule, entries: Ints, ask: _Question | None = None) -> Verdict:
        if not self._clock.left:
            return "unknown"
        part = trimmed({**self._selection, rule: without(self._selection[rule], entries)})
        verdict = (ask or self._oracle.ask)(part, self._selection, self._clock.portion(0.3))
        if verdict == "infeasible":
            self._selection = part
        return verdict


def in_use(catalog: Catalog, selection: Selection) -> Selection:
    """Without the bounds and the integrality of the variables that none of its constraints holds."""
    constraints, none = constraints_of(selection), np.empty(0, np.int64)
    used: dict[str, Ints] = {}
    for (_, name), entries in constraints.items():
        frame = catalog.layout_of(name).frame().take(entries)
        body = catalog.program.constraints[name].body
        for variable, read in readings(catalog, body, frame).variables.items():
            used[variable] = np.union1d(used.get(variable, none), read)
    others = {rule: np.intersect1d(entries, used.get(rule.name, none)) for rule, entries in selection.items()}
    return with_constraints(others, constraints)
