"""Builds the syntax tree: a method for each statement rule of grammar.lark."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from ..diagnostics import Source, Span
from . import tokens, tree
from .build_expressions import ExpressionBuilder, Lexeme, Parts, from_parts

_ATTRIBUTES = {
    "integer": ("kind", "kind"),
    "binary": ("kind", "kind"),
    "text": ("kind", "kind"),
    ">=": ("lower", "lower bound"),
    ">": ("lower", "lower bound"),
    "<": ("upper", "upper bound"),
    "<=": ("upper", "upper bound"),
    "default": ("default", "default"),
    "in": ("member_of", "set of values"),
}


class Builder(ExpressionBuilder):
    """Collects in `problems` what the grammar lets through so that it can be refused in better words."""

    def __init__(self, source: Source, stream: Sequence[tokens.Token]) -> None:
        super().__init__(source)
        self._descriptions = _descriptions(source, stream)

    run = from_parts(tree.Run)
    loop = from_parts(tree.Loop)
    attempt = from_parts(tree.Try)
    project = from_parts(tree.Project)
    bound_by = from_parts(tree.BoundBy)
    tighten = from_parts(tree.Tighten)
    dive = from_parts(tree.Dive)
    meanwhile = from_parts(tree.Meanwhile)

    def file(self, span: Span, parts: Parts) -> tuple[tree.Statement, ...]:
        for statement in parts:
            has_sets = any(mark in statement.span.text for mark in ("|", "&", "{", ".."))
            if self._within_nesting_limit(statement) and has_sets:
                self._refuse_sets_as_values(statement)
        return tuple(parts)

    def _head(self, span: Span, name: Lexeme) -> dict[str, Any]:
        return {
            "name": str(name),
            "name_span": name.span,
            "span": span,
            "description": self._descriptions.get(span.start, ""),
        }

    def _indexed(self, span: Span, parts: Parts) -> dict[str, Any]:
        name, domain = parts[:2]
        return self._head(span, name) | {"domain": domain or tree.Domain(span=name.span)}

    def replace(self, span: Span, parts: Parts) -> Any:
        description = self._descriptions.get(span.start, "")
        return replace(parts[0], replaces=True, span=span, description=description)

    def include(self, span: Span, parts: Parts) -> tree.Include:
        return tree.Include(tokens.unquote(parts[0]), span=span)

    def drop(self, span: Span, parts: Parts) -> tree.Drop:
        return tree.Drop(str(parts[0]), span=span)

    def set(self, span: Span, parts: Parts) -> tree.SetDecl:
        name, domain, ordered, within, definition = parts
        parents, ordered_after = within or ((), None)
        return tree.SetDecl(
            **self._head(span, name),
            ordered=bool(ordered or ordered_after),
            within=parents,
            definition=definition and self._as_sets(definition),
            domain=domain,
        )

    def _as_sets(self, node: tree.Node) -> Any:
        if not isinstance(node, tree.InlineTable) or not self._within_nesting_limit(node):
            return self._as_set(node)
        return replace(
            node, pairs=tuple(replace(each, value=self._as_sets(each.value)) for each in node.pairs)
        )

    def parents(self, span: Span, parts: Parts) -> tuple[tuple[tree.SetExpr, ...], str | None]:
        return _factors(self._as_set(parts[0])), parts[1]

    def attribute(self, span: Span, parts: Parts) -> tuple[str, Any, Span]:
        word, value = str(parts[0]), parts[1] if parts[1:] else str(parts[0])
        return word, self._as_set(parts[1]) if word == "in" else value, span

    def _attributes(self, attributes: Sequence[tuple[str, Any, Span]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for word, value, span in attributes:
            field, noun = _ATTRIBUTES[word]
            if field in found:
                self._refuse(f"this declaration already has a {noun}", span, "keep one of them")
            found[field] = value
            if word in ("<", ">"):
                found[f"{field}_sign"] = word
        return found

    def param(self, span: Span, parts: Parts) -> tree.ParamDecl:
        return tree.ParamDecl(**self._indexed(span, parts), **self._attributes(parts[2]), definition=parts[3])

    def var(self, span: Span, parts: Parts) -> tree.VarDecl:
        allowed = []
        for word, value, place in parts[2]:
            if word == "default":
                self._refuse("a variable has no default", place, "give it a `start` value in a strategy")
            elif word in ("<", ">"):
                self._refuse(f"a variable's bound cannot be strict: `{word}`", place, f"write `{word}=`")
            elif word == "in" and isinstance(value, tree.Range):
                cure = f"write `integer >= {value.low.span.text} <= {value.high.span.text}`"
                self._refuse("a variable takes a kind and bounds, not a range", place, cure)
            elif word in ("in", "text"):
                cure = "to choose a member, index a binary variable by the set and make it sum to 1"
                self._refuse("a variable's values are numbers, not members of a set", place, cure)
            else:
                allowed.append((word, value, place))
        return tree.VarDecl(**self._indexed(span, parts), **self._attributes(allowed))

    def expr(self, span: Span, parts: Parts) -> tree.ExprDecl:
        return tree.ExprDecl(**self._indexed(span, parts), body=parts[2])

    def constraint(self, span: Span, parts: Parts) -> tree.ConstraintDecl:
        return tree.ConstraintDecl(**self._indexed(span, parts), body=parts[2])

    def objective(self, span: Span, parts: Parts) -> tree.Objective:
        then, sense, name, body, within = parts
        return tree.Objective(
            **self._head(span, name), sense=sense, body=body, within=within, follows=bool(then)
        )

    def check(self, span: Span, parts: Parts) -> tree.Check:
        return tree.Check(**self._indexed(span, parts[1:]), body=parts[3], severity=parts[0])

    def search_by(self, span: Span, parts: Parts) -> tree.SearchBy:
        return tree.SearchBy(tuple(parts), span=span)

    def whole_set(self, span: Span, parts: Parts) -> tree.Ref:
        """A range that an index list has in place goes by its text."""
        if not tree.is_name(parts[0]) and not isinstance(parts[0], tree.Range):
            self._refuse("this is not the name of a set", span, "name a set, or a range of an index list")
        return parts[0] if tree.is_name(parts[0]) else tree.Ref(tree.written(parts[0]), span=span)

    def strategy(self, span: Span, parts: Parts) -> tree.Strategy:
        return tree.Strategy(**self._head(span, parts[0]), steps=parts[1])

    def start(self, span: Span, parts: Parts) -> tree.Start:
        return tree.Start(parts[0], *parts[1], span=span)

    def stage(self, span: Span, parts: Parts) -> tree.Stage:
        return tree.Stage(str(parts[0]), tuple(parts[1:]), span=span)

    def mask_line(self, span: Span, parts: Parts) -> tree.MaskLine:
        return tree.MaskLine(parts[0], tuple(parts[1:-1]), parts[-1], span=span)

    def limit(self, span: Span, parts: Parts) -> tree.Limit:
        return tree.Limit(cast(Any, str(parts[0])), parts[1], span=span)

    def repeat(self, span: Span, parts: Parts) -> tree.Repeat:
        return tree.Repeat(parts[0] if parts[1:] else None, parts[-1], span=span)

    def report(self, span: Span, parts: Parts) -> tree.Report:
        kind, title, *lines = parts[2:]
        return tree.Report(
            **self._indexed(span, parts), kind=kind, title=tokens.unquote(title), lines=tuple(lines)
        )

    def report_line(self, span: Span, parts: Parts) -> tree.ReportLine:
        role, label, *guarded = parts
        values, guards = zip(*guarded, strict=True)
        for guard in filter(None, guards[:-1]):
            self._refuse("this `if` has no `else`", guard.span, "an `if` for the whole line goes at its end")
        return tree.ReportLine(role, tokens.unquote(label or ""), values, guards[-1], span=span)

    def bare_report_line(self, span: Span, parts: Parts) -> tree.ReportLine:
        role, label, condition = parts
        return tree.ReportLine(role, tokens.unquote(label or ""), (), condition, span=span)

    def rolling(self, span: Span, parts: Parts) -> tree.Rolling:
        return tree.Rolling(**self._head(span, parts[0]), over=parts[1], lines=tuple(parts[2:]))

    def window(self, span: Span, parts: Parts) -> tree.RollingLine:
        return tree.RollingLine("window", (), parts[0], span=span)

    def rolling_line(self, span: Span, parts: Parts) -> tree.RollingLine:
        return tree.RollingLine(
            cast(Any, str(parts[0])), parts[1], parts[3] if parts[2:] else None, span=span
        )


def _factors(node: tree.SetExpr) -> tuple[tree.SetExpr, ...]:
    factors: list[tree.SetExpr] = []
    while isinstance(node, tree.SetOperation) and node.operator == "*":
        factors.append(node.right)
        node = node.left
    return node, *reversed(factors)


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
