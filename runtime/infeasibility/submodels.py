"""A submodel: part of a spec, compiled afresh.

A rewrite draws on bounds that other rows imply. So a row cannot be dropped from the linear model: the rest
would still carry its effect. Each part is grounded and linearized by itself instead.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ...compiler.base.arrays import Bools, Floats, Ints, mask_of
from ...compiler.base.limits import MAX_INTEGER_RANGE
from ...compiler.bind.catalog import Catalog, Layout
from ...compiler.bind.frame import Tuples
from ...compiler.ground.grounding import ground
from ...compiler.ir.model import CENTRED, GroundModel, RowSection
from ...compiler.reformulate.passes import linearize
from ...spec.checks.references import names_reached
from ...spec.diagnostics import CapError, Span
from ...spec.program import Program
from ...spec.syntax import tree

Values = dict[str, Floats]


class Rule(NamedTuple):
    """A constraint, or one thing that a variable's declaration asks."""

    kind: Literal["constraint", "lower", "upper", "integer"]
    name: str


# The entries of each rule that are in force.
Selection = Mapping[Rule, Ints]


def everything(catalog: Catalog) -> Selection:
    program = catalog.program
    rules = {
        Rule("constraint", name): np.arange(catalog.layout_of(name).size) for name in program.constraints
    }
    for name, variable in program.variables.items():
        lower, upper = catalog.bounds(variable)
        rules[Rule("integer", name)] = np.arange(len(lower) * (variable.kind != "continuous"))
        rules[Rule("upper", name)] = np.flatnonzero(np.isfinite(upper))
        rules[Rule("lower", name)] = np.flatnonzero(np.isfinite(lower))
    return trimmed(rules)


def trimmed(selection: Selection) -> Selection:
    return {rule: entries for rule, entries in selection.items() if len(entries)}


def constraints_of(selection: Selection) -> Selection:
    return {rule: entries for rule, entries in selection.items() if rule.kind == "constraint"}


def with_constraints(selection: Selection, constraints: Selection) -> Selection:
    others = {rule: entries for rule, entries in selection.items() if rule.kind != "constraint"}
    return trimmed({**constraints, **others})


def bound_rules(variable: str) -> list[tuple[Rule, float]]:
    """The lower and the upper, each with the bound that is left without it."""
    return [(Rule("lower", variable), -np.inf), (Rule("upper", variable), np.inf)]


def in_force(selection: Selection, rule: Rule, size: int) -> Bools:
    return mask_of(selection.get(rule, np.empty(0, np.int64)), size)


def is_plain(body: tree.Expr) -> bool:
    """Whether a constraint is a comparison that more or less on one side can meet, rather than logic."""
    if isinstance(body, tree.Conditional):
        return is_plain(body.then) and is_plain(body.otherwise)
    return isinstance(body, tree.Compare) and set(body.operators) <= {"<=", ">=", "=="}


def body_of(program: Program, rule: Rule) -> tree.Expr | None:
    """What the spec writes for a rule. Integrality and a binary's own bounds have nothing."""
    if rule.kind == "constraint":
        return program.constraints[rule.name].body
    variable = program.variables[rule.name]
    return {"lower": variable.lower, "upper": variable.upper}.get(rule.kind)


@dataclass(frozen=True)
class Submodel:
    """`model` is ground, with no objective. It has the variables that the selected constraints name.

    `decided` has values that hold whatever is selected, such as a rolling step's past, and NaN for the rest.
    """

    catalog: Catalog
    selection: Selection
    model: GroundModel
    decided: Values

    @classmethod
    def of(cls, catalog: Catalog, selection: Selection, decided: Values | None = None) -> "Submodel":
        model, decided = ground(_Narrowed(catalog, selection)), decided or {}
        integer = model.integer.copy()
        for name, block in model.variables.items():
            whole = model.integer[block.where] = in_force(selection, Rule("integer", name), block.size)
            ends = (model.lower, model.upper), catalog.bounds(catalog.program.variables[name])
            for (rule, free), bound, declared in zip(bound_rules(name), *ends, strict=True):
                rounded = np.where(whole, bound[block.where], declared)
                bound[block.where] = np.where(in_force(selection, rule, block.size), rounded, free)
                if name in decided:
                    np.copyto(bound[block.where], decided[name], where=~np.isnan(decided[name]))
        is_whole = np.array_equal(integer, model.integer)
        for twins in model.column_sections:
            if twins.origin.rewrite == CENTRED:
                about = twins.origin.about
                model.integer[twins.where] &= is_whole if about is None else model.integer[about[:, 0]]
        return cls(catalog, selection, model, decided)

    def part(self, selection: Selection) -> "Submodel":
        return self.of(self.catalog, selection, self.decided)

    def linear(self) -> tuple[GroundModel, bool]:
        """The linear model, and whether it is boxed.

        A factor may have lost its bounds with the rows left out. Within a wide box, a solution is still a
        solution, but the lack of one proves nothing.
        """
        with suppress(CapError):
            return linearize(self.model.copy()), False
        model = self.model.copy()
        sizes = abs(np.concatenate([model.row_lower, model.row_upper, model.lower, model.upper]))
        reach = min(100 * np.ceil(sizes[np.isfinite(sizes)].max(initial=10)), MAX_INTEGER_RANGE / 2)
        for block in model.variables.values():
            lower, upper = model.lower[block.where], model.upper[block.where]
            lower[np.isinf(lower)], upper[np.isinf(upper)] = -reach, reach
        return linearize(model), True

    def rows(self, model: GroundModel) -> Iterator[tuple[Rule, RowSection, Ints]]:
        """The blocks of rows that state a constraint, with the entry that each row is for."""
        for block in model.row_sections:
            rule = Rule("constraint", block.name)
            if rule in self.selection and block.origin.keys is model.catalog.layout_of(block.name).keys:
                yield rule, block, self.selection[rule][block.entries]

    def stated_by(self, model: GroundModel, rows: Ints) -> Selection:
        """The selection, with only those constraints that some of the rows state."""
        chosen, found = mask_of(rows, model.rows), dict[Rule, Ints]()
        for rule, block, entries in self.rows(model):
            found[rule] = np.union1d(found.get(rule, entries[:0]), entries[chosen[block.where]])
        return with_constraints(self.selection, found)


class _Narrowed(Catalog):
    """Shares all that a catalog has worked out, but its constraints have only the selected entries."""

    locks_are_bounds = False

    def __init__(self, catalog: Catalog, selection: Selection) -> None:
        vars(self).update(vars(catalog))
        self._whole = catalog
        # By identity, since a constraint's index list may equal a variable's.
        self._narrowed: dict[int, Layout] = {}
        constraints = {}
        for (_, name), entries in constraints_of(selection).items():
            constraint, layout = catalog.program.constraints[name], catalog.layout_of(name)
            constraints[name] = own = replace(constraint, domain=replace(constraint.domain))
            self._narrowed[id(own.domain)] = replace(layout, keys=layout.keys.take(entries))
        self.program = _needed_by(catalog.program, constraints)

    def read_all(self) -> None:
        """The whole model has been compiled, so its data is sound."""

    def warn(self, message: str, span: Span, cure: str, place: str = "") -> None:
        """A part of the model leaves out much that the whole has."""

    def table(self, name: str) -> Tuples:
        return self._whole.table(name)

    def layout(self, domain: tree.Domain) -> Layout:
        return self._narrowed.get(id(domain)) or self._whole.layout(domain)

    def layout_of(self, name: str) -> Layout:
        constraint = self.program.constraints.get(name)
        return self.layout(constraint.domain) if constraint else self._whole.layout_of(name)


def _needed_by(program: Program, constraints: dict[str, tree.ConstraintDecl]) -> Program:
    used = names_reached(constraints.values(), program.expressions)
    return replace(
        program,
        variables={name: each for name, each in program.variables.items() if name in used},
        expressions={name: each for name, each in program.expressions.items() if name in used},
        constraints=constraints,
        objective=None,
        later_objectives=[],
    )
