"""Evaluate expressions over a frame, to numbers and members."""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from ...spec.diagnostics import CapError, Diagnostic, did_you_mean, error
from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, Ints, mask_of, total_by
from ..base.depth import recursive
from ..base.limits import check_entries
from ..base.shapes import POWER
from . import functions, joins
from .frame import Frame, Members, Root, defined, label_of
from .joins import Requirement
from .namespace import Namespace
from .tabulated import Tabulated

Value = Floats | Members | str
T = TypeVar("T")

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
_ARITHMETIC = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.mod,
}


class OffTheEnd(CapError):
    """A lag left its set in some rows of a frame. An enclosing `??` catches this."""

    def __init__(self, diagnostic: Diagnostic, frame: Frame, rows: Ints) -> None:
        super().__init__(diagnostic)
        self.frame, self.rows = frame, rows

    def __reduce__(self) -> tuple[type[CapError], tuple[Diagnostic, ...]]:
        return CapError, self.diagnostics


class Evaluator:
    """Evaluates what the data alone decides."""

    def __init__(self, catalog: Namespace) -> None:
        self.catalog = catalog
        self.program = catalog.program
        # By identity, as an expression's place decides its set. Holding the node keeps its identity in use.
        self._roots: dict[int, tuple[tree.Expr, Root | None]] = {}

    def number(self, expr: tree.Expr, frame: Frame) -> Floats:
        return self.as_number(self.value(expr, frame), expr)

    def scalar(self, expr: tree.Expr, frame: Frame | None = None) -> float:
        return float(self.number(expr, frame or Frame())[0])

    def truth(self, expr: tree.Expr, frame: Frame) -> Bools:
        return np.asarray(self.number(expr, frame) != 0)

    @recursive
    def value(self, expr: tree.Expr, frame: Frame) -> Value:
        match expr:
            case tree.Number():
                return np.broadcast_to(float(expr.value), frame.size)
            case tree.Text():
                return expr.value
            case tree.Ref() if expr.name in frame:
                return frame[expr.name]
            case tree.Ref():
                return self.catalog.look_up(expr, self.key(expr, frame), frame)
            case tree.Negate():
                return -self.number(expr.operand, frame)
            case tree.Add(terms=operands) | tree.Multiply(factors=operands):
                numbers = (
                    self.number(operand, frame) if symbol in "+-*" else self.divisor(operand, frame)
                    for symbol, operand in zip(("+", *expr.operators), operands, strict=True)
                )
                return _calculated(expr, numbers, frame)
            case tree.Power():
                base, exponent = self.number(expr.base, frame), self.number(expr.exponent, frame)
                return defined(functions.curve(POWER, exponent, base), expr.span, frame)
            case tree.Fallback() | tree.Conditional():
                return self._merge(expr, self.branches(expr, frame, self.value), frame)
            case Tabulated():
                return expr.at(frame)
            case tree.Call():
                return self.call(expr, frame)
        return self._holds(expr, frame).astype(float)

    def call(self, call: tree.Call, frame: Frame) -> Value:
        subject = call.arguments[0]
        match call.function, subject:
            case "sum" | "min" | "max", _:
                return self._reduce(call, frame)
            case "card", tree.Ref(name):
                return np.full(frame.size, float(self.catalog.table(name).size))
            case "first" | "last", tree.Ref(name):
                (members,) = self.catalog.table(name).parts
                if frame.size and not len(members.codes):
                    raise error(
                        f"{name} is empty, so it has no {call.function} member", call.span, "give it one"
                    )
                ends = members.codes.min(initial=len(members.root)), members.codes.max(initial=0)
                return Members(members.root, np.full(frame.size, ends[call.function == "last"]))
        assert not isinstance(subject, tree.Generator)
        if call.function == "ord":
            if (root := self.root_of(subject, frame)) is None:
                raise error("`ord` takes a member of an ordered set", subject.span, "pass it an index")
            return (self.member(subject, frame, root).codes + 1).astype(np.float64)
        values = self.number(subject, frame)
        if call.function == "piecewise":
            return functions.interpolate(values, *self.points(call, frame))
        if call.function in functions.CURVES:
            shape, exponent = functions.CURVES[call.function]
            curved = functions.curve(shape, np.full(frame.size, exponent), values)
            return functions.require_defined(curved, values, call, frame)
        return np.asarray({"abs": np.abs, "floor": np.floor, "ceil": np.ceil}[call.function](values))

    def points(self, call: tree.Call, frame: Frame) -> tuple[Ints, Floats, Floats]:
        """The points of a `piecewise` call as owner, x and y, sorted by owner and then by x."""
        parts = []
        for point, inner in (self._spread(item, frame) for item in call.arguments[1:]):
            assert isinstance(point, tree.Tuple)
            parts.append([inner.rows_from(frame), *(self.number(item, inner) for item in point.items)])
        owner, x, y = map(np.concatenate, zip(*parts, strict=True))
        return functions.sorted_points(call, owner, x, y, frame)

    def _spread(self, item: tree.Expr | tree.Generator, frame: Frame) -> tuple[tree.Expr, Frame]:
        """An argument, with the frame to evaluate it on."""
        return (
            (item.term, self.expand(item.domain, frame))
            if isinstance(item, tree.Generator)
            else (item, frame)
        )

    def _reduce(self, call: tree.Call, frame: Frame) -> Floats:
        parts = [self._spread(item, frame) for item in call.arguments]
        owner = np.concatenate([inner.rows_from(frame) for _, inner in parts])
        values = np.concatenate([self.number(term, inner) for term, inner in parts])
        if call.function == "sum":
            return defined(total_by(owner, values, frame.size), call.span, frame)
        functions.require_choices(call, owner, frame)
        return functions.extremum(call.function, owner, values, frame.size)

    def divisor(self, expr: tree.Expr, frame: Frame) -> Floats:
        return functions.require_nonzero(self.number(expr, frame), expr, frame)

    def branches(
        self, expr: tree.Fallback | tree.Conditional, frame: Frame, evaluate: Callable[[tree.Expr, Frame], T]
    ) -> list[tuple[Ints, T]]:
        """Evaluate each branch on the rows that take it, and on no others."""
        if isinstance(expr, tree.Conditional):
            rows = np.flatnonzero(self.truth(expr.condition, frame))
            first = evaluate(expr.then, frame.take(rows))
        else:
            rows, first = _within_ends(frame, partial(evaluate, expr.value))
        others = np.flatnonzero(~mask_of(rows, frame.size))
        return [(rows, first), (others, evaluate(expr.otherwise, frame.take(others)))]

    def key(self, ref: tree.Ref, frame: Frame) -> list[Members]:
        """The members that a reference's subscripts name."""
        # Every term passes here, so a long sum over a large frame is stopped before it fills the memory.
        check_entries(frame.size, f"`{ref.name}` here", ref.span, limit=np.inf)
        roots = self.catalog.roots_of(ref.name)
        return [self.member(item, frame, root) for item, root in zip(ref.subscripts, roots, strict=True)]

    @recursive
    def member(self, expr: tree.Expr, frame: Frame, root: Root) -> Members:
        """Read `expr` as a subscript over `root`: sums are lags, and numbers and text are labels."""
        if isinstance(expr, tree.Fallback | tree.Conditional):
            parts = self.branches(expr, frame, lambda branch, rows: self.member(branch, rows, root))
            merged = self._merge(expr, parts, frame)
            assert isinstance(merged, Members)
            return merged
        value = self._lag_or_value(expr, frame, root)
        if isinstance(value, Members):
            return value
        codes = _codes(value, root, frame.size)
        if (codes < 0).any():
            row = int(np.argmin(codes))
            label = value if isinstance(value, str) else label_of(value[row])
            cure = did_you_mean(str(label), map(str, root.labels)) or f"use a member of {root.name}"
            raise error(f"`{label}` is not a member of {root.name}{frame.where(row)}", expr.span, cure)
        return Members(root, codes)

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

    def expand(self, domain: tree.Domain, frame: Frame, known: Sequence[Requirement] = ()) -> Frame:
        """Extend `frame` over a generator's clauses, skipping combinations that fail `known`."""
        return joins.expand(self.catalog, domain, frame, known, self.truth)

    def _lag_or_value(self, expr: tree.Expr, frame: Frame, root: Root) -> Value:
        """A sum is a lag if it adds to a member of `root`."""
        if not isinstance(expr, tree.Add):
            return self.value(expr, frame)
        signs = [1, *(1 if symbol == "+" else -1 for symbol in expr.operators)]
        values = [self._lag_or_value(term, frame, root) for term in expr.terms]
        movable = [
            (value.root is not root, at)
            for at, value in enumerate(values)
            if isinstance(value, Members)
            and signs[at] > 0
            and (value.root is root or root.name in self.catalog.unions_of(value.root.name))
        ]
        if not movable:
            return _calculated(expr, map(self.as_number, values, expr.terms), frame)
        at = min(movable)[1]
        start = values[at]
        assert isinstance(start, Members)
        steps = np.zeros(frame.size)
        for position, (sign, value, term) in enumerate(zip(signs, values, expr.terms, strict=True)):
            if position != at:
                steps += sign * self.as_number(value, term)
        if (broken := np.flatnonzero(~np.isfinite(steps) | (steps != np.round(steps)))).size:
            message = f"this moves by {steps[broken[0]]:g} positions{frame.where(broken[0])}"
            raise error(message, expr.span, "a lag is a whole number; round it with `floor` or `ceil`")
        moved = start.codes + steps
        if (off := np.flatnonzero((moved < 0) | (moved >= len(start.root)))).size:
            end = "start" if moved[off[0]] < 0 else "end"
            message = f"`{expr.span.text}` moves off the {end} of {start.root.name}{frame.where(off[0])}"
            cure = "rule the case out with `if`, or give a fallback: `x[t - 1] ?? value`"
            raise OffTheEnd(Diagnostic(message, expr.span, cure), frame, off)
        return Members(start.root, moved.astype(np.int64))

    def _holds(self, expr: tree.Expr, frame: Frame) -> Bools:
        match expr:
            case tree.Not():
                return ~self.truth(expr.operand, frame)
            case tree.Implies():
                return ~self._all([(expr.premise, True), (expr.conclusion, False)], frame)
            case tree.Logic(operator="and"):
                return self._all([(operand, True) for operand in expr.operands], frame)
            case tree.Logic():
                return ~self._all([(operand, False) for operand in expr.operands], frame)
            case tree.Membership():
                return np.asarray(self._belongs(expr, frame) != expr.negated)
            case tree.Compare():
                rows, inner, left = np.arange(frame.size), frame, self.value(expr.operands[0], frame)
                for symbol, operands in zip(expr.operators, pairwise(expr.operands), strict=True):
                    right = self.value(operands[1], inner)
                    kept = np.flatnonzero(self._compare(symbol, left, right, operands, inner))
                    rows, inner = rows[kept], inner.take(kept)
                    left = right if isinstance(right, str) else right.take(kept)
                return mask_of(rows, frame.size)
        raise error(
            "a tuple has no value here", expr.span, "write it left of `in`, as in `(i, j) in Relation`"
        )

    def _all(self, wanted: list[tuple[tree.Expr, bool]], frame: Frame) -> Bools:
        """As in Python, an operand is evaluated only where those before it left the answer open."""
        rows, inner = np.arange(frame.size), frame
        for operand, outcome in wanted:
            kept = np.flatnonzero(self.truth(operand, inner) == outcome)
            rows = rows[kept]
            inner = frame.take(rows)
        return mask_of(rows, frame.size)

    def _compare(
        self, symbol: str, left: Value, right: Value, operands: tuple[tree.Expr, tree.Expr], frame: Frame
    ) -> Bools:
        sides: tuple[object, object]
        if isinstance(left, Members) and isinstance(right, Members) and self._related(left.root, right.root):
            sides = left.codes, right.codes_in(left.root)
        elif isinstance(left, Members) and isinstance(right, str):
            sides = left.codes, self.member(operands[1], frame, left.root).codes
        elif isinstance(left, str) and isinstance(right, Members):
            sides = self.member(operands[0], frame, right.root).codes, right.codes
        elif isinstance(left, str) and isinstance(right, str):
            sides = left, right
        else:
            sides = self.as_number(left, operands[0]), self.as_number(right, operands[1])
        return np.broadcast_to(COMPARISONS[symbol](*sides), frame.size)

    def _related(self, one: Root, other: Root) -> bool:
        unions_of = self.catalog.unions_of
        return one is other or one.name in unions_of(other.name) or other.name in unions_of(one.name)

    def _belongs(self, expr: tree.Membership, frame: Frame) -> Bools:
        if isinstance(expr.collection, tree.SetLiteral):
            element = self.value(expr.element, frame)
            tests = (
                self._compare("==", element, self.value(member, frame), (expr.element, member), frame)
                for member in expr.collection.members
            )
            return reduce(operator.or_, tests, np.zeros(frame.size, bool))
        table = self.catalog.table(expr.collection.name)
        items = expr.element.items if isinstance(expr.element, tree.Tuple) else (expr.element,)

        def look_up(inner: Frame) -> Ints:
            pairs = zip(items, table.roots, strict=True)
            return table.find([self._codes_or_none(item, inner, root) for item, root in pairs], inner.size)

        rows, found = _within_ends(frame, look_up)
        return mask_of(rows[found >= 0], frame.size)

    def _codes_or_none(self, expr: tree.Expr, frame: Frame, root: Root) -> Ints:
        is_ordered = root.name in self.program.ordered
        value = self._lag_or_value(expr, frame, root) if is_ordered else self.value(expr, frame)
        return _codes(value, root, frame.size)

    def _merge(self, expr: tree.Expr, parts: Sequence[tuple[Ints, Value]], frame: Frame) -> Value:
        """One value from those of the branches, each on its own rows."""
        values = [value for _, value in parts]
        roots = {value.root for value in values if isinstance(value, Members)}
        texts = [value for value in values if isinstance(value, str)]
        if all(isinstance(value, Members | str) for value in values) and (texts or len(roots) == 1):
            labels = [*(label for root in roots for label in root.labels), *texts]
            root = roots.pop() if len(roots) == 1 else Root("its set", list(dict.fromkeys(labels)))
            if any(root.code(text) < 0 for text in texts):
                root = Root(root.name, list(dict.fromkeys(labels)))
            codes = np.zeros(frame.size, np.int64)
            for rows, value in parts:
                codes[rows] = _codes(value, root, len(rows))
            return Members(root, codes)
        numbers = np.zeros(frame.size)
        for rows, value in parts:
            numbers[rows] = self.as_number(value, expr)
        return numbers

    def as_number(self, value: Value, expr: tree.Expr) -> Floats:
        if isinstance(value, str):
            raise error(f'the text "{value}" is not a number', expr.span, "text can only be a label")
        if not isinstance(value, Members):
            return value
        numbers = value.root.numbers[value.codes]
        if np.isnan(numbers).any():
            label = value.root.labels[value.codes[np.argmax(np.isnan(numbers))]]
            message = (
                f"`{expr.span.text}` is used as a number, but {value.root.name} has the member `{label}`"
            )
            raise error(message, expr.span, f"for its position in the set, write `ord({expr.span.text})`")
        return numbers


def _calculated(expr: tree.Add | tree.Multiply, operands: Iterator[Floats], frame: Frame) -> Floats:
    result = next(operands)
    for symbol, operand in zip(expr.operators, operands, strict=True):
        with np.errstate(all="ignore"):
            result = _ARITHMETIC[symbol](result, operand)
    return defined(result, expr.span, frame)


def _within_ends(frame: Frame, evaluate: Callable[[Frame], T]) -> tuple[Ints, T]:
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


def _codes(value: Value, root: Root, size: int) -> Ints:
    if isinstance(value, Members):
        return value.codes_in(root)
    if isinstance(value, str):
        return np.full(size, root.code(value))
    numbers, number = np.unique(value, return_inverse=True)
    return np.array([root.code(label_of(each)) for each in numbers], np.int64)[number]
