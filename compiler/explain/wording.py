"""Numbers, lists and tables as text."""

import re
import textwrap
from collections.abc import Mapping, Sequence

from ...spec.diagnostics import Span
from ...spec.files import BUNDLED
from ..bind.frame import spell
from .readings import Key

WIDTH = 110
_NO_BREAK = "\x1f"


def number(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value + 0.0:,.0f}" if 1e7 <= abs(value) < 1e15 else f"{value + 0.0:,.7g}"


def between(least: float, most: float) -> str:
    return number(least) if least == most else f"{number(least)} to {number(most)}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def some(items: Sequence[str], most: int = 4) -> str:
    if len(items) <= most:
        return ", ".join(items)
    return f"{', '.join(items[: most - 1])} and {len(items) - most + 1:,} more"


def place(span: Span) -> str:
    """The file and the line. A bundled file is named as `include` would name it."""
    name = span.source.name.removeprefix(str(BUNDLED))
    return f"{name if name == span.source.name else name[1:]}:{span.line}"


def data_text(name: str, values: Mapping[Key, float | str], most: int = 2) -> str:
    """A few values one by one, and more as their range."""
    if len(values) <= most:
        return ", ".join(f"{spell(name, key)} = {number(value)}" for key, value in values.items())
    numbers = [value for value in values.values() if not isinstance(value, str)]
    spread = between(min(numbers), max(numbers)) if numbers else some(sorted(set(map(str, values.values()))))
    return f"{name} = {spread} ({len(values):,} values)"


def listed(items: Sequence[str], opening: str) -> list[str]:
    """Pieces for `wrapped`, and none if there are no items."""
    return [opening, *(f"{item};" for item in items[:-1]), items[-1]] if items else []


def words(expression: str) -> list[str]:
    """Pieces for `wrapped`, with each subscript whole."""
    return re.split(r" (?![^\[]*\])", expression)


def wrapped(pieces: Sequence[str], indent: int = 2) -> list[str]:
    """Lines that break only between the pieces."""
    text, margin = " ".join(piece.replace(" ", _NO_BREAK) for piece in pieces), " " * indent
    lines = textwrap.wrap(
        text,
        WIDTH,
        initial_indent=margin,
        subsequent_indent=margin + "    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace(_NO_BREAK, " ") for line in lines]


def table(head: Sequence[str], rows: Sequence[Sequence[str | int]]) -> list[str]:
    """Counts are set to the right, and text to the left. A table without rows is left out."""
    if not rows:
        return []
    cells = [list(head), *([f"{cell:,}" if isinstance(cell, int) else cell for cell in row] for row in rows)]
    for row in cells[1:]:
        row[0] = f"  {row[0]}"
    forms = [
        f"{'>' if isinstance(first, int) else '<'}{max(map(len, column))}"
        for first, column in zip(rows[0], zip(*cells, strict=True), strict=True)
    ]
    return ["", *("  ".join(map(format, row, forms)).rstrip() for row in cells)]


def printable(line: str) -> str:
    """A label cannot break a line or steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in line)
