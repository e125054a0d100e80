"""Rectangles of cells, in a spreadsheet's notation."""

import re
import sys
from typing import NamedTuple

_CORNER = r"\$?([A-Z]{1,3})\$?([1-9]\d{0,8})?"
_AREA = re.compile(rf"{_CORNER}(?::{_CORNER})?")


class Area(NamedTuple):
    """Rows and columns count from 1, and the last of each is included."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, text: str) -> "Area | None":
        """`B4:N60` or `B4`. Without a last row, as in `B4:N`, it runs to the end of the sheet."""
        match = _AREA.fullmatch(text.strip().upper())
        if not match or not (match[2] or match[3]):
            return None
        first, last = match.group(1, 2), match.group(3, 4) if match[3] else match.group(1, 2)
        top, bottom = sorted((int(first[1] or 1), int(last[1] or sys.maxsize)))
        left, right = sorted((column_number(first[0]), column_number(last[0])))
        return cls(top, left, bottom, right)

    def __str__(self) -> str:
        return f"{letters(self.left)}{self.top}:{letters(self.right)}{self.bottom}"

    def overlaps(self, other: "Area") -> bool:
        down = max(self.top, other.top) <= min(self.bottom, other.bottom)
        return down and max(self.left, other.left) <= min(self.right, other.right)


def letters(column: int) -> str:
    quotient, remainder = divmod(column - 1, 26)
    return (letters(quotient) if quotient else "") + chr(ord("A") + remainder)


def column_number(text: str) -> int:
    return (26 * column_number(text[:-1]) if len(text) > 1 else 0) + ord(text[-1]) - ord("A") + 1
