"""The built-in functions, on numbers."""

from typing import TYPE_CHECKING

import numpy as np

from ...spec.diagnostics import error
from ...spec.syntax import tree
from ..base.arrays import Floats, Ints, largest_by, total_by
from .frame import Frame, Members, defined

if TYPE_CHECKING:
    from .evaluator import Evaluator


def evaluate(evaluator: "Evaluator", call: tree.Call, frame: Frame) -> Floats | Members:
    subject = call.arguments[0]
    match call.function, subject:
        case "sum" | "min" | "max", _:
            return _reduce(evaluator, call, frame)
        case "card", tree.Ref(name):
            return np.full(frame.size, float(evaluator.catalog.table(name).size))
        case "first" | "last", tree.Ref(name):
            (members,) = evaluator.catalog.table(name).parts
            if frame.size and not len(members.codes):
                raise error(f"{name} is empty, so it has no {call.function} member", call.span, "give it one")
            ends = members.codes.min(initial=len(members.root)), members.codes.max(initial=0)
            return Members(members.root, np.full(frame.size, ends[call.function == "last"]))
    assert not isinstance(subject, tree.Generator)
    if call.function == "ord":
        if (root := evaluator.root_of(subject, frame)) is None:
            raise error("`ord` takes a member of an ordered set", subject.span, "pass it an index")
        return (evaluator.member(subject, frame, root).codes + 1).astype(np.float64)
    values = evaluator.number(subject, frame)
    if call.function == "piecewise":
        return interpolate(values, *points(evaluator, call, frame))
    return np.asarray({"abs": np.abs, "floor": np.floor, "ceil": np.ceil}[call.function](values))


def arguments(
    evaluator: "Evaluator", items: tuple[tree.Expr | tree.Generator, ...], frame: Frame
) -> list[tuple[tree.Expr, Frame, Ints]]:
    """Each argument with the frame to evaluate it on, and the row of `frame` that each of its rows is for."""
    found = []
    for item in items:
        term, inner = (
            (item.term, evaluator.expand(item.domain, frame))
            if isinstance(item, tree.Generator)
            else (item, frame)
        )
        found.append((term, inner, inner.rows_from(frame)))
    return found


def _reduce(evaluator: "Evaluator", call: tree.Call, frame: Frame) -> Floats:
    parts = arguments(evaluator, call.arguments, frame)
    owner = np.concatenate([owner for _, _, owner in parts])
    values = np.concatenate([evaluator.number(term, inner) for term, inner, _ in parts])
    if call.function == "sum":
        return defined(total_by(owner, values, frame.size), call.span, frame)
    require_choices(call, owner, frame)
    return extremum(call.function, owner, values, frame.size)


def require_choices(call: tree.Call, owner: Ints, frame: Frame) -> None:
    if not (counts := np.bincount(owner, minlength=frame.size)).all():
        message = f"`{call.function}` has nothing to choose from{frame.where(int(np.argmin(counts)))}"
        raise error(message, call.span, "rule the case out with `if`")


def extremum(function: str, owner: Ints, values: Floats, size: int) -> Floats:
    """The value of `min`, `max` or `abs` for each owner of arguments."""
    sign = -1 if function == "min" else 1
    return sign * largest_by(owner, abs(values) if function == "abs" else sign * values, size)


def points(evaluator: "Evaluator", call: tree.Call, frame: Frame) -> tuple[Ints, Floats, Floats]:
    """The points of a `piecewise` call as owner, x and y, sorted by owner and then by x."""
    owners, xs, ys = [], [], []
    for point, inner, owner in arguments(evaluator, call.arguments[1:], frame):
        assert isinstance(point, tree.Tuple)
        owners.append(owner)
        xs.append(evaluator.number(point.items[0], inner))
        ys.append(evaluator.number(point.items[1], inner))
    owner, x, y = np.concatenate(owners), np.concatenate(xs), np.concatenate(ys)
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
