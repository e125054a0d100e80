"""Evaluate `abs`, `min`, `max` and `piecewise` of variables, to columns that a rewrite will define."""

from typing import TYPE_CHECKING

import numpy as np

from ...spec.diagnostics import Span, error
from ...spec.syntax import tree
from ..base.arrays import Bools, Ints, mask_of, total_by
from ..bind import functions
from ..bind.frame import Frame
from ..ir.model import GroundModel, Origin
from ..ir.polynomial import Poly
from ..reformulate import absolute, extremes, piecewise
from ..reformulate.substitution import without_sums
from .comparisons import check_coefficients, has_variables

if TYPE_CHECKING:
    from .symbolic import Symbolic


def evaluate(symbolic: "Symbolic", call: tree.Call, frame: Frame) -> Poly:
    if call.function == "piecewise":
        return _piecewise(symbolic, call, frame)
    model, sign = symbolic.model, -1 if call.function == "min" else 1
    arguments, owner = symbolic.arguments(call, frame)
    arguments = _multiplied_out(model, arguments, call.span)
    check_coefficients(_origin(call, frame, np.arange(frame.size)), arguments, owner)
    constants = arguments.constants()
    known = functions.extremum(call.function, owner, constants, frame.size)
    # An infinite argument decides the value, or else has no say in it.
    finite = np.isfinite(constants)
    varying = total_by(owner, finite & has_variables(arguments, model.columns), frame.size) > 0
    varying &= np.isfinite(known)
    result = Poly.constant(known).only(mask_of(owner, frame.size) & ~varying)
    if not (rows := np.flatnonzero(varying)).size:
        return result
    kept = np.flatnonzero(finite & varying[owner])
    origin, arguments = _origin(call, frame, rows), arguments.take(kept)
    if call.function == "abs":
        columns = absolute.define(model, origin, arguments)
    else:
        columns = extremes.Extreme.define(model, origin, arguments, _renumbered(owner[kept], varying), sign)
    return result + Poly.of(columns).into(rows, frame.size)


def _piecewise(symbolic: "Symbolic", call: tree.Call, frame: Frame) -> Poly:
    model, subject = symbolic.model, call.arguments[0]
    assert not isinstance(subject, tree.Generator)
    argument = _multiplied_out(model, symbolic.poly(subject, frame), call.span)
    everywhere = np.arange(frame.size)
    check_coefficients(_origin(call, frame, everywhere), argument, everywhere)
    if (endless := np.flatnonzero(np.isinf(argument.constants()))).size:
        raise error(
            f"this is infinite{frame.where(int(endless[0]))}", subject.span, "look for `inf` in the data"
        )
    owner, x, y = functions.points(symbolic, call, frame)
    varying = has_variables(argument, model.columns)
    result = Poly.constant(functions.interpolate(argument.constants(), owner, x, y)).only(~varying)
    if not (rows := np.flatnonzero(varying)).size:
        return result
    kept, origin = varying[owner], _origin(call, frame, rows)
    columns = piecewise.define(
        model, origin, argument.take(rows), _renumbered(owner[kept], varying), x[kept], y[kept]
    )
    return result + Poly.of(columns).into(rows, frame.size)


def _origin(call: tree.Call, frame: Frame, rows: Ints) -> Origin:
    rewrite = {"abs": absolute.NAME, "piecewise": piecewise.NAME}.get(call.function, extremes.NAME)
    return Origin(call.function, rewrite, call.span, frame.take(rows).table(list(frame.roots)))


def _renumbered(rows: Ints, kept: Bools) -> Ints:
    return (np.cumsum(kept) - 1)[rows]


def _multiplied_out(model: GroundModel, values: Poly, span: Span) -> Poly:
    with np.errstate(invalid="ignore"):
        return without_sums(model, values, span).combined()
