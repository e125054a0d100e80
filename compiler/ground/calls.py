"""Evaluate `abs`, `min`, `max` and `piecewise` of variables, to columns that a rewrite will define."""

import numpy as np

from ...spec.diagnostics import Span, error
from ...spec.syntax import tree
from ..base.arrays import Bools, Ints, mask_of, total_by
from ..bind import functions
from ..bind.frame import Frame
from ..ir.definitions import Absolute, Extreme, Piecewise, Segments
from ..ir.model import GroundModel, Origin
from ..ir.polynomial import Poly
from ..ir.substitution import without_sums
from .algebra import Algebra
from .comparisons import check_coefficients, has_variables

_REWRITES = {"abs": "absolute value", "min": "extreme", "max": "extreme", "piecewise": "piecewise"}


def evaluate(algebra: Algebra, model: GroundModel, call: tree.Call, frame: Frame) -> Poly:
    if call.function == "piecewise":
        return _piecewise(algebra, model, call, frame)
    arguments, owner = algebra.arguments(call, frame)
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
    owner, kind, sign = _renumbered(owner[kept], varying), Extreme, -1 if call.function == "min" else 1
    if call.function == "abs":
        arguments, owner, kind = Poly.stack([arguments, -arguments]), np.tile(owner, 2), Absolute
    whole = bool(model.is_whole(arguments).all())
    columns = model.add_free_columns(origin, len(rows))
    model.whole[columns] = whole
    model.definitions.append(kind(origin, columns, arguments * sign, owner, whole, sign))
    return result + Poly.of(columns).into(rows, frame.size)


def _piecewise(algebra: Algebra, model: GroundModel, call: tree.Call, frame: Frame) -> Poly:
    subject = call.arguments[0]
    assert not isinstance(subject, tree.Generator)
    argument = _multiplied_out(model, algebra.poly(subject, frame), call.span)
    everywhere = np.arange(frame.size)
    check_coefficients(_origin(call, frame, everywhere), argument, everywhere)
    if (endless := np.flatnonzero(np.isinf(argument.constants()))).size:
        raise error(
            f"this is infinite{frame.where(int(endless[0]))}", subject.span, "look for `inf` in the data"
        )
    owner, x, y = algebra.points(call, frame)
    varying = has_variables(argument, model.columns)
    result = Poly.constant(functions.interpolate(argument.constants(), owner, x, y)).only(~varying)
    if not (rows := np.flatnonzero(varying)).size:
        return result
    kept, origin = varying[owner], _origin(call, frame, rows)
    segments = Segments.between(_renumbered(owner[kept], varying), x[kept], y[kept])
    columns, each = model.add_free_columns(origin, len(rows)), np.arange(len(rows))
    model.definitions.append(Piecewise(origin, columns, argument.take(rows), each, False, segments))
    return result + Poly.of(columns).into(rows, frame.size)


def _origin(call: tree.Call, frame: Frame, rows: Ints) -> Origin:
    keys = frame.take(rows).table(list(frame.roots))
    return Origin(call.function, _REWRITES[call.function], call.span, keys)


def _renumbered(rows: Ints, kept: Bools) -> Ints:
    return (np.cumsum(kept) - 1)[rows]


def _multiplied_out(model: GroundModel, values: Poly, span: Span) -> Poly:
    with np.errstate(invalid="ignore"):
        return without_sums(model, values, span).combined()
