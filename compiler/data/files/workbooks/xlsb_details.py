"""The details of an .xlsb workbook, from its records, which the specification MS-XLSB names."""

import struct
from collections.abc import Iterator

from ...areas import Area
from .details import ERRORS, OTHER_ERROR, SheetDetails
from .xlsx_details import Package

_ROW_HEADER, _BUNDLE_SHEET, _MERGE_CELL = 0, 156, 176
_CELLS, _ERROR_CELLS = range(2, 12), (3, 11)


class XlsbDetails:
    """Errors and merged cells. Formats and named ranges are not read."""

    def __init__(self, content: bytes) -> None:
        self._package = package = Package(content)
        main, *_ = package.related("", "officeDocument").values()
        self._sheets, parts = {}, package.related(main, "worksheet")
        for kind, record in _records(package.read(main)):
            if kind == _BUNDLE_SHEET:
                relation, rest = _text(record[8:])
                self._sheets[_text(rest)[0]] = parts.get(relation, "")

    def of(self, title: str) -> SheetDetails:
        found, row = SheetDetails(), 0
        for kind, record in _records(self._package.read(self._sheets[title])):
            if kind == _ROW_HEADER:
                row = int.from_bytes(record[:4], "little") + 1
            elif kind in _CELLS:
                found.reach(row, column := int.from_bytes(record[:4], "little") + 1)
                if kind in _ERROR_CELLS:
                    found.cells[row, column] = ERRORS.get(record[8], OTHER_ERROR)
            elif kind == _MERGE_CELL:
                top, bottom, left, right = (each + 1 for each in struct.unpack("<4I", record))
                found.merged.append(Area(top, left, bottom, right))
        return found

    def ranges(self) -> list[tuple[str, str, Area]]:
        return []


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0

    def number() -> int:
        """Seven bits to a byte. The eighth says that more follow."""
        nonlocal at
        at += 1
        byte = stream[at - 1]
        return byte if byte < 0x80 else (byte & 0x7F) | number() << 7

    while at < len(stream):
        kind, size = number(), number()
        yield kind, stream[at : at + size]
        at += size


def _text(record: bytes) -> tuple[str, bytes]:
    """A text, and what follows it."""
    end = 4 + 2 * int.from_bytes(record[:4], "little")
    return record[4:end].decode("utf-16-le", "replace"), record[end:]
