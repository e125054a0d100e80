"""Gives each set its roots: those that are declared, and those that a declaration has in place."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count

from .. import limits
from ..program import LABELS, NUMBERS
from ..syntax import tree
from .inline_tables import table_values
from .scopes import IN_SET, Scope
from .set_expressions import SetChecker, Shape
from .symbols import counted

Clauses = Sequence[tree.Binder | tree.Expr]


def bind_index_list(domain: tree.Domain, checker: SetChecker, scope: Scope) -> Scope:
    """The scope inside a declaration."""
    for at, clause in enumerate(domain.clauses):
        if isinstance(clause, tree.Binder):
            scope = checker.bind_over(clause, placed(clause.over, domain.clauses[:at], checker, scope), scope)
        else:
            checker.condition(clause, scope)
    return scope


def placed(over: tree.SetExpr, earlier: Clauses, checker: SetChecker, scope: Scope) -> Shape | None:
    """Data and results need a set for each key, so one that is written in place is given a declaration."""
    program, shape = checker.program, checker.shape(over, replace(scope, solved=False))
    if shape is None or tree.is_name(over):
        return shape
    name, definition = tree.written(over), over
    if not scope.indices.keys().isdisjoint(tree.names_in(over)):
        others = (f"{name} ({number})" for number in count(2))
        name = program.places.get(over.span) or next(
            each for each in chain([name], others) if each not in program.unnamed
        )
        definition = _gathered(earlier, over, shape.parts, range(shape.parts))
        program.gathered.add(name)
    elif name in program.gathered:
        name = f"({name})"
    declaration = tree.SetDecl(name, definition=definition, span=over.span, name_span=over.span)
    program.places[over.span] = name
    program.unnamed.setdefault(name, declaration)
    roots = checker.roots_in_place(shape)
    if roots in ((NUMBERS,), (LABELS,)):
        program.loose[name], program.roots[name] = roots[0], (name,)
    else:
        program.roots[name] = _with_own_roots(declaration, roots, checker)
    return Shape(program.roots[name], also=shape.also)


def check_set(declaration: tree.SetDecl, checker: SetChecker) -> None:
    program, name, definition = checker.program, declaration.name, declaration.definition
    scope, keys = Scope(barred=IN_SET), tuple[str, ...]()
    if declaration.domain:
        scope = bind_index_list(declaration.domain, checker, scope)
        if (axes := checker.symbols.axes(declaration.domain)) is None:
            return
        keys = checker.symbols.positions[name] = tuple(axis.root for axis in axes)
    shape = _within(declaration, checker, scope) if declaration.within else _own(declaration, checker, scope)
    if shape is None:
        return
    if len(keys) + shape.parts > limits.PARTS:
        message = f"`{name}` is past the relation limit of {limits.PARTS} parts"
        checker.refuse(message, declaration.name_span, "split it into smaller relations")
        return
    is_new = not keys and not declaration.within and shape.roots in ((NUMBERS,), (LABELS,))
    if shape.unites and not keys:
        inner = (part for root in shape.roots for part in (root, *program.unions.get(root, ())))
        program.unions[name] = tuple(each for each in dict.fromkeys(inner) if each not in (NUMBERS, LABELS))
        program.roots[name] = (name,)
    else:
        roots = (name,) if is_new else checker.roots_in_place(shape)
        program.roots[name] = keys + _with_own_roots(declaration, roots, checker)
    checker.symbols.also[name] = shape.also
    if is_new and shape.roots == (NUMBERS,):
        checker.symbols.numeric.add(name)
    if (roots := program.roots[name]) != (name,):
        if declaration.ordered:
            message = (
                f"`{name}` takes its order from {' and '.join(f'`{root}`' for root in dict.fromkeys(roots))}"
            )
            checker.refuse(message, declaration.name_span, "move `ordered` to the set that it is drawn from")
    elif declaration.ordered or (is_new and definition):
        program.ordered.add(name)


def _own(declaration: tree.SetDecl, checker: SetChecker, scope: Scope) -> Shape | None:
    """Of a set that is not declared `within` others."""
    name, definition = declaration.name, declaration.definition
    if isinstance(definition, tree.InlineTable) or (declaration.domain and not definition):
        cure = f"write `set {name}[Key] within Set`"
        checker.refuse(f"`{name}` does not say where its members come from", declaration.name_span, cure)
        return None
    if definition is None:
        return Shape((name,))
    if isinstance(definition, tree.Range) and not declaration.domain:
        # A whole set that is a range is one of numbers, whatever its ends, unless they can be no numbers.
        ends = definition.low, definition.high
        if not any(_has_text(end, checker) for end in ends):
            return checker.numeric_range(definition, [checker.kind(end, scope) for end in ends], scope)
    return checker.shape(definition, scope)


def _has_text(end: tree.Expr, checker: SetChecker) -> bool:
    match end:
        case tree.Add((first, *_)):
            return _has_text(first, checker)
        case tree.SetCall("first" | "last", tree.Ref(name)):
            return any(map(checker.symbols.has_text, checker.program.roots.get(name, ())))
    return isinstance(end, tree.Text)


def _within(declaration: tree.SetDecl, checker: SetChecker, scope: Scope) -> Shape | None:
    parents = [placed(parent, (), checker, Scope()) for parent in declaration.within]
    if None in parents:
        return None
    roots, definition = tuple(root for each in parents if each for root in each.roots), declaration.definition
    if isinstance(definition, tree.InlineTable):
        for value in table_values(declaration.name, definition, checker):
            _check_part(value, roots, declaration, checker, Scope(barred=IN_SET))
    elif definition:
        _check_part(definition, roots, declaration, checker, scope)
    return Shape(roots)


def _check_part(
    node: tree.Node, roots: tuple[str, ...], declaration: tree.SetDecl, checker: SetChecker, scope: Scope
) -> None:
    assert isinstance(node, tree.SetExpr), "the builder has made it a set"
    parents = " * ".join(map(tree.written, declaration.within))
    if isinstance(node, tree.Range) and len(roots) == 1 and isinstance(node.low, tree.Text):
        checker.symbols.need_order(roots[0], "a range of labels", node.span)
        for end in (node.low, node.high):
            checker.member(end, roots[0], scope, f"it is declared `within {parents}`")
        if node.step:
            checker.number(node.step, scope)
        checker.program.along[node.span] = roots[0]
        return
    shape, members = checker.shape(node, scope), node.members if isinstance(node, tree.SetLiteral) else None
    if shape and shape.parts != len(roots) and members != ():
        message = f"this has {counted(shape.parts, 'part')}, and `{parents}` has {len(roots)}"
        checker.refuse(message, node.span, "give each member a label for each part")
    elif members == ():
        checker.program.drawn_from[node.span] = roots
    elif shape:
        for member in members or ():
            for item, root in zip(tree.items_of(member), roots, strict=True):
                checker.known_label(item, root)


def _with_own_roots(
    declaration: tree.SetDecl, roots: tuple[str, ...], checker: SetChecker
) -> tuple[str, ...]:
    """With a new root for each part that is drawn from no set."""
    program, over, own = checker.program, declaration.definition, list(roots)
    for at, root in enumerate(roots):
        if root in (NUMBERS, LABELS) and isinstance(over, tree.SetExpr):
            own[at] = name = f"part {at + 1} of {declaration.name}"
            earlier = declaration.domain.clauses if declaration.domain else ()
            definition = _gathered(earlier, over, len(roots), [at])
            program.unnamed[name] = tree.SetDecl(
                name, definition=definition, span=over.span, name_span=over.span
            )
            program.loose[name], program.roots[name] = root, (name,)
            program.gathered.add(name)
    return tuple(own)


def _gathered(earlier: Clauses, over: tree.SetExpr, parts: int, kept: Sequence[int]) -> tree.Comprehension:
    """Some parts of every member that `over` has, for any binding of the clauses before it."""
    span, names = over.span, tuple(f"#part {at}" for at in range(parts))
    clauses = [each for each in earlier if not isinstance(each, tree.Binder) or each.names]
    every = tree.Domain((*clauses, tree.Binder(names, over, span=span)), span=span)
    return tree.Comprehension(tuple(tree.Ref(names[at], span=span) for at in kept), every, span=span)
