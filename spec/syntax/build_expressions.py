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

SET_FUNCTIONS = "card", "first", "last"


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

    relation = sign = times = sense = action = report_kind = role = ordered = severity = then = _word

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
    entry = from_parts(tree.Pair)
    product = _from_chain(tree.Multiply)
    sum = _from_chain(tree.Add)

    def comparison(self, span: Span, parts: Parts) -> tree.Compare | tree.TupleCompare:
        match parts:
            case [tree.Tuple(left), "==" | "!=" as symbol, tree.Tuple(right)] if len(left) == len(right):
                pairs = tuple(
                    tree.Compare((a, b), (symbol,), span=Span(self.source, a.span.start, b.span.end))
                    for a, b in zip(left, right, strict=True)
                )
                return tree.TupleCompare("and" if symbol == "==" else "or", pairs, span=span)
        return tree.Compare(tuple(parts[::2]), tuple(parts[1::2]), span=span)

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

    def call(self, span: Span, parts: Parts) -> tree.Call | tree.SetCall:
        if parts[0] in SET_FUNCTIONS and len(parts) == 2 and not isinstance(parts[1], tree.Generator):
            return tree.SetCall(str(parts[0]), self._as_set(parts[1]), span=span)
        return tree.Call(str(parts[0]), tuple(parts[1:]), span=span)

    def table(self, span: Span, parts: Parts) -> tree.InlineTable:
        return tree.InlineTable(tuple(parts), span=span)

    def domain(self, span: Span, parts: Parts) -> tree.Domain:
        return tree.Domain(tuple(parts), span=span)

    def binder(self, span: Span, parts: Parts) -> tree.Binder:
        return tree.Binder(tuple(map(str, parts[:-1])), self._as_set(parts[-1]), span=span)

    def index(self, span: Span, parts: Parts) -> tree.Binder:
        if parts[1] is None:
            return tree.Binder((), self._as_set(parts[0]), span=span)
        names = [item.name for item in tree.items_of(parts[0]) if tree.is_name(item)]
        if len(names) < len(tree.items_of(parts[0])):
            self._refuse("an index is a name", parts[0].span, "write `i in Set` or `(i, j) in Relation`")
        return self.binder(span, [*names, parts[1]])

    def member(self, span: Span, parts: Parts) -> tree.Membership:
        return tree.Membership(parts[0], self._as_set(parts[1]), span=span)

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
        return tree.SetLiteral(tuple(map(_signed, parts)), span=span)

    def comprehension(self, span: Span, parts: Parts) -> tree.Comprehension:
        return tree.Comprehension(tree.items_of(parts[0]), parts[1], span=span)

    def union(self, span: Span, parts: Parts) -> Any:
        return self._fold("|", parts, span)

    def intersection(self, span: Span, parts: Parts) -> Any:
        return self._fold("&", parts, span)

    def _fold(self, operator: Literal["|", "&", "-", "*"], parts: Sequence[Any], span: Span) -> Any:
        return reduce(lambda left, right: tree.SetOperation(operator, left, right, span=span), parts)

    def _as_set(self, node: tree.Node) -> Any:
        """Reads what parsed as arithmetic as a set expression."""
        return self._read_as_set(node) if self._within_nesting_limit(node) else tree.Ref("", span=node.span)

    def _read_as_set(self, node: tree.Node) -> Any:
        operator: Literal["|", "&", "-", "*"]
        operands: Sequence[tree.Node]
        match node:
            case tree.SetLiteral((tree.Range() as inner,)):
                return inner
            case tree.Ref() | tree.Range() | tree.SetLiteral() | tree.Comprehension():
                return node
            case tree.SetOperation(operator, left, right):
                operands = left, right
            case tree.Add(operands, operators) if "+" not in operators:
                operator = "-"
            case tree.Multiply(operands, operators) if all(each == "*" for each in operators):
                operator = "*"
            case _:
                cure = 'write a range `1..n`, labels `{"a", "b"}`, or sets joined by `|`, `&`, `-` or `*`'
                if isinstance(node, tree.Call) and node.function == "range":
                    cure = "a range has both its ends: write `0..n - 1` for `range(n)`"
                self._refuse("this is not a set", node.span, cure)
                return tree.Ref("", span=node.span)
        return self._fold(operator, list(map(self._read_as_set, operands)), node.span)

    def _within_nesting_limit(self, root: tree.Node) -> bool:
        pending = [(root, 0)]
        while pending:
            node, depth = pending.pop()
            if depth > limits.NESTING:
                self.problems.append(too_deep(node.span))
                return False
            pending.extend((child, depth + 1) for child in tree.children(node))
        return True

    def _refuse_sets_as_values(self, node: tree.Node, in_set_table: bool = False) -> None:
        sets = [getattr(node, field, None) for field in _SET_FIELDS.get(type(node), ())]
        sets += node.within if isinstance(node, tree.SetDecl) else ()
        tables = [getattr(node, "definition", None), node.value if isinstance(node, tree.Pair) else None]
        in_set_table = isinstance(node, tree.SetDecl) or (
            in_set_table and isinstance(node, tree.InlineTable | tree.Pair)
        )
        for child in tree.children(node):
            match child:
                case tree.InlineTable() if not any(child is each for each in tables):
                    cure = 'give it a name, `param price[Item] = {"a": 1}`, and use that'
                    self._refuse("a table is the whole definition of a parameter or a set", child.span, cure)
                case _ if any(child is each for each in sets + tables * in_set_table):
                    self._refuse_sets_as_values(child, in_set_table)
                case tree.SetOperation(operator):
                    cure = f"write `{'or' if operator == '|' else 'and'}` between conditions"
                    self._refuse(f"`{operator}` joins sets, and a value belongs here", child.span, cure)
                case tree.SetLiteral() | tree.Comprehension() | tree.Range():
                    self._refuse("a set cannot stand for a value", child.span, _cure_for_set(node))
                case _:
                    self._refuse_sets_as_values(child, in_set_table)


_SET_FIELDS: dict[type[tree.Node], tuple[str, ...]] = {
    tree.Binder: ("over",),
    tree.SetCall: ("over",),
    tree.Membership: ("collection",),
    tree.SetOperation: ("left", "right"),
    tree.ParamDecl: ("member_of",),
}


def _cure_for_set(place: tree.Node) -> str:
    if isinstance(place, tree.ParamDecl):
        return 'give each value its key: `{"north": 350, "south": 600}`'
    if isinstance(place, tree.Add | tree.Multiply | tree.Range):
        return "put a range in parentheses to combine it with a set: `(1..n) - {k}`"
    return "range over it with `for`, test it with `in`, or count it with `card`"


def _signed(node: Any) -> Any:
    match node:
        case tree.Negate(tree.Number(value)):
            return tree.Number(0 - value, span=node.span)
        case tree.Tuple(items):
            return replace(node, items=tuple(map(_signed, items)))
    return node
