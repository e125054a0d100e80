"""Expressions as documents for `layout`, with the comments of the source put back at their line breaks."""

import math
import re
from collections import deque
from collections.abc import Iterable, Sequence

from ..syntax import tokens, tree
from ..syntax.precedence import Level, level, set_operand_is_bracketed
from .layout import Box, Break, Doc, Group, Indent, flatten

NEW_LINE = Break(forced=True)

# Terms up to this many characters share lines when a sum must break. Longer ones get a line each.
_SHORT_TERM = 30


def end_of_line(comment: tokens.Token) -> Box:
    """A comment after code. It takes no room, so that a long remark never rearranges the code before it."""
    return Box(f"  {comment.text.rstrip()}", 0)


def own_lines(comments: Iterable[tokens.Token]) -> Doc:
    return [(NEW_LINE, comment.text.rstrip()) for comment in comments]


def number_text(node: tree.Number) -> str:
    """The number as it was written, if it was."""
    written = node.span.text
    if re.fullmatch(f"-?{tokens.NUMBER}", written) and float(written) == node.value:
        return written
    return str(int(node.value)) if math.isfinite(node.value) and node.value % 1 == 0 else repr(node.value)


class ExpressionFormatter:
    """Documents must be built in source order, since each break takes the comments that come before it."""

    def __init__(self, comments: Iterable[tokens.Token] = ()) -> None:
        self.comments = deque(comments)

    def comments_before(self, position: int) -> list[tokens.Token]:
        found = []
        while self.comments and self.comments[0].start < position:
            found.append(self.comments.popleft())
        return found

    def gap(self, following: tree.Node) -> Doc:
        """A space, or a line break, before a node."""
        comments = self.comments_before(following.span.start)
        if not comments:
            return Break()
        trailing = [] if comments[0].starts_line else [end_of_line(comments.pop(0))]
        return [trailing, own_lines(comments), NEW_LINE]

    def expression(self, node: tree.Node, least: Level = Level.CONDITIONAL) -> Doc:
        doc = self._bare(node)
        return ["(", Indent(doc), ")"] if level(node) < least else doc

    def listed(self, nodes: Sequence[tree.Node], least: Level = Level.CONDITIONAL) -> Doc:
        """As many to a line as fit."""
        first = [self.expression(node, least) for node in nodes[:1]]
        rest: list[Doc] = [[",", Group(self.gap(node), self.expression(node, least))] for node in nodes[1:]]
        return [first, rest]

    def after(self, word: str, node: tree.Node, least: Level = Level.CONDITIONAL) -> Doc:
        """A break, a word or an operator, and a node."""
        return [self.gap(node), f"{word} ", Indent(self.expression(node, least), 2 if word.isalpha() else 0)]

    def _chain(
        self, operands: Sequence[tree.Expr], operators: Iterable[str], least: Level, fill: bool
    ) -> Doc:
        first = self.expression(operands[0], least)
        rest = [
            [self.gap(operand), f"{operator} ", Indent(self.expression(operand, least), 2)]
            for operator, operand in zip(operators, operands[1:], strict=True)
        ]
        return Group(Indent(first, 2), [Group(part) for part in rest] if fill else rest)

    def _bare(self, node: tree.Node) -> Doc:
        match node:
            case tree.Number():
                return number_text(node)
            case tree.Text(value):
                return tokens.quote(value)
            case tree.Ref(name, subscripts):
                return [name, self._subscripts(subscripts)] if subscripts else name
            case tree.Tuple(items):
                return ["(", Indent(self.listed(items)), ")"]
            case tree.Negate(operand):
                return ["-", self.expression(operand, Level.POWER)]
            case tree.Add(terms, operators):
                return self._chain(terms, operators, Level.MULTIPLY, fill=all(map(_is_short, terms)))
            case tree.Multiply(factors, operators):
                return self._chain(factors, operators, Level.NEGATE, fill=True)
            case tree.Power(base, exponent):
                return [self.expression(base, Level.ATOM), " ** ", self.expression(exponent, Level.NEGATE)]
            case tree.Fallback(value, otherwise):
                least = Level.ADD if isinstance(otherwise, tree.Fallback) else Level.NEGATE
                return Group(self.expression(value, Level.NEGATE), self.after("??", otherwise, least))
            case tree.Compare(operands, operators):
                return self._chain(operands, operators, Level.ADD, fill=False)
            case tree.Membership(element, collection, negated):
                word = " not in " if negated else " in "
                return [self.expression(element, Level.ADD), word, self.expression(collection)]
            case tree.Not(operand):
                return ["not ", self.expression(operand, Level.ADD)]
            case tree.TupleCompare():
                return self._bare(node.as_written())
            case tree.Logic(operator, operands):
                return self._chain(operands, [operator] * (len(operands) - 1), Level.NOT, fill=False)
            case tree.Implies(premise, conclusion):
                return Group(
                    self.expression(premise, Level.LOGIC), self.after("implies", conclusion, Level.IMPLIES)
                )
            case tree.Conditional(then, condition, otherwise):
                first = self.expression(then, Level.IMPLIES)
                return Group(
                    Group(first, self.after("if", condition, Level.IMPLIES)), self.after("else", otherwise)
                )
            case tree.Call(function, arguments):
                return [function, "(", Indent(self.listed(arguments)), ")"]
            case tree.Generator(term, domain):
                return Group(self.expression(term), self.gap(domain), self.clauses(domain))
            case tree.Binder(names, over):
                bound = f"({', '.join(names)})" if names[1:] else "".join(names)
                return [f"{bound} in " if names else "", self.expression(over)]
            case tree.SetCall(function, over):
                return [function, "(", Indent(self.expression(over)), ")"]
            case tree.InlineTable(pairs):
                return ["{", Indent(self._pairs(pairs)), "}"]
            case tree.Pair(key, value):
                return [self.expression(key), ": ", self.expression(value)]
        return self._set(node)

    def _pairs(self, pairs: Sequence[tree.Pair]) -> Doc:
        """A table of tables that does not fit has a line for each."""
        if not isinstance(pairs[0].value, tree.InlineTable):
            return self.listed(pairs)
        first = self.expression(pairs[0])
        return Group(first, [[",", self.gap(pair), self.expression(pair)] for pair in pairs[1:]])

    def _subscripts(self, subscripts: Sequence[tree.Expr]) -> Doc:
        """Plain subscripts stay on one line, and a comment among them waits for the next break."""
        if all(map(_is_short, subscripts)):
            return (
                f"[{', '.join(flatten(ExpressionFormatter().expression(each)).text for each in subscripts)}]"
            )
        return ["[", Indent(self.listed(subscripts)), "]"]

    def clauses(self, domain: tree.Domain) -> Doc:
        first = ["for ", self.expression(domain.clauses[0])]
        rest = [
            Group(self.after("for" if isinstance(clause, tree.Binder) else "if", clause, Level.IMPLIES))
            for clause in domain.clauses[1:]
        ]
        return [first, rest]

    def _set(self, node: tree.Node) -> Doc:
        match node:
            case tree.Range(low, high, step):
                dots = ".." if _is_single(low) and _is_single(high) else " .. "
                ends = [self.expression(low, Level.ADD), dots, self.expression(high, Level.ADD)]
                return [ends, " step ", self.expression(step, Level.ADD)] if step else ends
            case tree.SetLiteral(members):
                return ["{", Indent(self.listed(members)), "}"]
            case tree.Comprehension(items, domain):
                head = self.expression(tree.Tuple(items, span=node.span) if items[1:] else items[0])
                return ["{", Indent(Group(head, self.gap(domain), self.clauses(domain))), "}"]
            case tree.SetOperation(operator, left, right):
                first = self._set_operand(left, operator, on_left=True)
                return [
                    first,
                    Group(self.gap(right), f"{operator} ", self._set_operand(right, operator, False)),
                ]
        raise TypeError(f"{type(node).__name__} is not an expression")

    def _set_operand(self, node: tree.SetExpr, operator: str, on_left: bool) -> Doc:
        doc = self.expression(node)
        return ["(", Indent(doc), ")"] if set_operand_is_bracketed(node, operator, on_left) else doc


def _is_single(node: tree.Expr) -> bool:
    if isinstance(node, tree.Number):
        text = number_text(node)
        return not text.startswith(".") and not text.endswith(".")
    return _is_single(node.operand) if isinstance(node, tree.Negate) else level(node) == Level.ATOM


def _is_short(node: tree.Expr) -> bool:
    """Judged from the tree, so that the layout of the source has no say."""
    size = 0
    for part in tree.walk(node):
        size += len(part.name) + 2 if isinstance(part, tree.Ref) else 2
        if size > _SHORT_TERM or isinstance(part, tree.Generator):
            return False
    return True
