"""The cures for ways of writing that other modeling languages have."""

from collections.abc import Sequence

from .tokens import Token

_COMPARISONS = "<", "<=", "==", "!=", ">=", ">"
_ATTRIBUTES = *_COMPARISONS, "integer", "binary", "default", "in", "text"
_CONDITION = "a condition follows `if`: `[i in Site, j in Site if i != j]`"
_CHOICE = "write `a if condition else b`, with `else 0` for a term that drops out"
_WORDS = {
    "union": "|",
    "inter": "&",
    "diff": "-",
    "cross": "*",
    "mod": "%",
    "div": "//",
    "by": "step",
}
_REDUCTIONS = {
    "sum": "sum",
    "prod": "prod",
    "min": "min",
    "max": "max",
    "forall": "all",
    "exists": "any",
    "count": "sum",
    "alldiff": "alldifferent",
}


def borrowed_form(tokens: Sequence[Token], at: int, expected: frozenset[str], bracket: Token | None) -> str:
    """For the token that the parser could not take, inside the innermost open `bracket`. Else ''."""
    earlier, before, token = ["", "", *(each.text for each in tokens[max(0, at - 2) : at + 1])][-3:]
    ahead = [each.text for each in tokens[at + 1 : at + 8]] + ["", ""]
    in_index_list = bool(bracket and bracket.text == "[" and {"if", "]"} <= expected and "<" not in expected)
    if "for" in expected and "," in (token, before) and "in" in _up_to_comma(ahead, token):
        return "give each index a `for` of its own: `for i in I for j in J`"
    if before == "," and _follows_for(tokens, at, bracket) and "in" in (token, *_up_to_comma(ahead, token)):
        return "give each index a `for` of its own: `for i in I for j in J`"
    if token == ":" and bracket and ("for" in expected or in_index_list):
        return _CONDITION if in_index_list else "a condition follows `if`: `for i in Site if open[i]`"
    if in_index_list and token in _COMPARISONS:
        return _CONDITION
    if token == "if" and "NUMBER" in expected:
        return _CHOICE
    if before in _REDUCTIONS and token == "{":
        return f"write `{_REDUCTIONS[before]}(term for i in Set)`"
    if token in _WORDS and _WORDS[token] in expected:
        return f"write `{_WORDS[token]}`"
    if token in ("(", "{") and "[" in expected and "**" not in expected:
        return "an index list goes in square brackets: `[i in Product, Month]`"
    if token == ".." and "*" in expected:
        return "put each range in parentheses: `(1..5) * (1..5)`"
    if before == "]" and token == "[":
        return "put all the subscripts in one pair of brackets: `x[i, j]`"
    if token == "[" and before in ("=", ":"):
        return 'write a set in braces, `{"a", "b"}`, and values with their keys, `{"a": 1, "b": 2}`'
    if token == "," and "default" in expected and ahead[0] in _ATTRIBUTES:
        return "attributes need no commas: `integer >= 0 <= 3`"
    if token == "," and "constraint" in expected:
        return "give each declaration a statement of its own"
    if "repeat" in (before, earlier) and token != "until" and "{" in (token, before):
        return "write `repeat 3 {` or `repeat until stalled {`"
    return ""


def _up_to_comma(ahead: list[str], token: str) -> list[str]:
    """The token after a name, or after a tuple of names."""
    if token == "(" or ahead[0] == "(":
        return ahead[ahead.index(")") + 1 :][:1] if ")" in ahead else []
    return ahead[:2]


def _follows_for(tokens: Sequence[Token], at: int, bracket: Token | None) -> bool:
    return bool(bracket and any(each.text == "for" and each.start > bracket.start for each in tokens[:at]))
