"""How the names of tables, sheets and columns match declarations."""

import re
import unicodedata
import zlib
from collections.abc import Iterable
from difflib import SequenceMatcher
from functools import lru_cache

LONGEST_SHEET_NAME = 31
# The sheet that explains a template. It is not data.
GUIDE = "How to fill this in"


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """The name without its case, spaces and underscores."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("_", "").split())


def tagged(name: str) -> str:
    """A sheet name that stands for a name which is too long or already taken."""
    tag = f"~{zlib.crc32(name.encode(errors='replace')) & 0xFFFFFF:06x}"
    return re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", name)[: LONGEST_SHEET_NAME - len(tag)] + tag


class Names:
    """Declared names, found by any of their spellings."""

    def __init__(self, names: Iterable[str]) -> None:
        self._by_fold: dict[str, list[str]] = {}
        for name in names:
            self._by_fold.setdefault(fold(name), []).append(name)

    def __contains__(self, text: str) -> bool:
        return fold(text) in self._by_fold

    def matching(self, text: str) -> list[str]:
        """Several only where declarations differ just in case or underscores and the text is none of them."""
        found = self._by_fold.get(fold(text), [])
        return [text] if text in found else found

    def of_sheet(self, title: str) -> str:
        """The name that a sheet's title was cut down from, else the title."""
        names = [name for group in self._by_fold.values() for name in group]
        if "~" in title:
            return next((name for name in names if tagged(name) == title), title)
        if len(title) == LONGEST_SHEET_NAME and title not in self:
            longer = [name for name in names if fold(name).startswith(fold(title))]
            if len(longer) == 1:
                return longer[0]
        return title


def is_slip(text: str, name: str, similarity: float = 0.8) -> bool:
    """Whether the text is the name with a slip of the keyboard, a plural or its words in another order."""
    typed, meant = fold(text), fold(name)
    if len(meant) < 3:
        return False
    if typed in (meant + "s", meant + "es") or (len(typed) == len(meant) and sorted(typed) == sorted(meant)):
        return True
    if len(typed) == len(meant) > 3 and similarity <= 0.8 and sum(map(str.__ne__, typed, meant)) == 1:
        return True
    if 2 * sum(letter in meant for letter in typed) < similarity * (len(typed) + len(meant)):
        return False  # Too few letters in common, which is quick to see.
    return SequenceMatcher(None, typed, meant).ratio() >= similarity


def mentions(text: str, name: str) -> bool:
    """Whether the text is the name with words added, as in `cost (EUR)` or `Copy of demand`."""
    words, meant = (" ".join(re.findall(r"[^\W_]+", each.casefold())) for each in (text, name))
    return len(meant) > 2 and f" {meant} " in f" {words} "
