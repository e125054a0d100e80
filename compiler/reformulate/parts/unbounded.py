"""Refuse where a pass lacks a finite bound, and name the declared variable that is to blame."""

from dataclasses import replace

import numpy as np

from ....spec.diagnostics import CapError, Span, error
from ...base.arrays import Bools, Floats, Ints
from ...base.depth import recursive
from ...base.limits import MAX_BOUND
from ...ir.bounds import poly_range
from ...ir.model import CENTRED, Bounds, GroundModel, Origin
from ...ir.polynomial import Poly, Terms, marked
from .context import Context


def require_upper_bounds(context: Context, values: Poly, most: Floats, origin: Origin, entries: Ints) -> None:
    """Refuse unless `most`, the upper bounds of `values`, are finite. Each is for an entry of the origin."""
    for at in np.flatnonzero(~(most < MAX_BOUND))[:1]:
        purpose = f"`{origin.spell(int(entries[at]))}`"
        raise _unbounded(context, values.take(np.array([at])), purpose, origin)


@recursive
def _unbounded(context: Context, value: Poly, purpose: str, origin: Origin) -> CapError:
    """The error for a single `value` that has no finite upper bound. It names a variable that is to blame."""
    model, bounds = context.model, context.big_m_bounds
    terms = Terms.join(value.combined().merged(), width=1)
    sizes = poly_range(
        Poly.from_padded(len(terms), replace(terms, row=np.arange(len(terms)))), bounds.lower, bounds.upper
    )[1]
    term = int(np.where((terms.factors >= 0).any(axis=1), sizes, -np.inf).argmax())
    factors = terms.factors[term][terms.factors[term] >= 0]
    column = int(factors[np.maximum(-bounds.lower[factors], bounds.upper[factors]).argmax()])
    side = np.sign(terms.coefficient[term]) if len(factors) == 1 else 0
    if side == 0:
        side = 1 if bounds.upper[column] >= -bounds.lower[column] else -1
    for function in context.functions:
        if function.columns[0] <= column <= function.columns[-1]:
            own = function.arguments.take(np.flatnonzero(function.columns[function.owner] == column))
            either_way = Poly.stack([own * side, own * -side])
            reach = poly_range(either_way, bounds.lower, bounds.upper)[1]
            varying = np.concatenate([chunk.row for chunk in either_way.chunks if chunk.width])
            worst = varying[np.lexsort((varying, -reach[varying].clip(max=MAX_BOUND)))[:1]]
            return _unbounded(context, either_way.take(worst), purpose, origin)
    return _no_bound(model, bounds, column, "upper" if side > 0 else "lower", purpose, origin.span)


def require_finite_factors(context: Context, columns: Bools) -> None:
    """Refuse unless those of the marked columns that are factors are bounded on both sides."""
    model, bounds = context.model, context.bounds
    if not (np.maximum(abs(bounds.lower[columns]), abs(bounds.upper[columns])) < MAX_BOUND).all():
        terms = Terms.join(model.products).combined()
        term, position = np.nonzero(marked(terms.factors, columns))
        require_finite(model, bounds, terms.factors[term, position], terms.row[term])


def require_finite(model: GroundModel, bounds: Bounds, columns: Ints, rows: Ints) -> None:
    """Refuse unless each of `columns`, a factor in the matching row, is bounded on both sides."""
    for side, bound in (("upper", bounds.upper), ("lower", bounds.lower)):
        if (endless := np.flatnonzero(~(abs(bound[columns]) < MAX_BOUND))).size:
            at = endless[np.argmin([_is_centred(model, int(column)) for column in columns[endless[:1000]]])]
            column, row = int(columns[at]), int(rows[at])
            purpose = f"its product in {model.row_name(row)}"
            raise _no_bound(model, bounds, column, side, purpose, model.row_span(row))


def _is_centred(model: GroundModel, column: int) -> bool:
    return model.column_section(column).origin.rewrite == CENTRED


def _no_bound(
    model: GroundModel, bounds: Bounds, column: int, side: str, purpose: str, span: Span | None
) -> CapError:
    # A centred factor has no declaration to mend, so the blame goes to the widest column in its row.
    while _is_centred(model, column):
        section = model.column_section(column)
        first = next(rows.start for rows in model.row_sections if rows.origin is section.origin)
        others = model.matrix()[[first + column - section.start]].indices
        if not len(others := others[others < column]):
            break
        column = int(others[np.maximum(bounds.upper[others], -bounds.lower[others]).argmax()])
        side = "upper" if bounds.upper[column] >= -bounds.lower[column] else "lower"
    name, example = model.column_section(column).name, "<= limit" if side == "upper" else ">= limit"
    return error(
        f"{model.column_name(column)} has no finite {side} bound, which {purpose} needs",
        span,
        f"declare `{name}` with `{example}`, or add a constraint that limits it",
    )
