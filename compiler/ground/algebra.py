"""Evaluate expressions that hold variables, to polynomials."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from ...spec.diagnostics import CapError, Span, error
from ...spec.syntax import tree
from ..base.arrays import Floats, Ints, runs
from ..base.depth import recursive
from ..base.limits import MAX_DEGREE, NUMBER_BYTES, check_entries
from ..base.shapes import POWER
from ..base.tolerances import FEASIBILITY
from ..bind import functions
from ..bind.catalog import Catalog
from ..bind.evaluator import Evaluator
from ..bind.frame import Frame
from ..bind.joins import Requirement
from ..bind.tabulated import TabulatedTerms
from ..ir.polynomial import Poly, Terms
from .written_out import monomial

# A sum of so many terms is searched for those that are written out, up to this degree.
_MANY_TERMS, _SHORT = 4, 4


@dataclass(frozen=True)
class Factors:
    """The factors of a product where they all exist: those with variables, and the rest as one.

    The `divisors` are those with variables.
    """

    frame: Frame
    varying: list[tuple[tree.Expr, Poly]]
    scale: Floats
    divisors: list[tree.Expr]


class Algebra(Evaluator, ABC):
    """What a variable that does not exist does to sums and products. Subclasses say what one that does is."""

    catalog: Catalog

    def __init__(self, catalog: Catalog) -> None:
        super().__init__(catalog)
        self.varying = set(catalog.program.varying)
        self._named: dict[str, Poly] = {}
        self._scalar_terms: dict[str, Terms] = {}
        # By identity, since hashing a tree visits all of it. Holding the node keeps its identity in use.
        self._variables_in: dict[int, tuple[tree.Node, set[str]]] = {}

    @abstractmethod
    def variable(self, name: str, entries: Ints) -> Poly: ...

    @abstractmethod
    def function(self, expr: tree.Expr, frame: Frame) -> Poly:
        """The value of something with variables that is no polynomial, such as `abs(x)`."""

    def curve(
        self, shape: int, exponents: Floats, argument: Poly, expr: tree.Call | tree.Power, frame: Frame
    ) -> Poly:
        """For known values. Outside its domain, by more than a row may be missed, it is NaN."""
        at = argument.exact_constants()[0]
        is_near = (at < 0) & (at >= -FEASIBILITY * argument.magnitudes().clip(min=1)) & (exponents % 1 != 0)
        values = functions.curve(shape, exponents, np.where(is_near, 0, at))
        return Poly.constant(values).only(argument.present() | (values != 0))

    def quotient(self, dividend: Poly, divisor: Poly, expr: tree.Expr, frame: Frame) -> Poly:
        """For known values. It is NaN where the divisor, `expr`, is 0."""
        by = divisor.exact_constants()[0]
        with np.errstate(all="ignore"):
            return dividend * (1 / np.where(by == 0, np.nan, by))

    def varies(self, expr: tree.Node, frame: Frame) -> bool:
        """Whether a variable occurs, other than under a name that an index hides."""
        return any(name not in frame for name in self._free_variables(expr))

    def _free_variables(self, node: tree.Node) -> set[str]:
        if id(node) not in self._variables_in:
            names = {node.name} & self.varying if isinstance(node, tree.Ref) else set()
            for child in tree.children(node):
                names |= self._free_variables(child)
            if isinstance(node, tree.Generator | tree.Comprehension):
                names -= {name for binder in node.domain.binders for name in binder.names}
            self._variables_in[id(node)] = node, names
        return self._variables_in[id(node)][1]

    def is_row(self, body: tree.Compare, frame: Frame) -> bool:
        """Whether a constraint compares numbers by `<=`, `>=` or `==`, and so holds within a tolerance."""
        nowhere = frame.take(np.empty(0, np.int64))
        return set(body.operators) <= {"<=", ">=", "=="} and (
            self.varies(body, frame)
            or any(isinstance(self.value(operand, nowhere), np.ndarray) for operand in body.operands)
        )

    @recursive
    def poly(self, expr: tree.Expr, frame: Frame) -> Poly:
        if not self.varies(expr, frame):
            return Poly.constant(self.number(expr, frame))
        match expr:
            case tree.Ref() if expr.name in self.varying:
                return self._reference(expr, frame)
            case tree.Negate():
                return -self.poly(expr.operand, frame)
            case tree.Add():
                together, others = self._together(list(tree.signed_terms(expr)), frame, expr.span)
                terms = ((sign, self.poly(term, frame)) for sign, term in others)
                return together + Poly.total(
                    frame.size, (term if sign > 0 else -term for sign, term in terms)
                )
            case tree.Multiply() if self._is_product(expr, frame):
                return self.summed(expr, frame, frame)
            case tree.Power() if not self.varies(expr.exponent, frame):
                return self.power(expr, frame)
            case tree.Fallback() | tree.Conditional():
                branches = self.branches(expr, frame, self.poly)
                return Poly.total(frame.size, (part.into(rows, frame.size) for rows, part in branches))
            case tree.Call("sum"):
                return Poly.total(frame.size, (self._sum(item, frame) for item in expr.arguments))
            case tree.Call("prod", (tree.Generator() as factors,)):
                return self._prod(factors, frame)
            case tree.Call(name, (argument,)) if name in functions.CURVES:
                assert not isinstance(argument, tree.Generator)
                shape, exponent = functions.CURVES[name]
                return self.curve(
                    shape, np.full(frame.size, exponent), self.poly(argument, frame), expr, frame
                )
            case TabulatedTerms():
                return self._tabulated(expr, frame)
        return self.function(expr, frame)

    def named(self, name: str) -> Poly:
        """A named expression, over its own index list."""
        if name not in self._named:
            body = self.program.expressions[name].body
            self._named[name] = self.poly(body, self.catalog.layout_of(name).frame()).combined()
        return self._named[name]

    def arguments(self, call: tree.Call, frame: Frame) -> tuple[Poly, Ints]:
        """The arguments of a call such as `max`, each with the row of the frame that it is for.

        A generator passes over the variables that do not exist. One that is written out counts as 0,
        unless it is the only argument.
        """
        parts, owners = [], []
        for item in call.arguments:
            inner, term = frame, item
            if isinstance(term, tree.Generator):
                inner, term = self.expand(term.domain, frame, self.requirements(term)), term.term
            poly = self.poly(term, inner)
            skips = term is not item or len(call.arguments) == 1
            rows = np.flatnonzero(poly.present()) if skips else np.arange(inner.size)
            parts.append(poly.take(rows))
            owners.append(inner.rows_from(frame)[rows])
        owner = np.concatenate(owners)
        if call.function in ("min", "max"):
            functions.require_choices(call, owner, frame)
        return Poly.stack(parts), owner

    def summed(self, term: tree.Expr, inner: Frame, frame: Frame) -> Poly:
        """The total of a term over the rows of `inner`, for each row of `frame` that they come from."""
        if isinstance(term, tree.Multiply) and self._is_product(term, inner):
            factors = self._factors(term, inner)
            return (self._ratio if factors.divisors else self.product)(factors, frame, term.span)
        return self.poly(term, inner).into(inner.rows_from(frame), frame.size)

    def product(self, factors: Factors, frame: Frame, span: Span) -> Poly:
        result = reduce(lambda a, b: self.multiply(a, b, span), (poly for _, poly in factors.varying))
        with np.errstate(invalid="ignore"):
            return (result * factors.scale).into(factors.frame.rows_from(frame), frame.size)

    def _ratio(self, factors: Factors, frame: Frame, span: Span) -> Poly:
        inner = factors.frame
        ratio = self.product(replace(factors, scale=np.ones(inner.size)), inner, span)
        for divisor in factors.divisors:
            ratio = self.quotient(ratio, self.poly(divisor, inner), divisor, inner)
        with np.errstate(invalid="ignore"):
            return (ratio * factors.scale).into(inner.rows_from(frame), frame.size)

    def multiply(self, left: Poly, right: Poly, span: Span) -> Poly:
        left, right = (side if side.degree == 1 else side.combined() for side in (left, right))
        terms = float(left.term_counts() @ right.term_counts().astype(float))
        # Each term has a row, a coefficient and its factors.
        narrowest = sum(min((chunk.width for chunk in side.chunks), default=0) for side in (left, right))
        check_entries(terms, "this product", span, each=NUMBER_BYTES * (2 + narrowest))
        with np.errstate(invalid="ignore"):
            return left.times(right)

    def power(self, expr: tree.Power, frame: Frame) -> Poly:
        exponents = self.number(expr.exponent, frame)
        if (endless := np.flatnonzero(~np.isfinite(exponents))).size:
            message = f"the exponent is {exponents[endless[0]]:g}{frame.where(endless[0])}"
            raise error(message, expr.exponent.span, "a variable takes a finite exponent")
        is_product, parts = (exponents >= 0) & (exponents % 1 == 0) & (exponents <= MAX_DEGREE), []
        if (rows := np.flatnonzero(~is_product)).size:
            base = self.poly(expr.base, inner := frame.take(rows))
            parts.append(self.curve(POWER, exponents[rows], base, expr, inner).into(rows, frame.size))
        for exponent in np.unique(exponents[is_product]).astype(int).tolist():
            rows = np.flatnonzero(exponents == exponent)
            result = base = (
                self.poly(expr.base, frame.take(rows)) if exponent else Poly.constant(np.ones(len(rows)))
            )
            if exponent > 1:
                result = base = self.base(base, exponent, expr.base, frame.take(rows))
            for _ in range(exponent - 1):
                result = self.multiply(result, base, expr.span)
            parts.append(result.into(rows, frame.size))
        return Poly.total(frame.size, parts)

    def base(self, poly: Poly, exponent: int, expr: tree.Expr, frame: Frame) -> Poly:
        """What to multiply by itself, for a base that came to `poly`."""
        return poly

    def _is_product(self, expr: tree.Multiply, frame: Frame) -> bool:
        """Whether it has variables, and takes no remainder of one."""
        first = expr.factors[: _before_remainder(expr)]
        return self.varies(expr, frame) and not any(self.varies(each, frame) for each in first)

    def _together(
        self, terms: list[tuple[int, tree.Expr]], frame: Frame, span: Span
    ) -> tuple[Poly, list[tuple[int, tree.Expr]]]:
        """The total of the terms that are written out in scalar variables, and the other terms."""
        if len(terms) < _MANY_TERMS or frame.size != 1 or frame.roots:
            return Poly(frame.size), terms
        by_degree, others, parts = defaultdict(list), [], []
        for sign, term in terms:
            if (found := monomial(term, self._scalars)) and 0 < len(found[1]) <= _SHORT:
                by_degree[len(found[1])].append((sign * found[0], found[1]))
            else:
                others.append((sign, term))
        for coefficients, names in (zip(*each, strict=True) for each in by_degree.values()):
            factors = (self._scalar_rows(each) for each in zip(*names, strict=True))
            product = reduce(lambda a, b: self.multiply(a, b, span), factors) * np.array(coefficients)
            parts.append(product.into(np.zeros(product.size, np.int64), 1))
        return Poly.total(1, parts), others

    @cached_property
    def _scalars(self) -> set[str]:
        return {name for name, each in self.program.variables.items() if not each.domain.clauses}

    def _scalar_rows(self, names: Sequence[str]) -> Poly:
        """A row for each of these variables, which have no indices."""
        for name in set(names) - self._scalar_terms.keys():
            (self._scalar_terms[name],) = self.variable(name, np.zeros(1, np.int64)).chunks
        terms = Terms.join([self._scalar_terms[name] for name in names])
        return Poly(len(names), [replace(terms, row=np.arange(len(names)))])

    def _reference(self, ref: tree.Ref, frame: Frame) -> Poly:
        entries = self.catalog.layout_of(ref.name).find(self.key(ref, frame), frame.size)
        self.notice(ref, entries)
        rows = None if entries.min(initial=0) >= 0 else np.flatnonzero(entries >= 0)
        entries = entries if rows is None else entries[rows]
        if ref.name in self.program.variables:
            found = self.variable(ref.name, entries)
        else:
            whole = self.named(ref.name)
            check_entries(whole.term_counts()[entries].sum(), f"`{ref.name}`, written out here,", ref.span)
            found = whole.take(entries)
        return found if rows is None else found.into(rows, frame.size)

    def notice(self, ref: tree.Ref, entries: Ints) -> None:
        """Told of the entries that each reference finds, with -1 for those that do not exist."""

    def _tabulated(self, expr: TabulatedTerms, frame: Frame) -> Poly:
        first, end = (np.searchsorted(expr.rows, expr.entries(frame), side) for side in ("left", "right"))
        owner, at = runs(first, end - first)
        names = [each.name for each in expr.arguments[len(expr.keys.parts) :] if isinstance(each, tree.Ref)]
        factors = map(self.variable, names, expr.factors[at].T)
        product = reduce(lambda a, b: self.multiply(a, b, expr.span), factors)
        return (product * expr.values[at]).into(owner, frame.size)

    def _factors(self, expr: tree.Multiply, frame: Frame) -> Factors:
        operands = list(_flat_factors(expr))
        pending = [factor for symbol, factor in operands if symbol == "*" and self.varies(factor, frame)]
        divisors = [factor for symbol, factor in operands if symbol == "/" and self.varies(factor, frame)]
        data = [(symbol, factor) for symbol, factor in operands if not self.varies(factor, frame)]
        pending.sort(key=lambda factor: not isinstance(factor, tree.Ref))
        done: list[tuple[tree.Expr, Poly]] = []
        failed: list[tuple[tree.Expr, CapError]] = []
        while pending:
            factor = pending.pop(0)
            try:
                poly = self.poly(factor, frame)
            except CapError as fault:
                failed.append((factor, fault))
                continue
            done.append((factor, poly))
            if not (present := poly.present()).all():
                rows = np.flatnonzero(present)
                frame, done = frame.take(rows), [(each, value.take(rows)) for each, value in done]
                # This factor may be absent just where another lacked data.
                pending, failed = pending + [each for each, _ in failed], []
        if failed:
            raise failed[0][1]
        scale = np.ones(frame.size)
        with np.errstate(all="ignore"):
            for symbol, factor in data:
                scale = (
                    scale * self.number(factor, frame)
                    if symbol == "*"
                    else scale / self.divisor(factor, frame)
                )
        return Factors(frame, done or [(expr, Poly.constant(np.ones(frame.size)))], scale, divisors)

    def _sum(self, item: tree.Expr | tree.Generator, frame: Frame) -> Poly:
        if not isinstance(item, tree.Generator):
            return self.poly(item, frame)
        # Each term is summed over the combinations for which its own variables exist.
        frames: dict[frozenset[Requirement], Frame] = {}
        parts = []
        for sign, term in tree.signed_terms(item.term):
            needs = self.requirements(term)
            if (key := frozenset(needs)) not in frames:
                frames[key] = self.expand(item.domain, frame, needs)
            part = self.summed(term, frames[key], frame)
            parts.append(part if sign > 0 else -part)
        return Poly.total(frame.size, parts)

    def _prod(self, item: tree.Generator, frame: Frame) -> Poly:
        """The first factors of all the rows at once, then the second ones, and so on."""
        inner = self.expand(item.domain, frame)
        owner, factors = inner.rows_from(frame), self.poly(item.term, inner).combined()
        counts = np.bincount(owner, minlength=frame.size)
        starts, rows = np.cumsum(counts) - counts, np.flatnonzero(counts)
        done, product = [Poly.constant(np.ones(frame.size)).only(counts == 0)], factors.take(starts[rows])
        for rank in range(1, counts.max(initial=0) + 1):
            done.append(product.only(counts[rows] == rank).into(rows, frame.size))
            going = np.flatnonzero(counts[rows] > rank)
            rows = rows[going]
            product = self.multiply(product.take(going), factors.take(starts[rows] + rank), item.span)
        return Poly.total(frame.size, done)

    def requirements(self, expr: tree.Expr | tree.Generator) -> list[Requirement]:
        """What the indices must meet for `expr` to exist."""
        match expr:
            case tree.Ref(name, subscripts) if subscripts and name in self.program.varying:
                domain, layout = self.catalog.declaration(name).domain, self.catalog.layout_of(name)
                names = [item.name if isinstance(item, tree.Ref) else None for item in subscripts]
                if not self.program.is_product(domain):
                    return [Requirement(layout.keys, tuple(names))]
                return [
                    Requirement(table, tuple(names[at] for at in positions))
                    for over, table, positions in layout.factors
                    if not self.program.is_root(over)
                ]
            case tree.Negate(operand) | tree.Call("sum" | "abs" | "sqrt", (operand,)):
                return self.requirements(operand)
            case tree.Power(base, tree.Number(exponent)) if exponent > 0:
                return self.requirements(base)
            case tree.Multiply() if _before_remainder(expr) < len(expr.factors):
                factors = (factor for symbol, factor in _flat_factors(expr) if symbol == "*")
                return [need for factor in factors for need in self.requirements(factor)]
            case tree.Add(terms):
                return self._shared_requirements(*terms)
            case tree.Conditional(one, _, other) | tree.Fallback(one, other):
                return self._shared_requirements(one, other)
            case tree.Generator(term):
                return self.requirements(term)
        return []

    def _shared_requirements(self, *options: tree.Expr) -> list[Requirement]:
        first, *others = map(self.requirements, options)
        return [need for need in first if all(need in other for other in others)]


def _before_remainder(expr: tree.Multiply) -> int:
    """How many factors it takes to get past the last `//` or `%`."""
    return max((at + 2 for at, symbol in enumerate(expr.operators) if symbol in ("//", "%")), default=0)


def _flat_factors(expr: tree.Multiply) -> Iterator[tuple[str, tree.Expr]]:
    """All up to the last remainder is one factor."""
    if count := _before_remainder(expr):
        yield "*", replace(expr, factors=expr.factors[:count], operators=expr.operators[: count - 1])
    for symbol, factor in list(zip(("*", *expr.operators), expr.factors, strict=True))[count:]:
        if symbol == "*" and isinstance(factor, tree.Multiply) and not _before_remainder(factor):
            yield from _flat_factors(factor)
        else:
            yield symbol, factor
