"""Users' words as they must be written in LaTeX and in Markdown to stay words."""

import html
import re
import unicodedata
from itertools import groupby
from typing import Literal

from ..diagnostics import printable
from ..format.layout import Box

Target = Literal["latex", "markdown"]

# Widths are estimates in ems, on the generous side.
LETTER = 0.5

_GREEK_NAMES = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""
_SYMBOLS = {
    unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.replace('mbd', 'md')}"
    ): name
    for name in _GREEK_NAMES.split()
} | {
    "\N{LESS-THAN OR EQUAL TO}": "le",
    "\N{GREATER-THAN OR EQUAL TO}": "ge",
    "\N{NOT EQUAL TO}": "ne",
    "\N{ALMOST EQUAL TO}": "approx",
    "\N{INFINITY}": "infty",
    "\N{ELEMENT OF}": "in",
}
_IN_PROSE = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotedbl{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "-": "-{}",
}
# The renderers of Markdown disagree on escapes inside \text, so these stand outside it, as symbols.
_IN_MATHEMATICS = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\backslash ",
    "^": r"\hat{\ }",
    "~": r"{\sim}",
    "`": r"\grave{\ }",
    "|": r"\vert ",
    "*": r"{\ast}",
    "[": r"\lbrack ",
    "]": r"\rbrack ",
    "<": "{<}",
    ">": "{>}",
}


def prose(text: str, target: Target) -> str:
    text = printable(text, " ")
    if target == "latex":
        return "".join(map(_latex_character, text))
    # Jupyter finds mathematics before it reads backslashes, but not inside an element of its own.
    escaped = re.sub(r"[\\`*_\[\]|#~!]|^[-+=]|(?<=^\d)[.)]|(?<=^\d\d)[.)]", r"\\\g<0>", text)
    return html.escape(escaped, quote=False).replace("$", "<span>&#36;</span>")


def name(text: str, font: Literal["it", "rm", "sf"], target: Target) -> Box:
    """A name as a mathematical symbol."""
    if len(text) == 1 and text.isascii() and text.isalpha() and font == "it":
        return Box(text, _width(text))
    pieces = []
    for is_ascii, characters in groupby(text, str.isascii):
        run = "".join(characters)
        if is_ascii:
            pieces.append(f"\\math{font}{{{run}}}".replace("_", r"\_"))
        elif all(character in _SYMBOLS for character in run):
            pieces += [f"\\{_SYMBOLS[character]}" for character in run]
        else:
            pieces.append(f"\\text{font}{{{prose(run, target)}}}")
    return Box(pieces[0] if len(pieces) == 1 and text.isascii() else f"{{{''.join(pieces)}}}", _width(text))


def label(text: str, target: Target) -> Box:
    """A label in quotes, as a mathematical symbol."""
    text = printable(text, " ")
    if target == "latex":
        return Box(f"\\text{{``{prose(text, target)}''}}", _width(text) + 1)
    pieces = []
    for special, characters in groupby(f"\u201c{text}\u201d", _IN_MATHEMATICS.__contains__):
        run = "".join(characters)
        pieces.append("".join(_IN_MATHEMATICS[each] for each in run) if special else f"\\text{{{run}}}")
    return Box("".join(pieces), _width(text) + 1)


def _latex_character(character: str) -> str:
    if character.isascii():
        return _IN_PROSE.get(character, character)
    if character in _SYMBOLS:
        return f"\\ensuremath{{\\{_SYMBOLS[character]}}}"
    return f"\\capchar{{{ord(character):04X}}}{{{character}}}"


def _width(text: str) -> float:
    return sum(_character_width(character) for character in text)


def _character_width(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF":
        return 1
    return 0.8 if character.isupper() or character in "mw" else LETTER
