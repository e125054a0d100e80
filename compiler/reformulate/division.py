"""Division by variables, q = a / b, where b is known to keep its sign.

a row such as a / b >= 94       is multiplied through: a >= 94 b
c / b and (c + d b) / b         are the convex curve 1 / b
z ** 2 / b, pushed down         is a cone
any other                       is the product q * b == a, which is exact where b holds only integers
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints, entry_rows, mask_of, total_by
from ..base.shapes import POWER
from ..ir.definitions import Function, Quotient
from ..ir.model import CENTRED, QUOTIENT, GroundModel, Origin
from ..ir.nonlinear import Nonlinear
from ..ir.polynomial import ONE, Poly, Terms, marked
from .parts.context import Context
from .parts.monomials import cone_columns
from .parts.treatments import record_at


def accepts(context: Context) -> bool:
    return bool(context.quotients)


def apply(context: Context) -> None:
    model, quotients, bounds = context.model, context.quotients, context.domains
    is_quotient = mask_of(np.concatenate([each.columns for each in quotients]), model.columns)
    model.definitions = [each for each in model.definitions if not isinstance(each, Quotient)]
    # The outermost first, since what becomes of it decides whether those in it are needed.
    for quotient in reversed(quotients):
        if len(quotient.columns):
            signs = np.where(bounds.lower[quotient.by] > 0, 1.0, -1.0)
            _multiply_through(context, quotient, signs, is_quotient)
            is_needed = _is_in_use(model)[quotient.columns]
            model.lower[quotient.columns] = np.where(is_needed, bounds.lower[quotient.columns], 0)
            model.upper[quotient.columns] = np.where(is_needed, bounds.upper[quotient.columns], 0)
            _define(context, quotient.take(np.flatnonzero(is_needed)), signs[is_needed])


def _multiply_through(context: Context, quotient: Quotient, signs: Floats, is_quotient: Bools) -> None:
    """The rows of the spec that hold one quotient, and beside it at most one variable."""
    model, matrix = context.model, context.model.matrix()
    row, counts = entry_rows(matrix), np.diff(matrix.indptr)
    is_fit = total_by(row, marked(matrix.indices, is_quotient), model.rows) == 1
    is_fit &= ~mask_of(Terms.join(model.products).row, model.rows + 1)[:-1]
    is_fit &= np.isfinite(model.row_lower) | np.isfinite(model.row_upper)
    for section in model.row_sections:
        is_fit[section.where] &= not section.origin.rewrite
    at = np.flatnonzero(np.isin(matrix.indices, quotient.columns) & is_fit[row])
    entry = np.searchsorted(quotient.columns, matrix.indices[at])
    # With a variable beside it, a quotient that is convex is better left so.
    is_convex = _reciprocals(quotient)[0] | _is_square(quotient.dividend)
    is_kept = counts[row[at]] <= np.where(is_convex[entry], 1, 2)
    rows, weights, entry = row[at[is_kept]], matrix.data[at[is_kept]], entry[is_kept]
    if not len(rows):
        return
    sides = np.where(np.isfinite(model.row_upper[rows]), model.row_upper[rows], model.row_lower[rows])
    terms = Poly.from_matrix(matrix[rows])
    others = (terms - Poly.of(quotient.columns[entry]) * weights).combined()
    through = quotient.dividend.take(entry) * weights - quotient.divisor.take(entry) * sides
    through += others.times(_as_factor(model, quotient).take(entry))
    model.add_to_rows(rows, -terms + sides)
    model.matrix()
    model.add_to_rows(rows, (through * signs[entry]).combined())
    model.multiplied_rows.append(rows)
    record_at(model, "its row is multiplied through", quotient.columns[entry])


def _define(context: Context, quotient: Quotient, signs: Floats) -> None:
    model, pressure = context.model, context.monotonicity
    assert pressure
    is_reciprocal, numerators, wholes = _reciprocals(quotient)
    squares = quotient.dividend.of_degree(2)
    weights = total_by(squares.row, squares.coefficient, len(signs)) * signs
    is_opposed = np.where(weights > 0, pressure.up[quotient.columns], pressure.down[quotient.columns])
    is_cone = _is_square(quotient.dividend) & ~is_opposed
    origin = Origin("division", QUOTIENT, about=quotient.columns[:, None])
    is_plain = is_reciprocal & (numerators == 1) & (wholes == 0) & (signs > 0)
    model.add_nonlinear(Nonlinear.of(quotient.columns[is_plain], by := quotient.by[is_plain], by, POWER, -1))
    if (at := np.flatnonzero(is_reciprocal & ~is_plain)).size:
        by = _positive(context, quotient.by[at], signs[at])
        own = replace(quotient.origin, keys=model.column_keys(quotient.columns[at]))
        model.add_nonlinear(Nonlinear.of(inverses := model.add_free_columns(own, len(at)), by, by, POWER, -1))
        _equate(
            model, origin, quotient.columns, at, Poly.of(inverses) * (numerators * signs)[at] + wholes[at]
        )
    if (at := np.flatnonzero(is_cone)).size:
        bases = Poly.of(quotient.dividend.take(at).of_degree(2).by_row(len(at))[0].factors[:, 0])
        shares = cone_columns(model, bases, _positive(context, quotient.by[at], signs[at]))
        _equate(model, origin, quotient.columns, at, shares * weights[at])
        record_at(model, "convex, as a cone", quotient.columns[at])
    if (at := np.flatnonzero(~is_reciprocal & ~is_cone)).size:
        body = Poly.of(quotient.columns).times(_as_factor(model, quotient)) - quotient.dividend
        model.add_rows(origin, body.take(at), "==", at)
        record_at(model, "a product with its divisor", quotient.columns[at])


def _equate(model: GroundModel, origin: Origin, columns: Ints, at: Ints, values: Poly) -> None:
    """Put the values in place of the columns, through an equation that monotonicity can see through."""
    rows = model.add_rows(origin, Poly.of(columns[at]) - values, "==", at)
    model.equations.append((columns[at], rows))


def _positive(context: Context, columns: Ints, signs: Floats) -> Ints:
    """Columns for the sizes of those whose signs these are."""
    model, at = context.model, np.flatnonzero(signs < 0)
    origin = Origin("size", CENTRED, about=columns[at, None])
    sizes, columns = (
        model.add_columns(origin, -context.domains.upper[columns[at]], np.full(len(at), np.inf)),
        columns.copy(),
    )
    model.add_rows(origin, Poly.of(sizes) + Poly.of(columns[at]), "==")
    columns[at] = sizes
    return columns


def _reciprocals(quotient: Quotient) -> tuple[Bools, Floats, Floats]:
    """Which are `c / b + d`, with their c and d."""
    dividend, divisor = quotient.dividend, quotient.divisor
    ours, theirs = (
        total_by((t := each.of_degree(1)).row, t.coefficient, each.size) for each in (dividend, divisor)
    )
    wholes = np.divide(ours, theirs, out=np.zeros(len(ours)), where=theirs != 0)
    rest = (dividend - divisor * wholes).combined()
    varying = Poly(rest.size, (chunk for chunk in rest.chunks if chunk.width))
    return ~varying.present(), rest.constants(), wholes


def _is_square(values: Poly) -> Bools:
    terms = values.of_degree(2)
    rows = terms.row[terms.factors[:, 0] == terms.factors[:, 1]]
    return np.asarray((values.term_counts() == 1) & mask_of(rows, values.size))


def _as_factor(model: GroundModel, quotient: Quotient) -> Poly:
    """A divisor of integers is multiplied out, which is exact. Any other is one column."""
    is_whole = model.has_whole_factors(quotient.divisor)
    return quotient.divisor.only(is_whole) + Poly.of(quotient.by).only(~is_whole)


def _is_in_use(model: GroundModel) -> Bools:
    is_used = (model.cost != 0) | model.factors() | mask_of(model.matrix().indices, model.columns)
    functions = (each for each in model.definitions if isinstance(each, Function))
    for factors in (terms.factors for each in functions for terms in each.arguments.chunks):
        is_used[factors[factors != ONE]] = True
    if model.nonlinear:
        is_used[model.nonlinear.factors] = True
    return np.asarray(is_used)
