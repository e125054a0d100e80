"""How the names of tables, sheets and columns match declarations, and how declarations name them."""

import re
import unicodedata
import zlib
from collections.abc import Iterable
from difflib import SequenceMatcher
from functools import lru_cache

from ....spec.diagnostics import printable
from ....spec.writing import is_portable

LONGEST_SHEET_NAME = 31
# In bytes, with room for `.csv.edited`.
_LONGEST_STEM = 230
# Excel counts a character beyond U+FFFF as two.
_NOT_IN_TITLES = re.compile(r"[\[\]:*?/\\\U00010000-\U0010ffff]|^'|'$")
_UNSAFE = re.compile(rf"""{_NOT_IN_TITLES.pattern}|['"<>|.~]""")
# The sheet that explains a template. It is not data.
GUIDE = "How to fill this in"


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """The name without its case, spaces and underscores."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("_", "").split())


def tagged(name: str) -> str:
    """A name for a sheet or a file, which stands for one that is too long, taken or not allowed."""
    tag = f"~{zlib.crc32(name.encode(errors='replace')) & 0xFFFFFF:06x}"
    return (_UNSAFE.sub("_", printable(name)) or "_")[: LONGEST_SHEET_NAME - len(tag)] + tag


def sheet_title(name: str, taken: Iterable[str] = ()) -> str:
    """A title that Excel allows, that differs from those taken, and that reads back as the name."""
    is_valid = 0 < len(name) <= LONGEST_SHEET_NAME and not _NOT_IN_TITLES.search(printable(name))
    return _unused(set(map(_caseless, [*taken, "History", GUIDE])), name if is_valid else tagged(name))


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each name, a stem that every system allows and tells from the others, and that reads back."""
    stems, used = {}, set[str]()
    for name in names:
        # A file that starts with a dot or a tilde is not read as data.
        is_valid = (
            is_portable(printable(name)) and name[:1] not in ".~" and len(name.encode()) <= _LONGEST_STEM
        )
        stems[name] = _unused(used, name if is_valid else tagged(name))
    return stems


def _unused(used: set[str], name: str) -> str:
    while _caseless(name) in used:
        name = tagged(name)
    used.add(_caseless(name))
    return name


def _caseless(name: str) -> str:
    """Excel and Windows ignore case, and macOS also how an accent is encoded."""
    return unicodedata.normalize("NFC", name).upper().casefold()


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
        """The name that a sheet's title or a file's stem stands for, else the title."""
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
