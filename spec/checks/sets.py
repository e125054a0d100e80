"""Works out the roots of each set, and whether it is ordered."""

import math
from typing import NamedTuple

from .. import limits
from ..syntax import tree
from .expressions import ExpressionChecker, Scope, label_key, literal_value

_IN_SET = (
    "the definition of a set",
    "a set is fixed before solving; choose among its members with a binary variable",
)


class _Shape(NamedTuple):
    """The roots of a set expression. Where it `unites` different roots, they are the parts of a new one."""

    roots: tuple[str, ...]
    unites: bool = False

    @property
    def parts(self) -> int:
        return 1 if self.unites else len(self.roots)


def check_set(declaration: tree.SetDecl, checker: ExpressionChecker) -> None:
    program, name, definition = checker.symbols.program, declaration.name, declaration.definition
    scope = Scope(barred=_IN_SET)
    shape: _Shape | None = _Shape((name,))
    if declaration.within:
        parents = [checker.symbols.roots(parent) for parent in declaration.within]
        shape = _Shape(tuple(root for roots in parents for root in roots or ())) if all(parents) else None
        if definition:
            cure = "keep `within` for members from the data, or `=` for derived ones"
            checker.refuse(f"`{name}` has both `within` and a definition", declaration.name_span, cure)
    elif isinstance(definition, tree.Range):
        _check_range(definition, checker, scope)
    elif isinstance(definition, tree.SetLiteral):
        _check_literal(definition, checker)
    elif definition:
        shape = _shape(definition, checker, scope)
    if shape is None:
        return
    if shape.parts > limits.PARTS:
        message = f"`{name}` is past the relation limit of {limits.PARTS} parts"
        checker.refuse(message, declaration.name_span, "split it into smaller relations")
        return
    if shape.unites:
        inner = (part for root in shape.roots for part in (root, *program.unions.get(root, ())))
        program.unions[name] = tuple(dict.fromkeys(inner))
    roots = program.roots[name] = (name,) if shape.unites else shape.roots
    if roots != (name,):
        if declaration.ordered:
            message = (
                f"`{name}` takes its order from {' and '.join(f'`{root}`' for root in dict.fromkeys(roots))}"
            )
            checker.refuse(message, declaration.name_span, "move `ordered` to the set that it is drawn from")
    elif declaration.ordered or isinstance(definition, tree.Range | tree.SetLiteral):
        program.ordered.add(name)


def _check_range(node: tree.Range, checker: ExpressionChecker, scope: Scope) -> None:
    for end in (node.low, node.high):
        checker.number(end, scope)
        if (value := literal_value(end)) is not None and not value.is_integer():
            checker.refuse("the ends of a range are whole numbers", end.span, "write a range like `0..4`")


def _check_literal(node: tree.SetLiteral, checker: ExpressionChecker) -> None:
    seen = set()
    for member in node.members:
        if member.value in (math.inf, -math.inf, ""):
            checker.refuse(
                f"{member.span.text} cannot be a member of a set", member.span, "give it another label"
            )
        elif label_key(member.value) in seen:
            checker.refuse(f"{member.span.text} is listed twice", member.span, "remove one of them")
        seen.add(label_key(member.value))


def _shape(node: tree.SetExpr, checker: ExpressionChecker, scope: Scope) -> _Shape | None:
    if isinstance(node, tree.Ref):
        roots = checker.symbols.roots(node)
        return _Shape(roots) if roots else None
    if isinstance(node, tree.Comprehension):
        indices = checker.bind(node.domain, scope).indices
        for item in node.items:
            if item.name not in indices:
                checker.refuse(f"`{item.name}` is not bound here", item.span, f"add `for {item.name} in ...`")
        roots = tuple(indices.get(item.name, "") for item in node.items)
        return _Shape(roots) if all(roots) else None
    left, right = _shape(node.left, checker, scope), _shape(node.right, checker, scope)
    return _combined(node, left, right, checker) if left and right else None


def _combined(
    node: tree.SetOperation, left: _Shape, right: _Shape, checker: ExpressionChecker
) -> _Shape | None:
    if node.operator == "*":
        if left.unites or right.unites:
            cure = "declare the union as a set of its own, and use its name"
            checker.refuse("a union of different sets needs a name before it is paired", node.span, cure)
            return None
        return _Shape(left.roots + right.roots)
    if left == right:
        return left
    if left.parts == right.parts == 1:
        return _Shape(left.roots + right.roots, unites=True) if node.operator == "|" else left
    sides = [(" | " if side.unites else " * ").join(side.roots) for side in (left, right)]
    message = f"`{node.operator}` needs the same parts on both sides, and has {sides[0]} and {sides[1]}"
    checker.refuse(message, node.span, "reorder or pick parts with `{(j, i) for (i, j) in Relation}`")
    return None
