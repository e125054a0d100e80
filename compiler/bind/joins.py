"""Enumerate the combinations that a set of tables allows, without forming the product of the sets."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...spec.diagnostics import CapError, Span
from ...spec.syntax import tree
from ..base.arrays import Ints, distinct, runs, spread
from ..base.limits import NUMBER_BYTES, check_entries
from . import windows
from .frame import Frame, Members, Root, Tuples, is_open
from .set_algebra import SetAlgebra, is_fixed

# From so many combinations, it pays to look at the conditions before making them.
_MANY = 4096


@dataclass(frozen=True)
class Requirement:
    """The indices `names` must form a row of `table`. None stands for a part that may be anything."""

    table: Tuples
    names: tuple[str | None, ...]


def expand(evaluator: SetAlgebra, domain: tree.Domain, frame: Frame, known: Sequence[Requirement]) -> Frame:
    """Extend each row of `frame` with every binding of the domain's new indices that meets all that is asked.

    What the clauses allow is worked out once for each combination of the bound indices that they read.
    """
    is_plain = not domain.conditions and all(tree.is_name(binder.over) for binder in domain.binders)
    if frame.size > _MANY and not is_plain:
        read = tree.names_in(domain).union(*(filter(None, each.names) for each in known))
        if found := frame.repeats(read):
            few, group = found
            # An error is to name all the indices, and `??` must find the rows that it catches.
            with suppress(CapError):
                return _repeated(_expand(evaluator, domain, few, known), few, frame, group, domain.span)
    return _expand(evaluator, domain, frame, known)


def _repeated(inner: Frame, few: Frame, frame: Frame, group: Ints, span: Span) -> Frame:
    counts = np.bincount(inner.rows_from(few), minlength=few.size)
    new = [name for name in inner.roots if name not in few]
    check_entries(counts[group].sum(), "this index list", span, each=NUMBER_BYTES * (2 + len(new)))
    rows, at = runs((np.cumsum(counts) - counts)[group], counts[group])
    return frame.take(
        rows, {name: Members(inner[name].root, inner[name].codes.astype(np.int32)[at]) for name in new}
    )


def _expand(evaluator: SetAlgebra, domain: tree.Domain, frame: Frame, known: Sequence[Requirement]) -> Frame:
    """A set that depends on an index is listed row by row, once the clauses before it are done."""
    run, named = _Run(evaluator, frame, domain.span), set[str]()
    for clause in domain.clauses:
        if not isinstance(clause, tree.Binder):
            run.conditions += _conjuncts(clause)
            continue
        over, new = clause.over, {name for name in clause.names if name not in frame} - named
        if any(not new.isdisjoint(tree.names_in(condition)) for condition in run.conditions):
            # In a condition before it, such a name means something else.
            run = _Run(evaluator, run.finish(known), domain.span)
        if tree.is_name(over) or (is_fixed(over, frame) and named.isdisjoint(tree.names_in(over))):
            run.add(evaluator.table_of(over), clause.names)
        else:
            before = run.finish(known)
            run = _Run(evaluator, _listed(evaluator, clause, before), domain.span)
            run.new = {name: run.frame.roots[name] for name in clause.names if name not in before}
        named.update(clause.names)
    return run.finish(known)


def _listed(evaluator: SetAlgebra, binder: tree.Binder, frame: Frame) -> Frame:
    if all(name in frame for name in binder.names):
        return frame.take(np.flatnonzero(evaluator.contains(binder.over, frame.table(binder.names), frame)))
    found = evaluator.listed(binder.over, frame)
    parts = list(zip(binder.names, found.table.parts, strict=True))
    frame = frame.take(found.owner, {name: part for name, part in reversed(parts) if name not in frame})
    # A name that is bound already selects.
    selections = [
        frame[name].codes_in(part.root) == part.codes for name, part in parts if frame[name] is not part
    ]
    return frame.take(np.flatnonzero(np.all(selections, axis=0))) if selections else frame


class _Run:
    """Clauses whose sets depend on no index.

    Tables are joined first, the most selective first. Indices that no table binds then range over their
    whole sets, and each condition is applied, in the order written, as soon as its indices are bound.
    """

    def __init__(self, evaluator: SetAlgebra, frame: Frame, span: Span) -> None:
        self._evaluator, self.frame, self._span = evaluator, frame, span
        self.new: dict[str, Root] = {}
        self.conditions: list[tree.Expr] = []
        self._requirements: list[Requirement] = []

    def add(self, table: Tuples, names: tuple[str, ...]) -> None:
        # A bound name that selects needs its table, however plain.
        if (
            not table.is_whole
            or (self.frame.roots | self.new).get(names[0], table.roots[0]) is not table.roots[0]
        ):
            self._requirements.append(Requirement(table, names))
        for name, root in zip(names, table.roots, strict=True):
            if name not in self.frame:
                self.new.setdefault(name, root)

    def finish(self, known: Sequence[Requirement]) -> Frame:
        root_of = self.frame.roots | self.new
        requirements = [_in_roots(each, self.new) for each in self._requirements]
        conditions, self.conditions = self.conditions, []
        for condition in conditions:
            if requirement := self._as_requirement(condition, root_of):
                requirements.append(requirement)
            else:
                self.conditions.append(condition)
        for each in known:
            pairs = zip(each.names, each.table.roots, strict=True)
            names = tuple(name if name and _fits(root_of.get(name), root) else None for name, root in pairs)
            if any(name in self.new for name in names):
                requirements.append(_in_roots(Requirement(each.table, names), self.new))
        frame, pending = self.frame, [_narrowed(each) for each in dict.fromkeys(requirements)]
        while pending:
            table, bound = pending.pop(min(range(len(pending)), key=lambda k: _growth(frame, *pending[k])))
            frame = self._join(frame, table, bound)
        for condition in self.conditions:
            used = tree.names_in(condition)
            frame = self._cross(
                frame, [name for name in self.new if name in used and name not in frame], True
            )
            frame = frame.take(np.flatnonzero(self._evaluator.truth(condition, frame)))
        return self._cross(frame, [name for name in self.new if name not in frame], False)

    def _as_requirement(self, condition: tree.Expr, root_of: dict[str, Root]) -> Requirement | None:
        """`(i, j) in Relation` or `j in Before[k]`, over plain indices, is a join rather than a filter."""
        match condition:
            case tree.Membership(element, tree.Ref(name, subscripts), negated=False):
                table, items = self._evaluator.catalog.table(name), (*subscripts, *tree.items_of(element))
                names = tuple(item.name if isinstance(item, tree.Ref) else "" for item in items)
                if tuple(map(root_of.get, names)) == table.roots:
                    return Requirement(table, names)
        return None

    def _join(self, frame: Frame, table: Tuples, names: list[str]) -> Frame:
        starts, counts = _locate(frame, table, names)
        if counts.sum() > max(_MANY, 4 * frame.size) and (near := self._near(frame, table, names)):
            return near
        return _joined(frame, table, names, starts, counts, self._span)

    def _near(self, frame: Frame, table: Tuples, names: list[str]) -> Frame | None:
        """Only the matches that the conditions may allow, if they say which those are."""

        def matches(few: Frame) -> Frame:
            return _joined(few, table, names, *_locate(few, table, names), self._span)

        later = {name for name in self.new if name not in frame and name not in names}
        return windows.join(self._evaluator, self.conditions, frame, names, later, matches, self._span)

    def _cross(self, frame: Frame, names: list[str], is_filtered: bool) -> Frame:
        roots = [self.new[name] for name in names]
        shape = [frame.size, *map(len, roots)]
        if is_filtered and names and math.prod(shape) > _MANY:
            for name, root in zip(names, roots, strict=True):
                frame = self._join(frame, Tuples.of(root), [name])
            return frame
        if not names:
            return frame
        check_entries(math.prod(shape), "this index list", self._span, each=NUMBER_BYTES * len(shape))
        rows, *codes = (spread(np.arange(size, dtype=np.int32), shape, at) for at, size in enumerate(shape))
        return frame.take(rows.astype(np.int64), dict(zip(names, map(Members, roots, codes), strict=True)))


def join(frame: Frame, requirement: Requirement, span: Span) -> Frame:
    table, names = _narrowed(requirement)
    return _joined(frame, table, names, *_locate(frame, table, names), span)


def _conjuncts(condition: tree.Expr) -> list[tree.Expr]:
    if isinstance(condition, tree.Logic) and condition.operator == "and":
        return [part for operand in condition.operands for part in _conjuncts(operand)]
    return [condition]


def _fits(root: Root | None, position: Root) -> bool:
    """Whether skipping the labels that a position lacks would hide no error."""
    if root is None or root is position:
        return root is position
    return is_open(position) or bool((Tuples.of(root).parts[0].codes_in(position) >= 0).all())


def _in_roots(requirement: Requirement, root_of: dict[str, Root]) -> Requirement:
    """With the parts that bind these indices in the indices' own roots."""
    table, names = requirement.table, requirement.names
    roots = tuple(root_of.get(name or "", root) for name, root in zip(names, table.roots, strict=True))
    if roots == table.roots:
        return requirement
    table = table.in_roots(roots)
    return Requirement(table.take(np.flatnonzero(np.all([p.codes >= 0 for p in table.parts], axis=0))), names)


def _narrowed(requirement: Requirement) -> tuple[Tuples, list[str]]:
    """The same requirement with one part for each name."""
    table, names = requirement.table, requirement.names
    kept = {name: names.index(name) for name in names if name is not None}
    if len(kept) < len(names):
        agree = np.ones(table.size, bool)
        for part, name in zip(table.parts, names, strict=True):
            if name is not None:
                agree &= part.codes_in(table.roots[kept[name]]) == table.parts[kept[name]].codes
        table = Tuples([table.parts[at] for at in kept.values()], table.size).take(np.flatnonzero(agree))
        table = table.take(np.sort(distinct([part.codes for part in table.parts], table.size)[0]))
    return table, list(kept)


def _growth(frame: Frame, table: Tuples, names: list[str]) -> float:
    """The expected number of matches for a row of the frame."""
    keys = math.prod(len(root) for root, name in zip(table.roots, names, strict=True) if name in frame)
    return table.size / max(keys, 1)


def _shared(frame: Frame, names: list[str]) -> tuple[int, ...]:
    return tuple(at for at, name in enumerate(names) if name in frame)


def _locate(frame: Frame, table: Tuples, names: list[str]) -> tuple[Ints, Ints]:
    shared = _shared(frame, names)
    return table.index(shared).locate(
        [frame[names[at]].codes_in(table.roots[at]) for at in shared], frame.size
    )


def _joined(frame: Frame, table: Tuples, names: list[str], starts: Ints, counts: Ints, span: Span) -> Frame:
    shared = _shared(frame, names)
    check_entries(counts.sum(), "this index list", span, each=NUMBER_BYTES * (2 + len(names) - len(shared)))
    rows, matches = table.index(shared).pairs(starts, counts)
    parts = zip(names, table.parts, strict=True)
    return frame.take(rows, {name: part.take(matches) for name, part in parts if name not in frame})
