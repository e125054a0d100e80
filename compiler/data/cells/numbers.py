"""Numbers as people write them: `1.234,5`, `$1,200.00`, `(30)`, `12 %`."""

import math
import re
import unicodedata
from datetime import datetime

from ..table import Cell, Formatted, Unstored, quote

# Plain in any convention, so not `1.234`.
PLAIN = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)\d{1,200}(?:\.\d+)?(?:[eE][-+]?\d{1,2})?", re.ASCII)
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
DASHES = ("-", "\u2013", "\u2014")
_WORDS = dict.fromkeys(["true", "yes", "wahr", "ja", "vrai", "oui", "verdadero"], 1.0)
_WORDS |= dict.fromkeys(["false", "no", "falsch", "nein", "faux", "non", "falso"], 0.0)
_FLAGS = dict.fromkeys("xyj✓✔√●•", True) | dict.fromkeys(["n", *DASHES], False)
_WORDS |= {sign + word: float(sign + "inf") for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")}
_SPREADSHEET_ERROR = re.compile(
    r"#(REF!|DIV/0!|VALUE!|NAME\?|N/A|NUM!|NULL!|SPILL!|CALC!|WERT!|BEZUG!|NV|ZAHL!|#{2,})|Err:5\d\d"
)


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    if not math.isnan(value := plain(cell)):
        return dict.fromkeys(".,", value)
    if not isinstance(cell, str):
        return {}
    text = unicodedata.normalize("NFKC", cell).translate(_MARKS)
    if text.casefold() in _WORDS:
        return dict.fromkeys(".,", _WORDS[text.casefold()])
    bare = without_currency(text)
    if bare == "-" != text:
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


def plain(cell: Cell) -> float:
    """The value of a cell that needs no care, else NaN."""
    if isinstance(cell, str):
        return float(cell) if PLAIN.fullmatch(cell) else math.nan
    if isinstance(cell, Formatted):
        return float(cell.number)
    return (
        float(cell) if isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < 1e308) else math.nan
    )


def without_currency(text: str) -> str:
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


def flag_of(cell: Cell) -> bool | None:
    """Whether a cell says yes or no, if it says either."""
    if isinstance(cell, str) and cell.casefold() in _FLAGS:
        return _FLAGS[cell.casefold()]
    values = set(readings(cell).values())
    return values == {1} if values in ({0}, {1}) else None


def no_number(name: str, cell: Cell) -> tuple[str, str]:
    """The message and cure for a value that has no reading."""
    if isinstance(cell, datetime):
        return (
            f"`{name}` needs a number, not the date {quote(cell)}",
            "format the cell as a number and retype it",
        )
    return cell_fault(cell) or (
        f"`{name}` needs a number, not {quote(cell)}",
        "write a number, or leave the cell blank where there is no value",
    )
