"""Builds the syntax tree: a method for each expression rule of grammar.lark."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, Literal

from .. import limits
from ..diagnostics import Diagnostic, Source, Span
from . import tokens, tree
from .errors import too_deep

# A rule's children are whatever the grammar says they are.
Parts = list[Any]
Method = Callable[[Any, Span, Parts], tree.Node]


class Lexeme(str):
    """The text of a token, with its place."""

    span: Span


def from_parts(node: Callable[..., tree.Node]) -> Method:
    """The method for a rule whose parts are the node's fields, in order."""
    return lambda _, span, parts: node(*parts, span=span)


def _from_chain(node: Callable[..., tree.Node]) -> Method:
    """For operands with an operator between each pair."""
    return lambda _, span, parts: node(tuple(parts[::2]), tuple(parts[1::2]), span=span)


class ExpressionBuilder:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.problems: list[Diagnostic] = []

    def _refuse(self, message: str, span: Span, cure: str) -> None:
        self.problems.append(Diagnostic(message, span, cure))

    def _word(self, span: Span, parts: Parts) -> str:
        return str(parts[0])

    relation = sign = times = sense = action = report_kind = role = ordered = _word

    def _all(self, span: Span, parts: Parts) -> tuple[Any, ...]:
        return tuple(parts)

    names = steps = attributes = guarded = _all

    generator = from_parts(tree.Generator)
    power = from_parts(tree.Power)
    negate = from_parts(tree.Negate)
    fallback = from_parts(tree.Fallback)
    logical_not = from_parts(tree.Not)
    implies = from_parts(tree.Implies)
    conditional = from_parts(tree.Conditional)
    range = from_parts(tree.Range)
    product = _from_chain(tree.Multiply)
    sum = _from_chain(tree.Add)
    comparison = _from_chain(tree.Compare)

    def number(self, span: Span, parts: Parts) -> tree.Number:
        value = float(parts[0])
        if math.isinf(value):
            self._refuse("this number is too large", span, "write `inf` for no limit")
        return tree.Number(value, span=span)

    def infinity(self, span: Span, parts: Parts) -> tree.Number:
        return tree.Number(math.inf, span=span)

    def text(self, span: Span, parts: Parts) -> tree.Text:
        return tree.Text(tokens.unquote(parts[0]), span=span)

    def reference(self, span: Span, parts: Parts) -> tree.Ref:
        return tree.Ref(str(parts[0]), tuple(parts[1:]), span=span)

    def tuple_of(self, span: Span, parts: Parts) -> tree.Tuple:
        return tree.Tuple(tuple(parts), span=span)

    def call(self, span: Span, parts: Parts) -> tree.Call:
        return tree.Call(str(parts[0]), tuple(parts[1:]), span=span)

    def domain(self, span: Span, parts: Parts) -> tree.Domain:
        return tree.Domain(tuple(parts), span=span)

    def binder(self, span: Span, parts: Parts) -> tree.Binder:
        return tree.Binder(tuple(map(str, parts[:-1])), parts[-1], span=span)

    bare_binder = binder

    def member(self, span: Span, parts: Parts) -> tree.Membership:
        element, collection = parts
        if not (isinstance(collection, tree.SetLiteral) or _is_name(collection)):
            cure = 'write the name of a set, or labels in braces: `{"a", "b"}`'
            self._refuse("`in` needs a set on its right", collection.span, cure)
            collection = tree.Ref("", span=collection.span)
        return tree.Membership(element, collection, span=span)

    def not_member(self, span: Span, parts: Parts) -> tree.Membership:
        return replace(self.member(span, parts), negated=True)

    def conjunction(self, span: Span, parts: Parts) -> tree.Logic:
        return tree.Logic("and", tuple(parts), span=span)

    def disjunction(self, span: Span, parts: Parts) -> tree.Logic:
        return tree.Logic("or", tuple(parts), span=span)

    def guarded_conditional(self, span: Span, parts: Parts) -> tuple[tree.Expr, tree.Expr | None]:
        then, condition, (otherwise, guard) = parts
        span = Span(self.source, span.start, otherwise.span.end if guard else span.end)
        return tree.Conditional(then, condition, otherwise, span=span), guard

    def set_literal(self, span: Span, parts: Parts) -> tree.SetLiteral:
        members: list[tree.Number | tree.Text] = []
        for part in parts:
            match part:
                case tree.Number() | tree.Text():
                    members.append(part)
                case tree.Negate(tree.Number(value)):
                    members.append(tree.Number(0 - value, span=part.span))
                case _:
                    cure = 'put labels in double quotes, `{"a", "b"}`; a relation comes from data or a `for`'
                    self._refuse("a set in braces lists numbers and quoted labels only", part.span, cure)
                    break
        return tree.SetLiteral(tuple(members), span=span)

    def comprehension(self, span: Span, parts: Parts) -> tree.Comprehension:
        items: tuple[Any, ...] = parts[0].items if isinstance(parts[0], tree.Tuple) else (parts[0],)
        if not all(map(_is_name, items)):
            cure = "write `{(i, j) for i in A for j in B if ...}`, and put any formula in the `if`"
            self._refuse("a derived set lists indices before its `for`", parts[0].span, cure)
        return tree.Comprehension(items, parts[1], span=span)

    def union(self, span: Span, parts: Parts) -> Any:
        return self._fold("|", parts, span)

    def intersection(self, span: Span, parts: Parts) -> Any:
        return self._fold("&", parts, span)

    def _fold(self, operator: Literal["|", "&", "-", "*"], parts: Sequence[Any], span: Span) -> Any:
        return reduce(lambda left, right: tree.SetOperation(operator, left, right, span=span), parts)

    def _as_set(self, node: tree.Node) -> Any:
        """Reads what parsed as arithmetic as a set expression."""
        match node:
            case tree.Ref(subscripts=()) | tree.Comprehension():
                return node
            case tree.SetOperation(operator, left, right):
                return self._fold(operator, [self._as_set(left), self._as_set(right)], node.span)
            case tree.Add(terms, operators) if "+" not in operators:
                return self._fold("-", [self._as_set(term) for term in terms], node.span)
            case tree.Multiply(factors, operators) if all(each == "*" for each in operators):
                return self._fold("*", [self._as_set(factor) for factor in factors], node.span)
            case tree.SetLiteral():
                cure = "declare it as a set of its own, and use its name"
                self._refuse("a list of labels cannot be combined with other sets", node.span, cure)
            case _:
                cure = 'write a range `1..n`, labels `{"a", "b"}`, or sets joined by `|`, `&`, `-` or `*`'
                self._refuse("this is not a set", node.span, cure)
        return tree.Ref("", span=node.span)

    def _within_nesting_limit(self, root: tree.Node) -> bool:
        pending = [(root, 0)]
        while pending:
            node, depth = pending.pop()
            if depth > limits.NESTING:
                self.problems.append(too_deep(node.span))
                return False
            pending.extend((child, depth + 1) for child in tree.children(node))
        return True

    def _refuse_sets_as_values(self, node: tree.Node) -> None:
        may_hold_sets = isinstance(node, tree.SetDecl | tree.SetOperation)
        for child in tree.children(node):
            match child, node:
                case (tree.SetLiteral(), tree.Membership(collection=allowed)) if child is allowed:
                    pass
                case (tree.SetOperation(operator), _) if not may_hold_sets:
                    cure = f"write `{'or' if operator == '|' else 'and'}` between conditions"
                    self._refuse(f"`{operator}` joins sets, in a `set` declaration only", child.span, cure)
                case (tree.SetLiteral() | tree.Comprehension(), _) if not may_hold_sets:
                    cure = "declare it with `set`, and use its name"
                    self._refuse("a set cannot stand for a value", child.span, cure)
                case _:
                    self._refuse_sets_as_values(child)


def _is_name(node: tree.Node) -> bool:
    return isinstance(node, tree.Ref) and not node.subscripts
