"""Adds the rows of large tables to a finished workbook.

XlsxWriter takes some 15 microseconds a cell, and a plan of half a million cells is saved at every checkpoint,
inside the time limit. So it writes everything else, and these rows go into its sheets as ready-made XML.
"""

import io
import math
import re
import zipfile
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

from xlsxwriter.utility import xl_col_to_name

from .delimited import FORMULA_LIKE
from .writing import Value, cell_value

# For each row under a sheet's heading, its labels, and its numbers by column.
Keys = Sequence[Sequence[Value]]
Numbers = Sequence[Sequence[tuple[int, float]]]


def rewritten(workbook: bytes, changes: Mapping[int, Callable[[str], str]]) -> bytes:
    """With a change to the XML of some sheets, which count from 0."""
    parts = {f"xl/worksheets/sheet{number + 1}.xml": change for number, change in changes.items()}
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as source,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as target,
    ):
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, parts[name](content.decode()) if name in parts else content)
    return buffer.getvalue()


def with_rows(keys: Keys, numbers: Numbers, width: int, formats: Sequence[Any], sheet: str) -> str:
    """The formats are XlsxWriter's, for a label, a label that looks like a formula, and a number."""
    letters = [xl_col_to_name(column) for column in range(width)]
    label_style, quoted_style, number_style = (each.xf_index for each in formats)

    @cache
    def label(value: Value) -> str:
        if isinstance(value := cell_value(value), int):
            return f's="{label_style}"><v>{value}</v>'
        text = escape(str(value), {"\r": "&#13;"})
        style = quoted_style if FORMULA_LIKE.match(str(value)) else label_style
        return f's="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'

    lines = []
    for row, (key, values) in enumerate(zip(keys, numbers, strict=True), 2):
        cells = [f'<c r="{letters[at]}{row}" {label(value)}</c>' for at, value in enumerate(key)]
        after, middle = letters[len(key) :], f'{row}" s="{number_style}"><v>'
        cells += [
            f'<c r="{after[at]}{middle}{value!r}</v></c>'
            if math.isfinite(value)
            else f'<c r="{after[at]}{row}" {label(str(value))}</c>'
            for at, value in values
        ]
        lines.append(f'<row r="{row}">{"".join(cells)}</row>')
    start, end = sheet.split("</sheetData>")
    start = re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{letters[-1]}{len(lines) + 1}"', start)
    return f"{start}{''.join(lines)}</sheetData>{end}"
