"""Writes tables that read back exactly, and whose labels no spreadsheet runs as formulas."""

import math
import re
from typing import TYPE_CHECKING

import numpy as np

from .delimited import FORMULA_LIKE

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 100_000
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|^sep=')
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# A spreadsheet would round a whole number from here up.
_TOO_LONG = 10**15

Value = str | int | float | None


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


def storable(text: str) -> str:
    """The text without the control characters that a workbook or a page cannot hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def cell_value(value: Value) -> Value:
    """What a workbook holds for a value: text, where a number would not survive."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, str) or (isinstance(value, int) and abs(value) >= _TOO_LONG):
        return storable(str(value))
    return value
