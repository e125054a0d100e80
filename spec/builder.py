"""Lark's parse tree to the syntax tree: one method for each rule of grammar.lark."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

from lark import Token, Transformer_NonRecursive, v_args
from lark.tree import Meta

from caplang.spec import limits, tokens, tree
from caplang.spec.diagnostics import Diagnostic, Source, Span
from caplang.spec.syntax_errors import too_deep

# A rule's children are whatever the grammar says they are.
Parts = list[Any]

_ATTRIBUTES = {
    "integer": ("kind", "kind"),
    "binary": ("kind", "kind"),
    ">=": ("lower", "lower bound"),
    "<=": ("upper", "upper bound"),
    "default": ("default", "default"),
    "in": ("member_of", "set of values"),
}


@v_args(meta=True)
class _ExpressionBuilder(Transformer_NonRecursive[Token, Any]):
    def __init__(self, source: Source) -> None:
        super().__init__()
        self.source = source
        self.problems: list[Diagnostic] = []

    def _span(self, where: Meta | Token) -> Span:
        return Span(self.source, where.start_pos or 0, where.end_pos or 0)

    def _refuse(self, message: str, span: Span, cure: str) -> None:
        self.problems.append(Diagnostic(message, span, cure))

    def _word(self, meta: Meta, parts: Parts) -> str:
        return str(parts[0])

    relation = sign = times = sense = action = report_kind = role = ordered = _word

    def _all(self, meta: Meta, parts: Parts) -> tuple[Any, ...]:
        return tuple(parts)

    names = steps = attributes = _all

    def number(self, meta: Meta, parts: Parts) -> tree.Number:
        value = float(parts[0])
        if math.isinf(value):
            self._refuse("this number is too large", self._span(meta), "write `inf` for no limit")
        return tree.Number(value, span=self._span(meta))

    def infinity(self, meta: Meta, parts: Parts) -> tree.Number:
        return tree.Number(math.inf, span=self._span(meta))

    def text(self, meta: Meta, parts: Parts) -> tree.Text:
        return tree.Text(tokens.unquote(parts[0]), span=self._span(meta))

    def reference(self, meta: Meta, parts: Parts) -> tree.Ref:
        return tree.Ref(str(parts[0]), tuple(parts[1:]), span=self._span(meta))

    def tuple_of(self, meta: Meta, parts: Parts) -> tree.Tuple:
        return tree.Tuple(tuple(parts), span=self._span(meta))

    def call(self, meta: Meta, parts: Parts) -> tree.Call:
        return tree.Call(str(parts[0]), tuple(parts[1:]), span=self._span(meta))

    def generator(self, meta: Meta, parts: Parts) -> tree.Generator:
        return tree.Generator(*parts, span=self._span(meta))

    def domain(self, meta: Meta, parts: Parts) -> tree.Domain:
        return tree.Domain(tuple(parts), span=self._span(meta))

    def binder(self, meta: Meta, parts: Parts) -> tree.Binder:
        return tree.Binder(tuple(map(str, parts[:-1])), parts[-1], span=self._span(meta))

    bare_binder = binder

    def power(self, meta: Meta, parts: Parts) -> tree.Power:
        return tree.Power(*parts, span=self._span(meta))

    def negate(self, meta: Meta, parts: Parts) -> tree.Negate:
        return tree.Negate(*parts, span=self._span(meta))

    def fallback(self, meta: Meta, parts: Parts) -> tree.Fallback:
        return tree.Fallback(*parts, span=self._span(meta))

    def product(self, meta: Meta, parts: Parts) -> tree.Multiply:
        return tree.Multiply(tuple(parts[::2]), tuple(parts[1::2]), span=self._span(meta))

    def sum(self, meta: Meta, parts: Parts) -> tree.Add:
        return tree.Add(tuple(parts[::2]), tuple(parts[1::2]), span=self._span(meta))

    def comparison(self, meta: Meta, parts: Parts) -> tree.Compare:
        return tree.Compare(tuple(parts[::2]), tuple(parts[1::2]), span=self._span(meta))

    def member(self, meta: Meta, parts: Parts) -> tree.Membership:
        element, collection = parts
        if not (isinstance(collection, tree.SetLiteral) or _is_name(collection)):
            cure = 'write the name of a set, or labels in braces: `{"a", "b"}`'
            self._refuse("`in` needs a set on its right", collection.span, cure)
            collection = tree.Ref("", span=collection.span)
        return tree.Membership(element, collection, span=self._span(meta))

    def not_member(self, meta: Meta, parts: Parts) -> tree.Membership:
        return replace(self.member(meta, parts), negated=True)

    def logical_not(self, meta: Meta, parts: Parts) -> tree.Not:
        return tree.Not(*parts, span=self._span(meta))

    def conjunction(self, meta: Meta, parts: Parts) -> tree.Logic:
        return tree.Logic("and", tuple(parts), span=self._span(meta))

    def disjunction(self, meta: Meta, parts: Parts) -> tree.Logic:
        return tree.Logic("or", tuple(parts), span=self._span(meta))

    def implies(self, meta: Meta, parts: Parts) -> tree.Implies:
        return tree.Implies(*parts, span=self._span(meta))

    def conditional(self, meta: Meta, parts: Parts) -> tree.Conditional:
        return tree.Conditional(*parts, span=self._span(meta))

    def guarded(self, meta: Meta, parts: Parts) -> tuple[tree.Expr, tree.Expr | None]:
        return parts[0], parts[1]

    def guarded_conditional(self, meta: Meta, parts: Parts) -> tuple[tree.Expr, tree.Expr | None]:
        then, condition, (otherwise, guard) = parts
        span = Span(self.source, meta.start_pos, otherwise.span.end if guard else meta.end_pos)
        return tree.Conditional(then, condition, otherwise, span=span), guard

    def range(self, meta: Meta, parts: Parts) -> tree.Range:
        return tree.Range(*parts, span=self._span(meta))

    def set_literal(self, meta: Meta, parts: Parts) -> tree.SetLiteral:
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
        return tree.SetLiteral(tuple(members), span=self._span(meta))

    def comprehension(self, meta: Meta, parts: Parts) -> tree.Comprehension:
        items = parts[0].items if isinstance(parts[0], tree.Tuple) else (parts[0],)
        if not all(map(_is_name, items)):
            cure = "write `{(i, j) for i in A for j in B if ...}`, and put any formula in the `if`"
            self._refuse("a derived set lists indices before its `for`", parts[0].span, cure)
        return tree.Comprehension(items, parts[1], span=self._span(meta))

    def union(self, meta: Meta, parts: Parts) -> tree.SetExpr:
        return self._fold("|", parts, self._span(meta))

    def intersection(self, meta: Meta, parts: Parts) -> tree.SetExpr:
        return self._fold("&", parts, self._span(meta))

    def _fold(self, operator: Literal["|", "&", "-", "*"], parts: Sequence[Any], span: Span) -> Any:
        left = parts[0]
        for right in parts[1:]:
            left = tree.SetOperation(operator, left, right, span=span)
        return left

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
        for child in tree.children(node):
            match child, node:
                case (tree.SetLiteral(), tree.Membership(collection=allowed)) if child is allowed:
                    pass
                case (tree.SetOperation(operator), _) if not isinstance(
                    node, tree.SetDecl | tree.SetOperation
                ):
                    cure = f"write `{'or' if operator == '|' else 'and'}` between conditions"
                    self._refuse(f"`{operator}` joins sets, in a `set` declaration only", child.span, cure)
                case (tree.SetLiteral() | tree.Comprehension(), _) if not isinstance(
                    node, tree.SetDecl | tree.SetOperation
                ):
                    cure = "declare it with `set`, and use its name"
                    self._refuse("a set cannot stand for a value", child.span, cure)
                case _:
                    self._refuse_sets_as_values(child)

    def formula(self, meta: Meta, parts: Parts) -> Any:
        if self._within_nesting_limit(parts[0]):
            self._refuse_sets_as_values(tree.Tuple(tuple(parts), span=self._span(meta)))
        return parts[0]


@v_args(meta=True)
class Builder(_ExpressionBuilder):
    """Collects in `problems` what the grammar lets through so that it can be refused in better words."""

    def __init__(self, source: Source, stream: Sequence[tokens.Token]) -> None:
        super().__init__(source)
        self._descriptions = _descriptions(source, stream)

    def file(self, meta: Meta, parts: Parts) -> tuple[tree.Statement, ...]:
        for statement in parts:
            if self._within_nesting_limit(statement):
                self._refuse_sets_as_values(statement)
        return tuple(parts)

    def _head(self, meta: Meta, name: Token) -> dict[str, Any]:
        return {
            "name": str(name),
            "name_span": self._span(name),
            "span": self._span(meta),
            "description": self._descriptions.get(meta.start_pos, ""),
        }

    def _indexed(self, meta: Meta, parts: Parts) -> dict[str, Any]:
        name, domain = parts[:2]
        return self._head(meta, name) | {"domain": domain or tree.Domain(span=self._span(name))}

    def replace(self, meta: Meta, parts: Parts) -> Any:
        description = self._descriptions.get(meta.start_pos, "")
        return replace(parts[0], replaces=True, span=self._span(meta), description=description)

    def include(self, meta: Meta, parts: Parts) -> tree.Include:
        return tree.Include(tokens.unquote(parts[0]), span=self._span(meta))

    def drop(self, meta: Meta, parts: Parts) -> tree.Drop:
        return tree.Drop(str(parts[0]), span=self._span(meta))

    def set(self, meta: Meta, parts: Parts) -> tree.SetDecl:
        name, ordered, within, definition = parts
        parents, ordered_after = within or ((), None)
        if not isinstance(definition, tree.Range | tree.SetLiteral | None):
            definition = self._as_set(definition) if self._within_nesting_limit(definition) else None
        head = self._head(meta, name)
        return tree.SetDecl(
            **head, ordered=bool(ordered or ordered_after), within=parents, definition=definition
        )

    def parents(self, meta: Meta, parts: Parts) -> tuple[tuple[tree.Ref, ...], str | None]:
        return tuple(parts[:-1]), parts[-1]

    def attribute(self, meta: Meta, parts: Parts) -> tuple[str, Any, Span]:
        return str(parts[0]), parts[1] if parts[1:] else str(parts[0]), self._span(meta)

    def _attributes(self, attributes: Sequence[tuple[str, Any, Span]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for word, value, span in attributes:
            field, noun = _ATTRIBUTES[word]
            if field in found:
                self._refuse(f"this declaration already has a {noun}", span, "keep one of them")
            found[field] = value
        return found

    def param(self, meta: Meta, parts: Parts) -> tree.ParamDecl:
        return tree.ParamDecl(**self._indexed(meta, parts), **self._attributes(parts[2]), definition=parts[3])

    def var(self, meta: Meta, parts: Parts) -> tree.VarDecl:
        allowed = []
        for word, value, span in parts[2]:
            if word == "default":
                self._refuse("a variable has no default", span, "give it a `start` value in a strategy")
            elif word == "in":
                cure = "to choose a member, index a binary variable by the set and make it sum to 1"
                self._refuse("a variable's values are numbers, not members of a set", span, cure)
            else:
                allowed.append((word, value, span))
        return tree.VarDecl(**self._indexed(meta, parts), **self._attributes(allowed))

    def expr(self, meta: Meta, parts: Parts) -> tree.ExprDecl:
        return tree.ExprDecl(**self._indexed(meta, parts), body=parts[2])

    def constraint(self, meta: Meta, parts: Parts) -> tree.ConstraintDecl:
        return tree.ConstraintDecl(**self._indexed(meta, parts), body=parts[2])

    def objective(self, meta: Meta, parts: Parts) -> tree.Objective:
        return tree.Objective(**self._head(meta, parts[1]), sense=parts[0], body=parts[2])

    def strategy(self, meta: Meta, parts: Parts) -> tree.Strategy:
        return tree.Strategy(**self._head(meta, parts[0]), steps=parts[1])

    def start(self, meta: Meta, parts: Parts) -> tree.Start:
        return tree.Start(parts[0], *parts[1], span=self._span(meta))

    def stage(self, meta: Meta, parts: Parts) -> tree.Stage:
        return tree.Stage(str(parts[0]), tuple(parts[1:]), span=self._span(meta))

    def mask_line(self, meta: Meta, parts: Parts) -> tree.MaskLine:
        return tree.MaskLine(parts[0], tuple(parts[1:-1]), parts[-1], span=self._span(meta))

    def limit(self, meta: Meta, parts: Parts) -> tree.Limit:
        return tree.Limit(parts[0].value, parts[1], span=self._span(meta))

    def run(self, meta: Meta, parts: Parts) -> tree.Run:
        return tree.Run(*parts, span=self._span(meta))

    def repeat(self, meta: Meta, parts: Parts) -> tree.Repeat:
        return tree.Repeat(parts[0] if parts[1:] else None, parts[-1], span=self._span(meta))

    def loop(self, meta: Meta, parts: Parts) -> tree.Loop:
        return tree.Loop(*parts, span=self._span(meta))

    def attempt(self, meta: Meta, parts: Parts) -> tree.Try:
        return tree.Try(*parts, span=self._span(meta))

    def project(self, meta: Meta, parts: Parts) -> tree.Project:
        return tree.Project(*parts, span=self._span(meta))

    def bound_by(self, meta: Meta, parts: Parts) -> tree.BoundBy:
        return tree.BoundBy(*parts, span=self._span(meta))

    def report(self, meta: Meta, parts: Parts) -> tree.Report:
        kind, title, *lines = parts[2:]
        return tree.Report(
            **self._indexed(meta, parts), kind=kind, title=tokens.unquote(title), lines=tuple(lines)
        )

    def report_line(self, meta: Meta, parts: Parts) -> tree.ReportLine:
        role, label, *guarded = parts
        values, guards = zip(*guarded, strict=True)
        for guard in filter(None, guards[:-1]):
            self._refuse("this `if` has no `else`", guard.span, "an `if` for the whole line goes at its end")
        return tree.ReportLine(role, tokens.unquote(label or ""), values, guards[-1], span=self._span(meta))

    def bare_report_line(self, meta: Meta, parts: Parts) -> tree.ReportLine:
        role, label, condition = parts
        return tree.ReportLine(role, tokens.unquote(label or ""), (), condition, span=self._span(meta))

    def rolling(self, meta: Meta, parts: Parts) -> tree.Rolling:
        return tree.Rolling(**self._head(meta, parts[0]), over=parts[1], lines=tuple(parts[2:]))

    def window(self, meta: Meta, parts: Parts) -> tree.RollingLine:
        return tree.RollingLine("window", (), parts[0], span=self._span(meta))

    def rolling_line(self, meta: Meta, parts: Parts) -> tree.RollingLine:
        return tree.RollingLine(
            parts[0].value, parts[1], parts[3] if parts[2:] else None, span=self._span(meta)
        )


def _is_name(node: tree.Node) -> bool:
    return isinstance(node, tree.Ref) and not node.subscripts


def _descriptions(source: Source, stream: Sequence[tokens.Token]) -> dict[int, str]:
    """For each token with comment lines directly above it, by its position, their text."""
    found: dict[int, str] = {}
    lines: list[str] = []
    previous_end = 0
    for token in stream:
        if lines and source.text.count("\n", previous_end, token.start) > 1:
            lines = []
        if token.kind == "comment" and token.starts_line:
            lines.append(token.text.lstrip("#").strip())
        elif lines:
            found[token.start] = " ".join(filter(None, lines))
            lines = []
        previous_end = token.end
    return found
