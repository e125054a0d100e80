"""The members of sets and relations."""

from collections.abc import Sequence

import numpy as np

from ...spec.diagnostics import error
from ...spec.syntax import tree
from ..base.arrays import distinct
from ..base.depth import recursive
from ..base.limits import MAX_MEMBERS, NUMBER_BYTES, check_entries
from ..data.provider import Label
from .evaluator import Evaluator
from .frame import Frame, Members, Root, Tuples, label_of


def members(evaluator: Evaluator, declaration: tree.SetDecl) -> Tuples:
    name, catalog = declaration.name, evaluator.catalog
    match declaration.definition:
        case None if declaration.within:
            return _relation(evaluator, declaration)
        case None:
            return _plain(name, catalog.data.labels(name))
        case tree.SetLiteral(members=items):
            labels = (item.value if isinstance(item, tree.Text) else label_of(item.value) for item in items)
            return _plain(name, list(dict.fromkeys(labels)))
        case tree.Range() as numbers:
            low, high = _whole(evaluator, numbers.low), _whole(evaluator, numbers.high)
            check_entries(high - low + 1, f"`{name}`", numbers.span, MAX_MEMBERS, NUMBER_BYTES)
            return _plain(name, range(low, high + 1))
        case definition:
            table = _derived(evaluator, definition)
            if catalog.program.is_root(name):
                return _plain(name, _labels(table))
            roots = map(catalog.root, catalog.program.roots[name])
            return Tuples(
                [Members(r, p.codes_in(r)) for p, r in zip(table.parts, roots, strict=True)], table.size
            )


def _plain(name: str, labels: Sequence[Label]) -> Tuples:
    return Tuples([Members(Root(name, labels), np.arange(len(labels)))], len(labels))


def _labels(table: Tuples) -> list[Label]:
    (part,) = table.parts
    return [part.root.labels[code] for code in part.codes]


def _whole(evaluator: Evaluator, expr: tree.Expr) -> int:
    value = evaluator.scalar(expr)
    if not value.is_integer():
        raise error(f"a range ends at a whole number, not at {value:g}", expr.span, "use `floor` or `ceil`")
    return int(value)


def _relation(evaluator: Evaluator, declaration: tree.SetDecl) -> Tuples:
    catalog = evaluator.catalog
    entries = catalog.data.relation(declaration.name, catalog.labels_of)
    roots = [catalog.root(root) for root in catalog.program.roots[declaration.name]]
    codes = {position: entries.codes[:, k] for k, position in enumerate(entries.positions)}
    table = Tuples([Members(root, codes[at]) for at, root in enumerate(roots)], len(entries.codes))
    start = 0
    for over in declaration.within:
        outer = catalog.table(over.name)
        part = Tuples(table.parts[start : start + len(outer.parts)], table.size)
        start += len(outer.parts)
        if (strays := np.flatnonzero(outer.find_members(part.parts, part.size) < 0)).size:
            raise error(
                f"({', '.join(map(str, part.labels(strays[0])))}) is not in {over.name}",
                over.span,
                f"add it to {over.name}, or remove it from {declaration.name}",
                entries.place(int(strays[0])),
            )
    return table


@recursive
def _derived(evaluator: Evaluator, definition: tree.SetExpr) -> Tuples:
    if isinstance(definition, tree.Ref):
        return evaluator.catalog.table(definition.name)
    if isinstance(definition, tree.Comprehension):
        frame = evaluator.expand(definition.domain, Frame())
        table = frame.table([item.name for item in definition.items])
        return table.take(distinct([part.codes for part in table.parts], table.size)[0])
    left, right = _derived(evaluator, definition.left), _derived(evaluator, definition.right)
    match definition.operator:
        case "*":
            each = NUMBER_BYTES * (2 + len(left.parts) + len(right.parts))
            check_entries(left.size * right.size, "this product of sets", definition.span, each=each)
            return Tuples.product([left, right])
        case "&" | "-":
            shared = right.find_members(left.parts, left.size) >= 0
            return left.take(np.flatnonzero(shared == (definition.operator == "&")))
    added = right.take(np.flatnonzero(left.find_members(right.parts, right.size) < 0))
    if left.roots != right.roots:
        return _plain("the union", _labels(left) + _labels(added))
    pairs = zip(left.parts, added.parts, strict=True)
    return Tuples(
        [Members(a.root, np.concatenate([a.codes, b.codes])) for a, b in pairs], left.size + added.size
    )
