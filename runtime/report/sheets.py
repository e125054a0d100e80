"""Writes to the sheets of a workbook. Text stays text, and no label becomes a formula."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import xlsxwriter

from ...compiler.data.files.delimited import FORMULA_LIKE
from ...compiler.data.files.writing import printable
from .bulk import TOO_LONG, Rows, with_rows
from .views import Value

Style = dict[str, str | int | bool]

HEADING: Style = {"bold": True, "font_color": "#ffffff", "bg_color": "#1b3556"}
KEY: Style = {"align": "left"}
_WIDEST = 60


def number_style(decimals: int, unit: str = "", sign: str = "") -> Style:
    """Zeros are pale, so that the rest stands out."""
    digits = "#,##0" + ("." + "0" * decimals if decimals else "") + unit
    return {"num_format": f"{sign}{digits};-{digits};[Color15]0{unit};@"}


class Book:
    def __init__(self) -> None:
        self._buffer = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._buffer, {"in_memory": True})
        self.rows_of_sheet: dict[int, Rows] = {}
        self._formats: dict[tuple[tuple[str, object], ...], Any] = {}

    def sheet(self, title: str, tab_color: str = "") -> "Sheet":
        sheet = self._book.add_worksheet(title)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        if tab_color:
            sheet.set_tab_color(tab_color)
        return Sheet(self, sheet)

    def format(self, style: Style) -> Any:
        if (key := tuple(style.items())) not in self._formats:
            self._formats[key] = self._book.add_format(style)
        return self._formats[key]

    def finish(self) -> bytes:
        self._book.close()
        return with_rows(self._buffer.getvalue(), self.rows_of_sheet)


class Sheet:
    """`cells` is the XlsxWriter worksheet."""

    def __init__(self, book: Book, cells: Any) -> None:
        self.book, self.cells = book, cells

    def put(self, row: int, column: int, value: Value, style: Style | None = None) -> None:
        style = style or {}
        if isinstance(value, float) and not math.isfinite(value):
            value = None if math.isnan(value) else str(value)
        if isinstance(value, int) and abs(value) >= TOO_LONG:
            value = str(value)  # A spreadsheet would round it.
        if value is None or value == "":
            self.cells.write_blank(row, column, None, self.book.format(style))
        elif isinstance(value, str):
            text = printable(value)
            form = self.book.format({**style, "quote_prefix": True} if FORMULA_LIKE.match(text) else style)
            if text.startswith("<r>") and text.endswith("</r>"):
                # XlsxWriter would take this for markup of its own.
                self.cells.write_rich_string(row, column, text[0], text[1], text[2:], form)
            else:
                self.cells.write_string(row, column, text, form)
        else:
            self.cells.write_number(row, column, value, self.book.format(style))

    def head(self, keys: Sequence[Value], others: Sequence[Value], align: str = "right") -> None:
        """The first row, which stays in sight, as the key columns do."""
        for column, text in enumerate([*keys, *others]):
            self.put(0, column, text, {**HEADING, "align": "left" if column < len(keys) else align})
        self.cells.freeze_panes(1, len(keys))
        self.cells.repeat_rows(0)

    def fill(
        self,
        keys: Sequence[Sequence[Value]],
        numbers: Sequence[Sequence[tuple[int, float]]],
        width: int,
        style: Style,
    ) -> None:
        """All the rows under the heading at once, which is far quicker than `put`."""
        label, quoted, number = map(self.book.format, (KEY, {**KEY, "quote_prefix": True}, style))
        # A format gets its number in the file by being used, here on empty columns beside the table.
        for column, form in enumerate((label, quoted, number), width):
            self.cells.set_column(column, column, None, form)
        self.book.rows_of_sheet[self.cells.index] = Rows(keys, numbers, width, (label, quoted, number))

    def fit(self, first: int, last: int, texts: Iterable[object]) -> None:
        """Make columns wide enough for the texts."""
        widest = max((len(line) for text in texts for line in str(text).splitlines()), default=0)
        self.cells.set_column(first, last, min(_WIDEST, max(6, widest) * 1.1 + 2))
