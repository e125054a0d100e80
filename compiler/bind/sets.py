"""The members of the sets and relations that have a declaration."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from ...spec.diagnostics import Span, error
from ...spec.program import NUMBERS
from ...spec.syntax import tree
from ..base.limits import MAX_MEMBERS, NUMBER_BYTES, check_entries
from ..data.provider import Label
from .evaluator import Evaluator
from .frame import Frame, Loose, Members, Root, Tuples
from .inline_tables import inline_keys
from .subscripts import converted


def members(evaluator: Evaluator, declaration: tree.SetDecl, keys: Frame) -> Tuples:
    """An indexed set is a relation that begins with its `keys`."""
    name, catalog, definition = declaration.name, evaluator.catalog, declaration.definition
    if catalog.program.is_root(name):
        labels = catalog.data.labels(name) if definition is None else _labels(evaluator, name, definition)
        if kind := catalog.program.loose.get(name):
            return Tuples.of(Loose(name, labels, kind == NUMBERS, name in catalog.program.gathered))
        return Tuples.of(Root(name, labels))
    entries = None if definition else catalog.data.relation(name, catalog.labels_of)
    roots = [catalog.root(root) for root in catalog.program.roots[name]]
    if entries:
        codes = {position: entries.codes[:, k] for k, position in enumerate(entries.positions)}
        table = Tuples([Members(root, codes[at]) for at, root in enumerate(roots)], len(entries.codes))
        _check_parents(evaluator, declaration, keys, table, entries.place)
        return table
    if isinstance(definition, tree.InlineTable):
        given, pairs = inline_keys(evaluator, definition, roots[: len(keys.roots)])
        sets = [cast(tree.SetExpr, pair.value) for pair in pairs]
        parts = [
            _of_keys(evaluator, each, Frame(), given.take(np.array([at])), roots)
            for at, each in enumerate(sets)
        ]
        columns = zip(*(part.parts for part in parts), strict=True)
        table = Tuples(list(map(Members.joined, columns)), sum(part.size for part in parts))
    else:
        assert definition is not None
        table = _of_keys(evaluator, definition, keys, keys.table(list(keys.roots)), roots)
    _check_parents(evaluator, declaration, keys, table, lambda _: "")
    return table


def _labels(evaluator: Evaluator, name: str, definition: tree.Node) -> Sequence[Label]:
    assert isinstance(definition, tree.SetExpr), "only an indexed set has a table"
    if isinstance(definition, tree.Range) and definition.span not in evaluator.program.along:
        stretch = evaluator.stretch(definition, Frame())
        start, step, count = int(stretch.start[0]), int(stretch.step[0]), int(stretch.count[0])
        check_entries(count, f"`{name}`", definition.span, MAX_MEMBERS, NUMBER_BYTES)
        return range(start, start + step * count, step)
    (part,) = evaluator.table_of(definition).parts
    return [part.root.labels[code] for code in part.codes.tolist()]


def _of_keys(
    evaluator: Evaluator, node: tree.SetExpr, frame: Frame, keys: Tuples, roots: list[Root]
) -> Tuples:
    """Each key with each member of its set."""
    found = evaluator.listed(node, frame)
    parts, inner = (*keys.take(found.owner).parts, *found.table.parts), frame.take(found.owner)
    return Tuples(
        [converted(part, root, node, inner) for part, root in zip(parts, roots, strict=True)], inner.size
    )


def _check_parents(
    evaluator: Evaluator, declaration: tree.SetDecl, keys: Frame, table: Tuples, place: Callable[[int], str]
) -> None:
    parents: list[tuple[Tuples, str, Span]] = [
        (evaluator.catalog.table(evaluator.program.set_name(over)), tree.written(over), over.span)
        for over in declaration.within
    ]
    if declaration.domain:
        parents.insert(0, (keys.table(list(keys.roots)), "the index list", declaration.domain.span))
    start = 0
    for outer, name, span in parents:
        part = Tuples(table.parts[start : start + len(outer.parts)], table.size)
        start += len(outer.parts)
        if (strays := np.flatnonzero(outer.find_members(part.parts, part.size) < 0)).size:
            raise error(
                f"({', '.join(map(str, part.labels(strays[0])))}) is not in {name}",
                span,
                f"add it to {name}, or remove it from {declaration.name}",
                place(int(strays[0])),
            )
