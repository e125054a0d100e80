"""Numbers as people write them: `1.234,5`, `$1,200.00`, `(30)`, `12 %`."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....spec.diagnostics import Diagnostic
from ..table import Cell, Codes, Formatted, Indices, Table, Unstored, quote, refuse

# Plain in any convention, so not `1.234`.
_PLAIN = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)\d{1,200}(?:\.\d+)?(?:[eE][-+]?\d{1,2})?", re.ASCII)
_CURRENCY = re.compile(r"(?:US|[ACR])\$|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|INR|SEK|NOK|DKK|PLN|kr\.?|zł|Kč|Fr\.")
_SIGNED = re.compile(r"([-+]?)\s*([\d.,](?:[\d.,' ]*[\d.,])?)(?:[eE]([-+]?\d{1,4}))?\s*(%?)\s*(-?)", re.ASCII)
# The whole part, grouped by threes or in the Indian way, then the fraction.
_SPELLINGS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\2\d{{3}})*|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}](\d*))?"
    )
    for mark, other in (".,", ",.")
}
_MARKS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_WORDS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_WORDS |= {sign + word: float(sign + "inf") for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")}
_SPREADSHEET_ERROR = re.compile(r"#(REF!|DIV/0!|VALUE!|NAME\?|N/A|NUM!|NULL!|SPILL!|CALC!|#{3,})")


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    if not math.isnan(value := _plain(cell)):
        return dict.fromkeys(".,", value)
    if not isinstance(cell, str):
        return {}
    text = unicodedata.normalize("NFKC", cell).translate(_MARKS)
    if text.casefold() in _WORDS:
        return dict.fromkeys(".,", _WORDS[text.casefold()])
    bare = _without_currency(text)
    if bare == "-" and text != "-":
        return dict.fromkeys(".,", 0.0)  # The accounting format's zero.
    if bare.startswith("(") and bare.endswith(")"):
        bare = "-" + bare[1:-1].strip()
    match = _SIGNED.fullmatch(bare)
    if not match or (match[1] and match[5]):
        return {}
    found = {}
    for mark, spelling in _SPELLINGS.items():
        parts = spelling.fullmatch(match[2])
        if parts and (parts[1] or parts[3]) and mark not in parts[1]:
            whole, exponent = re.sub(r"\D", "", parts[1]), int(match[3] or 0) - 2 * len(match[4])
            value = float(f"{match[1] or match[5]}0{whole}.{parts[3] or 0}e{exponent}")
            if math.isfinite(value):
                found[mark] = value
    if "." in found and "," in bare and re.match(r"[-(]?[$£¥]", text):
        found.pop(",", None)  # Those who write these signs first group by commas.
    return found


def _plain(cell: Cell) -> float:
    """The value of a cell that needs no care, else NaN."""
    if isinstance(cell, str):
        return float(cell) if _PLAIN.fullmatch(cell) else math.nan
    if isinstance(cell, Formatted):
        return float(cell.number)
    return (
        float(cell) if isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < 1e308) else math.nan
    )


def _without_currency(text: str) -> str:
    bare, count = _CURRENCY.subn("", text, count=1)
    sign = next((letter for letter in text if unicodedata.category(letter) == "Sc"), "")
    if not count and sign:
        bare = text.replace(sign, "", 1)
    # A sign between digits is no decoration.
    same_digits = re.findall(r"[\d.,]*\d", bare) == re.findall(r"[\d.,]*\d", text.replace("r.", "r"))
    return bare.strip() if same_digits else text


def is_number(cell: Cell) -> bool:
    return bool(readings(cell))


def cell_fault(cell: Cell) -> tuple[str, str] | None:
    """The message and cure for a cell that holds neither a label nor a number."""
    if isinstance(cell, Unstored):
        cure = "open the workbook in a spreadsheet program and save it, or type the value in"
        return f"the formula {quote(cell)} has no stored value", cure
    if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell):
        return f"the cell holds the spreadsheet error {quote(cell)}", "mend the formula, or type the value in"
    return None


@dataclass
class _Evidence:
    """What some cells show: the roles that each mark plays, and whether thousands ever go ungrouped."""

    decimal: set[str]
    grouping: set[str]
    ungrouped: bool

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "_Evidence":
        found = cls(set(), set(), False)
        for cell in cells:
            if not isinstance(cell, str):
                continue
            if _PLAIN.fullmatch(cell):
                whole, point, _ = cell.lstrip("-").partition(".")
                found.decimal.update(point)
                found.ungrouped |= len(whole) > 3
            elif len(options := readings(cell)) == 1:
                for mark in {".", ","}.intersection(_without_currency(cell)):
                    (found.decimal if mark in options else found.grouping).add(mark)
        return found

    def decimal_mark(self, mark: str) -> str | None:
        """The decimal mark of a number like `1,234`, whose one separator is `mark`."""
        other = "," if mark == "." else "."
        if mark in self.decimal or mark in self.grouping:
            if mark in self.decimal and mark in self.grouping:
                return None
            return mark if mark in self.decimal else other
        if other in self.grouping and other not in self.decimal:
            return mark
        return other if other in self.decimal and not self.ungrouped else None


class NumberReader:
    """Reads a table's values. Its keys are no evidence of how it writes numbers."""

    def __init__(self, table: Table, keys: Sequence[int]) -> None:
        self._table = table
        self._keys = keys

    def read(self, name: str, rows: Indices, columns: Sequence[int]) -> NDArray[np.float64]:
        """A block of the table, with NaN for each blank."""
        table = self._table
        codes = table.block(rows, columns)
        used = table.distinct(codes)
        values = np.full(len(table.cells), np.nan)
        values[used] = [_plain(table.cells[code]) for code in used]
        unread = [
            code for code, missing in zip(used, np.isnan(values[used]).tolist(), strict=True) if missing
        ]
        if not unread:
            return values[codes]
        options = {code: readings(table.cells[code]) for code in unread}
        for code, found in list(options.items()):
            if len(distinct := set(found.values())) == 1:
                values[code] = distinct.pop()
                del options[code]
        block = values[codes]
        refuse(self._settle(name, block, codes, options, rows, columns))
        return block

    def _settle(
        self,
        name: str,
        block: NDArray[np.float64],
        codes: Codes,
        options: dict[int, dict[str, float]],
        rows: Indices,
        columns: Sequence[int],
    ) -> Iterator[Diagnostic]:
        """Fills in the cells that have two readings, and yields a fault for each cell that stays unread."""
        table = self._table
        for at in np.flatnonzero((np.isnan(block) & (codes != 0)).any(axis=0)).tolist():
            column, marks = codes[:, at], self._decimal_marks(columns[at])
            settled = np.full(len(table.cells), np.nan)
            for code in table.distinct(column[np.isnan(block[:, at])]):
                cell = table.cells[code]
                mark = marks["," if "," in str(cell) else "."] if options[code] else None
                if mark:
                    settled[code] = options[code][mark]
                else:
                    place = table.place(rows[np.argmax(column == code)], columns[at])
                    message, cure = _complaint(name, cell, options[code])
                    yield Diagnostic(message, cure=cure, place=place)
            block[:, at] = np.where(np.isnan(block[:, at]), settled[column], block[:, at])

    @cached_property
    def _whole(self) -> _Evidence:
        others = np.delete(self._table.grid, list(self._keys), axis=1)
        return _Evidence.of([self._table.cells[code] for code in self._table.distinct(others)])

    def _decimal_marks(self, column: int) -> dict[str, str | None]:
        near, whole = _Evidence.of(self._table.cells_in(column)), self._whole
        near.ungrouped = whole.ungrouped
        marks = {mark: near.decimal_mark(mark) or whole.decimal_mark(mark) for mark in ".,"}
        if self._table.delimiter != ";" and "," not in whole.decimal and "." not in whole.grouping:
            marks["."] = "."
        return marks


def _complaint(name: str, cell: Cell, options: dict[str, float]) -> tuple[str, str]:
    if options:
        small, large = sorted(options.values(), key=abs)
        return (
            f"{quote(cell)} is ambiguous: it may be {large:g} or {small:g}",
            f"write {large:g} with no separator, or add a fourth decimal such as a 0",
        )
    if isinstance(cell, datetime):
        return (
            f"`{name}` needs a number, not the date {quote(cell)}",
            "format the cell as a number and retype it",
        )
    return cell_fault(cell) or (
        f"`{name}` needs a number, not {quote(cell)}",
        "write a number, or leave the cell blank where there is no value",
    )
