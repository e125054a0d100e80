"""Text to tokens. What makes no token is kept as a `stray`, for the parser to refuse."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

RESERVED = frozenset({"and", "or", "not", "in", "if", "else", "for", "inf"})
DECLARING = (
    "set",
    "param",
    "var",
    "expr",
    "constraint",
    "check",
    "warn",
    "minimize",
    "maximize",
    "strategy",
    "report",
    "rolling",
)
STATEMENTS = (*DECLARING, "then", "include", "replace", "drop")
_MODIFIERS = "ordered within integer binary default step implies as over breakdown calendar chart table"
_STEPS = "start stage run repeat until stalled try by project bound search tighten dive meanwhile"
_STAGE_LINES = "fix relax free gap time_limit time_share stall"
_LINES = "part text note mark line bar column window forecast carry firm"
MODIFIERS = tuple(_MODIFIERS.split())
BLOCK_WORDS = (*_STEPS.split(), *_STAGE_LINES.split(), *_LINES.split())
KEYWORDS = RESERVED.union(STATEMENTS, MODIFIERS, BLOCK_WORDS)
CLOSERS = {"(": ")", "[": "]", "{": "}"}

NUMBER = r"(?:[0-9](?:_?[0-9])*(?:\.(?!\.)(?:[0-9](?:_?[0-9])*)?)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
TEXT = r'"(?:[^"\\\n]|\\.)*"'

_TOKEN = re.compile(
    rf"""(?P<space>\s+)
    |(?P<comment>\#[^\n]*)
    |(?P<number>{NUMBER})
    |(?P<text>{TEXT})
    |(?P<symbol>\*\*|//|\?\?|\.\.|[<>=!]=|[-+*/%<>=|&,:()\[\]{{}}])
    |(?P<stray>"[^\n]*|.)""",
    re.VERBOSE,
)


class Token(NamedTuple):
    """`kind` is word, number, text, symbol, comment, stray or end."""

    kind: str
    text: str
    start: int
    end: int
    starts_line: bool


def tokenize(text: str) -> Iterator[Token]:
    """Every token and comment, then an `end` token just after the last token."""
    position = last_end = 0
    starts_line = True
    while match := _TOKEN.match(text, position):
        kind, value, start, position = match.lastgroup or "", match.group(), position, match.end()
        if kind == "space":
            starts_line = starts_line or "\n" in value
            continue
        if kind == "stray" and value.isidentifier():
            # Python's rule for names, which unlike \w takes in the combining marks that many scripts need.
            while position < len(text) and f"_{text[position]}".isidentifier():
                position += 1
            kind, value = "word", unicodedata.normalize("NFC", text[start:position])
        yield Token(kind, value, start, position, starts_line)
        starts_line = False
        if kind != "comment":
            last_end = position
    yield Token("end", "", last_end, last_end, True)


def starts_statement(tokens: Sequence[Token], at: int) -> bool:
    """A guess for text that does not parse: a line that begins with a keyword and a name."""
    if not tokens[at].starts_line or tokens[at].text not in STATEMENTS:
        return False
    following = tokens[at + 1]
    return not following.starts_line and following.kind in ("word", "text") and following.text not in RESERVED


def unquote(literal: str) -> str:
    return re.sub(r'\\(["\\])', r"\1", literal[1:-1])


def quote(text: str) -> str:
    return '"' + re.sub(r'"|\\(?=["\\]|$)', r"\\\g<0>", text) + '"'
