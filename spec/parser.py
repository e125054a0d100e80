"""Text to a syntax tree, through the LALR grammar in grammar.lark."""

import os
import sys
from collections.abc import Sequence
from functools import cache
from operator import itemgetter
from pathlib import Path
from typing import Any, cast
from zlib import crc32

import lark

from caplang.spec import limits, syntax_errors, tree
from caplang.spec.build_statements import Builder
from caplang.spec.diagnostics import CapError, Diagnostic, Source, Span, error
from caplang.spec.tokens import CLOSERS, RESERVED, Token, tokenize

_OPEN_ENDED = {"word": "NAME", "number": "NUMBER", "text": "QUOTED", "end": "$END"}


def parse(source: Source) -> tuple[tree.Statement, ...]:
    """The statements of one file. Raises `CapError` with one error for each statement that does not parse."""
    return cast(tuple[tree.Statement, ...], _parse(source, "file"))


def parse_expression(text: str) -> tree.Expr:
    return cast(tree.Expr, _parse(Source("<expression>", text), "formula"))


def _parse(source: Source, start: str) -> Any:
    if len(source.text) > limits.FILE_BYTES:
        raise too_large(source.name)
    everything = list(tokenize(source.text))
    tokens = [token for token in everything if token.kind != "comment"]
    problems: list[Diagnostic] = []
    position = 0
    while True:
        outcome = _feed(source, tokens, position, start)
        if isinstance(outcome, lark.Tree):
            break
        problem, position = syntax_errors.explain(source, tokens, position, outcome)
        problems.append(problem)
        if start != "file" or len(problems) == limits.ERRORS_SHOWN:
            raise CapError(*problems)
    builder = Builder(source, everything)
    result = builder.transform(outcome)
    if problems := problems + builder.problems:
        raise CapError(*problems[: limits.ERRORS_SHOWN])
    return result


def too_large(name: str) -> CapError:
    return error(
        f"{name} is larger than the file size limit of {limits.FILE_BYTES:,} bytes",
        cure="keep data in tables, or split the spec with `include`",
    )


def _feed(
    source: Source, tokens: Sequence[Token], first: int, start: str
) -> lark.Tree[lark.Token] | syntax_errors.Stuck:
    parser = _grammar().parse_interactive(start=start)
    fed: list[lark.Token] = []
    brackets: list[Token] = []
    for position in range(first, len(tokens)):
        token = tokens[position]
        kind = _terminal(tokens, position, "NAME" in parser.choices())  # type: ignore[no-untyped-call]
        fed.append(lark.Token(kind, token.text, token.start, 0, 0, 0, 0, token.end))
        try:
            result = parser.feed_token(fed[-1])
        except lark.UnexpectedToken:
            return syntax_errors.Stuck(
                position, _expected(fed[:-1], start), brackets[-1] if brackets else None
            )
        if token.text in CLOSERS:
            brackets.append(token)
            if len(brackets) > limits.NESTING:
                raise CapError(syntax_errors.too_deep(Span(source, token.start, token.end)))
        elif token.text in CLOSERS.values():
            brackets.pop()
    return cast(lark.Tree[lark.Token], result)


def _terminal(tokens: Sequence[Token], position: int, name_fits: bool) -> str:
    kind, text = tokens[position][:2]
    if kind == "word" and text in _terminals():
        until_stalled = text == "until" and tokens[position + 1].text == "stalled"
        if text in RESERVED or until_stalled or not name_fits:
            return _terminals()[text]
    return _OPEN_ENDED.get(kind) or _terminals().get(text, "")


def _expected(fed: Sequence[lark.Token], start: str) -> frozenset[str]:
    """What may follow these tokens. The parser that failed cannot say, since it reduced before it did."""
    parser = _grammar().parse_interactive(start=start)
    for token in fed:
        parser.feed_token(token)
    spelling = {name: text for text, name in _terminals().items()}
    return frozenset(spelling.get(name, name) for name in parser.accepts())  # type: ignore[no-untyped-call]


@cache
def _terminals() -> dict[str, str]:
    """The grammar's name for each keyword and symbol."""
    return {terminal.pattern.value: terminal.name for terminal in _grammar().terminals}


@cache
def _grammar() -> lark.Lark:
    text = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    grammar = lark.Lark(
        text,
        parser="lalr",
        lexer="basic",
        start=["file", "formula"],
        propagate_positions=True,
        cache=_table_cache(text) or False,
    )
    # Most reductions only pass an operand up one level of precedence, and have no position to work out.
    callbacks = grammar.parse_interactive(start="file").parser_state.parse_conf.callbacks
    for rule in grammar.rules:
        if rule.options.expand1 and len(rule.expansion) == 1 and not rule.alias:
            callbacks[rule] = itemgetter(0)
    return grammar


def _table_cache(grammar: str) -> str | None:
    """Where to keep the parse tables, which take longer to build than a whole check takes to run.

    Lark pickles them, so the folder must be one that nobody else can write to. It rebuilds a damaged file.
    """
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or ""
        folder = (Path(home) if os.path.isabs(home) else Path.home() / ".cache") / "caplang"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    if sys.platform != "win32" and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    key = crc32(f"{grammar}{lark.__version__}{sys.version_info[:2]}".encode())
    return str(folder / f"grammar-{key:08x}.lalr")
