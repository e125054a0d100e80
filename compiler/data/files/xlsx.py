"""Writes workbooks, for results and templates alike. Text stays text, and no label becomes a formula."""

import io
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import xlsxwriter

from .delimited import FORMULA_LIKE
from .writing import Value, cell_value, storable
from .xlsx_rows import Keys, Numbers, rewritten, with_rows

Style = dict[str, str | int | bool]

HEADING: Style = {"bold": True, "font_color": "#ffffff", "bg_color": "#1b3556"}
TITLE: Style = {"bold": True, "font_size": 16}
KEY: Style = {"align": "left"}
_PALE: Style = {"font_color": "#b8bec7"}
_WIDEST = 60


def number_style(decimals: int, unit: str = "", sign: str = "") -> Style:
    digits = "#,##0" + ("." + "0" * decimals if decimals else "") + unit
    return {"num_format": f"{sign}{digits};-{digits};0{unit};@"}


class Book:
    def __init__(self) -> None:
        self._buffer = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._buffer, {"in_memory": True})
        self.changes: dict[int, Callable[[str], str]] = {}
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
        return rewritten(self._buffer.getvalue(), self.changes)


class Sheet:
    """`cells` is the XlsxWriter worksheet."""

    def __init__(self, book: Book, cells: Any) -> None:
        self.book, self.cells = book, cells

    def put(self, row: int, column: int, value: Value, style: Style | None = None) -> None:
        style, value = style or {}, cell_value(value)
        if value is None or value == "":
            self.cells.write_blank(row, column, None, self.book.format(style))
        elif isinstance(value, str):
            form = self.book.format({**style, "quote_prefix": True} if FORMULA_LIKE.match(value) else style)
            if value.startswith("<r>") and value.endswith("</r>"):
                # XlsxWriter would take this for markup of its own.
                self.cells.write_rich_string(row, column, value[0], value[1], value[2:], form)
            else:
                self.cells.write_string(row, column, value, form)
        else:
            self.cells.write_number(row, column, value, self.book.format(style))

    def note(self, row: int, column: int, text: str) -> None:
        self.cells.write_comment(row, column, storable(text), {"author": "cap", "width": 360, "height": 120})

    def head(self, keys: Sequence[Value], others: Sequence[Value], align: str = "right") -> None:
        """The first row, which stays in sight, as the key columns do."""
        for column, text in enumerate([*keys, *others]):
            self.put(0, column, text, {**HEADING, "align": "left" if column < len(keys) else align})
        self.cells.freeze_panes(1, len(keys))
        self.cells.repeat_rows(0)

    def fill(self, keys: Keys, numbers: Numbers, width: int, style: Style) -> None:
        """All the rows under the heading at once, which is far quicker than `put`."""
        formats = [self.book.format(each) for each in (KEY, {**KEY, "quote_prefix": True}, style)]
        # A format gets its number in the file by being used, here on empty columns beside the table.
        for column, form in enumerate(formats, width):
            self.cells.set_column(column, column, None, form)
        # Zeros are pale, so that the rest stands out. A number format's colors differ between spreadsheets.
        if keys:
            zeros = {"type": "cell", "criteria": "==", "value": 0, "format": self.book.format(_PALE)}
            self.cells.conditional_format(1, len(keys[0]), len(keys), width - 1, zeros)
        self.book.changes[self.cells.index] = partial(with_rows, keys, numbers, width, formats)

    def fit(self, first: int, last: int, texts: Iterable[object], style: Style | None = None) -> None:
        """Make columns wide enough for the texts. The style is for their empty cells."""
        widest = max((len(line) for text in texts for line in str(text).splitlines()), default=0)
        self.cells.set_column(
            first, last, min(_WIDEST, max(6, widest) * 1.1 + 2), style and self.book.format(style)
        )
