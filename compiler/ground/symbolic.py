"""Evaluate expressions to polynomials in a model's columns."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from ...spec.diagnostics import Span
from ...spec.syntax import tree
from ..base.arrays import Floats, Ints, distinct
from ..base.limits import MAX_DEGREE
from ..bind.frame import Frame
from ..ir.model import CENTRED, FIRST_SUM, GroundModel, Origin
from ..ir.polynomial import Poly, Terms
from . import calls, curves
from .algebra import Algebra, Factors
from .centring import Centres, as_columns
from .counting import Counts
from .doubts import References
from .negation_normal_form import Reader

# A product up to this degree is multiplied out to the first number of terms, and a longer one to the second.
_SHORT, _MOST_TERMS = 4, (4096, 8)


class Symbolic(Algebra):
    """Keeps a sum of continuous variables whole when it is multiplied, for the rewrites to decide on."""

    def __init__(self, model: GroundModel) -> None:
        super().__init__(model.catalog)
        self.model = model
        self._next_sum = FIRST_SUM + sum(sums.size for sums in model.sums)
        self._centres = Centres()
        self._counts = Counts(self)
        self.references = References()

    def finish(self) -> None:
        """Write the rows that depend on how all the others use a value."""
        self._counts.write(self.model)

    def close(self) -> None:
        """The counts refer back to it, and that cycle would hold all its polynomials through the rewrites."""
        del self._counts

    def reader(self, origin: Origin) -> Reader:
        return Reader(self, self.model, origin, self._counts.values)

    def notice(self, ref: tree.Ref, entries: Ints) -> None:
        self.references.note(ref, entries)

    def poly(self, expr: tree.Expr, frame: Frame) -> Poly:
        poly = super().poly(expr, frame)
        if isinstance(expr, tree.Add) and sum(self.varies(term, frame) for term in expr.terms) == 1:
            self._centres.notice(self.model, poly)
        return poly

    def _sum(self, item: tree.Expr | tree.Generator, frame: Frame) -> Poly:
        """A sum takes its terms apart, so an origin in `sum(at[j] - now for j in J)` is noticed first."""
        if (
            isinstance(item, tree.Generator)
            and isinstance(term := item.term, tree.Add)
            and len(term.terms) == 2
        ):
            needs = [self.requirements(each) for each in term.terms if self._is_variable(each)]
            if len(needs) == 1 == sum(self.varies(each, frame) for each in term.terms):
                self.poly(term, self.expand(item.domain, frame, needs[0]))
        total = super()._sum(item, frame)
        if isinstance(item, tree.Generator) and frame.size:
            self.references.note_sum(item)
        return total

    def _is_variable(self, expr: tree.Expr) -> bool:
        return isinstance(expr, tree.Ref) and expr.name in self.program.variables

    def variable(self, name: str, entries: Ints) -> Poly:
        return Poly.of(entries + self.model.variables[name].start)

    def function(self, expr: tree.Expr, frame: Frame) -> Poly:
        if tree.is_condition(expr):
            return self._counts.evaluate(self.model, expr, frame)
        assert isinstance(expr, tree.Call), "the checker allows variables in no other place"
        return calls.evaluate(self, self.model, expr, frame)

    def curve(
        self, shape: int, exponents: Floats, argument: Poly, expr: tree.Call | tree.Power, frame: Frame
    ) -> Poly:
        return curves.curve(self.model, shape, exponents, argument, expr, frame)

    def quotient(self, dividend: Poly, divisor: Poly, expr: tree.Expr, frame: Frame) -> Poly:
        return curves.quotient(self.model, dividend, divisor, expr, frame)

    def product(self, factors: Factors, frame: Frame, span: Span) -> Poly:
        """Take out of a sum the factors that do not depend on all its indices.

        The sum over i and m of `a[i] * x[i, m]` is that over i of `a[i] * sum(x[i, m] for m in M)`.
        """
        inner = factors.frame
        varying = list(self._with_squares(factors))
        if len(varying) > _SHORT:
            # A chain that begins with its continuous factor stays exact.
            varying.sort(key=lambda each: not len(self._continuous(each[1])[0]))
        factors = replace(factors, varying=varying)
        summed = [name for name in inner.roots if name not in frame]
        if len(factors.varying) < 2 or not summed:
            return super().product(factors, frame, span)
        candidates = [at for at, (_, poly) in enumerate(factors.varying) if len(self._continuous(poly)[0])]
        if not candidates:
            return super().product(factors, frame, span)
        uses = [tree.names_in(factor) & set(summed) for factor, _ in factors.varying]
        widest = max(candidates, key=lambda at: len(uses[at]))
        outside = [name for name in summed if any(name in use for at, use in enumerate(uses) if at != widest)]
        owner = inner.rows_from(frame)
        first, group = distinct([owner, *(inner[name].codes for name in outside)], inner.size)
        with np.errstate(invalid="ignore"):
            total = (factors.varying[widest][1] * factors.scale).into(group, len(first))
        others = (poly.take(first) for at, (_, poly) in enumerate(factors.varying) if at != widest)
        return reduce(lambda a, b: self.multiply(a, b, span), others, total).into(owner[first], frame.size)

    def multiply(self, left: Poly, right: Poly, span: Span) -> Poly:
        if left.degree and right.degree:
            centred = (self._centres.from_origins(self.model, side) for side in (left, right))
            left, right = (self._with_sums_whole(side) for side in centred)
            if left.degree + right.degree > 2:
                left, right = self._chained(left, right, span)
        return super().multiply(left, right, span)

    def _chained(self, left: Poly, right: Poly, span: Span) -> tuple[Poly, Poly]:
        """Where the product would be long, a side gets a column, which keeps the size linear."""
        sides = [left, right]
        for at in sorted((0, 1), key=lambda at: -sides[at].degree):
            degree, counts = sides[0].degree + sides[1].degree, [side.term_counts() for side in sides]
            is_whole = [self.model.has_whole_factors(side).all() for side in sides]
            # A column in place of integers would make their product with a continuous factor inexact.
            is_short = degree <= _SHORT or (is_whole[at] and not is_whole[1 - at])
            most = _MOST_TERMS[not is_short] * (degree <= MAX_DEGREE)
            if sides[at].degree > 1 and (counts[0] * counts[1] > most).any():
                sides[at] = sides[at].combined()
                is_long = (sides[at].term_counts() * counts[1 - at] > most) & np.isfinite(
                    sides[at].constants()
                )
                origin = Origin("chain", CENTRED, span)
                sides[at] = as_columns(self.model, sides[at], is_long, origin, keeps_integers=at == 1)
        return sides[0], sides[1]

    def base(self, poly: Poly, exponent: int, expr: tree.Expr, frame: Frame) -> Poly:
        origin = Origin("base", CENTRED, expr.span, frame.table(list(frame.roots)))
        return self._centres.as_base(self.model, poly, exponent, origin)

    def _with_squares(self, factors: Factors) -> Iterator[tuple[tree.Expr, Poly]]:
        """A sum that is written twice is the base of a square."""
        written = Counter(expr.span.text for expr, _ in factors.varying if isinstance(expr, tree.Add))
        bases: dict[str, Poly] = {}
        for expr, poly in factors.varying:
            if written[text := expr.span.text] > 1 and text not in bases:
                bases[text] = self.base(poly, written[text], expr, factors.frame)
            yield expr, bases.get(text, poly)

    def _continuous(self, poly: Poly) -> tuple[Terms, Terms]:
        """The linear terms in continuous columns, and the other linear terms."""
        terms = poly.of_degree(1)
        columns = terms.factors[:, 0]
        chosen = (columns < FIRST_SUM) & np.isfinite(terms.coefficient)
        chosen[chosen] = ~self.model.integer[columns[chosen]]
        return terms.take(chosen), terms.take(~chosen)

    def _with_sums_whole(self, poly: Poly) -> Poly:
        if sum(len(chunk) for chunk in poly.chunks if chunk.width == 1) < 2:
            return poly
        continuous, others = self._continuous(poly)
        matrix = Poly(poly.size, [continuous]).linear_matrix(self.model.columns)
        is_sum = np.diff(matrix.indptr) > 1
        rows = np.flatnonzero(is_sum)
        if not len(rows):
            return poly
        numbers = self._next_sum + np.arange(len(rows))
        self._next_sum += len(rows)
        self.model.sums.append(Poly.from_matrix(matrix[rows]))
        kept = [chunk for chunk in poly.chunks if chunk.width != 1]
        kept += [others, continuous.take(~is_sum[continuous.row])]
        return Poly(poly.size, kept) + Poly.of(numbers).into(rows, poly.size)
