"""Feasibility relaxation: make a rule elastic, and find the least total of misses that gives a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...compiler.base.arrays import Floats, Ints
from ...compiler.base.tolerances import FEASIBILITY, ROUNDING
from ...compiler.bind.catalog import Catalog
from ...compiler.bind.frame import Frame, Tuples
from ...compiler.bind.locks import locks_of
from ...compiler.explain.readings import readings
from ...compiler.ground.plan_values import PlanValues
from ...compiler.ir.model import GroundModel, Origin
from ...compiler.ir.polynomial import Poly, Terms
from ...spec.format.formatter import format_expression
from ...spec.syntax import tree
from ..results.verification import Verifier, verify
from ..search.masks import variable_values
from .solves import Clock, parts_of, solve_truly
from .submodels import Rule, Selection, Submodel, Values, body_of, constraints_of, is_plain

# What changes where both sides hold variables.
ADDED = "a constant added on the right"


@dataclass(frozen=True)
class Change:
    """In one entry of a rule, `subject` goes from `old` to `new`. With no subject, it is left out.

    A subject that `is_datum` is one entry of a parameter, and `cell` is where that is given, if anywhere.
    """

    rule: Rule
    entry: int
    subject: str = ""
    old: float = 0.0
    new: float = 0.0
    is_datum: bool = False
    cell: str = ""


@dataclass(frozen=True)
class FeasibilityRelaxation:
    """`least`: no smaller total will do for its rules. `checked`: the whole spec then has a plan."""

    changes: list[Change]
    least: bool
    checked: bool


def candidates(catalog: Catalog, conflict: Selection) -> list[Rule]:
    """The rules that can give, likeliest first: locks, those that read a `--set`, data, then the smallest."""
    program, ranks = catalog.program, {}
    for rule, entries in conflict.items():
        if (body := body_of(program, rule)) is None:
            continue
        if rule.kind == "constraint":
            can_give = is_plain(body)
        else:
            # A variable's sign is part of its meaning.
            is_sign = isinstance(body, tree.Number) and not body.value
            can_give = not is_sign and program.variables[rule.name].kind != "binary"
        if can_give:
            data = readings(catalog, body, catalog.layout_of(rule.name).frame().take(entries)).parameters
            ranks[rule] = (
                rule.name not in locks_of(program),
                data.keys().isdisjoint(catalog.settings),
                not data,
                len(entries),
            )
    return sorted(ranks, key=ranks.__getitem__)


def relax(
    catalog: Catalog, selection: Selection, rules: Sequence[Rule], clock: Clock, whole: bool
) -> FeasibilityRelaxation | None:
    """Make the `whole` spec, or else a conflict, feasible by changing only the given rules."""
    firm = {rule: each for rule, each in selection.items() if rule.kind == "constraint" or rule not in rules}
    submodel = Submodel.of(catalog, firm)
    model = submodel.model
    rows = [block.numbers for rule, block, _ in submodel.rows(model) if rule in rules]
    rows += [_bound_rows(model, rule, selection[rule]) for rule in rules if rule.kind != "constraint"]
    _make_elastic(model, np.concatenate([np.empty(0, np.int64), *rows]))
    if (solved := _solve(submodel, clock)) is None:
        return None
    values, least = solved
    verifier = Verifier(catalog, values)
    changes = [change for rule in rules for change in _changes(verifier, rule, selection[rule])]
    is_sound = changes and (not whole or _verifies(verifier.plan, changes))
    return FeasibilityRelaxation(changes, least, whole) if is_sound else None


def leave_out(
    catalog: Catalog, selection: Selection, conflict: Selection, clock: Clock
) -> FeasibilityRelaxation | None:
    """Logic has no sides to move, so one entry is left out."""
    for rule, entries in sorted(constraints_of(conflict).items(), key=lambda item: len(item[1])):
        if not clock.left:
            break
        rest = {**selection, rule: selection[rule][selection[rule] != entries[0]]}
        if solved := _solve(Submodel.of(catalog, rest), clock):
            changes = [Change(rule, int(entries[0]))]
            if _verifies(PlanValues(catalog, solved[0]), changes):
                return FeasibilityRelaxation(changes, least=True, checked=True)
    return None


def _bound_rows(model: GroundModel, rule: Rule, entries: Ints) -> Ints:
    lower, upper = model.catalog.bounds(model.program.variables[rule.name])
    columns = Poly.of(model.variables[rule.name].start + entries)
    body = columns - upper[entries] if rule.kind == "upper" else -columns + lower[entries]
    return model.add_rows(Origin(rule.name, "elastic"), body, "<=")


def _make_elastic(model: GroundModel, rows: Ints) -> None:
    for sign, side in ((1.0, model.row_lower), (-1.0, model.row_upper)):
        bounded = rows[np.isfinite(side[rows])]
        count = len(bounded)
        misses = model.add_columns(Origin("miss", "elastic"), np.zeros(count), np.full(count, np.inf))
        model.add_terms(Terms(bounded, np.full(count, sign), misses[:, None]))
        model.cost[misses] = 1


def _solve(submodel: Submodel, clock: Clock) -> tuple[Values, bool] | None:
    """A value for every variable of the spec, and whether they are proven to cost least."""
    model, boxed = submodel.linear()
    x = resting = np.clip(0, model.lower, model.upper)
    parts, least = parts_of(model), not boxed
    for at, rows in enumerate(parts):
        of_the_time = max(len(rows) / sum(map(len, parts[at:])), 1 / (len(parts) - at))
        if (answer := solve_truly(model, rows, clock.portion(of_the_time))).x is None:
            return None
        x, least = np.where(answer.x != resting, answer.x, x), least and answer.best
    catalog = submodel.catalog
    unused = {name: _resting(catalog, variable) for name, variable in catalog.program.variables.items()}
    return unused | variable_values(model, x.clip(model.lower, model.upper)), least


def _resting(catalog: Catalog, variable: tree.VarDecl) -> Floats:
    values: Floats = np.clip(0.0, *catalog.bounds(variable))
    if variable.kind != "continuous":
        values = np.sign(values) * np.ceil(abs(values) - ROUNDING)
    return values


def _verifies(plan: PlanValues, changes: list[Change]) -> bool:
    """Whether the plan meets the spec as it was written, but for the entries that are changed."""
    catalog = plan.catalog
    changed = {catalog.layout_of(each.rule.name).keys.spell(each.rule.name, each.entry) for each in changes}
    return all(violation.entry in changed for violation in verify(catalog, plan.values).violations)


def _changes(verifier: Verifier, rule: Rule, entries: Ints) -> Iterator[Change]:
    """Read from the spec at the plan, and not from the solver's own measure of the misses."""
    plan = verifier.plan
    frame = plan.catalog.layout_of(rule.name).frame().take(entries)
    body = body_of(plan.program, rule)
    assert body is not None
    if rule.kind == "constraint":
        yield from _missed_sides(verifier, rule, body, frame, entries)
        return
    old, new = plan.number(body, frame), plan.values[rule.name][entries]
    misses = verifier.bound_misses(plan.program.variables[rule.name])[rule.kind == "upper"][entries]
    for at in np.flatnonzero(misses > FEASIBILITY).tolist():
        change = Change(rule, int(entries[at]), f"the {rule.kind} bound", old[at], new[at])
        yield _named(change, plan, body, frame, at)


def _missed_sides(
    verifier: Verifier, rule: Rule, body: tree.Expr, frame: Frame, entries: Ints
) -> Iterator[Change]:
    plan = verifier.plan
    if isinstance(body, tree.Conditional):
        chosen = plan.truth(body.condition, frame)
        for branch, rows in ((body.then, np.flatnonzero(chosen)), (body.otherwise, np.flatnonzero(~chosen))):
            yield from _missed_sides(verifier, rule, branch, frame.take(rows), entries[rows])
        return
    assert isinstance(body, tree.Compare)
    if not plan.varies(body, frame):
        return
    for symbol, (first, second) in zip(body.operators, pairwise(body.operands), strict=True):
        left, right = plan.number(first, frame), plan.number(second, frame)
        for at in np.flatnonzero(
            verifier.plan.link_miss(symbol, first, second, frame) > FEASIBILITY
        ).tolist():
            entry = int(entries[at])
            if not plan.varies(second, frame):
                yield _named(
                    Change(rule, entry, "the right side", right[at], left[at]), plan, second, frame, at
                )
            elif not plan.varies(first, frame):
                yield _named(
                    Change(rule, entry, "the left side", left[at], right[at]), plan, first, frame, at
                )
            else:
                yield Change(rule, entry, ADDED, 0.0, left[at] - right[at])


def _named(change: Change, plan: PlanValues, side: tree.Expr, frame: Frame, at: int) -> Change:
    """With what the spec writes for the side that moves, unless that is a bare number."""
    if isinstance(side, tree.Ref) and side.name in plan.program.params and side.name not in frame:
        key = plan.key(side, frame.take(np.array([at])))
        is_changed = plan.program.changes_to(side.name)
        cell = "" if is_changed else plan.catalog.parameter(side.name).place_of(key)
        return replace(change, subject=Tuples(key, 1).spell(side.name, 0), is_datum=True, cell=cell)
    if isinstance(side, tree.Number | tree.Negate):
        return change
    return replace(change, subject=f"`{format_expression(side)}`")
