"""Says why the parser stopped, in the words of the language, and finds the statement to go on from."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from .. import limits
from ..diagnostics import Diagnostic, Source, Span, did_you_mean
from .slips import borrowed_form
from .tokens import CLOSERS, DECLARING, RESERVED, STATEMENTS, Token, starts_statement

_FORMS = {
    "set": "`set Month ordered`, `set Makes within Product * Plant` or `set Down = 0..4`",
    "param": "`param demand[Product, Month] >= 0 default 0` or `param days[t in Month] = 7 * weeks[t]`",
    "var": "`var make[Product, Month] integer >= 0 <= 10`",
    "expr": "`expr total[t in Month] = sum(make[i, t] for i in Product)`",
    "constraint": "`constraint fits[t in Month]: make[t] <= capacity[t]`",
    "check": "`check enough[t in Month]: supply[t] >= demand[t]`, with a name and a colon",
    "warn": "`warn low[t in Month]: demand[t] > 0`, with a name and a colon",
    "then": "`then minimize cost: ...`",
    "minimize": "`minimize cost: ...`, with a name and a colon",
    "maximize": "`maximize profit: ...`, with a name and a colon",
    "strategy": "`strategy default { stage first { fix x } }`",
    "report": '`report output[t in Month] as chart "Output" { line "Made": make[t] }`',
    "rolling": "`rolling monthly over Month { window 12 }`",
    "include": '`include "capacity.cap"`',
    "replace": "`replace expr total = ...`",
    "drop": "`drop name`",
}
_STRAYS = {
    ";": "remove it: statements need no terminator",
    "^": "write a power with `**`",
    "'": 'write a label in double quotes: "north"',
    "!": "write `not`, or `!=` for inequality",
    "?": "write a fallback with `??`, and a choice as `a if condition else b`",
    "\\": "remove it: line breaks are free",
    ".": "write a range with two dots, `0..4`, and subscripts in brackets, `x[i]`",
    "\N{LESS-THAN OR EQUAL TO}": "write `<=`",
    "\N{GREATER-THAN OR EQUAL TO}": "write `>=`",
    "\N{NOT EQUAL TO}": "write `!=`",
    "\N{MINUS SIGN}": "write `-`",
    "\N{EN DASH}": "write `-`",
    "\N{MULTIPLICATION SIGN}": "write `*`",
    "\N{LEFT DOUBLE QUOTATION MARK}": 'write straight quotes: "north"',
}
_PAIRS = {
    "=<": "<=",
    "=>": ">=",
    "<>": "!=",
    "&&": "and",
    "||": "or",
    ":=": "=",
    "->": "implies",
    "===": "==",
}
_OTHER_LANGUAGES = {
    "subject": "constraint",
    "s": "constraint",
    "st": "constraint",
    "con": "constraint",
    "min": "minimize",
    "max": "maximize",
    "objective": "minimize",
    "variable": "var",
    "parameter": "param",
    "import": "include",
    "int": "integer",
    "bin": "binary",
    "bool": "binary",
    "where": "if",
    "symbolic": "text",
    "string": "text",
    "str": "text",
}
_OPEN_ENDED = {"NAME": "a name", "QUOTED": "a text in double quotes"}
_OPERATORS = frozenset({"+", "-", "*", "/", "//", "%", "**", "??", "|", "&", "and", "or", "not", "implies"})


class Stuck(NamedTuple):
    """The token that the parser could not take, what it could have taken, and the innermost open bracket."""

    position: int
    expected: frozenset[str]
    bracket: Token | None


def too_deep(span: Span) -> Diagnostic:
    return Diagnostic(
        f"this is deeper than the nesting limit of {limits.NESTING} levels",
        span,
        "give the inner parts names of their own",
    )


def explain(source: Source, tokens: Sequence[Token], first: int, stuck: Stuck) -> tuple[Diagnostic, int]:
    """The error in a parse that began at `tokens[first]`, and the position of the next statement."""
    at = stuck.position
    # A statement that lacks its end takes the next one's keyword for a name, and fails one token later.
    swallowed = at - 1 > first and starts_statement(tokens, at - 1) and tokens[at - 2].kind == "symbol"
    swallowed = swallowed and "NAME" not in stuck.expected and tokens[at - 2].text not in CLOSERS.values()
    if swallowed:
        at -= 1
    keyword = next((tokens[k].text for k in range(at - 1, first - 1, -1) if _leads(tokens, k)), "")
    form = f"write it like {_FORMS[keyword]}" if keyword else ""
    if at > first and (tokens[at].kind == "end" or starts_statement(tokens, at)):
        token, message, cure = _unfinished(tokens[at - 1], stuck, swallowed)
    else:
        token, message, cure = _unexpected(tokens, at, stuck)
    resume = max(at, first + 1)
    while resume < len(tokens) - 1 and not starts_statement(tokens, resume):
        resume += 1
    return Diagnostic(message, Span(source, token.start, token.end), cure or form), resume


def _leads(tokens: Sequence[Token], at: int) -> bool:
    return tokens[at].text in STATEMENTS and (tokens[at].starts_line or tokens[at + 1].kind == "word")


def _unfinished(last: Token, stuck: Stuck, swallowed: bool) -> tuple[Token, str, str]:
    if stuck.bracket:
        opener = stuck.bracket.text
        return stuck.bracket, f"this `{opener}` is never closed", f"add the `{CLOSERS[opener]}` that ends it"
    if "else" in stuck.expected and not swallowed:
        cure = (
            "add `else ...`; a condition for a whole declaration ends its index list: `[t in Month if ...]`"
        )
        return last, "the last `if` has no `else`", cure
    wanted = "a value" if swallowed else _listing(stuck.expected)
    cure = f"finish the expression, or remove the `{last.text}`" if last.text in _OPERATORS else ""
    return last, f"expected {wanted} after {_shown(last)}", cure


def _unexpected(tokens: Sequence[Token], at: int, stuck: Stuck) -> tuple[Token, str, str]:
    token, before = tokens[at], tokens[at - 1] if at else Token("end", "", 0, 0, True)
    if token.kind == "stray":
        return token, *_stray(token.text)
    for left, right in ((before, token), tokens[at : at + 2] if token.text else (before, token)):
        if left.end == right.start and (pair := left.text + right.text) in _PAIRS:
            return left._replace(end=right.end), f"there is no operator `{pair}`", f"write `{_PAIRS[pair]}`"
    return token, *_misplaced(tokens, at, before, stuck)


def _misplaced(tokens: Sequence[Token], at: int, before: Token, stuck: Stuck) -> tuple[str, str]:
    token, expected = tokens[at], stuck.expected
    after_value = "**" in expected
    if cure := borrowed_form(tokens, at, expected, stuck.bracket):
        return f"unexpected {_shown(token)} after {_shown(before)}", cure
    if token.text in RESERVED and "NAME" in expected and "NUMBER" not in expected:
        return f"`{token.text}` is a reserved word, and cannot be a name", "choose another name"
    if token.text in CLOSERS.values() and not stuck.bracket:
        return f"this `{token.text}` closes nothing", "remove it, or add the bracket that it should close"
    if token.text in CLOSERS.values() and stuck.bracket and CLOSERS[stuck.bracket.text] != token.text:
        opener = stuck.bracket.text
        return f"this `{token.text}` does not match the open `{opener}`", f"close it with `{CLOSERS[opener]}`"
    if token.text == "=" and "==" in expected:
        return "`=` defines a name, and cannot compare", "write `==`"
    if token.text in ("=", "==") and "default" in expected and "=" not in expected:
        cure = "name a formula with `expr`, or give bounds with `>=` and `<=`"
        return "a variable has no definition", cure
    if token.text == "," and at > 1 and tokens[at - 2].text == "for":
        return "several indices need parentheses", "write `for (i, j) in Relation`"
    if token.text == "for" and stuck.bracket is None and before.kind != "end":
        cure = "write `sum(term for i in Set)`, or an index list after the name"
        return "this `for` is outside a call", cure
    if token.text in ("fix", "relax", "free", "gap", "time_limit", "stall") and "stage" in expected:
        return f"`{token.text}` belongs in a stage", f"write `stage name {{ {token.text} ... }}`"
    if token.text in ("/", "//") and token.starts_line:
        return f"unexpected `{token.text}`", "a comment starts with `#`"
    cure = _misspelt(token, expected)
    if cure and not token.starts_line:
        return f"unexpected {_shown(token)} after {_shown(before)}", cure
    starts_value = token.kind in ("word", "number", "text") or token.text == "("
    if after_value and starts_value and not (cure or token.text in RESERVED or token.starts_line):
        message = f"an operator is missing between {_shown(before)} and {_shown(token)}"
        return message, "write every product with `*`, and separate arguments with `,`"
    if expected >= set(STATEMENTS) and token.starts_line and not stuck.bracket:
        cure = cure or "a statement starts with " + _either([f"`{word}`" for word in STATEMENTS])
        return f"{_shown(token)} does not start a statement", cure
    if after_value:
        closer = "".join(f" or `{each}`" for each in ("else", ")", "]", "}") if each in expected)
        return f"expected an operator{closer}, found {_shown(token)}", cure
    return f"expected {_listing(expected)}, found {_shown(token)}", cure


def _stray(text: str) -> tuple[str, str]:
    if text.startswith('"'):
        return "this text has no closing quote", 'end it with `"` on the same line'
    name = unicodedata.name(text, "").lower()
    shown = f"`{text}`" if text.isascii() and text.isprintable() else f"U+{ord(text):04X} {name}".strip()
    return f"the character {shown} has no meaning here", _STRAYS.get(text, "remove it")


def _misspelt(token: Token, expected: frozenset[str]) -> str:
    if token.kind != "word" or token.text in RESERVED:
        return ""
    if token.text == "continuous" and "integer" in expected:
        return "leave it out: a value is continuous unless it is `integer` or `binary`"
    if (known := _OTHER_LANGUAGES.get(token.text.lower())) in expected and (
        token.starts_line or len(token.text) > 2
    ):
        return f"did you mean `{known}`?"
    keywords = {word for word in expected if word.islower()} - RESERVED - {token.text}
    return did_you_mean(token.text, sorted(keywords if token.starts_line else keywords - set(STATEMENTS)))


def _listing(expected: frozenset[str]) -> str:
    if "NUMBER" in expected:
        return "a value"
    statement = expected >= set(DECLARING)
    options = sorted(expected - {"$END"} - (set(STATEMENTS) if statement else set()))
    shown = [_OPEN_ENDED.get(option, f"`{option}`") for option in options]
    if statement:
        shown.append("a new statement" if "include" in expected else "a declaration")
    return _either(shown) if len(shown) <= 10 else "the rest of the statement"


def _either(options: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(options[:-1]), *options[-1:]])) or "nothing more"


def _shown(token: Token) -> str:
    if token.kind == "end":
        return "the end of the text"
    return f"`{token.text[:40]}...`" if len(token.text) > 40 else f"`{token.text}`"
