"""Evaluate a quotient, `sqrt`, `exp`, `log` or a power of variables, to columns for their values."""

import numpy as np

from ...spec.diagnostics import error
from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, Ints, distinct
from ..base.shapes import POWER
from ..bind import functions
from ..bind.frame import Frame
from ..ir.bounds import poly_range
from ..ir.curves.power import is_even
from ..ir.definitions import Quotient
from ..ir.model import CENTRED, QUOTIENT, GroundModel, Origin
from ..ir.nonlinear import Nonlinear
from ..ir.polynomial import Poly
from ..ir.substitution import without_sums
from .centring import as_columns
from .comparisons import check_coefficients, has_variables

CURVE = "curve"


def curve(
    model: GroundModel,
    shape: int,
    exponents: Floats,
    argument: Poly,
    expr: tree.Call | tree.Power,
    frame: Frame,
) -> Poly:
    argument, is_varying = _read(model, argument, expr, frame)
    known = functions.curve(shape, exponents, np.where(is_varying, 1, argument.constants()))
    functions.require_defined(known, argument.constants(), expr, frame)
    result = Poly.constant(known).only(~is_varying & (argument.present() | (known != 0)))
    # A whole power takes a negative base too, where it is no one curve.
    is_split = is_varying & (shape == POWER) & (exponents % 1 == 0) & ~is_even(exponents)
    is_split &= poly_range(argument, model.lower, model.upper)[0] < 0
    for rows in map(np.flatnonzero, (is_varying & ~is_split, is_split)):
        if len(rows):
            part = argument.take(rows), expr, frame.take(rows)
            if is_split[rows[0]]:
                values = _signed_power(model, exponents[rows], *part)
            else:
                values = _columns(model, shape, exponents[rows], *part)
            result += values.into(rows, frame.size)
    return result


def quotient(model: GroundModel, dividend: Poly, divisor: Poly, expr: tree.Expr, frame: Frame) -> Poly:
    """`expr` is the divisor's."""
    divisor, is_varying = _read(model, divisor, expr, frame)
    known = np.where(is_varying, 1, divisor.constants())
    functions.require_nonzero(known, expr, frame)
    result = (dividend * (1 / known)).only(~is_varying)
    if not (rows := np.flatnonzero(is_varying)).size:
        return result
    dividend, divisor, frame = (
        _read(model, dividend, expr, frame)[0].take(rows),
        divisor.take(rows),
        frame.take(rows),
    )
    by, origin = _arguments(model, divisor, expr, frame), _origin("quotient", QUOTIENT, expr, frame)
    columns = model.add_free_columns(origin, len(rows))
    model.definitions.append(Quotient(origin, columns, dividend, divisor, by))
    return result + Poly.of(columns).into(rows, result.size)


def _signed_power(
    model: GroundModel, exponents: Floats, base: Poly, expr: tree.Call | tree.Power, frame: Frame
) -> Poly:
    """x ** -k is (1 / x) ** k, and an odd power is x times an even one."""
    is_negative = exponents < 0
    if (rows := np.flatnonzero(is_negative)).size:
        assert isinstance(expr, tree.Power)
        inverse = quotient(
            model, Poly.constant(np.ones(len(rows))), base.take(rows), expr.base, frame.take(rows)
        )
        base = base.only(~is_negative) + inverse.into(rows, frame.size)
    base, odd = Poly.of(_arguments(model, base, expr, frame)), abs(exponents) % 2 == 1
    rows = np.flatnonzero(even := abs(exponents) - odd)
    powers = _columns(model, POWER, even[rows], base.take(rows), expr, frame.take(rows)).into(
        rows, frame.size
    )
    ones = Poly.constant(np.ones(frame.size))
    return (powers + ones.only(even == 0)).times(base.only(odd) + ones.only(~odd))


def _columns(
    model: GroundModel,
    shape: int,
    exponents: Floats,
    argument: Poly,
    expr: tree.Call | tree.Power,
    frame: Frame,
) -> Poly:
    arguments = _arguments(model, argument, expr, frame)
    first, number = distinct([arguments, np.unique(exponents, return_inverse=True)[1]], frame.size)
    name = expr.function if isinstance(expr, tree.Call) else "power"
    columns = model.add_free_columns(_origin(name, CURVE, expr, frame.take(first)), len(first))
    model.add_nonlinear(Nonlinear.of(columns, arguments[first], arguments[first], shape, exponents[first]))
    return Poly.of(columns[number])


def _read(model: GroundModel, values: Poly, expr: tree.Expr, frame: Frame) -> tuple[Poly, Bools]:
    """With like terms combined, and whether each row has a variable."""
    with np.errstate(invalid="ignore"):
        values = without_sums(model, values, expr.span).combined()
    check_coefficients(_origin(f"`{expr.span.text}`", CURVE, expr, frame), values, np.arange(frame.size))
    is_varying = has_variables(values, model.columns)
    if (endless := np.flatnonzero(is_varying & np.isinf(values.constants()))).size:
        raise error(
            f"this is infinite{frame.where(int(endless[0]))}", expr.span, "look for `inf` in the data"
        )
    return values, is_varying


def _arguments(model: GroundModel, values: Poly, expr: tree.Expr, frame: Frame) -> Ints:
    """A column for each row, which is a new one unless the row is just a column."""
    values = Poly(values.size, (chunk.take(chunk.coefficient != 0) for chunk in values.chunks))
    linear, is_plain, degree = values.of_degree(1), np.zeros(values.size, bool), values.degree
    is_plain[linear.row] = (linear.coefficient == 1) & (values.term_counts()[linear.row] == 1)
    origin, is_moved = (
        _origin("argument", CENTRED, expr, frame),
        np.bincount(linear.row, minlength=values.size) == 1,
    )
    # One integer that is only moved stays an integer, whose curve may be exact.
    values = as_columns(model, values, ~is_plain & is_moved & (degree == 1), origin, keeps_integers=True)
    terms = as_columns(model, values, ~is_plain & ~(is_moved & (degree == 1)), origin).of_degree(1)
    return np.asarray(terms.factors[np.argsort(terms.row), 0])


def _origin(name: str, rewrite: str, expr: tree.Expr, frame: Frame) -> Origin:
    return Origin(name, rewrite, expr.span, frame.table(list(frame.roots)))
