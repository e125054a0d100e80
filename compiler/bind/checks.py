"""The `check` and `warn` statements: conditions that the data should meet."""

from collections.abc import Callable, Iterator

import numpy as np

from ...spec.diagnostics import error
from ...spec.syntax import tree
from ..base.arrays import Bools
from ..base.tolerances import ROUNDING
from .comparing import Side
from .evaluator import Evaluator
from .frame import Frame, Members
from .namespace import Namespace
from .parameters import Parameter

_FEW = 3


def run(check: tree.Check, catalog: Namespace, frame: Frame, parameter: Callable[[str], Parameter]) -> None:
    judge = _Judge(catalog, check.body)
    if not (failed := np.flatnonzero(~judge.truth(check.body, frame))).size:
        return
    keys, row = frame.table(list(frame.roots)), frame.take(failed[:1])
    culprit, inner = judge.culprit(check.body, row)
    message = f"{keys.spell(check.name, failed[0])} fails: {judge.reading(culprit, inner)}"
    message += inner.where(0) if len(inner.roots) > len(row.roots) else ""
    if others := len(failed) - 1:
        shown = ", ".join(keys.spell(check.name, at) for at in failed[1 : 1 + _FEW])
        message += f"; so {'do' if others > 1 else 'does'} {shown}"
        message += f" and {others - _FEW:,} more" * (others > _FEW)
    if check.description:
        message += "\n  " + " ".join(check.description.split())
    places = (
        parameter(ref.name).place_of(judge.key(ref, inner))
        for ref in _direct_references(culprit, inner)
        if ref.name in catalog.program.params
    )
    place = next(filter(None, places), "")
    if check.severity == "check":
        raise error(message, check.name_span, "correct the data", place)
    catalog.warn(message, check.name_span, f"correct the data, or if it is right, `drop {check.name}`", place)


class _Judge(Evaluator):
    """Allows rounding errors in the comparisons that a check claims, so that 0.1 + 0.2 + 0.7 is 1."""

    def __init__(self, catalog: Namespace, body: tree.Expr) -> None:
        super().__init__(catalog)
        self._claimed = set(map(id, _claims(body)))

    def link_holds(self, chain: tree.Compare, symbol: str, left: Side, right: Side) -> Bools:
        holds, a, b = self.compare(symbol, left, right), left[0], right[0]
        if id(chain) in self._claimed and isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
            is_close = np.isclose(a, b, ROUNDING, ROUNDING * ((a == 0) | (b == 0)))
            return np.asarray(holds | is_close) if symbol in ("<=", "==", ">=") else holds
        return holds

    def culprit(self, claim: tree.Expr, row: Frame) -> tuple[tree.Expr, Frame]:
        """The innermost part that makes a claim false in one row."""
        match claim:
            case tree.Logic("and", operands):
                return self.culprit(next(each for each in operands if not self.truth(each, row)[0]), row)
            case tree.Implies(_, conclusion):
                return self.culprit(conclusion, row)
            case tree.Conditional(then, condition, otherwise):
                return self.culprit(then if self.truth(condition, row)[0] else otherwise, row)
            case tree.Call("all", (tree.Generator(term, domain),)):
                inner = self.expand(domain, row)
                return self.culprit(term, inner.take(np.flatnonzero(~self.truth(term, inner))[:1]))
        return claim, row

    def reading(self, claim: tree.Expr, row: Frame) -> str:
        if isinstance(claim, tree.Logic):
            return ", and ".join(self.reading(*self.culprit(each, row)) for each in claim.operands)
        if not isinstance(claim, tree.Compare):
            return f"`{' '.join(claim.span.text.split())}` is false"
        words, left = [], None
        for symbol, operand in zip(("", *claim.operators), claim.operands, strict=True):
            value = self.value(operand, row)
            label = value.label(0) if isinstance(value, Members) else value
            words += [symbol, f"{label[0]:.12g}" if isinstance(label, np.ndarray) else str(label)]
            if left and not self.link_holds(claim, symbol, left, (value, operand, row))[0]:
                break
            left = value, operand, row
        return f"{' '.join(words[1:])} is false"


def _claims(claim: tree.Expr) -> Iterator[tree.Expr]:
    yield claim
    match claim:
        case tree.Logic(_, parts):
            pass
        case tree.Implies(_, part) | tree.Call("any" | "all", (tree.Generator(part),)):
            parts = (part,)
        case tree.Conditional(then, _, otherwise):
            parts = then, otherwise
        case _:
            parts = ()
    for part in parts:
        yield from _claims(part)


def _direct_references(node: tree.Node, frame: Frame) -> Iterator[tree.Ref]:
    """Those that are read whatever the data is, and at the frame's own indices."""
    if isinstance(node, tree.Ref):
        if node.name not in frame:
            yield node
    elif isinstance(node, tree.Compare):
        for operand in node.operands[:2]:
            yield from _direct_references(operand, frame)
    elif isinstance(node, tree.Add | tree.Multiply | tree.Negate):
        for child in tree.children(node):
            yield from _direct_references(child, frame)
