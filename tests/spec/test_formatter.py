import random

import pytest
from hypothesis import given, settings

from caplang.spec import limits
from caplang.spec.diagnostics import Source
from caplang.spec.files import BUNDLED
from caplang.spec.format.formatter import WIDTH, format_expression, format_source
from caplang.spec.syntax import tree
from caplang.spec.syntax.parser import parse
from support.spec_samples import IN_PLACE, PLANS, WORKSHOP, comments_in, token_texts
from support.spec_texts import expression_texts, parse_expression

OTHER_FORMS = """
include "a \\\\ \\"b\\".cap"  drop x  replace set A within B * C ordered  set B = (C | D) & (E - (F - G)) * H
set C = 1. .. .5  set D = -n + 1..2 * n  set E = {}  param p default 1 <= 2 binary >= (a ?? b) = 3
strategy s { start x = 1 if a else 2 if b  stage a {}  repeat until {} }
report r as table "" { column: a if b else c, d  mark }
"""


def formatted(text):
    return format_source(Source("test.cap", text))


def assert_faithful(text):
    once = formatted(text)
    before, after = parse(Source("", text)), parse(Source("", once))
    assert after == before
    assert comments_in(once) == comments_in(text)
    assert formatted(once) == once
    descriptions = [
        [each.description for each in side if isinstance(each, tree.Declaration)] for side in (before, after)
    ]
    assert descriptions[0] == descriptions[1]


def scattered(text, seed):
    """The same tokens, with line breaks and numbered comments between any of them."""
    rng = random.Random(seed)
    rate = rng.choice([0.02, 0.1, 0.6])
    gaps = ["\n", "\n\n\n", " # {} \n", "\n#{}\n", "\n\n  # {}\n\n", "#\n# {}\n", "\t"]
    pieces = enumerate(["", *token_texts(text)])
    return "".join(word + (rng.choice(gaps).format(k) if rng.random() < rate else " ") for k, word in pieces)


def test_the_samples_are_canonical():
    assert formatted(WORKSHOP + PLANS) == WORKSHOP + PLANS
    assert formatted(IN_PLACE) == IN_PLACE


def test_layout_does_not_depend_on_the_original():
    squeezed = " ".join(token_texts(WORKSHOP + PLANS))
    kept = [line for line in (WORKSHOP + PLANS).splitlines() if line and not line.startswith("#")]
    assert formatted(squeezed).splitlines() == kept


@pytest.mark.parametrize("seed", range(15))
def test_comments_anywhere(seed):
    assert_faithful(scattered(WORKSHOP + PLANS + IN_PLACE + OTHER_FORMS, seed))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(expression_texts)
def test_any_expression(text):
    assert parse_expression(format_expression(parse_expression(text))) == parse_expression(text)
    spec = f"var v[i in S if {text}] <= {text} strategy s {{ start v[{text}] = {text} if {text} }}"
    assert_faithful(scattered(spec, text))


@pytest.mark.parametrize("path", sorted(BUNDLED.rglob("*.cap")), ids=lambda path: path.stem)
def test_bundled_specs_fit_the_width(path):
    text = path.read_text(encoding="utf-8")
    assert_faithful(text)
    assert max(len(line.partition("#")[0].rstrip()) for line in formatted(text).splitlines()) <= WIDTH


def test_long_statements_break_at_their_loosest_operators():
    term = "cost_of_shipping[i, j, t] * shipped_by_road[i, j, t]"
    text = f"constraint c[t in T]: sum({term} + {term} for i in I for j in J) + slack[t] <= budget[t] # why"
    assert formatted(text) == (
        "constraint c[t in T]:\n"
        f"    sum({term}\n"
        f"        + {term}\n"
        "        for i in I for j in J)\n"
        "      + slack[t]\n"
        "    <= budget[t]  # why\n"
    )


def test_comments_stay_beside_their_terms():
    text = "\n\n# Top\n\n\n\nminimize c: a + # first\n b\n# second\n + c # third\n# End"
    assert (
        formatted(text)
        == "# Top\n\nminimize c:\n    a  # first\n    + b\n    # second\n    + c  # third\n# End\n"
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("((a*b))+(+c)", "a * b + c"),
        ("a*x[t-1]??0", "a * (x[t - 1] ?? 0)"),
        ("a and b or not c==1", "(a and b) or not (c == 1)"),
        ("(-a)**-b", "(-a) ** -b"),
        ("1_000+1e-4", "1_000 + 1e-4"),
    ],
)
def test_expressions(text, expected):
    assert format_expression(parse_expression(text)) == expected


def test_empty_and_extreme_files():
    assert formatted(" \n") == ""
    assert formatted("#only") == "#only\n"
    assert_faithful("expr e = " + " + ".join(["x"] * 1200))
    assert_faithful("expr e = " + "(a + " * (limits.NESTING - 1) + "b" + ")" * (limits.NESTING - 1))
    assert_faithful("expr e = " + "x[" * (limits.NESTING - 1) + "b" + "]" * (limits.NESTING - 1))
    assert_faithful("strategy s {" + "repeat 1 {" * (limits.NESTING - 1) + "}" * limits.NESTING)
