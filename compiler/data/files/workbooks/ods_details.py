"""The details of an .ods workbook, from its XML."""

import io
import re
import zipfile
from itertools import product
from xml.etree.ElementTree import Element, iterparse

from ...areas import Area
from ...table import Cell, Unstored
from .details import SheetDetails, formatted

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_ADDRESS = re.compile(r"\$?(?:'((?:[^']|'')+)'|([^'.]+))\.([$A-Z0-9]+)(?::.*\.([$A-Z0-9]+))?")
# A cell that is repeated more often than this is refused along with its sheet, as too large.
_MOST_REPEATS = 1_000_000


class OdsDetails:
    def __init__(self, content: bytes) -> None:
        self.sheets: dict[str, SheetDetails] = {}
        self._ranges: list[tuple[str, str, Area]] = []
        sheet, row = SheetDetails(), 1
        for _, element in iterparse(io.BytesIO(zipfile.ZipFile(io.BytesIO(content)).read("content.xml"))):
            if element.tag == f"{_TABLE}table-row":
                row += _read_row(element, row, sheet)
                element.clear()
            elif element.tag == f"{_TABLE}table":
                self.sheets[element.get(f"{_TABLE}name", "")], sheet, row = sheet, SheetDetails(), 1
            elif address := element.get(
                f"{_TABLE}cell-range-address", element.get(f"{_TABLE}target-range-address")
            ):
                match = _ADDRESS.fullmatch(address)
                if match and (area := Area.parse(f"{match[3]}:{match[4] or match[3]}")):
                    title = match[2] or match[1].replace("''", "'")
                    self._ranges.append((element.get(f"{_TABLE}name", ""), title, area))

    def of(self, title: str) -> SheetDetails:
        return self.sheets[title]

    def ranges(self) -> list[tuple[str, str, Area]]:
        return self._ranges


def _read_row(line: Element, row: int, sheet: SheetDetails) -> int:
    """Returns how many rows it stands for."""
    column, height = 1, _count(line, "rows-repeated")
    for cell in line:
        width = _count(cell, "columns-repeated")
        if len(cell) or cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
            sheet.reach(row + height - 1, column + width - 1)
            if (own := _cell(cell)) is not None and height * width <= _MOST_REPEATS:
                sheet.cells |= dict.fromkeys(
                    product(range(row, row + height), range(column, column + width)), own
                )
            if (down := _count(cell, "rows-spanned")) * (across := _count(cell, "columns-spanned")) > 1:
                sheet.merged.append(Area(row, column, row + down - 1, column + across - 1))
        column += width
    return height


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _cell(cell: Element) -> Cell | None:
    kind, shown = cell.get(f"{_OFFICE}value-type"), "".join(cell.itertext()).strip()
    if cell.get(f"{_CALC}value-type") == "error":
        return shown if shown.startswith("#") else "#VALUE!"
    if (formula := cell.get(f"{_TABLE}formula")) and not kind and not len(cell):
        return Unstored(formula.removeprefix("of:"))
    if kind == "percentage" or (kind == "float" and re.fullmatch(r"0\d+", shown)):
        return formatted(
            float(cell.attrib[f"{_OFFICE}value"]), "%" if kind == "percentage" else "0" * len(shown)
        )
    return None
