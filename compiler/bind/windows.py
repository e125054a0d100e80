"""Join by conditions such as `t - 5 < u <= t` and `home[i] == j`, at the cost of what they allow.

A comparison with the new indices on one side and the bound ones on the other says f(u) >= g(t), or that two
keys are equal. With the candidates sorted, bisection finds the stretch outside which it fails. That only
narrows the search: the condition itself is still applied to what is left.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ...spec.diagnostics import CapError, Span
from ...spec.syntax import tree
from ..base.arrays import Floats, Ints, distinct, runs
from ..base.limits import NUMBER_BYTES, check_entries
from ..base.tolerances import SAME
from .frame import Frame, as_members
from .set_algebra import SetAlgebra

_MIRRORED: dict[str, Any] = {"<": ">", "<=": ">=", "==": "==", ">=": "<=", ">": "<"}
Terms = list[tuple[int, tree.Expr]]


@dataclass(frozen=True)
class _Link:
    """The sum of `inner` compares so with that of `outer`. `in` has a range on one side."""

    inner: Terms
    symbol: str
    outer: Terms
    is_whole: bool = False
    test: tree.Membership | None = None

    @property
    def names(self) -> set[str]:
        nodes = [self.test] if self.test else [term for _, term in self.inner + self.outer]
        return {name for node in nodes for name in tree.names_in(node)}


@dataclass
class _Limits:
    """Pairs of arrays, for the candidates and for the rows of the frame."""

    equal: list[tuple[Floats, Floats]] = field(default_factory=list)
    at_least: list[tuple[Floats, Floats]] = field(default_factory=list)


def join(
    evaluator: SetAlgebra,
    conditions: Sequence[tree.Expr],
    frame: Frame,
    names: Sequence[str],
    later: set[str],
    matches: Callable[[Frame], Frame],
    span: Span,
) -> Frame | None:
    """`matches` extends a frame with all the candidates for `names`. The `later` indices have no members yet.

    None if no condition tells the candidates apart.
    """
    new = {name for name in names if name not in frame}
    links = [link for each in conditions for link in _links(each, new) if later.isdisjoint(link.names)]
    shared = {name for name in names if name in frame}
    # The candidates are listed once for each combination of the bound indices that their side reads.
    needs = [
        shared | {name for _, term in link.inner for name in tree.names_in(term) if name in frame}
        for link in links
    ]
    for keys in (shared.union(*needs), shared) if links else ():
        few, group = frame.distinct(sorted(keys))
        usable = [link for link, need in zip(links, needs, strict=True) if need <= keys]
        if usable and 2 * few.size <= frame.size:
            candidates = matches(few)
            limits = _limits(evaluator, usable, candidates, frame)
            if limits.equal or limits.at_least:
                rows, at = _pairs(candidates.rows_from(few), group, limits, span)
                return frame.take(rows, {name: candidates[name].take(at) for name in names if name in new})
    return None


def _links(condition: tree.Expr, new: set[str]) -> Iterator[_Link]:
    def is_inner(node: tree.Node) -> bool:
        return not new.isdisjoint(tree.names_in(node))

    def separated(terms: Terms, symbol: str) -> Iterator[_Link]:
        if inner := [(sign, term) for sign, term in terms if is_inner(term)]:
            yield _Link(inner, symbol, [(-sign, term) for sign, term in terms if not is_inner(term)])

    match condition:
        case tree.Membership(element, tree.Range() as ends, negated=False) if is_inner(element) != is_inner(
            ends
        ):
            parts = [element] if is_inner(element) else [ends.low, ends.high, *filter(None, [ends.step])]
            yield _Link(
                [(1, part) for part in parts], "in" if is_inner(element) else "has", [], test=condition
            )
        case tree.Compare(operands, operators):
            for symbol, (left, right) in zip(operators, pairwise(operands), strict=True):
                if symbol == "!=":
                    continue
                if is_inner(right) and not is_inner(left):
                    left, symbol, right = right, _MIRRORED[symbol], left
                match left:
                    case tree.Call("abs", (argument,)) if symbol[0] == "<" and not is_inner(right):
                        assert not isinstance(argument, tree.Generator)
                        for sign in 1, -1:
                            yield from separated([*tree.signed_terms(argument, sign), (-1, right)], "<=")
                    case _ if isinstance(left, tree.Add) or is_inner(right):
                        if isinstance(left, tree.Add) or isinstance(right, tree.Add):
                            yield from separated(
                                [*tree.signed_terms(left), *tree.signed_terms(right, -1)], symbol
                            )
                    case _ if is_inner(left):
                        yield _Link([(1, left)], symbol, [(1, right)], is_whole=True)


def _limits(evaluator: SetAlgebra, links: Sequence[_Link], candidates: Frame, frame: Frame) -> _Limits:
    limits = _Limits()
    for link in links:
        # An earlier condition may guard this one, which then has no value in some rows.
        with suppress(CapError):
            if link.test:
                limits.at_least += _in_range(evaluator, link.test, link.symbol == "in", candidates, frame)
                continue
            if link.is_whole:
                (_, left), (_, right) = *link.inner, *link.outer
                sides = (
                    (evaluator.value(left, candidates), left, candidates),
                    (evaluator.value(right, frame), right, frame),
                )
                f, g = (np.asarray(each, float) for each in evaluator.comparable(link.symbol, *sides))
                slack = np.zeros(1)
            else:
                (f, f_size), (g, g_size) = (
                    _total(evaluator, link.inner, candidates),
                    _total(evaluator, link.outer, frame),
                )
                # Terms that change sides are rounded differently.
                slack = SAME * (f_size.max(initial=0) + g_size)
            if link.symbol == "==" and link.is_whole:
                limits.equal.append((f, g))
            elif not (np.isnan(f).any() or np.isnan(g).any()):
                signs = {"<": [-1], ">": [1], "=": [1, -1]}[link.symbol[0]]
                limits.at_least += [(sign * f, sign * g - slack) for sign in signs]
    return limits


def _total(evaluator: SetAlgebra, terms: Terms, frame: Frame) -> tuple[Floats, Floats]:
    """With the size of its finite terms."""
    total, size = np.zeros(frame.size), np.zeros(frame.size)
    for sign, term in terms:
        values = evaluator.number(term, frame)
        with np.errstate(invalid="ignore"):
            total += sign * values
        size += np.nan_to_num(abs(values), posinf=0)
    return total, size


def _in_range(
    evaluator: SetAlgebra, test: tree.Membership, is_member_new: bool, candidates: Frame, frame: Frame
) -> list[tuple[Floats, Floats]]:
    assert isinstance(test.collection, tree.Range)
    of_member, of_range = (candidates, frame) if is_member_new else (frame, candidates)
    stretch = evaluator.stretch(test.collection, of_range)
    value = (
        evaluator.moved(test.element, of_member, stretch.root)
        if stretch.root
        else evaluator.value(test.element, of_member)
    )
    at, (low, high) = np.nan_to_num(stretch.measure(as_members(value, of_member.size))), stretch.ends
    return [(at, low), (-at, -high)] if is_member_new else [(-low, -at), (high, at)]


def _pairs(owner: Ints, group: Ints, limits: _Limits, span: Span) -> tuple[Ints, Ints]:
    """Each row of the frame with the candidates of its group that may meet the limits, in their order."""
    size = len(owner)
    if limits.equal:
        keys = [np.unique(np.append(f, g), return_inverse=True)[1] for f, g in limits.equal]
        _, number = distinct([np.append(owner, group), *keys], size + len(group))
        owner, group = number[:size], number[size:]
    # Either direction will do, so the one is taken that leaves an ordered set as it is.
    leading = [f if f[:1].sum() <= f[-1:].sum() else -f for f, _ in limits.at_least[:1]]
    order = np.lexsort([*leading, owner])
    owner = owner[order]
    starts, ends = np.searchsorted(owner, group, "left"), np.searchsorted(owner, group, "right")
    for f, g in limits.at_least:
        values, rank = np.unique(f[order], return_inverse=True)
        wanted, width = np.searchsorted(values, g), len(values) + 1
        # Within a group, the running maximum finds the first that is large enough, and from behind, the last.
        ahead = np.maximum.accumulate(owner * width + rank)
        behind = np.maximum.accumulate((rank - owner * width)[::-1])
        starts = np.maximum(starts, np.searchsorted(ahead, group * width + wanted))
        ends = np.minimum(ends, size - np.searchsorted(behind, wanted - group * width))
    counts = (ends - starts).clip(min=0)
    check_entries(counts.sum(), "this index list", span, each=3 * NUMBER_BYTES)
    rows, at = runs(starts, counts)
    if (np.diff(order) < 0).any():
        at = order[at]
        return rows, at[np.lexsort((at, rows))]
    return rows, at
