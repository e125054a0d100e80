import json
import re
from pathlib import Path

import pytest
from pygments.token import Error, Keyword, Name, Number, Operator, String

from caplang.spec.checks.calls import FUNCTIONS
from caplang.spec.editor.lexer import CapLexer
from caplang.spec.syntax import tokens
from support.spec_samples import IN_PLACE, PLANS, WORKSHOP

EXTENSION = Path(__file__).parents[3] / "editors" / "vscode"
MANIFEST = json.loads((EXTENSION / "package.json").read_text())["contributes"]
PATTERNS = json.loads((EXTENSION / MANIFEST["grammars"][0]["path"]).read_text())["patterns"]
EVERYTHING = (
    WORKSHOP
    + IN_PLACE
    + PLANS
    + 'include "a.cap" drop b replace set A ordered within B maximize m: ceil(inf)'
    + " + min(sqrt(1), exp(log(2)))"
    ' strategy s { stage s { stall 1 } } report r as chart "" { line "a": 1 bar "b": 1 note: 1 }'
    ' report t as table "" { column "c": a and b } var मांग'
)


def pygments_classes(text):
    classes = {Name.Builtin: "function", Keyword: "keyword", Operator.Word: "keyword", Number: "number"}
    classes |= {String: "string", Name: "name", Error: "error"}
    for kind, value in CapLexer().get_tokens(text):
        yield value, next((name for parent, name in classes.items() if kind in parent), "other")


def textmate_classes(text):
    """As TextMate does: line by line, the leftmost match wins, and then the first listed."""
    classes = {
        "support": "function",
        "keyword.operator.cap": "other",
        "keyword": "keyword",
        "storage": "keyword",
    }
    classes |= {"constant": "number", "string": "string", "variable": "name", "entity": "name", "": "other"}
    for line in text.splitlines():
        position = 0
        while found := [
            (hit, rule) for rule in PATTERNS if (hit := re.compile(rule["match"]).search(line, position))
        ]:
            hit, rule = min(found, key=lambda each: each[0].start())
            for group, capture in rule.get("captures", {"0": rule}).items():
                yield (
                    hit[int(group)],
                    next(name for scope, name in classes.items() if capture["name"].startswith(scope)),
                )
            position = hit.end()


@pytest.mark.parametrize("classify", [pygments_classes, textmate_classes])
class TestHighlighter:
    def test_knows_every_keyword_and_function(self, classify):
        seen = set(classify(EVERYTHING))
        assert {word for word, kind in seen if kind == "keyword"} == tokens.KEYWORDS - {"inf"}
        assert {word for word, kind in seen if kind == "function"} == set(FUNCTIONS)
        assert not [word for word, kind in seen if kind == "error"]

    def test_keywords_used_as_names_are_names(self, classify):
        words = dict(
            classify("over[i] + gap * setup - x[line] + (sum for stage in Stage if start in S) <= मांग")
        )
        assert {words[name] for name in ("over", "gap", "setup", "line", "sum", "stage", "start", "मांग")} == {
            "name"
        }

    def test_literals(self, classify):
        found = [each for each in classify('x1 0..1e3 "a # \\" b" # 4') if each[1] != "other"]
        assert found == [("x1", "name"), ("0", "number"), ("1e3", "number"), ('"a # \\" b"', "string")]


def test_the_extension_has_its_language_configuration():
    configuration = json.loads((EXTENSION / MANIFEST["languages"][0]["configuration"]).read_text())
    assert dict(configuration["brackets"]) == tokens.CLOSERS
