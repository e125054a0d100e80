"""Check a plan against the spec as it was written, products and all."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from caplang.compiler.arrays import Floats
from caplang.compiler.catalog import Catalog
from caplang.compiler.comparisons import OPPOSITE
from caplang.compiler.depth import recursive
from caplang.compiler.frame import Frame
from caplang.compiler.grounding import declared_bounds
from caplang.compiler.plan_values import PlanValues
from caplang.compiler.polynomial import Poly
from caplang.spec import tree
from caplang.spec.diagnostics import Span

# How far a row may be missed, relative to its largest term, or to 1 if that is more.
TOLERANCE = 1e-6
_LISTED_FOR_EACH = 1000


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
    plan = PlanValues(catalog, values)
    violations, count, worst = [], 0, 0.0
    for declaration, misses, readings in _checks(plan):
        misses = np.nan_to_num(misses, nan=np.inf, posinf=np.inf)
        failed = np.flatnonzero(misses > TOLERANCE)
        count, worst = count + len(failed), max(worst, float(misses.max(initial=0)))
        keys = catalog.layout(declaration.domain).keys
        for at in failed[np.argsort(-misses[failed], kind="stable")[:_LISTED_FOR_EACH]]:
            entry = keys.spell(declaration.name, at)
            violations.append(Violation(entry, readings(at), float(misses[at]), declaration.name_span))
    violations.sort(key=lambda violation: -violation.amount)
    return Verification(plan.objective(), worst, tuple(violations), count)


def _checks(plan: PlanValues) -> Iterator[tuple[tree.Indexed, Floats, Callable[[int], str]]]:
    for variable in plan.program.variables.values():
        x, (lower, upper) = plan.values[variable.name], declared_bounds(plan.catalog, variable)
        yield variable, *_bound_check(x, lower, upper)
        if variable.kind != "continuous":
            yield variable, abs(x - np.round(x)), partial(_not_whole, x)
    for constraint in plan.program.constraints.values():
        frame = plan.catalog.layout(constraint.domain).frame()
        yield (
            constraint,
            _row_miss(plan, constraint.body, frame),
            partial(_reading, plan, constraint.body, frame),
        )


def _bound_check(x: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Callable[[int], str]]:
    with np.errstate(invalid="ignore"):
        misses = np.maximum(lower - x, x - upper) / np.maximum(1, abs(x))
    return misses, lambda at: f"{x[at]:.10g} is not between {lower[at]:.10g} and {upper[at]:.10g}"


def _not_whole(x: Floats, at: int) -> str:
    return f"{x[at]:.10g} is not a whole number"


def _row_miss(plan: PlanValues, body: tree.Expr, frame: Frame) -> Floats:
    """Unlike a condition on data, a row of data alone is allowed its rounding errors."""
    if isinstance(body, tree.Conditional):
        return _by_branch(plan, body, frame, partial(_row_miss, plan))
    if isinstance(body, tree.Compare) and plan.is_row(body, frame):
        return _comparison_miss(plan, body, frame, holds=True)
    return _miss(plan, body, frame)


@recursive
def _miss(plan: PlanValues, body: tree.Expr, frame: Frame, holds: bool = True) -> Floats:
    """By how much each row fails to make a condition hold, or else to make it fail."""
    if not plan.varies(body, frame):
        return np.asarray(plan.truth(body, frame) != holds, float)
    match body:
        case tree.Compare():
            return _comparison_miss(plan, body, frame, holds)
        case tree.Not():
            return _miss(plan, body.operand, frame, not holds)
        case tree.Logic():
            parts = [(operand, holds) for operand in body.operands]
            return _joint_miss(plan, parts, frame, needs_all=(body.operator == "and") == holds)
        case tree.Implies():
            return _joint_miss(plan, [(body.premise, not holds), (body.conclusion, holds)], frame, not holds)
        case tree.Conditional():
            return _by_branch(plan, body, frame, partial(_miss, plan, holds=holds))
    return np.asarray(abs(plan.number(body, frame) - holds))


def _by_branch(
    plan: PlanValues, body: tree.Conditional, frame: Frame, miss: Callable[[tree.Expr, Frame], Floats]
) -> Floats:
    misses = np.zeros(frame.size)
    for rows, part in plan.branches(body, frame, miss):
        misses[rows] = part
    return misses


def _comparison_miss(plan: PlanValues, body: tree.Compare, frame: Frame, holds: bool) -> Floats:
    sides = [plan.poly(operand, frame) for operand in body.operands]
    symbols = body.operators if holds else [OPPOSITE[symbol] for symbol in body.operators]
    links = [_link_miss(symbol, *pair) for symbol, pair in zip(symbols, pairwise(sides), strict=True)]
    return np.asarray(np.max(links, axis=0) if holds else np.min(links, axis=0))


def _joint_miss(
    plan: PlanValues, parts: list[tuple[tree.Expr, bool]], frame: Frame, needs_all: bool
) -> Floats:
    """As in Python, where one part settles the answer, what follows it is not evaluated."""
    misses, rows = np.full(frame.size, 0.0 if needs_all else np.inf), np.arange(frame.size)
    for part, holds in parts:
        miss = _miss(plan, part, frame.take(rows), holds)
        misses[rows] = np.maximum(misses[rows], miss) if needs_all else np.minimum(misses[rows], miss)
        rows = rows[(miss <= TOLERANCE) == needs_all]
    return misses


def _link_miss(symbol: str, left: Poly, right: Poly) -> Floats:
    a, b = left.constants(), right.constants()
    with np.errstate(invalid="ignore"):
        difference = np.where(a == b, 0, a - b)
    if symbol in ("<", ">", "!="):
        apart = {"<": -difference, ">": difference, "!=": abs(difference)}[symbol]
        return np.asarray(apart <= TOLERANCE, float)
    excess = {"<=": difference, ">=": -difference, "==": abs(difference)}[symbol]
    return np.asarray(excess.clip(min=0) / np.maximum(1, (left + right).magnitudes()))


def _reading(plan: PlanValues, body: tree.Expr, frame: Frame, at: int) -> str:
    if not isinstance(body, tree.Compare) or not plan.is_row(body, frame):
        return "the condition does not hold"
    first, *others = (f"{plan.scalar(operand, frame.take(np.array([at]))):.10g}" for operand in body.operands)
    return (
        " ".join([first, *(f"{symbol} {side}" for symbol, side in zip(body.operators, others, strict=True))])
        + " is false"
    )
