"""Text to a syntax tree, through the LALR tables of grammar.lark."""

from collections.abc import Sequence
from typing import Any

from .. import limits
from ..diagnostics import CapError, Source, Span
from ..files import too_large
from . import errors, tree
from .build_expressions import Lexeme
from .build_statements import Builder
from .errors import Stuck
from .lalr import Production, tables
from .tokens import CLOSERS, RESERVED, Token, tokenize

_OPEN_ENDED = {"word": "NAME", "number": "NUMBER", "text": "QUOTED", "end": "$END"}
# No level of nesting leaves this many symbols waiting on the parser's stack.
_SYMBOLS_PER_LEVEL = 20


def parse(source: Source) -> tuple[tree.Statement, ...]:
    """The statements of one file. Raises `CapError` with one error for each statement that does not parse."""
    if len(source.text) > limits.FILE_BYTES:
        raise too_large(source.name)
    everything = list(tokenize(source.text))
    tokens = [token for token in everything if token.kind != "comment"]
    builder = Builder(source, everything)
    position = 0
    while isinstance(outcome := _run(tokens, position, builder), Stuck):
        problem, position = errors.explain(source, tokens, position, outcome)
        builder.problems.append(problem)
        if len(builder.problems) >= limits.ERRORS_SHOWN:
            break
    if builder.problems:
        raise CapError(*builder.problems[: limits.ERRORS_SHOWN])
    return tuple(outcome)


def _run(tokens: Sequence[Token], first: int, builder: Builder) -> Any:
    """Shifts and reduces from `tokens[first]` on. Gives the tree, or where the parser is `Stuck`."""
    actions, rules, start, end, _ = tables()
    # Each symbol on the stack has a state, a value and the position where its text begins.
    states, values, beginnings = [start], list[Any](), list[int]()
    brackets: list[Token] = []
    for position in range(first, len(tokens)):
        token, before = tokens[position], states.copy()
        terminal = _terminal(tokens, position, name_fits="NAME" in actions[states[-1]])
        while (action := actions[states[-1]].get(terminal)) is not None and action < 0:
            rule = rules[~action]
            if not (rule.inline and rule.length == 1):
                base = len(values) - rule.length
                span = Span(
                    builder.source, beginnings[base] if rule.length else token.start, tokens[position - 1].end
                )
                values[base:], beginnings[base:] = [_reduce(rule, values[base:], span, builder)], [span.start]
            del states[len(states) - rule.length :]
            states.append(actions[states[-1]][rule.symbol])
            if terminal == "$END" and states[-1] == end:
                return values[-1]
        if action is None:
            return Stuck(position, _expected(before), brackets[-1] if brackets else None)
        lexeme = Lexeme(token.text)
        lexeme.span = Span(builder.source, token.start, token.end)
        states.append(action)
        values.append(lexeme)
        beginnings.append(token.start)
        if token.text in CLOSERS:
            brackets.append(token)
        elif token.text in CLOSERS.values():
            brackets.pop()
        if len(brackets) > limits.NESTING or len(states) > _SYMBOLS_PER_LEVEL * limits.NESTING:
            raise CapError(errors.too_deep(lexeme.span))


def _terminal(tokens: Sequence[Token], position: int, name_fits: bool) -> str:
    """A word that is not reserved is a keyword only where no name fits."""
    kind, text = tokens[position][:2]
    terminals = tables().terminals
    if kind == "word" and text in terminals:
        until_stalled = text == "until" and tokens[position + 1].text == "stalled"
        if text in RESERVED or until_stalled or not name_fits:
            return terminals[text]
    return _OPEN_ENDED.get(kind) or terminals.get(text, "")


def _reduce(rule: Production, values: list[Any], span: Span, builder: Builder) -> Any:
    """The value of a rule. Only a rule that is spliced has a list for its value."""
    parts: list[Any] = []
    for pick in rule.picks:
        value = None if pick is None else values[pick]
        if not isinstance(value, list):
            parts.append(value)
        elif parts:
            parts += value
        else:
            # A repetition grows one list in place, so that a long sum takes linear time.
            parts = value
    if rule.inline and len(parts) == 1:
        return parts[0]
    return getattr(builder, rule.method)(span, parts) if rule.method else parts


def _expected(states: list[int]) -> frozenset[str]:
    """The tokens that can come next. Each is tried, since a state may reduce on one that proves wrong."""
    actions, rules, _, end, terminals = tables()

    def is_taken(terminal: str) -> bool:
        stack = states.copy()
        while (action := actions[stack[-1]].get(terminal)) is not None and action < 0:
            del stack[len(stack) - rules[~action].length :]
            stack.append(actions[stack[-1]][rules[~action].symbol])
            if terminal == "$END" and stack[-1] == end:
                return True
        return action is not None

    names = terminals | {name: name for name in _OPEN_ENDED.values()}
    return frozenset(text for text, name in names.items() if is_taken(name))
