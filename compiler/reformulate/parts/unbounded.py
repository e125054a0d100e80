"""Refuse where a pass lacks a finite bound, and name the declared variable that is to blame."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ....spec.diagnostics import CapError, Span, error
from ...base.arrays import Bools, Floats, Ints
from ...base.depth import recursive
from ...base.limits import MAX_BOUND, MAX_COEFFICIENT
from ...ir.bounds import poly_range, propagate
from ...ir.defined import Defined
from ...ir.model import QUOTIENT, Bounds, GroundModel, Origin
from ...ir.nonlinear import Nonlinear
from ...ir.polynomial import ONE, Poly, Terms, marked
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
    model = context.model
    if context.bounds.is_endless[columns].any():
        propagate(model, (), context.bounds)
        bounds = model.inferred = context.with_finite_bounds(context.bounds, np.flatnonzero(columns))
        # A product's own bounds may be finite though its factors' stand for none.
        if model.nonlinear:
            require_finite_entries(
                model, bounds, model.nonlinear.take((columns & bounds.is_endless)[model.nonlinear.result])
            )
        terms = Terms.join(model.products).combined()
        term, position = np.nonzero(marked(terms.factors, columns))
        _require_finite(
            model, bounds, terms.factors[term, position], partial(_product_in, model, terms.row[term])
        )


def require_finite_entries(model: GroundModel, bounds: Bounds, terms: Nonlinear) -> None:
    def user(at: int) -> tuple[str, Span | None]:
        result = int(terms.result[at // 2])
        if (origin := model.column_section(result).origin).needs is not None:
            return _product_in(model, np.array([model.need_of(result)]), 0)
        assert origin.span
        return f"{'dividing by ' * (origin.rewrite == QUOTIENT)}`{origin.span.text}`", origin.span

    _require_finite(
        model, bounds, np.sort(np.column_stack([terms.left, terms.right]), axis=1)[:, ::-1].ravel(), user
    )


def _product_in(model: GroundModel, rows: Ints, at: int) -> tuple[str, Span | None]:
    return f"its product in {model.row_name(int(rows[at]))}", model.row_span(int(rows[at]))


def _require_finite(
    model: GroundModel, bounds: Bounds, columns: Ints, user: Callable[[int], tuple[str, Span | None]]
) -> None:
    """`user` says what needs the bounds of the column at a position, and where that is."""
    # A huge bound stands for none only where somebody wrote it.
    limits = np.where(
        np.isin(columns, model.nonlinear.result if model.nonlinear else ()), MAX_COEFFICIENT, MAX_BOUND
    )
    for side, bound in (("upper", bounds.upper), ("lower", -bounds.lower)):
        if (endless := np.flatnonzero(~(bound[columns] < limits))).size:
            rewrites = [model.column_section(int(each)).origin.rewrite for each in columns[endless[:1000]]]
            at = int(endless[np.argmin(list(map(bool, rewrites)))])
            raise _no_bound(model, bounds, int(columns[at]), side, *user(at))


def _parts(model: GroundModel, column: int) -> Ints:
    """The columns that a generated one is worked out from."""
    if (terms := model.nonlinear) and column in terms.result:
        return terms.take(terms.result == column).factors
    defined = Defined.of(model)
    rows = [defined.rows[defined.columns == column]]
    for section in model.row_sections:
        if section.origin.rewrite == QUOTIENT and section.origin.about is not None:
            rows.append(section.numbers[section.origin.about[section.entries, 0] == column])
    factors = Terms.join(model.bodies(np.concatenate(rows)).chunks).factors
    return np.asarray(factors[factors != ONE])


def _no_bound(
    model: GroundModel, bounds: Bounds, column: int, side: str, purpose: str, span: Span | None
) -> CapError:
    # A generated column has no declaration to mend, so the blame goes to the widest of its parts.
    seen = [column]
    while model.column_section(column).origin.rewrite and len(
        parts := np.setdiff1d(_parts(model, column), seen)
    ):
        seen.append(column := int(parts[np.maximum(bounds.upper[parts], -bounds.lower[parts]).argmax()]))
        side = "upper" if bounds.upper[column] >= -bounds.lower[column] else "lower"
    if (
        len(seen) > 1
        and np.isfinite([bounds.lower[column], bounds.upper[column]]).all()
        and not bounds.is_endless[column]
    ):
        message = f"{purpose} can grow too large for a solver"
        return error(message, span, "use larger units, or narrow the bounds of its variables")
    name, example = model.column_section(column).name, "<= limit" if side == "upper" else ">= limit"
    return error(
        f"{model.column_name(column)} has no finite {side} bound, which {purpose} needs",
        span,
        f"declare `{name}` with `{example}`, or add a constraint that limits it",
    )
