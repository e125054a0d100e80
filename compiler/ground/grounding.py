"""A program and its data to a ground polynomial model."""

from contextlib import closing
from itertools import pairwise

import numpy as np

from ...spec.diagnostics import error
from ...spec.syntax import tree
from ..base.arrays import Ints
from ..base.faults import Faults
from ..base.limits import DECLARED_ENTRY_BYTES, MAX_GROUND_SIZE, check_entries
from ..base.tolerances import ROUNDING
from ..bind.catalog import Catalog
from ..bind.frame import Frame
from ..bind.locks import locked_bounds, locks_in_force
from ..ir.model import OBJECTIVE, GroundModel, Origin
from . import doubts, logic
from .comparisons import SENSES, add_comparison, check_coefficients
from .symbolic import Symbolic


def ground(catalog: Catalog) -> GroundModel:
    catalog.read_all()
    check_sizes(catalog)
    model = GroundModel(catalog)
    with Faults() as faults:
        for variable in catalog.program.variables.values():
            with faults.collect():
                _add_variable(model, variable)
    for lock in locks_in_force(catalog) if catalog.locks_are_bounds else ():
        if section := model.variables.get(lock.name):
            model.lower[section.start + lock.entries] = model.upper[section.start + lock.entries] = (
                lock.values
            )
    add_rows(model)
    return model


def add_rows(model: GroundModel) -> None:
    symbolic, catalog, program = Symbolic(model), model.catalog, model.program
    with closing(symbolic), Faults() as faults:
        if program.objective:
            with faults.collect():
                _add_objective(symbolic, program.objective)
        bounds = locked_bounds(catalog)
        for constraint in (each for name, each in program.constraints.items() if name not in bounds):
            with faults.collect():
                layout = catalog.layout(constraint.domain)
                origin = Origin(constraint.name, span=constraint.name_span, keys=layout.keys)
                _require(symbolic, origin, constraint.body, layout.frame(), np.arange(layout.size))
        with faults.collect():
            symbolic.finish()
        # An expression that no row uses is still reported, so its faults must show before the solve.
        # Whatever columns it would need go to a copy.
        if program.expressions or program.later_objectives:
            symbolic.model = model.copy()
        for objective in program.later_objectives:
            with faults.collect():
                _add_objective(symbolic, objective)
        references = symbolic.references.copy()
        for name in program.expressions:
            with faults.collect():
                symbolic.named(name)
    doubts.review(model, references)


def check_sizes(catalog: Catalog) -> None:
    """Refuse at once what the sizes of the sets rule out, rather than after filling the memory."""
    program, columns = catalog.program, 0
    for each in (*program.variables.values(), *program.expressions.values(), *program.constraints.values()):
        size = catalog.evident_size(each.domain)
        check_entries(size, "this index list", each.domain.span, each=DECLARED_ENTRY_BYTES)
        if each.name in program.variables:
            columns += size
            check_entries(
                columns, "the model's columns", each.name_span, MAX_GROUND_SIZE, DECLARED_ENTRY_BYTES
            )


def _add_variable(model: GroundModel, variable: tree.VarDecl) -> None:
    keys = model.catalog.layout(variable.domain).keys
    lower, upper = least, most = model.catalog.bounds(variable)
    if integer := variable.kind != "continuous":
        lower, upper = np.ceil(lower - ROUNDING) + 0.0, np.floor(upper + ROUNDING)
    if (empty := np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))).size:
        at = int(empty[0])
        message = f"{keys.spell(variable.name, at)} can take no value from {least[at]:g} to {most[at]:g}"
        raise error(message, variable.name_span, "correct the bounds, or leave the entry out with `if`")
    model.add_columns(Origin(variable.name, span=variable.name_span, keys=keys), lower, upper, integer)


def _add_objective(symbolic: Symbolic, objective: tree.Objective) -> None:
    body = symbolic.poly(objective.body, Frame())
    origin = Origin(objective.name, span=objective.name_span)
    check_coefficients(origin, body, np.zeros(1, np.int64))
    if not np.isfinite(body.constants()[0]):
        raise error(f"`{objective.name}` is infinite", objective.name_span, "look for `inf` in the data")
    symbolic.model.add_to_rows(np.array([OBJECTIVE]), body)


def _require(symbolic: Symbolic, origin: Origin, body: tree.Expr, frame: Frame, entries: Ints) -> None:
    """Add rows that make `body` hold. Row `k` of the frame is entry `entries[k]` of the constraint."""
    if isinstance(body, tree.Conditional):
        chosen = symbolic.truth(body.condition, frame)
        for branch, rows in ((body.then, np.flatnonzero(chosen)), (body.otherwise, np.flatnonzero(~chosen))):
            _require(symbolic, origin, branch, frame.take(rows), entries[rows])
    elif isinstance(body, tree.Compare) and symbolic.is_row(body, frame):
        sides = [symbolic.poly(operand, frame) for operand in body.operands]
        for symbol, (left, right) in zip(body.operators, pairwise(sides), strict=True):
            add_comparison(symbolic.model, origin, left, SENSES[symbol], right, entries)
    else:
        logic.require(symbolic.model, origin, symbolic.reader(origin).claim(body, frame, entries), entries)
