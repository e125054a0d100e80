"""The names that headings and titles may stand for, with a unit after them or as a pivot table words them."""

import re
from collections.abc import Iterable

from ..cells.names import Names, fold
from ..schema import Schema
from ..table import Cell

_QUALIFIED = re.compile(r"(.+?)\s*(?:\((.+)\)|\[(.+)\]|(?:,| in) (\S+))")
# These tell one version or statistic of a quantity from another, and so are no units.
_VERSION = re.compile(
    r"\b(old|new|alt|neu|prev\w*|prior|last|next|orig\w*|draft|copy|backup|actuals?|ist|plan\w*|budget|forecast"
    r"|target|low|high|base|m(in|ax)imum|max|avg|average|mean|total|ytd|[lp]y|v\d+|(?<![\d.,])[2-9]|(19|20)\d\d)\b",
    re.IGNORECASE,
)
_CURRENCY = r"(?:[$€£]|eur|usd|gbp|chf)"
_MULTIPLES = {
    1e9: r"\b(?:billions?|bn|mrd)\b",
    1e6: rf"\b(?:millions?|mio|mn|m ?{_CURRENCY})(?!\w)|{_CURRENCY} ?mm?\b",
    1e3: rf"\b(?:thousands?|tsd|k|[kt] ?{_CURRENCY})(?!\w)|{_CURRENCY} ?k\b"
    r"|(?<!per )(?<![/\d,.])(?:1[,.]?)?000s?\b",
    0.01: r"%|\bpercent\b",
}
_UNIT = re.compile(
    r"[$€£¥/#]|\b(per|je|units?|pcs?|pieces?|each|ea|qty|st(k|ück)|pallets?|cases?|boxes|vehicles|people|fte"
    r"|[km]?t|tons?|tonnes?|[km]?g|lbs?|[hm]?l|lit(er|re)s?|gal|[ckm]?m[23²³]?|mi|miles|ft|[kmg]wh?|dollars?|euros?"
    r"|s|sec|min|minutes|h|hrs?|hours|std|d|days|weeks|months|years|shifts)\b",
    re.IGNORECASE,
)
_SUMMED = re.compile(
    r"(?:sum of|sum -|summe von|summe -|somme de|suma de|somma di|som van) (.+)", re.IGNORECASE
)
_ROW_LABELS = Names(
    ["row labels", "Zeilenbeschriftungen", "étiquettes de lignes", "etiquetas de fila", "Rijlabels"]
)


def unit_of(text: str) -> tuple[str, str]:
    """A heading without its unit, and the unit."""
    match = _QUALIFIED.fullmatch(" ".join(text.split()))
    if not match or _VERSION.search(unit := match[2] or match[3] or match[4]):
        return text, ""
    # `Stock in transit` is no stock in a unit.
    return (match[1], unit) if not match[4] or is_known_unit(unit) else (text, "")


def is_known_unit(unit: str) -> bool:
    return bool(_UNIT.search(unit) or multiple_of(unit) or re.fullmatch("[A-Z]{3}", unit))


def multiple_of(unit: str) -> float | None:
    """What a unit such as `k€` or `%` may mean the numbers to be multiplied by."""
    return next((size for size, words in _MULTIPLES.items() if re.search(words, unit, re.IGNORECASE)), None)


def bare(text: str) -> str:
    """What a heading would name if it were not dressed up."""
    return unit_of(summed[1] if (summed := _SUMMED.fullmatch(text)) else text)[0]


def heads_row_labels(cell: Cell) -> bool:
    return isinstance(cell, str) and cell in _ROW_LABELS


class Vocabulary:
    """`stated` are headings that a sources file names."""

    def __init__(self, schema: Schema, stated: Iterable[str] = ()) -> None:
        self.schema = schema
        self._stated = Names(stated)

    def is_key(self, cell: Cell) -> bool:
        return _is_in(cell, self.schema.set_names) or heads_row_labels(cell) or self._is_word(cell, "name")

    def is_value(self, cell: Cell) -> bool:
        return _is_in(cell, self.schema.value_names) or self._is_word(cell, "value")

    def is_table(self, cell: Cell) -> bool:
        return _is_in(cell, self.schema.table_names)

    def is_name(self, cell: Cell) -> bool:
        return self.is_key(cell) or _is_in(cell, self.schema.other_headings)

    def _is_word(self, cell: Cell, word: str) -> bool:
        return isinstance(cell, str) and (fold(cell) == word or cell in self._stated)


def _is_in(cell: Cell, names: Names) -> bool:
    return isinstance(cell, str) and not cell[:1].isdigit() and (cell in names or bare(cell) in names)
