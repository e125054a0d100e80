"""Adds the rows of large tables to a finished workbook.

XlsxWriter takes some 15 microseconds a cell, and a plan of half a million cells is saved at every checkpoint,
inside the time limit. So it writes everything else, and these rows go into its sheets as ready-made XML.
"""

import io
import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

from xlsxwriter.utility import xl_col_to_name

from .delimited import FORMULA_LIKE
from .writing import Value, cell_value


@dataclass(frozen=True)
class Rows:
    """What goes under a sheet's heading: each row's labels, then its numbers by column.

    The formats are XlsxWriter's, for a label, a label that looks like a formula, and a number.
    """

    keys: Sequence[Sequence[Value]]
    numbers: Sequence[Sequence[tuple[int, float]]]
    width: int
    formats: tuple[Any, Any, Any]


def with_rows(workbook: bytes, rows_of_sheet: Mapping[int, Rows]) -> bytes:
    """Sheets count from 0."""
    parts = {f"xl/worksheets/sheet{number + 1}.xml": rows for number, rows in rows_of_sheet.items()}
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as source,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as target,
    ):
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, _extended(content.decode(), parts[name]) if name in parts else content)
    return buffer.getvalue()


def _extended(sheet: str, rows: Rows) -> str:
    letters = [xl_col_to_name(column) for column in range(rows.width)]
    label_style, quoted_style, number_style = (each.xf_index for each in rows.formats)

    @cache
    def label(value: Value) -> str:
        if isinstance(value := cell_value(value), int):
            return f's="{label_style}"><v>{value}</v>'
        text = escape(str(value), {"\r": "&#13;"})
        style = quoted_style if FORMULA_LIKE.match(str(value)) else label_style
        return f's="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'

    lines = []
    for row, (key, numbers) in enumerate(zip(rows.keys, rows.numbers, strict=True), 2):
        cells = [f'<c r="{letters[at]}{row}" {label(value)}</c>' for at, value in enumerate(key)]
        after, middle = letters[len(key) :], f'{row}" s="{number_style}"><v>'
        cells += [
            f'<c r="{after[at]}{middle}{value!r}</v></c>'
            if math.isfinite(value)
            else f'<c r="{after[at]}{row}" {label(str(value))}</c>'
            for at, value in numbers
        ]
        lines.append(f'<row r="{row}">{"".join(cells)}</row>')
    start, end = sheet.split("</sheetData>")
    start = re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{letters[-1]}{len(lines) + 1}"', start)
    return f"{start}{''.join(lines)}</sheetData>{end}"
