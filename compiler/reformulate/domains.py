"""Refuse an argument that can leave its function's domain, and a divisor that can be 0.

What the rows imply counts, so a total that a row keeps at 100 or more may divide. A term that no row or cost
holds is only reported, and is dropped here.
"""

import numpy as np

from ...spec.diagnostics import CapError, error
from ..base.arrays import Bools, Floats, Ints
from ..base.shapes import POWER
from ..base.tolerances import ROUNDOFF
from ..ir.definitions import Quotient
from ..ir.model import Bounds, GroundModel, Origin
from .parts.context import Context

_NONE = np.empty(0, np.int64)
_CURE = "give its variables bounds, or add a constraint, that keep it {}"


def accepts(context: Context) -> bool:
    return bool(context.model.nonlinear or context.quotients)


def apply(context: Context) -> None:
    model = context.model
    _drop_unused(context)
    limited = model.nonlinear.take(model.nonlinear.least_argument == 0) if model.nonlinear else None
    arguments = limited.left if limited else _NONE
    is_strict = ((limited.shape != POWER) | (limited.exponent < 0)) if limited else np.empty(0, bool)
    divisors = np.concatenate([_NONE, *(each.by for each in context.quotients)])
    if not len(wanted := np.append(arguments, divisors)):
        return

    def misfits(bounds: Bounds) -> Bools:
        lower, upper = bounds.lower, bounds.upper
        is_outside = (lower[arguments] < -_rounding(bounds, arguments)) | (
            is_strict & (lower[arguments] <= 0)
        )
        return np.append(is_outside, (lower[divisors] <= 0) & (upper[divisors] >= 0))

    bounds = context.infer(wanted)
    for sign in -1, 1, -1:
        is_open = misfits(bounds) & ((sign < 0) | (np.arange(len(wanted)) >= len(arguments)))
        bounds = context.with_lp_bounds(bounds, wanted[is_open], sign)
    for at in np.flatnonzero(misfits(bounds))[:1].tolist():
        if limited and at < len(arguments):
            raise _outside(model, bounds, int(limited.result[at]), int(wanted[at]), bool(is_strict[at]))
        quotient = np.concatenate([each.columns for each in context.quotients])[at - len(arguments)]
        raise _can_be_zero(model, bounds, int(quotient), int(wanted[at]))
    bounds.lower[arguments] = bounds.lower[arguments].clip(min=0)
    context.domains = bounds
    context.remember(bounds, wanted)


def _rounding(bounds: Bounds, columns: Ints) -> Floats:
    """How far below 0 a sum of squares may seem to reach, once it is multiplied out."""
    return np.asarray(ROUNDOFF * np.nan_to_num(bounds.upper[columns], posinf=0).clip(0, 1))


def _drop_unused(context: Context) -> None:
    model, pressure = context.model, context.monotonicity
    if pressure is None:
        return
    is_used = np.ones(model.columns, bool)
    is_used[: len(pressure.down)] = pressure.down | pressure.up
    unused = [_NONE]
    if model.nonlinear:
        unused.append(model.nonlinear.result[~is_used[model.nonlinear.result]])
        model.nonlinear = model.nonlinear.take(is_used[model.nonlinear.result]) or None
    for at, each in enumerate(model.definitions):
        if isinstance(each, Quotient):
            unused.append(each.columns[~is_used[each.columns]])
            model.definitions[at] = each.take(np.flatnonzero(is_used[each.columns]))
    columns = np.concatenate(unused)
    model.lower[columns] = model.upper[columns] = 0


def _outside(model: GroundModel, bounds: Bounds, result: int, argument: int, is_strict: bool) -> CapError:
    origin, where = _place(model, result)
    least, domain = bounds.lower[argument], "above 0" if is_strict else "at 0 or above"
    reach = "has no lower bound" if least == -np.inf else f"can be {least:g}"
    assert origin.span
    return error(f"the argument of `{origin.span.text}` {reach}{where}", origin.span, _CURE.format(domain))


def _can_be_zero(model: GroundModel, bounds: Bounds, quotient: int, divisor: int) -> CapError:
    origin, where = _place(model, quotient)
    assert origin.span
    span = f"it ranges from {bounds.lower[divisor]:g} to {bounds.upper[divisor]:g}"
    cure = _CURE.format("on one side of 0; or multiply both sides by it")
    return error(f"the divisor `{origin.span.text}` can be 0{where}: {span}", origin.span, cure)


def _place(model: GroundModel, column: int) -> tuple[Origin, str]:
    section = model.column_section(column)
    labels = section.origin.keys.labels(column - section.start) if section.origin.keys else ()
    return section.origin, f" (at {', '.join(map(str, labels))})" if labels else ""
