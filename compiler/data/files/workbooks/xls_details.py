"""The details of an .xls workbook, from xlrd."""

import io
from contextlib import suppress

import xlrd

from ...areas import Area
from .details import ERRORS, OTHER_ERROR, SheetDetails, formatted, is_telling


class XlsDetails:
    def __init__(self, content: bytes) -> None:
        self._book = book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
        codes = {style.xf_index: book.format_map[style.format_key].format_str or "" for style in book.xf_list}
        self._styles = {number: code for number, code in codes.items() if is_telling(code)}

    def of(self, title: str) -> SheetDetails:
        found = SheetDetails()
        for row, cells in enumerate(self._book.sheet_by_name(title).get_rows(), 1):
            for column, cell in enumerate(cells, 1):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    found.cells[row, column] = ERRORS.get(cell.value, OTHER_ERROR)
                elif cell.ctype == xlrd.XL_CELL_NUMBER and (style := self._styles.get(cell.xf_index)):
                    found.cells[row, column] = formatted(float(cell.value), style)
        return found

    def ranges(self) -> list[tuple[str, str, Area]]:
        found = []
        for name in self._book.name_obj_list:
            # A name may stand for a formula.
            with suppress(xlrd.XLRDError):
                sheet, top, bottom, left, right = name.area2d(clipped=False)
                found.append((name.name, sheet.name, Area(top + 1, left + 1, bottom, right)))
        return found
