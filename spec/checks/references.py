"""Which declarations a piece of the tree refers to, and the order in which they can be worked out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from .. import limits
from ..diagnostics import Diagnostic
from ..syntax import tree


def free_references(node: tree.Node, bound: frozenset[str] = frozenset()) -> Iterator[tree.Ref]:
    """The references in or below `node` that are not to an index, given the indices `bound` around it."""
    match node:
        case tree.Ref() if node.name not in bound:
            yield node
        case tree.Membership(element, collection):
            yield from free_references(element, bound)
            yield from _set_references(collection, bound)
            return
        case tree.SetCall(_, over):
            yield from _set_references(over, bound)
            return
    domain = getattr(node, "domain", None)
    for clause in domain.clauses if domain else ():
        if isinstance(clause, tree.Binder):
            yield from _set_references(clause.over, bound)
            bound = bound.union(clause.names)
        else:
            yield from free_references(clause, bound)
    for child in tree.children(node):
        if child is not domain:
            yield from free_references(child, bound)


def _set_references(node: tree.SetExpr, bound: frozenset[str]) -> Iterator[tree.Ref]:
    """No index hides a set where a set belongs."""
    if isinstance(node, tree.SetOperation):
        yield from _set_references(node.left, bound)
        yield from _set_references(node.right, bound)
    else:
        yield from free_references(node, bound - {node.name} if isinstance(node, tree.Ref) else bound)


def names_reached(nodes: Iterable[tree.Node], declarations: Mapping[str, tree.Node]) -> set[str]:
    """The names that the nodes refer to, directly or through any of these declarations."""
    pending, reached = list(nodes), set[str]()
    while pending:
        new = {ref.name for ref in free_references(pending.pop())} - reached
        reached |= new
        pending += [declarations[name] for name in new if name in declarations]
    return reached


class Ordering(NamedTuple):
    """Names, each after those it uses. A cycle is listed as a path, with the reference that closes it."""

    names: list[str]
    cycles: list[tuple[list[str], tree.Ref]]
    problems: list[Diagnostic]


def dependency_order(uses: Mapping[str, Sequence[tree.Ref]]) -> Ordering:
    """Depth first, without recursion. References to names outside `uses` are ignored."""
    lengths: dict[str, int] = {}
    cycles: dict[str, tuple[list[str], tree.Ref]] = {}
    problems: list[Diagnostic] = []
    for start in uses:
        path = {} if start in lengths else {start: iter(uses[start])}
        while path:
            name = next(reversed(path))
            used = next(path[name], None)
            if used is None:
                path.popitem()
                deepest = max(uses[name], key=lambda each: lengths.get(each.name, 0), default=None)
                lengths[name] = 1 + (lengths.get(deepest.name, 0) if deepest else 0)
                if deepest and lengths[name] == limits.DEFINITION_CHAIN + 1:
                    message = (
                        f"`{name}` is past the definition chain limit of {limits.DEFINITION_CHAIN} names"
                    )
                    cure = "use one indexed declaration in place of many that each build on the last"
                    problems.append(Diagnostic(message, deepest.span, cure))
            elif used.name in path:
                if used.name not in cycles and len(cycles) < limits.ERRORS_SHOWN:
                    names = list(path)
                    cycles[used.name] = [*names[names.index(used.name) :], used.name], used
            elif used.name in uses and used.name not in lengths:
                path[used.name] = iter(uses[used.name])
    return Ordering(list(lengths), list(cycles.values()), problems)
