"""Check a plan against the spec as it was written, products and all."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from ...compiler.base.arrays import Floats, largest_by, least_by
from ...compiler.base.depth import recursive
from ...compiler.base.tolerances import FEASIBILITY
from ...compiler.bind.catalog import Catalog
from ...compiler.bind.frame import Frame
from ...compiler.ground.allowances import bound_allowance
from ...compiler.ground.comparisons import OPPOSITE
from ...compiler.ground.plan_values import PlanValues
from ...spec.diagnostics import Span
from ...spec.syntax import tree

_LISTED_FOR_EACH = 1000
# The misses of a declaration's entries, and what to say of one of them.
_Check = tuple[tree.Indexed, Floats, Callable[[int], str]]


@dataclass(frozen=True)
class Violation:
    """`entry` is a row or a variable with its labels, and `reading` says what fails."""

    entry: str
    reading: str
    amount: float
    span: Span

    def __str__(self) -> str:
        return f"{self.entry}: {self.reading}  ({self.span})"


@dataclass(frozen=True)
class Verification:
    """`violations` has the worst of the `count` that there are, worst first."""

    objective: float
    max_violation: float
    violations: tuple[Violation, ...]
    count: int

    @property
    def passed(self) -> bool:
        return self.count == 0


def verify(catalog: Catalog, values: Mapping[str, Floats]) -> Verification:
    verifier = Verifier(catalog, values)
    violations, count, worst = [], 0, 0.0
    for declaration, misses, readings in verifier.checks():
        misses = np.nan_to_num(misses, nan=np.inf, posinf=np.inf)
        failed = np.flatnonzero(misses > FEASIBILITY)
        count, worst = count + len(failed), max(worst, float(misses.max(initial=0)))
        keys = catalog.layout(declaration.domain).keys
        for at in failed[np.argsort(-misses[failed], kind="stable")[:_LISTED_FOR_EACH]]:
            entry = keys.spell(declaration.name, at)
            violations.append(Violation(entry, readings(at), float(misses[at]), declaration.name_span))
    violations.sort(key=lambda violation: -violation.amount)
    return Verification(verifier.plan.objective(), worst, tuple(violations), count)


class Verifier:
    """Measures misses relative to what they miss, so that each may be up to `FEASIBILITY`.

    Rows are judged with the integers rounded, or one that is all but 0 could hold a big M open.
    """

    def __init__(self, catalog: Catalog, values: Mapping[str, Floats]) -> None:
        self._given = values
        rounded = {
            name: values[name] if variable.kind == "continuous" else _rounded(values[name])
            for name, variable in catalog.program.variables.items()
        }
        self.plan = PlanValues(catalog, rounded)

    def checks(self) -> Iterator[_Check]:
        plan = self.plan
        for variable in plan.program.variables.values():
            x, bounds = self._given[variable.name], plan.catalog.bounds(variable)
            yield variable, np.maximum(*self.bound_misses(variable)), partial(_not_between, x, *bounds)
            if variable.kind != "continuous":
                yield variable, abs(x - np.round(x)), partial(_not_whole, x)
        for constraint in plan.program.constraints.values():
            body, frame = constraint.body, plan.catalog.layout(constraint.domain).frame()
            yield constraint, self.constraint_misses(constraint), partial(self._reading, body, frame)

    def constraint_misses(self, constraint: tree.ConstraintDecl) -> Floats:
        return self._row_miss(constraint.body, self.plan.catalog.layout(constraint.domain).frame())

    def bound_misses(self, variable: tree.VarDecl) -> tuple[Floats, Floats]:
        """Of the lower bound, and of the upper."""
        x, (lower, upper) = self.plan.values[variable.name], self.plan.catalog.bounds(variable)
        with np.errstate(invalid="ignore", over="ignore"):
            below, above = (lower - x).clip(min=0), (x - upper).clip(min=0)
            if variable.kind == "continuous":
                below *= FEASIBILITY / bound_allowance(np.nan_to_num(lower), lower, upper)
                above *= FEASIBILITY / bound_allowance(np.nan_to_num(upper), lower, upper)
        return below, above

    def _row_miss(self, body: tree.Expr, frame: Frame) -> Floats:
        """Unlike a condition on data, a row of data alone is allowed its rounding errors."""
        if isinstance(body, tree.Conditional):
            return self._by_branch(body, frame, self._row_miss)
        if isinstance(body, tree.Compare) and self.plan.is_row(body, frame):
            return self._comparison_miss(body, frame, holds=True)
        return self._miss(body, frame)

    @recursive
    def _miss(self, body: tree.Expr, frame: Frame, holds: bool = True) -> Floats:
        """By how much each row fails to make a condition hold, or else to make it fail."""
        if not self.plan.varies(body, frame):
            return np.asarray(self.plan.truth(body, frame) != holds, float)
        match body:
            case tree.Compare():
                return self._comparison_miss(body, frame, holds)
            case tree.Not():
                return self._miss(body.operand, frame, not holds)
            case tree.Logic():
                parts = [(operand, holds) for operand in body.operands]
                return self._joint_miss(parts, frame, needs_all=(body.operator == "and") == holds)
            case tree.Implies():
                return self._joint_miss(
                    [(body.premise, not holds), (body.conclusion, holds)], frame, not holds
                )
            case tree.Call("any" | "all" as function, (tree.Generator(term, domain),)):
                inner = self.plan.expand(domain, frame)
                owner, misses = inner.rows_from(frame), self._miss(term, inner, holds)
                if (function == "all") == holds:
                    return largest_by(owner, misses, frame.size, empty=0)
                return least_by(owner, misses, frame.size)
            case tree.Conditional():
                return self._by_branch(body, frame, partial(self._miss, holds=holds))
        return np.asarray(abs(self.plan.number(body, frame) - holds))

    def _by_branch(
        self, body: tree.Conditional, frame: Frame, miss: Callable[[tree.Expr, Frame], Floats]
    ) -> Floats:
        misses = np.zeros(frame.size)
        for rows, part in self.plan.branches(body, frame, miss):
            misses[rows] = part
        return misses

    def _comparison_miss(self, body: tree.Compare, frame: Frame, holds: bool) -> Floats:
        symbols = body.operators if holds else [OPPOSITE[symbol] for symbol in body.operators]
        pairs = zip(symbols, pairwise(body.operands), strict=True)
        links = [self.plan.link_miss(symbol, left, right, frame) for symbol, (left, right) in pairs]
        return np.asarray(np.max(links, axis=0) if holds else np.min(links, axis=0))

    def _joint_miss(self, parts: list[tuple[tree.Expr, bool]], frame: Frame, needs_all: bool) -> Floats:
        """As in Python, where one part settles the answer, what follows it is not evaluated."""
        misses, rows = np.full(frame.size, 0.0 if needs_all else np.inf), np.arange(frame.size)
        for part, holds in parts:
            miss = self._miss(part, frame.take(rows), holds)
            misses[rows] = np.maximum(misses[rows], miss) if needs_all else np.minimum(misses[rows], miss)
            rows = rows[(miss <= FEASIBILITY) == needs_all]
        return misses

    def _reading(self, body: tree.Expr, frame: Frame, at: int) -> str:
        if not isinstance(body, tree.Compare) or not self.plan.is_row(body, frame):
            return "the condition does not hold"
        first, *others = _spelt(
            *(self.plan.scalar(side, frame.take(np.array([at]))) for side in body.operands)
        )
        links = (f"{symbol} {side}" for symbol, side in zip(body.operators, others, strict=True))
        return f"{' '.join([first, *links])} is false"


def _rounded(x: Floats) -> Floats:
    """A value that is far from whole is reported as such, and the rows are read at it as it is."""
    with np.errstate(invalid="ignore"):
        return np.where(abs(x - np.round(x)) <= FEASIBILITY, np.round(x), x)


def _not_between(x: Floats, lower: Floats, upper: Floats, at: int) -> str:
    return "{} is not between {} and {}".format(*_spelt(x[at], lower[at], upper[at]))


def _not_whole(x: Floats, at: int) -> str:
    return f"{_spelt(x[at], np.round(x[at]))[0]} is not a whole number"


def _spelt(*numbers: float) -> list[str]:
    """With as many digits as it takes to tell them apart."""
    for digits in range(10, 18):
        texts = [f"{number:.{digits}g}" for number in numbers]
        if len(set(texts)) == len(set(numbers)):
            break
    return texts
