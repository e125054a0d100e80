"""Put a constraint in negation normal form: `and` and `or` over inequalities, with each `not` pushed inside.

Over whole numbers, a < 0 is a + 1 <= 0. Over continuous values it has no closed form, and is refused
where a row is needed for it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from ...spec.diagnostics import CapError, Span, error
from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, Ints, distinct, largest_by, least_by, mask_of, matches, total_by
from ..base.depth import recursive
from ..base.limits import check_entries
from ..base.tolerances import ACCUMULATED, ROUNDING, SAME
from ..bind.frame import Frame
from ..ir.groups import binaries
from ..ir.model import GroundModel, Origin
from ..ir.polynomial import Poly, Terms, marked
from ..ir.substitution import without_sums
from .algebra import Algebra
from .comparisons import OPPOSITE, check_coefficients, settle
from .one_hot import OneHot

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
    negate: Callable[[], "Formula"]

    @cached_property
    def negation(self) -> "Formula":
        return self.negate()

    @property
    def open(self) -> Bools:
        return ~self.true & ~self.false


@dataclass(frozen=True, eq=False)
class Inequality(Formula):
    """`excess <= 0`. The spec has it as `>=` where `sign` is -1.

    For the rows that have no such form, `refusals` gives the error.
    """

    excess: Poly
    sign: int
    refusals: Sequence[tuple[Bools, Callable[[int], CapError]]] = ()


@dataclass(frozen=True, eq=False)
class Joint(Formula):
    """All of the parts, or else one of them. Each is for some rows, which may repeat.

    All of them may say `equation == 0`.
    """

    parts: Sequence[tuple[Ints, Formula]]
    needs_all: bool
    equation: Poly | None = None


class Reader:
    def __init__(self, symbolic: Algebra, model: GroundModel, origin: Origin, values: OneHot) -> None:
        self._symbolic, self._model, self._origin, self._values = symbolic, model, origin, values

    @recursive
    def claim(self, expr: tree.Expr, frame: Frame, entries: Ints, holds: bool = True) -> Formula:
        """That `expr` holds, or else that it fails. Row `k` is for entry `entries[k]` of the constraint."""
        symbolic, everywhere = self._symbolic, np.arange(frame.size)
        if not symbolic.varies(expr, frame):
            true = symbolic.truth(expr, frame) == holds
            return _settled(true)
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
            case tree.Call("any" | "all" as function, (tree.Generator(term, domain),)):
                inner = symbolic.expand(domain, frame)
                owner = inner.rows_from(frame)
                part = self.claim(term, inner, entries[owner], holds)
                return _joint(frame.size, [(owner, part)], (function == "all") == holds)
            case tree.Call("alldifferent"):
                values, owner = symbolic.arguments(expr, frame)
                check_coefficients(self._origin, values, entries[owner])
                apart = self._apart(values, owner, expr.span, frame)
                return apart if holds else apart.negation
            case tree.Compare():
                sides = [symbolic.poly(operand, frame) for operand in expr.operands]
                for side in sides:
                    check_coefficients(self._origin, side, entries)
                links = [
                    (everywhere, self._written(left, symbol, right, holds, expr.span, frame))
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

    def _written(
        self, left: Poly, symbol: str, right: Poly, holds: bool, span: Span, frame: Frame
    ) -> Formula:
        if symbol == "!=" and holds:
            apart = self._apart(Poly.stack([left, right]), np.tile(np.arange(left.size), 2), span, frame)
            return replace(apart, negate=partial(self._link, left, "==", right, span, frame))
        return self._link(left, symbol if holds else OPPOSITE[symbol], right, span, frame)

    def _apart(self, values: Poly, owner: Ints, span: Span, frame: Frame) -> Formula:
        """That the values of each row all differ.

        Where each has few choices, a value is taken once at most: the convex hull, and far tighter than a
        disjunction for each pair.
        """
        counts = np.bincount(owner, minlength=frame.size)
        is_wide = ~self._values.fits(self._model, values, counts[owner])
        by_pairs = mask_of(owner[is_wide], frame.size)[owner]
        chosen = np.flatnonzero(~by_pairs & (counts[owner] > 1))
        at, value, taken = self._values.of(self._model, values.take(chosen))
        first, number = distinct([owner[chosen[at]], np.unique(value, return_inverse=True)[1]], len(at))
        rows, once = owner[chosen[at[first]]], Poly.constant(np.ones(len(first)))
        parts = [(rows, self._link(taken.into(number, len(first)), "<=", once, span, frame.take(rows)))]

        chosen = np.flatnonzero(by_pairs)
        check_entries((counts[owner[chosen]] - 1).sum() // 2, "the pairs of these values", span)
        one, other = matches(owner[chosen], owner[chosen])
        one, other = chosen[one[one < other]], chosen[other[one < other]]
        parts.append(
            (owner[one], self._link(values.take(one), "!=", values.take(other), span, frame.take(owner[one])))
        )
        return _joint(frame.size, parts, needs_all=True)

    def _link(self, left: Poly, symbol: str, right: Poly, span: Span, frame: Frame) -> Formula:
        negate = partial(self._link, left, OPPOSITE[symbol], right, span, frame)
        if symbol in ("==", "!="):
            halves = ("<=", ">=") if symbol == "==" else ("<", ">")
            parts = [(np.arange(left.size), self._link(left, half, right, span, frame)) for half in halves]
            joint = _joint(left.size, parts, needs_all=symbol == "==")
            return replace(joint, negate=negate, equation=left - right if symbol == "==" else None)
        true, false = settle(left, symbol, right, self._model.columns)
        sign = 1 if symbol[0] == "<" else -1
        written = ((left - right) * sign).only(~true & ~false)
        refusals = []
        if symbol in ("<", ">"):
            written, loose, uneven = self._by_a_step(without_sums(self._model, written, span))
            refusals = [(loose, partial(_loose, span, frame)), (uneven, partial(_uneven, span, frame))]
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
        return Inequality(true, false, (-steps + 1).only(plain & (most == 1)), negate, excess, sign, refusals)

    def _by_a_step(self, written: Poly) -> tuple[Poly, Bools, Bools]:
        """A polynomial that is at most 0 just where `written` is below 0.

        There is none for the rows that hold continuous values, nor for those with no common step.
        """
        excess = written.combined()
        size, loose = excess.size, ~self._model.has_whole_factors(excess)
        present, excess = excess.present() & ~loose, excess.only(~loose)
        varying = Poly(size, (chunk for chunk in excess.chunks if chunk.width))
        terms = Terms.join(varying.chunks)
        scale = np.zeros(size)
        for multiplier in (_common_multiplier(terms, size), *_MULTIPLIERS):
            scaled = terms.coefficient * np.broadcast_to(multiplier, size)[terms.row]
            fits = total_by(terms.row, ~_is_whole(scaled), size) == 0
            scale = np.where((scale == 0) & fits, multiplier, scale)
        whole = Poly(size, (replace(c, coefficient=c.coefficient.round()) for c in (varying * scale).chunks))
        stepped = (whole + (1 - _whole_constants(written * -scale))).only(present & (scale > 0))
        return stepped, loose, present & (scale == 0)


def _loose(span: Span, frame: Frame, row: int) -> CapError:
    return error(
        f"this needs a strict inequality on continuous values{frame.where(row)}",
        span,
        "a premise counts as negated, and so does a comparison whose count is kept low: in place of "
        "`x >= 5 implies a` write `x <= 5 or a`, and count `x > 5`, with the margin that you need",
    )


def _uneven(span: Span, frame: Frame, row: int) -> CapError:
    return error(
        f"this needs a strict inequality, but its coefficients have no common step{frame.where(row)}",
        span,
        "round them to four decimals, or use `or` with `<=` or `>=` and the margin that you need",
    )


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
        decided[rows[part.false if needs_all else part.true]] = True
        open_parts += total_by(rows, part.open, size)
        counted_parts += total_by(rows, part.count.present() & part.open, size)
    by_default = ~decided & (open_parts == 0)
    counted = ~decided & (counted_parts == open_parts) & ((open_parts == 1) | (not needs_all))
    count = Poly.total(size, (part.count.only(part.open).into(rows, size) for rows, part in parts)).only(
        counted
    )
    true, false = (by_default, decided) if needs_all else (decided, by_default)

    def negate() -> Formula:
        return _joint(size, [(rows, part.negation) for rows, part in parts], not needs_all)

    return Joint(true, false, count, negate, parts, needs_all)


def _settled(true: Bools) -> Formula:
    return Formula(true, ~true, Poly(len(true)), lambda: _settled(~true))
