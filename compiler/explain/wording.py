"""Numbers, lists and tables as text."""

import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

from ...spec.diagnostics import Span, printable
from ...spec.files import BUNDLED

WIDTH = 110
_NO_BREAK = "\x1f"


def number(value: float | str) -> str:
    """A coefficient or a datum, to seven digits."""
    if isinstance(value, str):
        return value
    return f"{value + 0.0:,.0f}" if 1e7 <= abs(value) < 1e15 else f"{value + 0.0:,.7g}"


def figure(value: float | None) -> str:
    """An objective or a part of one on the terminal, to the cent at least."""
    if value is None:
        return "none"
    return f"{value:,.2f}" if abs(value) >= 100 else f"{value + 0.0:.6g}"


def brief(value: float) -> str:
    """For a page, where cells are narrow and many."""
    size = abs(value)
    if size >= 1e18 or 0 < size < 1e-4:
        return f"{value:.2g}"
    if size >= 10_000 or size == 0:
        return f"{value + 0.0:,.0f}"
    return f"{value:,.2f}".rstrip("0").rstrip(".") if size >= 1 else f"{value:.3g}"


def percent(share: float | None) -> str:
    """A share that is not 0 never reads as if it were."""
    if share is None:
        return "unknown"
    return f"{100 * share:.2g}%" if 0 < share < 5e-6 else f"{share:.3%}"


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
    return f"{name if name == span.source.name else Path(name[1:]).as_posix()}:{span.line}"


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
    return ["", *aligned(cells, [isinstance(first, int) for first in rows[0]])]


def aligned(rows: Sequence[Sequence[str]], to_the_right: Sequence[bool]) -> list[str]:
    """A line for each row, with its cells in columns."""
    forms = [
        f"{'>' if right else '<'}{max(map(len, column))}"
        for right, column in zip(to_the_right, zip(*rows, strict=True), strict=True)
    ]
    return [printable("  ".join(map(format, row, forms)).rstrip()) for row in rows]
