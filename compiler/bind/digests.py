"""A digest of each input as the model sees it, by which two results can tell where their data differs.

It goes by labels and values, so the files' form and order have no part in it.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ...spec.diagnostics import CapError
from ..base.arrays import Floats, leading_bits, scrambled
from .catalog import MOST_LISTED, Catalog, Layout
from .frame import Members, Root, Tuples

# By name, and fit for JSON: a `digest` and a `count`, a parameter's `sum` and `axes`, a set's `members`.
Digests = dict[str, dict[str, Any]]
Hashes = NDArray[np.uint64]

_MOST_LABELS = 1000
# A solve saves its result at each better plan.
_known: WeakKeyDictionary[Catalog, Digests] = WeakKeyDictionary()


def digests(catalog: Catalog) -> Digests:
    if catalog not in _known:
        _known[catalog] = _Digester(catalog).all()
    return _known[catalog]


class _Digester:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._hashes = catalog, dict[Root, Hashes]()

    def all(self) -> Digests:
        catalog, found = self._catalog, Digests()
        program = catalog.program
        for name, each in program.sets.items():
            if each.definition is None or program.is_root(name):
                found[name] = self._of_set(name, catalog.table(name))
        for name in (name for name in program.params if catalog.is_input(name)):
            with suppress(CapError):
                found[name] = self._of_parameter(name)
        return found

    def _of_set(self, name: str, table: Tuples) -> dict[str, Any]:
        positions = np.arange(table.size, dtype=float) * (name in self._catalog.program.ordered)
        digest = {"digest": _text(self._entries(table, positions).sum()), "count": table.size}
        if table.size <= _MOST_LABELS:
            digest["members"] = [", ".join(map(str, table.labels(row))) for row in range(table.size)]
        return digest

    def _of_parameter(self, name: str) -> dict[str, Any]:
        catalog, declaration = self._catalog, self._catalog.program.params[name]
        parameter = catalog.parameter(name)
        if catalog.evident_size(declaration.domain) > MOST_LISTED:
            given = [self._entries(layer.keys, layer.values) for layer in parameter.given]
            return {
                "digest": _text(np.concatenate([np.zeros(1, np.uint64), *given]).sum()),
                "count": sum(map(len, given)),
            }
        layout = catalog.layout_of(name)
        stored = catalog.known_values(name)
        rows = np.flatnonzero(~np.isnan(stored))
        keys, values = layout.keys.take(rows), parameter.meant(stored[rows])
        numbers = np.zeros(len(rows)) if isinstance(values, Members) else values
        hashes = self._entries(
            Tuples([*keys.parts, values], keys.size) if isinstance(values, Members) else keys, numbers
        )
        digest: dict[str, Any] = {"digest": _text(hashes.sum()), "count": keys.size}
        if isinstance(values, Members):
            digest["sum"] = str(values.label(0)) if keys.size == 1 else None
        else:
            digest["sum"] = _plain(numbers.sum()) if np.isfinite(numbers).all() or keys.size == 1 else None
        return digest | {"axes": dict(_slices(layout, keys, hashes))}

    def _entries(self, keys: Tuples, values: Floats) -> Hashes:
        # A spreadsheet keeps fewer digits than a float has.
        hashes = leading_bits(values + 0.0)
        for part in keys.parts:
            hashes = scrambled(scrambled(hashes) ^ self._of_labels(part.root)[part.codes])
        return scrambled(hashes)

    def _of_labels(self, root: Root) -> Hashes:
        if root not in self._hashes:
            texts = (str(label).encode(errors="replace") for label in root.labels)
            joined = b"".join(hashlib.blake2b(text, digest_size=8).digest() for text in texts)
            self._hashes[root] = np.frombuffer(joined, "<u8")
        return self._hashes[root]


def _slices(layout: Layout, keys: Tuples, hashes: Hashes) -> Iterable[tuple[str, dict[str, str]]]:
    """For each label of each axis, the digest of its entries."""
    for axis, part in zip(layout.axes, keys.parts, strict=True):
        if (size := len(part.root)) <= _MOST_LABELS:
            totals = np.zeros(size, np.uint64)
            np.add.at(totals, part.codes, hashes)
            rows = zip(part.root.labels, totals, strict=True)
            yield axis.name, {str(label): _text(total)[:8] for label, total in rows if total}


def _text(digest: np.uint64) -> str:
    return f"{int(digest):016x}"


def _plain(number: float) -> float | str:
    return float(number) if np.isfinite(number) else str(number)
