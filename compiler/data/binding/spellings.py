"""Labels that are different members, and may have been meant as one."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from ..cells.dates import calendar_kind
from ..cells.labels import loose
from ..provider import Label

_SHORTEST_SLIP = 4
_MOST_COMPARED = 20_000
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def twins(labels: Sequence[Label]) -> Iterator[tuple[Label, Label]]:
    """Pairs that differ only in case, accents, punctuation or leading zeros."""
    first: dict[str, Label] = {}
    for label in labels[:_MOST_COMPARED]:
        text = loose(label)
        earlier = {first.setdefault(_skeleton(each), label) for each in (text, text.translate(_UMLAUTS))}
        yield from ((other, label) for other in earlier - {label})


def slips(labels: Sequence[Label]) -> Iterator[tuple[Label, Label]]:
    """Pairs that differ by a letter added, changed or swapped, in a word of some length."""
    first: dict[str, Label] = {}
    for label in labels[:_MOST_COMPARED]:
        if isinstance(label, int) or calendar_kind(label):
            continue
        text = loose(label)
        words = re.finditer(rf"(?<!\w)[^\W\d_]{{{_SHORTEST_SLIP},}}(?!\w)", text)
        spots = [at for word in words for at in range(*word.span())]
        # Two labels are one slip apart if they come to the same form.
        forms = [text, *(text[:at] + text[at + 1 :] for at in spots)]
        earlier = {first.setdefault(form, label) for form in forms} - {label}
        yield from ((other, label) for other in earlier if _is_slip(loose(other), text))


def _is_slip(one: str, other: str) -> bool:
    if len(one) != len(other):
        return True
    differing = [at for at, (mine, theirs) in enumerate(zip(one, other, strict=True)) if mine != theirs]
    if len(differing) == 1:
        # Another first letter makes another word, as in `east` and `fast`.
        return differing[0] > 0 and one[differing[0] - 1].isalpha() and len(one) > _SHORTEST_SLIP
    return len(differing) == 2 and differing[1] == differing[0] + 1 and sorted(one) == sorted(other)


def _skeleton(text: str) -> str:
    """Its letters and numbers. A sign or a mark between digits stays, so that `1.1` is not `11`."""
    plain = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    parts = re.findall(r"^[-+](?=\d)|-$|(?<=\d)\.\d+|\d+|[^\s\d_.,'/()-]+", plain)
    spelt = (f" {part.lstrip('0')} " if part.isdecimal() else part for part in parts)
    return "".join(spelt) or text
