"""What calamine does not tell of a workbook.

It gives a blank for an error and for a formula that has no stored value, and a blank would take the default
in silence. It also drops the formats that make `80%` and `007` of numbers, and the names of ranges.
"""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Protocol

from ...areas import Area
from ...table import Cell, Formatted

# A row and a column, from 1.
Spot = tuple[int, int]
ERRORS = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!"}
OTHER_ERROR = "#N/A"


@dataclass
class SheetDetails:
    """`cells` stand in place of calamine's. `extent` spans the cells that hold anything, if it is known."""

    cells: dict[Spot, Cell] = field(default_factory=dict)
    merged: list[Area] = field(default_factory=list)
    extent: Spot = (0, 0)

    def reach(self, row: int, column: int) -> None:
        self.extent = max(self.extent[0], row), max(self.extent[1], column)


class Details(Protocol):
    def of(self, title: str) -> SheetDetails: ...

    def ranges(self) -> list[tuple[str, str, Area]]:
        """The name, sheet and cells of each named range and Excel table."""


def is_telling(style: str) -> bool:
    """Whether a number format changes what a number says as a label."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", style) or bool(re.fullmatch("00+", style))


def formatted(number: float, style: str) -> Cell:
    if "%" in style:
        return Formatted(number, f"{(Decimal(f'{number:.15g}') * 100).normalize():f}%")
    return Formatted(int(number), str(int(number)).zfill(len(style))) if number.is_integer() else number
