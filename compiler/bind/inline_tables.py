"""The keys of a table that is written in the spec."""

from collections.abc import Sequence

import numpy as np

from ...spec.diagnostics import error
from ...spec.syntax import tree
from ..base.arrays import distinct
from .frame import Frame, Members, Root, Tuples
from .subscripts import Subscripts


def inline_keys(
    evaluator: Subscripts, table: tree.InlineTable, roots: Sequence[Root]
) -> tuple[Tuples, list[tree.Pair]]:
    entries = list(table.flattened())
    codes = [
        [evaluator.own_member(key, Frame(), root).codes[0] for key, root in zip(keys, roots, strict=True)]
        for keys, _ in entries
    ]
    columns = np.array(codes, np.int64).reshape(len(entries), len(roots)).T
    first, number = distinct(list(columns), len(entries))
    for again in np.flatnonzero(first[number] != np.arange(len(entries)))[:1]:
        key = entries[again][1].key
        raise error(f"{key.span.text} is listed twice", key.span, "remove one of them")
    return Tuples(list(map(Members, roots, columns)), len(entries)), [pair for _, pair in entries]
