"""Names for rows and columns that are readable, unique, and legal in both LP and MPS files."""

import re
import unicodedata
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Ints
from ..ir.model import OBJECTIVE, GroundModel, Origin
from ..ir.polynomial import ONE

Names = NDArray[np.object_]

# A column that is fixed at 1, for an objective's constant and for a row without variables. linopy takes
# neither, and readers of files disagree on them. No name in a spec has a dot.
CONSTANT = "caplang.one"
# Readers take 255 characters, and the number that sets a repeated name apart needs room.
_LONGEST = 240
# What a reader would take for a keyword, or for the start of a number.
_MISREAD = re.compile(
    r"[\d.]|inf|nan|e\d|(e|m(in|ax)(imi[sz]e|imum)?|st|subject|such|to|that|bounds?|bnd|free|end|endata"
    r"|bin(ary|aries)?|gen(erals?)?|int(egers?)?|semis?|sos[12]?|s[12]|lazy|user|name|rows|columns|rhs|ranges"
    r"|marker|obj(sense?|name)|[qc]section|q(c?matrix|uadobj)|sets|indicators|gencons|usercuts|lazycons"
    r"|delayedrows|modelcuts|pwl(obj|nam|con))$",
    re.IGNORECASE,
)


def readable_names(model: GroundModel) -> tuple[str, Names, Names]:
    """Of the objective, the columns and the rows: `down(plant_11,2016_01)`, and `x(a)&y(b)` for a product."""
    columns = np.empty(model.columns, object)
    for section in model.column_sections:
        columns[section.where] = _spell(section.origin, np.arange(section.size), columns)
    rows = np.empty(model.rows + 1, object)
    rows[OBJECTIVE] = _stem(model.row_name(OBJECTIVE))
    for row_section in model.row_sections:
        rows[row_section.where] = _spell(row_section.origin, row_section.entries, columns)
    rows = _set_apart(rows)
    return rows[OBJECTIVE], _set_apart(columns), rows[:OBJECTIVE]


def legal(text: str) -> str:
    """In ASCII: accents are dropped, other letters become their code, and all else an underscore."""
    letters = (each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    spelt = "".join(
        f"u{ord(each):04x}" if each.isalnum() and not each.isascii() else each for each in letters
    )
    return re.sub(r"[^A-Za-z0-9_.]", "_", spelt)[:_LONGEST]


def _stem(name: str) -> str:
    stem = legal(name)
    return f"_{stem}" if _MISREAD.match(stem) else stem


def _spell(origin: Origin, entries: Ints, columns: Names) -> list[str]:
    stem = _stem(origin.name)
    if origin.about is not None:
        subjects = ([columns[at] for at in about if at != ONE] for about in origin.about[entries].tolist())
        if origin.needs is not None:
            return ["&".join(factors)[:_LONGEST] for factors in subjects]
        return [f"{stem}({','.join(subject)})"[:_LONGEST] for subject in subjects]
    if origin.keys is None or not origin.keys.parts:
        return [stem] * len(entries)
    labels = (
        np.array([legal(str(label)) for label in part.root.labels], object)[part.codes[entries]]
        for part in origin.keys.parts
    )
    return [f"{stem}({','.join(key)})"[:_LONGEST] for key in zip(*labels, strict=True)]


def _set_apart(names: Names) -> Names:
    """The second use of a name gets `~2`. No name has a tilde before this."""
    uses, result = Counter[str](), names.copy()
    for at, name in enumerate(names):
        uses[name] += 1
        if uses[name] > 1:
            result[at] = f"{name}~{uses[name]}"
    return result
