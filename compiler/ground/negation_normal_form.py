"""Put a constraint in negation normal form: `and` and `or` over inequalities, with each `not` pushed inside.

Over whole numbers, a < 0 is a + 1 <= 0. Over continuous values it has no closed form, and is refused.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...spec.diagnostics import Span, error
from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, Ints, largest_by, least_by, total_by
from ..base.depth import recursive
from ..base.tolerances import ACCUMULATED, ROUNDING, SAME
from ..bind.frame import Frame
from ..ir.groups import binaries
from ..ir.model import Origin
from ..ir.polynomial import Poly, Terms, marked
from ..ir.substitution import without_sums
from .comparisons import OPPOSITE, check_coefficients, settle
from .symbolic import Symbolic

# Into how many steps a strict inequality's smallest coefficient may be cut, to make all of them whole.
# A finer step could not be told from a solver's tolerance.
_MOST_STEPS = 10_000
# Failing that, what it may be multiplied by: enough for small fractions, and for four decimals.
_MULTIPLIERS = (*range(1, 13), 100, 1000, 10_000)


@dataclass(frozen=True, eq=False)
class Formula:
    """A condition for each row of a frame. In some rows it is `true` or `false` whatever the plan.

    Where `count` is present, it is a whole number from 0 up, which is 0 just when the claim is false.
    """

    true: Bools
    false: Bools
    count: Poly

    @property
    def open(self) -> Bools:
        return ~self.true & ~self.false


@dataclass(frozen=True, eq=False)
class Inequality(Formula):
    """`excess <= 0`. The spec has it as `>=` where `sign` is -1."""

    excess: Poly
    sign: int


@dataclass(frozen=True, eq=False)
class Joint(Formula):
    """All of the parts, or else one of them. Each is for some rows. All of them may say `equation == 0`."""

    parts: Sequence[tuple[Ints, Formula]]
    needs_all: bool
    equation: Poly | None = None


class Reader:
    def __init__(self, symbolic: Symbolic, origin: Origin) -> None:
        self._symbolic, self._model, self._origin = symbolic, symbolic.model, origin

    @recursive
    def claim(self, expr: tree.Expr, frame: Frame, entries: Ints, holds: bool = True) -> Formula:
        """That `expr` holds, or else that it fails. Row `k` is for entry `entries[k]` of the constraint."""
        symbolic, everywhere = self._symbolic, np.arange(frame.size)
        if not symbolic.varies(expr, frame):
            true = symbolic.truth(expr, frame) == holds
            return Formula(true, ~true, Poly(frame.size))
        match expr:
            case tree.Not():
                return self.claim(expr.operand, frame, entries, not holds)
            case tree.Logic():
                operands = [(operand, holds) for operand in expr.operands]
                return self._in_turn(operands, frame, entries, (expr.operator == "and") == holds)
            case tree.Implies():
                operands = [(expr.premise, not holds), (expr.conclusion, holds)]
                return self._in_turn(operands, frame, entries, not holds)
            case tree.Conditional():
                branches = symbolic.branches(
                    expr,
                    frame,
                    lambda part, inner: self.claim(part, inner, entries[inner.rows_from(frame)], holds),
                )
                return _joint(frame.size, branches, needs_all=True)
            case tree.Compare():
                sides = [symbolic.poly(operand, frame) for operand in expr.operands]
                for side in sides:
                    check_coefficients(self._origin, side, entries)
                links = [
                    (
                        everywhere,
                        self._link(left, symbol if holds else OPPOSITE[symbol], right, expr.span, frame),
                    )
                    for symbol, (left, right) in zip(expr.operators, pairwise(sides), strict=True)
                ]
                return _joint(frame.size, links, holds)
        value = Poly.constant(np.full(frame.size, float(holds)))
        return self._link(symbolic.poly(expr, frame), ">=" if holds else "<=", value, expr.span, frame)

    def _in_turn(
        self, operands: list[tuple[tree.Expr, bool]], frame: Frame, entries: Ints, needs_all: bool
    ) -> Formula:
        """As in Python, an operand is read only where those before it left the answer open."""
        rows, parts = np.arange(frame.size), []
        for operand, holds in operands:
            part = self.claim(operand, frame.take(rows), entries[rows], holds)
            parts.append((rows, part))
            rows = rows[~(part.false if needs_all else part.true)]
        return _joint(frame.size, parts, needs_all)

    def _link(self, left: Poly, symbol: str, right: Poly, span: Span, frame: Frame) -> Formula:
        if symbol in ("==", "!="):
            halves = ("<=", ">=") if symbol == "==" else ("<", ">")
            parts = [(np.arange(left.size), self._link(left, half, right, span, frame)) for half in halves]
            joint = _joint(left.size, parts, needs_all=symbol == "==")
            return replace(joint, equation=left - right) if symbol == "==" else joint
        true, false = settle(left, symbol, right, self._model.columns)
        sign = 1 if symbol[0] == "<" else -1
        written = ((left - right) * sign).only(~true & ~false)
        if symbol in ("<", ">"):
            written = self._by_a_step(without_sums(self._model, written, span), span, frame)
        excess = written.combined()

        # Binaries of equal weight count for themselves, if one step is the most that they can be out by.
        terms, size = excess.of_degree(1), excess.size
        weight = largest_by(terms.row, abs(terms.coefficient), size, empty=0)
        fitting = marked(terms.factors[:, 0], binaries(self._model)) & (
            abs(terms.coefficient) == weight[terms.row]
        )
        variable_terms = Poly(size, (chunk for chunk in excess.chunks if chunk.width)).term_counts()
        plain = (weight > 0) & (total_by(terms.row, fitting, size) == variable_terms)
        constant = _whole_constants(written * (1 / np.where(plain, weight, 1)))
        most = constant + total_by(terms.row, terms.coefficient > 0, size)
        true, false = true | (plain & (most <= 0)), false | (plain & (most > variable_terms))
        steps = Poly(size, [replace(terms, coefficient=np.sign(terms.coefficient))]) + constant
        return Inequality(true, false, (-steps + 1).only(plain & (most == 1)), excess, sign)

    def _by_a_step(self, written: Poly, span: Span, frame: Frame) -> Poly:
        """A polynomial that is at most 0 just where `written` is below 0."""
        excess = written.combined()
        size, present = excess.size, excess.present()
        if (loose := np.flatnonzero(~self._model.has_whole_factors(excess))).size:
            raise error(
                f"this needs a strict inequality on continuous values{frame.where(int(loose[0]))}",
                span,
                "a premise counts as negated; in place of `x >= 5 implies a`, write `x <= 5 or a`, "
                "with the margin that you need",
            )
        varying = Poly(size, (chunk for chunk in excess.chunks if chunk.width))
        terms = Terms.join(varying.chunks)
        scale = np.zeros(size)
        for multiplier in (_common_multiplier(terms, size), *_MULTIPLIERS):
            scaled = terms.coefficient * np.broadcast_to(multiplier, size)[terms.row]
            fits = total_by(terms.row, ~_is_whole(scaled), size) == 0
            scale = np.where((scale == 0) & fits, multiplier, scale)
        if (uneven := np.flatnonzero(present & (scale == 0))).size:
            raise error(
                "this needs a strict inequality, but its coefficients have no common step"
                + frame.where(int(uneven[0])),
                span,
                "round them to four decimals, or use `or` with `<=` or `>=` and the margin that you need",
            )
        whole = Poly(size, (replace(c, coefficient=c.coefficient.round()) for c in (varying * scale).chunks))
        return (whole + (1 - _whole_constants(written * -scale))).only(present)


def _is_whole(values: Floats) -> Bools:
    return np.asarray(abs(values - values.round()) <= SAME * abs(values))


def _common_multiplier(terms: Terms, size: int) -> Floats:
    """The least number that makes each row's coefficients whole, by continued fractions, or else 0."""
    smallest = least_by(terms.row, abs(terms.coefficient), size)
    ratio = abs(terms.coefficient) / smallest[terms.row]
    rest, previous, denominator = ratio % 1, np.zeros(len(ratio)), np.ones(len(ratio))
    while (at := np.flatnonzero(~_is_whole(ratio * denominator) & (denominator <= _MOST_STEPS))).size:
        quotient, rest[at] = np.divmod(1 / rest[at], 1)
        previous[at], denominator[at] = denominator[at], quotient * denominator[at] + previous[at]
    steps = np.ones(size, np.int64)
    np.lcm.at(steps, terms.row, denominator.astype(np.int64))
    return np.where((steps > 0) & (steps <= _MOST_STEPS), steps / smallest, 0)


def _whole_constants(values: Poly) -> Floats:
    """The constants rounded up, but for those that only rounding keeps from being whole."""
    terms, constants = values.of_degree(0), values.constants()
    terms = terms.take(terms.coefficient != 0)
    # Next to a big-M, a constant is a tiny share of one step, and it still counts.
    smallest = least_by(terms.row, abs(terms.coefficient), values.size, empty=1)
    noise = np.maximum(ROUNDING * smallest, ACCUMULATED * values.magnitudes().clip(min=1))
    return np.where(abs(constants - constants.round()) <= noise, constants.round(), np.ceil(constants))


def _joint(size: int, parts: Sequence[tuple[Ints, Formula]], needs_all: bool) -> Joint:
    decided, open_parts, counted_parts = np.zeros(size, bool), np.zeros(size), np.zeros(size)
    for rows, part in parts:
        decided[rows] |= part.false if needs_all else part.true
        open_parts[rows] += part.open
        counted_parts[rows] += part.count.present()
    by_default = ~decided & (open_parts == 0)
    counted = ~decided & (counted_parts == open_parts) & ((open_parts == 1) | (not needs_all))
    count = Poly.total(size, (part.count.into(rows, size) for rows, part in parts)).only(counted)
    true, false = (by_default, decided) if needs_all else (decided, by_default)
    return Joint(true, false, count, parts, needs_all)
