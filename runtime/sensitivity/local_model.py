"""The spec near a plan, as an LP: with the integers held, and each product and curve replaced by its tangent.

It is read from the spec, and not from the linear model. There, an envelope or a big M repeats what other rows
say, and would take a share of their duals.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...compiler.base.arrays import Bools, Floats, Ints, best_in_group, largest_by, mask_of
from ...compiler.base.depth import recursive
from ...compiler.base.tolerances import FEASIBILITY, NOTICEABLE
from ...compiler.bind import functions
from ...compiler.bind.catalog import Catalog
from ...compiler.bind.frame import Frame
from ...compiler.ground.allowances import Tangents
from ...compiler.ground.comparisons import OPPOSITE
from ...compiler.ground.plan_values import PlanValues
from ...compiler.ir.polynomial import Poly
from ...spec.diagnostics import Span
from ...spec.syntax import tree


@dataclass(frozen=True, eq=False)
class Comparisons:
    """Comparisons that are in force: `body[k] <symbol> 0` is for entry `entries[k]` of a constraint."""

    name: str
    entries: Ints
    symbol: str
    body: Poly
    slack: Floats


@dataclass(frozen=True, eq=False)
class Kinks:
    """Where arguments tie, the function is a column, which `excess` sets against each of them.

    A convex push needs only that no excess is negative. Another needs that of the `first` argument to be 0.
    """

    excess: Poly
    owner: Ints
    first: Ints


class LocalModel(Tangents):
    def __init__(self, catalog: Catalog, values: Mapping[str, Floats]) -> None:
        self._plan = PlanValues(catalog, values)
        super().__init__(catalog, values, self._plan.truth)
        self.kinks: list[Kinks] = []
        self.counted: list[Comparisons] = []
        # Whether the spec is linear as it stands, and whether it is once the integers are held.
        self.is_linear = self.is_exact = True

    def links(self, constraint: tree.ConstraintDecl) -> list[Comparisons]:
        frame = self.catalog.layout(constraint.domain).frame()
        return self._links(constraint.name, constraint.body, frame, np.arange(frame.size), True)

    @recursive
    def _links(
        self, name: str, claim: tree.Expr, frame: Frame, entries: Ints, holds: bool
    ) -> list[Comparisons]:
        """The comparisons by which a claim holds, or else fails, at the plan."""
        if not frame.size or not self.varies(claim, frame):
            return []
        parts: list[tuple[tree.Expr, bool]]
        match claim:
            case tree.Conditional():
                branches = self.branches(
                    claim,
                    frame,
                    lambda part, inner: self._links(
                        name, part, inner, entries[inner.rows_from(frame)], holds
                    ),
                )
                return [each for _, found in branches for each in found]
            case tree.Compare(operands, operators) if holds:
                pairs = zip(operators, pairwise(operands), strict=True)
                return [self._link(name, symbol, *sides, frame, entries) for symbol, sides in pairs]
            case tree.Compare(operands, operators):
                opposites: list[Any] = [OPPOSITE[symbol] for symbol in operators]
                parts = [
                    (tree.Compare(sides, (symbol,), span=claim.span), True)
                    for symbol, sides in zip(opposites, pairwise(operands), strict=True)
                ]
                needs_all = False
            case tree.Not(operand):
                parts, needs_all = [(operand, not holds)], True
            case tree.Logic(operator, operands):
                parts, needs_all = [(each, holds) for each in operands], (operator == "and") == holds
            case tree.Implies(premise, conclusion):
                parts, needs_all = [(premise, not holds), (conclusion, holds)], not holds
            case tree.Call("any" | "all" as function, (tree.Generator(term, domain),)):
                self.is_linear, inner = False, self.expand(domain, frame)
                owner, rows = inner.rows_from(frame), np.arange(inner.size)
                if (function == "all") != holds:
                    rows = np.flatnonzero(self._plan.truth(term, inner) == holds)
                    rows = rows[np.unique(owner[rows], return_index=True)[1]]
                return self._links(name, term, inner.take(rows), entries[owner[rows]], holds)
            case _:
                self.is_linear = False
                return []
        self.is_linear &= needs_all and holds
        found, rows = list[Comparisons](), np.arange(frame.size)
        for part, wanted in parts:
            chosen = rows if needs_all else rows[self._plan.truth(part, frame.take(rows)) == wanted]
            links = self._links(name, part, frame.take(chosen), entries[chosen], wanted)
            is_switch = holds and isinstance(claim, tree.Implies) and part is claim.premise
            found += map(self._as_switch, links) if is_switch else links
            rows = rows if needs_all else np.setdiff1d(rows, chosen)
        return found

    def _as_switch(self, links: Comparisons) -> Comparisons:
        """A false premise on integers switches its conclusion off, and is no limit itself."""
        return replace(links, slack=np.where(self._has(links.body, self.continuous), links.slack, np.inf))

    def _link(
        self, name: str, symbol: str, left: tree.Expr, right: tree.Expr, frame: Frame, entries: Ints
    ) -> Comparisons:
        """A strict comparison is between integers, which are held, so it is no row."""
        body = self.poly(left, frame) - self.poly(right, frame)
        self.is_linear &= symbol in ("<=", ">=", "==")
        with np.errstate(invalid="ignore"):
            excess = (self._plan.poly(left, frame) - self._plan.poly(right, frame)).exact_constants()[0]
        slack = np.nan_to_num(
            {"<": -excess, ">": excess, "!": abs(excess), "=": 0 * excess}[symbol[0]], posinf=np.inf
        )
        is_tight = slack <= FEASIBILITY * self.size_of(body)
        return Comparisons(name, entries, symbol, body, np.where(is_tight, 0, slack))

    def size_of(self, poly: Poly) -> Floats:
        """What its continuous terms come to, each at its size."""
        terms = self._of_kind(poly.of_degree(1), self.continuous)
        largest = largest_by(terms.row, abs(self._amounts(terms)), poly.size, empty=0)
        return np.asarray(largest + NOTICEABLE * poly.magnitudes().clip(max=1))

    def multiply(self, left: Poly, right: Poly, span: Span) -> Poly:
        self.is_linear &= not (left.degree and right.degree)
        self.is_exact &= not (self._has(left, self.continuous) & self._has(right, self.continuous)).any()
        return super().multiply(left, right, span)

    def curve(
        self, shape: int, exponents: Floats, argument: Poly, expr: tree.Call | tree.Power, frame: Frame
    ) -> Poly:
        self.is_linear, self.is_exact = (
            False,
            self.is_exact and not self._has(argument, self.continuous).any(),
        )
        return super().curve(shape, exponents, argument, expr, frame)

    def function(self, expr: tree.Expr, frame: Frame) -> Poly:
        self.is_linear = False
        if tree.is_condition(expr):
            # A count stays as it is, so what it counts stays true or false.
            is_true = self._plan.truth(expr, frame)
            for holds in True, False:
                rows = np.flatnonzero(is_true == holds)
                self.counted += self._links("", expr, frame.take(rows), rows, holds)
            return Poly.constant(is_true.astype(float))
        assert isinstance(expr, tree.Call), "the checker allows variables in no other place"
        if expr.function == "piecewise":
            return self._piecewise(expr, frame)
        arguments, owner = self.arguments(expr, frame)
        if expr.function == "abs":
            arguments, owner = Poly.stack([arguments, -arguments]), np.tile(owner, 2)
        return self._extreme(arguments, owner, np.full(frame.size, -1.0 if expr.function == "min" else 1.0))

    def _piecewise(self, call: tree.Call, frame: Frame) -> Poly:
        """Near the plan it is the larger of two lines, or the smaller."""
        subject = call.arguments[0]
        assert not isinstance(subject, tree.Generator)
        argument, points = self.poly(subject, frame), self.points(call, frame)
        at, reach = self.at(argument), FEASIBILITY * self.size_of(argument).clip(min=FEASIBILITY)
        (x0, y0, before), (x1, y1, after) = (
            functions.segments(at + side * reach, *points) for side in (-1, 1)
        )
        bent = np.flatnonzero(before != after)
        lines = Poly.stack([(argument - x0) * before + y0, ((argument - x1) * after + y1).take(bent)])
        return self._extreme(
            lines, np.append(np.arange(frame.size), bent), np.where(after < before, -1.0, 1.0)
        )

    def _extreme(self, arguments: Poly, owner: Ints, signs: Floats) -> Poly:
        """The largest of each owner's arguments, or where its sign is -1, the smallest."""
        size, heights = len(signs), self.at(arguments) * signs[owner]
        winners = best_in_group(owner, -heights)
        top, reach = largest_by(owner, heights, size), largest_by(owner, self.size_of(arguments), size)
        with np.errstate(invalid="ignore"):
            ties = heights >= (top - FEASIBILITY * reach)[owner]
        moves = mask_of(owner[ties & self._has(arguments, self.continuous)], size)
        is_kink: Bools = moves & (np.bincount(owner[ties], minlength=size) > 1) & np.isfinite(top)
        value = arguments.take(winners).into(owner[winners], size).only(~is_kink)
        if (rows := np.flatnonzero(is_kink)).size:
            columns = Poly.of(self.add_columns((top * signs)[rows])).into(rows, size)
            tied = np.flatnonzero(ties & is_kink[owner])
            excess = (columns.take(owner[tied]) - arguments.take(tied)) * signs[owner[tied]]
            first = np.searchsorted(tied, winners[is_kink[owner[winners]]])
            self.kinks.append(Kinks(excess, np.searchsorted(rows, owner[tied]), first))
            value += columns
        return value
