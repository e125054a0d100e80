"""Compare numbers, members and texts."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ...spec.syntax import tree
from ..base.arrays import Bools
from .frame import Frame, Loose, Members, Value, as_members
from .subscripts import Subscripts, converted

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
_EQUALITIES = "==", "!="

# A value, with what it was evaluated from.
Side = tuple[Value, tree.Expr, Frame]


class Comparing(Subscripts):
    def compare(self, symbol: str, left: Side, right: Side) -> Bools:
        """For sides on one frame."""
        holds = np.broadcast_to(COMPARISONS[symbol](*self.comparable(symbol, left, right)), left[2].size)
        if symbol not in _EQUALITIES:
            self._doubt_order(symbol, left, right, holds)
        return holds

    def comparable(self, symbol: str, left: Side, right: Side) -> tuple[Any, Any]:
        """Both sides as numbers on one scale: positions for members, and else their values."""
        (a, _, _), (b, _, _), is_equality = left, right, symbol in _EQUALITIES
        if isinstance(a, Members) and isinstance(b, Members) and self.catalog.are_related(a.root, b.root):
            return a.codes, b.codes_in(a.root)
        if (
            _is_text(b)
            and isinstance(a, Members)
            and not _is_text(a)
            and (isinstance(b, str) or not is_equality)
        ):
            return a.codes, converted(as_members(b, right[2].size), a.root, *right[1:]).codes
        if _is_text(a) and isinstance(b, Members) and not _is_text(b):
            return self.comparable(symbol, right, left)[::-1]
        if is_equality and (self._goes_by_label(a, b) or self._goes_by_label(b, a)):
            ours, theirs = as_members(a, left[2].size), as_members(b, right[2].size)
            return ours.codes, theirs.codes_in(ours.root)
        return self.as_number(a, left[1]), self.as_number(b, right[1])

    def _goes_by_label(self, value: Value, other: Value) -> bool:
        if _is_text(value) or not isinstance(value, Members) or value.root.is_numeric:
            return _is_text(value)
        # Between sets of the data, or with a number that no label could be, it is likelier a slip.
        if isinstance(other, Members):
            return self.program.is_written(value.root.name)
        return not np.isnan(value.root.numbers).all()

    def _doubt_order(self, symbol: str, left: Side, right: Side, holds: Bools) -> None:
        """`v < w` over the widths 30, 10, 20 reads as a comparison of numbers, and is one of positions."""
        (a, first, frame), (b, second, _) = left, right
        if isinstance(a, Members) and isinstance(b, str) and not _is_text(a):
            b = converted(as_members(b, frame.size), a.root, second, frame)
        elif isinstance(b, Members) and isinstance(a, str) and not _is_text(b):
            a = converted(as_members(a, frame.size), b.root, first, frame)
        if not (isinstance(a, Members) and isinstance(b, Members) and a.root is b.root):
            return
        if (root := a.root).is_numeric and not root.rises:
            by_number = COMPARISONS[symbol](root.numbers[a.codes], root.numbers[b.codes])
            for row in np.flatnonzero(by_number != holds)[:1]:
                u, v, verdict = first.span.text, second.span.text, str(holds[row]).lower()
                message = (
                    f"`{u} {symbol} {v}` compares positions in `{root.name}`, which is not in rising order, "
                    f"so {a.label(row)} {symbol} {b.label(row)} is {verdict}{frame.where(row)}"
                )
                numbers, positions = f"`{u} - {v} {symbol} 0`", f"`ord({u}) {symbol} ord({v})`"
                if isinstance(first, tree.Text) or isinstance(second, tree.Text):
                    numbers, positions = "it without quotes", "a parameter `in` that set, and its `ord`"
                self.catalog.warn(
                    message, first.span, f"for numbers, write {numbers}; for positions, {positions}"
                )


def _is_text(value: Value) -> bool:
    return isinstance(value, str) or (isinstance(value, Members) and isinstance(value.root, Loose))
