"""Writes tables that read back exactly, and whose labels no spreadsheet runs as formulas."""

import math
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from .delimited import FORMULA_LIKE

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 100_000
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|^sep=')
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_csv(frame: "pd.DataFrame") -> bytes:
    """The columns, not the index, as UTF-8. A missing value is a blank cell."""
    import pandas as pd

    columns = []
    for number in range(frame.shape[1]):
        codes, distinct = pd.factorize(frame.iloc[:, number])
        columns.append((codes, np.array([*map(_field, distinct.tolist()), ""], object)))
    lines = [",".join(map(_field, frame.columns)) or "value"]
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        fields = [texts[codes[start : start + _ROWS_AT_ONCE]].tolist() for codes, texts in columns]
        lines.append("\n".join(map(",".join, zip(*fields, strict=True))))
    return "\n".join([*lines, ""]).encode(errors="replace")


def _field(value: object) -> str:
    if isinstance(value, float):
        return repr(float(value) + 0.0).removesuffix(".0")
    if isinstance(value, int | np.integer):
        return str(int(value))
    text = str(value)
    if FORMULA_LIKE.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def printable(text: str) -> str:
    """The text without the control characters that a workbook cannot hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def write_cell(sheet: Any, row: int, column: int, value: object) -> Any:
    """Sets a cell of an openpyxl sheet, counting from 1, and returns it. Text stays text."""
    cell = sheet.cell(row, column)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        value = None if math.isnan(value) else str(value)
    if isinstance(value, int) and abs(value) >= 10**15:
        value = str(value)  # A spreadsheet would round it.
    if isinstance(value, str):
        cell.value = printable(value)
        cell.data_type = "s"
        if FORMULA_LIKE.match(value):
            cell.quotePrefix = True
    else:
        cell.value = value
    return cell
