"""Evaluate expressions over a frame, to numbers and members."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ...spec.diagnostics import CapError, error
from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, Ints, distinct, mask_of, total_by
from ..base.depth import recursive
from ..base.shapes import POWER
from . import functions, joins
from .comparing import Side
from .frame import Frame, Loose, Members, Value, as_members, as_value, defined
from .joins import Requirement
from .set_algebra import SetAlgebra
from .subscripts import calculated, merged
from .tabulated import Tabulated


class Evaluator(SetAlgebra):
    """Evaluates what the data alone decides."""

    def scalar(self, expr: tree.Expr, frame: Frame | None = None) -> float:
        return float(self.number(expr, frame or Frame())[0])

    @recursive
    def value(self, expr: tree.Expr, frame: Frame) -> Value:
        match expr:
            case tree.Number():
                return np.broadcast_to(float(expr.value), frame.size)
            case tree.Text():
                return expr.value
            case tree.Ref() if expr.name in frame:
                return as_value(frame[expr.name])
            case tree.Ref():
                return self.catalog.look_up(expr, self.key(expr, frame), frame)
            case tree.Negate():
                return -self.number(expr.operand, frame)
            case tree.Add(terms=operands) | tree.Multiply(factors=operands):
                numbers = (
                    self.number(operand, frame) if symbol in "+-*" else self.divisor(operand, frame)
                    for symbol, operand in zip(("+", *expr.operators), operands, strict=True)
                )
                return calculated(expr, numbers, frame)
            case tree.Power():
                base, exponent = self.number(expr.base, frame), self.number(expr.exponent, frame)
                return defined(functions.curve(POWER, exponent, base), expr.span, frame)
            case tree.Fallback() | tree.Conditional():
                return self._merge(expr, self.branches(expr, frame, self.value), frame)
            case Tabulated():
                return expr.at(frame)
            case tree.Call():
                return self.call(expr, frame)
            case tree.SetCall():
                return self.of_a_set(expr, frame)
        return self._holds(expr, frame).astype(float)

    def call(self, call: tree.Call, frame: Frame) -> Value:
        match call.function:
            case "sum" | "prod" | "min" | "max" | "any" | "all":
                return self._reduce(call, frame)
            case "alldifferent":
                return self._are_different(call, frame).astype(float)
            case "ord":
                return (self.position(call, frame).codes + 1).astype(np.float64)
            case "next" | "prev":
                return self.stepped(call, frame).members(call, frame)
        subject, last = call.arguments[0], call.arguments[-1]
        assert not isinstance(subject, tree.Generator)
        values = self.number(subject, frame)
        if call.function == "piecewise":
            return functions.interpolate(values, *self.points(call, frame))
        if call.function == "round":
            assert not isinstance(last, tree.Generator)
            decimals = np.zeros(frame.size) if last is subject else self.number(last, frame)
            return functions.rounded(values, functions.require_whole(decimals, "`round` takes", last, frame))
        if call.function in functions.CURVES:
            shape, exponent = functions.CURVES[call.function]
            curved = functions.curve(shape, np.full(frame.size, exponent), values)
            return functions.require_defined(curved, values, call, frame)
        return np.asarray({"abs": np.abs, "floor": np.floor, "ceil": np.ceil}[call.function](values))

    def points(self, call: tree.Call, frame: Frame) -> tuple[Ints, Floats, Floats]:
        """The points of a `piecewise` call as owner, x and y, sorted by owner and then by x."""
        parts = []
        for point, inner in (self.spread(item, frame) for item in call.arguments[1:]):
            assert isinstance(point, tree.Tuple)
            parts.append([inner.rows_from(frame), *(self.number(item, inner) for item in point.items)])
        owner, x, y = map(np.concatenate, zip(*parts, strict=True))
        return functions.sorted_points(call, owner, x, y, frame)

    def spread(self, item: tree.Expr | tree.Generator, frame: Frame) -> tuple[tree.Expr, Frame]:
        """An argument, with the frame to evaluate it on."""
        return (
            (item.term, self.expand(item.domain, frame))
            if isinstance(item, tree.Generator)
            else (item, frame)
        )

    def _reduce(self, call: tree.Call, frame: Frame) -> Floats:
        """Once for each combination of the indices that it reads, so a total costs no more in every row."""
        if frame.size > 1 and (found := frame.repeats(tree.names_in(call))):
            # An error is to name all the indices, and `??` must find the rows that it catches.
            with suppress(CapError):
                return self._reduce_each(call, found[0])[found[1]]
        return self._reduce_each(call, frame)

    def _reduce_each(self, call: tree.Call, frame: Frame) -> Floats:
        parts = [self.spread(item, frame) for item in call.arguments]
        owner = np.concatenate([inner.rows_from(frame) for _, inner in parts])
        values = np.concatenate([self.number(term, inner) for term, inner in parts])
        if call.function == "sum":
            return defined(total_by(owner, values, frame.size), call.span, frame)
        if call.function == "prod":
            return defined(functions.product(owner, values, frame.size), call.span, frame)
        if call.function in ("any", "all"):
            is_any = call.function == "any"
            return np.asarray(mask_of(owner[(values != 0) == is_any], frame.size) == is_any, float)
        functions.require_choices(call, owner, frame)
        return functions.extremum(call.function, owner, values, frame.size)

    def _are_different(self, call: tree.Call, frame: Frame) -> Bools:
        parts = [self.spread(item, frame) for item in call.arguments]
        owner = np.concatenate([inner.rows_from(frame) for _, inner in parts])
        values = Members.joined([as_members(self.value(term, inner), inner.size) for term, inner in parts])
        first, _ = distinct([owner, values.codes], len(owner))
        return np.asarray(
            np.bincount(owner[first], minlength=frame.size) == np.bincount(owner, minlength=frame.size)
        )

    def divisor(self, expr: tree.Expr, frame: Frame) -> Floats:
        return functions.require_nonzero(self.number(expr, frame), expr, frame)

    def expand(self, domain: tree.Domain, frame: Frame, known: Sequence[Requirement] = ()) -> Frame:
        """Extend `frame` over a generator's clauses, skipping combinations that fail `known`."""
        return joins.expand(self, domain, frame, known)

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
                return np.asarray(self.belongs(expr, frame) != expr.negated)
            case tree.Compare():
                rows, inner, left = np.arange(frame.size), frame, self.value(expr.operands[0], frame)
                for symbol, operands in zip(expr.operators, pairwise(expr.operands), strict=True):
                    right = self.value(operands[1], inner)
                    holds = self.link_holds(
                        expr, symbol, (left, operands[0], inner), (right, operands[1], inner)
                    )
                    kept = np.flatnonzero(holds)
                    rows, inner = rows[kept], inner.take(kept)
                    left = right if isinstance(right, str) else right.take(kept)
                return mask_of(rows, frame.size)
        raise error(
            "a tuple has no value here", expr.span, "write it left of `in`, as in `(i, j) in Relation`"
        )

    def link_holds(self, chain: tree.Compare, symbol: str, left: Side, right: Side) -> Bools:
        return self.compare(symbol, left, right)

    def _all(self, wanted: list[tuple[tree.Expr, bool]], frame: Frame) -> Bools:
        """As in Python, an operand is evaluated only where those before it left the answer open."""
        rows, inner = np.arange(frame.size), frame
        for operand, outcome in wanted:
            kept = np.flatnonzero(self.truth(operand, inner) == outcome)
            rows = rows[kept]
            inner = frame.take(rows)
        return mask_of(rows, frame.size)

    def _merge(self, expr: tree.Expr, parts: Sequence[tuple[Ints, Value]], frame: Frame) -> Value:
        """One value from those of the branches, each on its own rows."""
        values = [value for _, value in parts]
        roots = {value.root for value in values if isinstance(value, Members)}
        named = [root for root in roots if not isinstance(root, Loose)]
        if len(named) < 2 and all(isinstance(value, Members | str) for value in values):
            members = merged([(rows, as_members(value, len(rows))) for rows, value in parts])
            texts = (value for value in values if isinstance(value, str))
            if named and len(roots) == 1 and all(named[0].code(text) >= 0 for text in texts):
                return Members(named[0], members.codes_in(named[0]))
            return members
        numbers = np.zeros(frame.size)
        for rows, value in parts:
            numbers[rows] = self.as_number(value, expr)
        return numbers
