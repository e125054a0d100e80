"""Seeded damage to a valid spec. Most of it still parses, so that it reaches the later passes."""

import random

from caplang.spec.checks.calls import FUNCTIONS
from caplang.spec.diagnostics import Source
from caplang.spec.syntax import tokens, tree
from caplang.spec.syntax.parser import parse

_WORDS = [*sorted(tokens.KEYWORDS), *FUNCTIONS, *'()[]{},:=<>+-*/%|&"#\n\0\\', "**", "??", "..", "<=", "é"]
_VALUES = ["0", "-1", "0.5", "2", "1e300", "1e-300", "inf", "-inf", '""', '"nut"', '"north"', "99999999999"]
_WRAPPERS = [
    *(
        f"(A {operator} B)"
        for operator in ["+", "-", "*", "/", "//", "%", "**", "??", "<", "==", "and", "or"]
    ),
    *(f"{function}(A)" for function in ["abs", "sqrt", "log", "floor", "ord", "-", "not "]),
    "(A implies B)",
    "(A if B else B)",
    "(B if 0 else A)",
    "(A * A)",
    "min(A, B)",
    "piecewise(A, (0, 0), (B, 1))",
    "sum(A for z in Week if B)",
    "max(A for z in Week if z > B)",
    "(A in Week)",
]


class Mangler:
    def __init__(self, text):
        self.text = text
        self._statements = parse(Source("", text))
        self._tokens = [token for token in tokens.tokenize(text) if token.text]

    def mangled(self, seed):
        rng = random.Random(seed)
        edits = [self._edit(rng) for _ in range(rng.choice([1, 1, 1, 2, 3]))]
        text = self.text
        for start, end, new in sorted(edits, reverse=True):
            text = text[:start] + new + text[end:]
        return text

    def _edit(self, rng):
        roll = rng.random()
        if roll < 0.2:
            token = rng.choice(self._tokens)
            new = rng.choice(
                ["", rng.choice(_WORDS), rng.choice(self._tokens).text, f"{token.text} {token.text}"]
            )
            return token.start, len(self.text) if roll < 0.01 else token.end, new
        statement = rng.choice(self._statements)
        nodes = [node for node in tree.walk(statement) if isinstance(node, tree.Expr)]
        if roll < 0.25 or not nodes:
            return (
                statement.span.start,
                statement.span.end,
                rng.choice(["", rng.choice(self._statements).span.text]),
            )
        span = rng.choice(nodes).span
        other = rng.choice([rng.choice(_VALUES), f"({rng.choice(nodes).span.text})"])
        form = "B" if roll < 0.5 else rng.choice(_WRAPPERS)
        return (
            span.start,
            span.end,
            "".join({"A": f"({span.text})", "B": other}.get(each, each) for each in form),
        )
