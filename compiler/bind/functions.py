"""The built-in functions, on numbers."""

import numpy as np

from ...spec.diagnostics import error
from ...spec.syntax import tree
from ..base.arrays import Floats, Ints, largest_by
from ..base.shapes import EXP, LOG, POWER
from .frame import Frame

# The functions that are curves, each as a shape and an exponent.
CURVES = {"sqrt": (POWER, 0.5), "exp": (EXP, 0.0), "log": (LOG, 0.0)}


def curve(shape: int, exponents: Floats, arguments: Floats) -> Floats:
    """NaN outside the domain."""
    with np.errstate(all="ignore"):
        if shape == POWER:
            return np.where((arguments == 0) & (exponents < 0), np.nan, arguments**exponents)
        return np.exp(arguments) if shape == EXP else np.where(arguments > 0, np.log(arguments), np.nan)


def require_defined(values: Floats, arguments: Floats, expr: tree.Expr, frame: Frame) -> Floats:
    for at in np.flatnonzero(np.isnan(values))[:1]:
        message = (
            f"`{expr.span.text}` has no value{frame.where(int(at))}, as its argument is {arguments[at]:g}"
        )
        raise error(message, expr.span, "correct the data, or rule the case out with `if`")
    return values


def require_nonzero(divisors: Floats, expr: tree.Expr, frame: Frame) -> Floats:
    if not divisors.all():
        message = f"division by zero{frame.where(int(np.argmin(divisors != 0)))}"
        raise error(message, expr.span, "correct the data, or rule the case out with `if`")
    return divisors


def require_choices(call: tree.Call, owner: Ints, frame: Frame) -> None:
    if not (counts := np.bincount(owner, minlength=frame.size)).all():
        message = f"`{call.function}` has nothing to choose from{frame.where(int(np.argmin(counts)))}"
        raise error(message, call.span, "rule the case out with `if`")


def extremum(function: str, owner: Ints, values: Floats, size: int) -> Floats:
    """The value of `min`, `max` or `abs` for each owner of arguments."""
    sign = -1 if function == "min" else 1
    return sign * largest_by(owner, abs(values) if function == "abs" else sign * values, size)


def product(owner: Ints, values: Floats, size: int) -> Floats:
    products = np.ones(size)
    with np.errstate(all="ignore"):
        np.multiply.at(products, owner, values)
    return products


def rounded(values: Floats, decimals: Floats) -> Floats:
    """As a spreadsheet rounds: a half goes away from 0, also where binary digits leave it just short."""
    with np.errstate(all="ignore"):
        up, down = 10.0 ** decimals.clip(min=0), 10.0 ** (-decimals).clip(min=0)
        scaled = abs(values) * up / down
        whole = np.floor(scaled) + (scaled % 1 >= 0.5 - np.minimum(2 * np.spacing(scaled), 1e-3))
        return np.where(scaled < 2**52, np.copysign(whole * down / up, values) + 0.0, values)


def require_whole(values: Floats, what: str, expr: tree.Expr, frame: Frame) -> Floats:
    if (broken := np.flatnonzero(~np.isfinite(values) | (values != np.round(values)))).size:
        wrong = f"{'at ' * what.endswith(' at')}{values[broken[0]]:g}"
        message = f"{what} a whole number, not {wrong}{frame.where(broken[0])}"
        raise error(message, expr.span, "use `floor` or `ceil`")
    return values


def sorted_points(
    call: tree.Call, owner: Ints, x: Floats, y: Floats, frame: Frame
) -> tuple[Ints, Floats, Floats]:
    order = np.lexsort((x, owner))
    owner, x, y = owner[order], x[order], y[order]
    faults = {
        "needs two points or more": np.flatnonzero(np.bincount(owner, minlength=frame.size) < 2),
        "has a point that is not finite": owner[~np.isfinite(x + y)],
        "has two points with the same x": owner[1:][(np.diff(owner) == 0) & (x[1:] == x[:-1])],
    }
    for fault, rows in faults.items():
        if len(rows):
            cure = "give it finite points with distinct x values"
            raise error(f"`piecewise` {fault}{frame.where(rows[0])}", call.span, cure)
    return owner, x, y


def interpolate(at: Floats, owner: Ints, x: Floats, y: Floats) -> Floats:
    left = _segment(at, owner, x)
    return np.asarray(y[left] + (at - x[left]) * (y[left + 1] - y[left]) / (x[left + 1] - x[left]))


def segments(at: Floats, owner: Ints, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Where the segment that holds each argument starts, and its slope."""
    left = _segment(at, owner, x)
    return x[left], y[left], (y[left + 1] - y[left]) / (x[left + 1] - x[left])


def _segment(at: Floats, owner: Ints, x: Floats) -> Ints:
    counts = np.bincount(owner, minlength=len(at))
    passed = np.bincount(owner[x <= at[owner]], minlength=len(at))
    return np.asarray(np.cumsum(counts) - counts + np.clip(passed - 1, 0, counts - 2))
