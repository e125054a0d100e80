"""A program and its data to a ground polynomial model."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from caplang.compiler.arrays import Bools, Floats, Ints
from caplang.compiler.catalog import Catalog
from caplang.compiler.evaluator import COMPARISONS
from caplang.compiler.faults import Faults
from caplang.compiler.frame import Frame
from caplang.compiler.limits import MAX_COEFFICIENT
from caplang.compiler.model import OBJECTIVE, Model, Origin, Sense, split
from caplang.compiler.polynomial import Poly
from caplang.compiler.symbolic import Symbolic
from caplang.spec import tree
from caplang.spec.diagnostics import error

# How far data may miss a row without variables, or a whole number, by rounding alone.
_ROUNDING = 1e-9
_SENSES: dict[str, Sense] = {"<=": "<=", ">=": ">=", "==": "=="}


def ground(catalog: Catalog) -> Model:
    catalog.read_all()
    model = Model(catalog)
    symbolic, program = Symbolic(model), catalog.program
    with Faults() as faults:
        for variable in program.variables.values():
            with faults.collect():
                _add_variable(model, variable)
    with Faults() as faults:
        # Every named expression is reported with the plan, so its faults must show before the solve.
        for name in program.expressions:
            with faults.collect():
                symbolic.named(name)
        if program.objective:
            with faults.collect():
                _add_objective(symbolic, program.objective)
        for constraint in program.constraints.values():
            with faults.collect():
                layout = catalog.layout(constraint.domain)
                origin = Origin(constraint.name, span=constraint.name_span, keys=layout.keys)
                _require(symbolic, origin, constraint.body, layout.frame(), np.arange(layout.size))
    return model


def declared_bounds(catalog: Catalog, variable: tree.VarDecl) -> tuple[Floats, Floats]:
    frame = catalog.layout(variable.domain).frame()
    lower, upper = (
        catalog.evaluator.number(bound, frame) if bound else np.full(frame.size, default)
        for bound, default in ((variable.lower, -np.inf), (variable.upper, np.inf))
    )
    if variable.kind == "binary":
        lower, upper = np.maximum(lower, 0), np.minimum(upper, 1)
    return lower, upper


def _add_variable(model: Model, variable: tree.VarDecl) -> None:
    keys = model.catalog.layout(variable.domain).keys
    lower, upper = least, most = declared_bounds(model.catalog, variable)
    if integer := variable.kind != "continuous":
        lower, upper = np.ceil(lower - _ROUNDING) + 0.0, np.floor(upper + _ROUNDING)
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
    for chunk in body.chunks:
        symbolic.model.add_terms(replace(chunk, row=np.full(len(chunk), OBJECTIVE)))


def _require(symbolic: Symbolic, origin: Origin, body: tree.Expr, frame: Frame, entries: Ints) -> None:
    """Add rows that make `body` hold. Row `k` of the frame is entry `entries[k]` of the constraint."""
    match body:
        case tree.Compare(operands, operators) if set(operators) <= set(_SENSES):
            sides = [symbolic.poly(operand, frame) for operand in operands]
            for symbol, (left, right) in zip(operators, pairwise(sides), strict=True):
                add_comparison(symbolic.model, origin, left, _SENSES[symbol], right, entries)
        case tree.Conditional():
            chosen = symbolic.truth(body.condition, frame)
            for branch, rows in (
                (body.then, np.flatnonzero(chosen)),
                (body.otherwise, np.flatnonzero(~chosen)),
            ):
                _require(symbolic, origin, branch, frame.take(rows), entries[rows])
        case _:
            raise error("a constraint is a comparison", body.span, "use `<=`, `>=` or `==`")


def add_comparison(
    model: Model, origin: Origin, left: Poly, sense: Sense, right: Poly, entries: Ints
) -> None:
    """Add the rows that say something. One without variables, or with an infinite side, is evaluated."""
    body = left - right
    with np.errstate(invalid="ignore"):
        sides = left.constants(), right.constants()
        settled = ~_has_variables(body, model.columns) | ~np.isfinite(sides[0] - sides[1])
        close = abs(sides[0] - sides[1]) <= _ROUNDING * np.maximum(body.magnitudes(), 1)
    check_coefficients(origin, body, entries)
    if settled.any():
        if (false := np.flatnonzero(settled & ~close & ~COMPARISONS[sense](*sides))).size:
            at, others = int(false[0]), f" ({len(false) - 1:,} more fail too)" if len(false) > 1 else ""
            reading = f"{sides[0][at]:.12g} {sense} {sides[1][at]:.12g}"
            raise error(
                f"{_entry(origin, entries[at])} can never hold: no variable can change {reading}{others}",
                origin.span,
                "check the data and that the variables exist for these labels, or leave the row out with `if`",
            )
        rows = np.flatnonzero(~settled)
        body, entries = body.take(rows), entries[rows]
    model.add_rows(origin, body, sense, entries)


def _has_variables(body: Poly, columns: int) -> Bools:
    """Whether a variable is left in each row once like terms have cancelled."""
    linear, products = split(body)
    found: Bools = np.diff(linear.linear_matrix(columns).indptr) > 0
    for chunk in (
        Poly(body.size, (chunk.take(~found[chunk.row]) for chunk in products.chunks)).combined().chunks
    ):
        found[chunk.row] |= chunk.width > 0
    return found


def check_coefficients(origin: Origin, body: Poly, entries: Ints) -> None:
    for chunk in body.chunks:
        sound = abs(chunk.coefficient) < MAX_COEFFICIENT if chunk.width else ~np.isnan(chunk.coefficient)
        if not sound.all():
            at = int(np.argmin(sound))
            what = f"a coefficient of {chunk.coefficient[at]:g}" if chunk.width else "a term with no value"
            cure = (
                "look for `inf` or a huge number in the data, and rule the case out with `if` or change units"
            )
            raise error(f"{_entry(origin, entries[chunk.row[at]])} has {what}", origin.span, cure)


def _entry(origin: Origin, entry: int) -> str:
    return origin.keys.spell(origin.name, entry) if origin.keys else origin.name
