"""Enumerate the combinations that a set of tables allows, without forming the product of the sets."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...spec.diagnostics import Span
from ...spec.syntax import tree
from ..base.arrays import Bools, distinct, spread
from ..base.limits import NUMBER_BYTES, check_entries
from .frame import Frame, Members, Root, Tuples
from .namespace import Namespace


@dataclass(frozen=True)
class Requirement:
    """The indices `names` must form a row of `table`. None stands for a part that may be anything."""

    table: Tuples
    names: tuple[str | None, ...]


def expand(
    catalog: Namespace,
    domain: tree.Domain,
    frame: Frame,
    known: Sequence[Requirement],
    holds: Callable[[tree.Expr, Frame], Bools],
) -> Frame:
    """Extend each row of `frame` with every binding of the domain's new indices that meets all that is asked.

    Tables are joined first, the most selective first. Indices that no table binds then range over their
    whole sets, and each condition is applied, in the order written, as soon as its indices are bound.
    """
    new: dict[str, Root] = {}
    requirements = []
    for binder in domain.binders:
        table = catalog.table(binder.over.name)
        for name, root in zip(binder.names, table.roots, strict=True):
            if name not in frame:
                new.setdefault(name, root)
        if not catalog.program.is_root(binder.over.name):
            requirements.append(Requirement(table, binder.names))
    root_of = frame.roots | new
    conditions = []
    for conjunct in (part for clause in domain.conditions for part in _conjuncts(clause)):
        if requirement := _as_requirement(catalog, conjunct, root_of):
            requirements.append(requirement)
        else:
            conditions.append(conjunct)
    for requirement in known:
        names = tuple(
            name if name and root_of.get(name) is root else None
            for name, root in zip(requirement.names, requirement.table.roots, strict=True)
        )
        if any(name in new for name in names):
            requirements.append(Requirement(requirement.table, names))

    frame, span = join(frame, requirements, domain.span), domain.span
    for condition in conditions:
        frame = _cross(frame, {name: root for name, root in new.items() if name in names_in(condition)}, span)
        frame = frame.take(np.flatnonzero(holds(condition, frame)))
    return _cross(frame, new, span)


def join(frame: Frame, requirements: Sequence[Requirement], span: Span) -> Frame:
    pending = [_narrowed(requirement) for requirement in dict.fromkeys(requirements)]
    while pending:
        table, names = pending.pop(min(range(len(pending)), key=lambda k: _growth(frame, *pending[k])))
        frame = _join(frame, table, names, span)
    return frame


def names_in(node: tree.Node) -> frozenset[str]:
    """Every name that could be an index, whether it is read or selects in a relation."""
    names: set[str] = set()
    for part in tree.walk(node):
        if isinstance(part, tree.Ref):
            names.add(part.name)
        elif isinstance(part, tree.Binder):
            names.update(part.names)
    return frozenset(names)


def _conjuncts(condition: tree.Expr) -> list[tree.Expr]:
    if isinstance(condition, tree.Logic) and condition.operator == "and":
        return [part for operand in condition.operands for part in _conjuncts(operand)]
    return [condition]


def _as_requirement(catalog: Namespace, condition: tree.Expr, root_of: dict[str, Root]) -> Requirement | None:
    """`(i, j) in Relation` over plain indices is a join rather than a filter."""
    match condition:
        case tree.Membership(element, tree.Ref(name), negated=False):
            table = catalog.table(name)
            items = element.items if isinstance(element, tree.Tuple) else (element,)
            names = tuple(item.name if isinstance(item, tree.Ref) else "" for item in items)
            if tuple(map(root_of.get, names)) == table.roots:
                return Requirement(table, names)
    return None


def _narrowed(requirement: Requirement) -> tuple[Tuples, list[str]]:
    """The same requirement with one part for each name."""
    table, names = requirement.table, requirement.names
    kept = {name: names.index(name) for name in names if name is not None}
    if len(kept) < len(names):
        agree = np.ones(table.size, bool)
        for part, name in zip(table.parts, names, strict=True):
            if name is not None:
                agree &= part.codes == table.parts[kept[name]].codes
        table = Tuples([table.parts[at] for at in kept.values()], table.size).take(np.flatnonzero(agree))
        table = table.take(np.sort(distinct([part.codes for part in table.parts], table.size)[0]))
    return table, list(kept)


def _growth(frame: Frame, table: Tuples, names: list[str]) -> float:
    """The expected number of matches for a row of the frame."""
    keys = math.prod(len(root) for root, name in zip(table.roots, names, strict=True) if name in frame)
    return table.size / max(keys, 1)


def _join(frame: Frame, table: Tuples, names: list[str], span: Span) -> Frame:
    shared = tuple(at for at, name in enumerate(names) if name in frame)
    index = table.index(shared)
    starts, counts = index.locate([frame[names[at]].codes_in(table.roots[at]) for at in shared], frame.size)
    check_entries(counts.sum(), "this index list", span, each=NUMBER_BYTES * (2 + len(names) - len(shared)))
    rows, matches = index.pairs(starts, counts)
    parts = zip(names, table.parts, strict=True)
    return frame.take(rows, {name: part.take(matches) for name, part in parts if name not in frame})


def _cross(frame: Frame, indices: dict[str, Root], span: Span) -> Frame:
    unbound = {name: root for name, root in indices.items() if name not in frame}
    if not unbound:
        return frame
    shape = [frame.size, *map(len, unbound.values())]
    check_entries(math.prod(shape), "this index list", span, each=NUMBER_BYTES * len(shape))
    rows, *codes = (spread(np.arange(size, dtype=np.int32), shape, at) for at, size in enumerate(shape))
    return frame.take(
        rows.astype(np.int64), dict(zip(unbound, map(Members, unbound.values(), codes), strict=True))
    )
