"""Read an expression as a member of a set: sums are lags, and numbers and texts are labels."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from ...spec.diagnostics import CapError, Diagnostic, did_you_mean, error
from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, Ints, mask_of
from ..base.depth import recursive
from ..base.limits import check_entries
from .frame import Frame, Loose, Members, Root, Value, as_members, defined, is_open
from .namespace import Namespace

T = TypeVar("T")

_ARITHMETIC = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.mod,
}
_LAG_CURE = "rule the case out with `if`, or give a fallback: `x[t - 1] ?? value`"


class OffTheEnd(CapError):
    """A lag left its set in some rows of a frame. An enclosing `??` catches this."""

    def __init__(self, diagnostic: Diagnostic, frame: Frame, rows: Ints) -> None:
        super().__init__(diagnostic)
        self.frame, self.rows = frame, rows

    def __reduce__(self) -> tuple[type[CapError], tuple[Diagnostic, ...]]:
        return CapError, self.diagnostics


@dataclass(frozen=True)
class Lag:
    """Positions in a root, which may be beyond its ends."""

    root: Root
    positions: Floats

    def members(self, expr: tree.Expr, frame: Frame) -> Members:
        if (off := np.flatnonzero((self.positions < 0) | (self.positions >= len(self.root)))).size:
            end = "start" if self.positions[off[0]] < 0 else "end"
            message = f"`{expr.span.text}` moves off the {end} of {self.root.name}{frame.where(off[0])}"
            raise OffTheEnd(Diagnostic(message, expr.span, _LAG_CURE), frame, off)
        return Members(self.root, self.positions.astype(np.int64))


class Subscripts(ABC):
    def __init__(self, catalog: Namespace) -> None:
        self.catalog = catalog
        self.program = catalog.program
        # By identity, as an expression's place decides its set. Holding the node keeps its identity in use.
        self._roots: dict[int, tuple[tree.Expr, Root | None]] = {}

    @abstractmethod
    def value(self, expr: tree.Expr, frame: Frame) -> Value: ...

    def number(self, expr: tree.Expr, frame: Frame) -> Floats:
        return self.as_number(self.value(expr, frame), expr)

    def truth(self, expr: tree.Expr, frame: Frame) -> Bools:
        return np.asarray(self.number(expr, frame) != 0)

    def as_number(self, value: Value, expr: tree.Expr) -> Floats:
        if isinstance(value, str):
            raise error(f'the text "{value}" is not a number', expr.span, "text can only be a label")
        if not isinstance(value, Members):
            return value
        numbers = value.root.numbers[value.codes]
        if np.isnan(numbers).any():
            label = value.label(int(np.argmax(np.isnan(numbers))))
            message = (
                f"`{expr.span.text}` is used as a number, but {value.root.name} has the member `{label}`"
            )
            raise error(message, expr.span, f"for its position in the set, write `ord({expr.span.text})`")
        return numbers

    def branches(
        self, expr: tree.Fallback | tree.Conditional, frame: Frame, evaluate: Callable[[tree.Expr, Frame], T]
    ) -> list[tuple[Ints, T]]:
        """Evaluate each branch on the rows that take it, and on no others."""
        if isinstance(expr, tree.Conditional):
            rows = np.flatnonzero(self.truth(expr.condition, frame))
            first = evaluate(expr.then, frame.take(rows))
        else:
            rows, first = within_ends(frame, partial(evaluate, expr.value))
        others = np.flatnonzero(~mask_of(rows, frame.size))
        return [(rows, first), (others, evaluate(expr.otherwise, frame.take(others)))]

    def key(self, ref: tree.Ref, frame: Frame) -> list[Members]:
        """The members that a reference's subscripts name."""
        # Every term passes here, so a long sum over a large frame is stopped before it fills the memory.
        check_entries(frame.size, f"`{ref.name}` here", ref.span, limit=np.inf)
        roots = self.catalog.roots_of(ref.name) if ref.subscripts else []
        return [self.member(item, frame, root) for item, root in zip(ref.subscripts, roots, strict=True)]

    @recursive
    def member(self, expr: tree.Expr, frame: Frame, root: Root) -> Members:
        """`expr` as a subscript over `root`. It may lack a union's member, or if it is open, any label."""
        if isinstance(expr, tree.Fallback | tree.Conditional):
            return merged(self.branches(expr, frame, lambda branch, rows: self.member(branch, rows, root)))
        is_index = isinstance(expr, tree.Ref) and expr.name in frame
        value = frame[expr.name] if isinstance(expr, tree.Ref) and is_index else self.moved(expr, frame, root)
        if isinstance(value, Members) and self.catalog.are_related(value.root, root):
            return value
        if isinstance(value, np.ndarray):
            if (codes := root.codes_of(value)).min(initial=0) >= 0:
                return Members(root, codes)
            if isinstance(expr, tree.Add):
                _mind_the_ends(value, root, expr, frame)
        members = as_members(value, frame.size)
        return members if is_open(root) else converted(members, root, expr, frame)

    def own_member(self, expr: tree.Expr, frame: Frame, root: Root) -> Members:
        """As `member`, where it must be one of `root` itself."""
        return converted(self.member(expr, frame, root), root, expr, frame)

    def root_of(self, expr: tree.Expr, frame: Frame) -> Root | None:
        """The set whose members `expr` gives when it is read as a subscript, if it names one."""
        if id(expr) not in self._roots:
            self._roots[id(expr)] = expr, self._find_root(expr, frame)
        return self._roots[id(expr)][1]

    def _find_root(self, expr: tree.Expr, frame: Frame) -> Root | None:
        match expr:
            case tree.Add(terms=options):
                pass
            case tree.Fallback(value=first) | tree.Conditional(then=first):
                options = (first, expr.otherwise)
            case _:
                value = self.value(expr, frame.take(np.empty(0, np.int64)))
                return value.root if isinstance(value, Members) else None
        roots = (self.root_of(option, frame) for option in options)
        return next((root for root in roots if root is not None), None)

    def position(self, call: tree.Call, frame: Frame) -> Members:
        """The first argument of `ord`, `next` or `prev`."""
        subject = call.arguments[0]
        assert not isinstance(subject, tree.Generator)
        if (root := self.root_of(subject, frame)) is None:
            raise error(
                f"`{call.function}` takes a member of an ordered set", subject.span, "pass it an index"
            )
        return self.member(subject, frame, root)

    def moved(self, expr: tree.Expr, frame: Frame, root: Root) -> Value:
        value = self.lag(expr, frame, root) if isinstance(expr, tree.Add) else self.value(expr, frame)
        return value.members(expr, frame) if isinstance(value, Lag) else value

    def lag(self, expr: tree.Expr, frame: Frame, root: Root) -> Value | Lag:
        """A sum is a lag if it adds to a member of `root`. `next` and `prev` always are."""
        if isinstance(expr, tree.Call) and expr.function in ("next", "prev"):
            return self.stepped(expr, frame)
        if not isinstance(expr, tree.Add):
            return self.value(expr, frame)
        signs = [1, *(1 if symbol == "+" else -1 for symbol in expr.operators)]
        values = [self.moved(term, frame, root) for term in expr.terms]
        added = [(at, each) for at, each in enumerate(values) if isinstance(each, Members) and signs[at] > 0]
        movable = [each for each in added if each[1].root is root]
        movable += [each for each in added if self.catalog.is_part(each[1].root, root)]
        # A text of another set is no distance, so it stands for the member that has its label.
        movable += [
            (at, converted(each, root, expr.terms[at], frame))
            for at, each in added
            if not movable and not each.root.is_numeric and self.program.is_written(each.root.name)
        ]
        if not movable:
            return calculated(expr, map(self.as_number, values, expr.terms), frame)
        (at, start), steps = movable[0], np.zeros(frame.size)
        for position, (sign, value, term) in enumerate(zip(signs, values, expr.terms, strict=True)):
            if position != at:
                steps += sign * self.as_number(value, term)
        _require_whole_steps(steps, expr, frame)
        self._doubt_lag(expr, expr.terms[at], start, steps, frame)
        return Lag(start.root, start.codes + steps)

    def stepped(self, call: tree.Call, frame: Frame) -> Lag:
        start, count = self.position(call, frame), call.arguments[-1]
        assert not isinstance(count, tree.Generator)
        steps = self.number(count, frame) if call.arguments[1:] else np.ones(frame.size)
        _require_whole_steps(steps, call, frame)
        return Lag(start.root, start.codes + (steps if call.function == "next" else -steps))

    def _doubt_lag(
        self, expr: tree.Add, base: tree.Expr, start: Members, steps: Floats, frame: Frame
    ) -> None:
        """`y - 5` over the years 2020, 2025, ... reads as arithmetic, and is five members back."""
        root = start.root
        if not root.is_numeric or root.counts or root.are_dates or expr.span in self.catalog.doubts:
            return
        sums = root.numbers[start.codes] + steps
        by_number, by_position = root.codes_of(sums), start.codes + steps
        differs = by_number != np.where((by_position >= 0) & (by_position < len(root)), by_position, -1)
        for row in np.flatnonzero(differs)[:1]:
            at = int(by_position[row])
            found = f"is {root.labels[at]}" if 0 <= at < len(root) else "is off the end"
            message = (
                f"`{expr.span.text}` moves by positions in `{root.name}`, "
                f"so it {found} and not {sums[row]:.12g}{frame.where(row)}"
            )
            function = "prev" if steps[row] < 0 else "next"
            by_label = expr.span.text.replace(base.span.text, f"1 * {base.span.text}", 1)
            cure = f"for the number, write `{by_label}`; for positions, `{function}({base.span.text}, ...)`"
            self.catalog.warn(message, expr.span, cure)


def converted(members: Members, root: Root, expr: tree.Node, frame: Frame) -> Members:
    """The members of `root` with the same labels."""
    codes = members.codes_in(root)
    if codes.min(initial=0) < 0:
        row = int(np.argmin(codes))
        label, name = members.label(row), root.name
        cure = "" if isinstance(root, Loose) else did_you_mean(str(label), map(str, root.labels))
        message = f"`{label}` is not a member of {name}{frame.where(row)}"
        raise error(message, expr.span, cure or f"use a member of {name}")
    return Members(root, codes)


def merged(parts: list[tuple[Ints, Members]]) -> Members:
    """One from those of the branches, each on its own rows."""
    rows = np.concatenate([each for each, _ in parts])
    order = np.empty_like(rows)
    order[rows] = np.arange(len(rows))
    return Members.joined([members for _, members in parts]).take(order)


def calculated(expr: tree.Add | tree.Multiply, operands: Iterator[Floats], frame: Frame) -> Floats:
    result = next(operands)
    for symbol, operand in zip(expr.operators, operands, strict=True):
        with np.errstate(all="ignore"):
            result = _ARITHMETIC[symbol](result, operand)
    return defined(result, expr.span, frame)


def within_ends(frame: Frame, evaluate: Callable[[Frame], T]) -> tuple[Ints, T]:
    """Evaluate on the rows in which no lag moves off the end. A lag in another declaration is not caught."""
    rows = np.arange(frame.size)
    while True:
        inner = frame.take(rows)
        try:
            return rows, evaluate(inner)
        except OffTheEnd as off:
            origins = off.frame.rows_in(inner)
            if origins is None:
                raise
            rows = np.delete(rows, origins[off.rows])


def _mind_the_ends(numbers: Floats, root: Root, expr: tree.Add, frame: Frame) -> None:
    """A sum that is below or above all the labels is off the end, as a lag would be."""
    if len(root) and root.is_numeric:
        below, above = numbers < root.numbers.min(), numbers > root.numbers.max()
        if (off := np.flatnonzero(below | above)).size:
            where = f"{numbers[off[0]]:.12g}` is not a member of {root.name}{frame.where(off[0])}"
            raise OffTheEnd(Diagnostic(f"`{where}", expr.span, _LAG_CURE), frame, off)


def _require_whole_steps(steps: Floats, expr: tree.Expr, frame: Frame) -> None:
    if (broken := np.flatnonzero(~np.isfinite(steps) | (steps != np.round(steps)))).size:
        message = f"this moves by {steps[broken[0]]:g} positions{frame.where(broken[0])}"
        raise error(message, expr.span, "a lag is a whole number; round it with `floor` or `ceil`")
