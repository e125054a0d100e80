"""What cap wrote, kept beside a result's tables since people edit those.

It has their values and shapes, the locks, and a digest of the inputs.
It is a hidden file of a folder, and a hidden sheet of a workbook.
"""

import base64
import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.bind.catalog import Catalog, Layout
from ...compiler.bind.digests import Digests, digests
from ...compiler.bind.frame import Members, Root, Tuples
from ...compiler.bind.locks import Lock, locks_in_force
from ...compiler.data.files.workbooks.workbook import Workbook
from ...spec.diagnostics import CapError
from ...spec.program import Axis

FILE, SHEET = ".cap-imprint", "(cap)"
_CELL = 32_000


def encode(catalog: Catalog, values: Mapping[str, Floats], others: Sequence[str] = ()) -> bytes:
    """Of the `others` it keeps only the shapes."""
    arrays: dict[str, Any] = {}
    roots: dict[Root, int] = {}

    def kept(array: Any) -> str:
        arrays[name := f"a{len(arrays)}"] = array
        return name

    def table(keys: Tuples) -> dict[str, Any]:
        parts = [
            [roots.setdefault(part.root, len(roots)), kept(part.codes.astype(np.int32))]
            for part in keys.parts
        ]
        return {"size": keys.size, "parts": parts}

    values = {name: np.empty(0) for name in others} | dict(values)
    layouts = {name: catalog.layout_of(name) for name in values}
    sets = {over: members for layout in layouts.values() for over, members, _ in layout.factors}
    content = {
        "sets": {over: table(members) for over, members in sets.items()},
        "tables": {
            name: {
                "axes": [[axis.name, axis.root, axis.over] for axis in layout.axes],
                "factors": [[over, positions] for over, _, positions in layout.factors],
                "keys": table(layout.keys.take(rows := np.flatnonzero(values[name]))),
                "values": kept(values[name][rows]),
            }
            for name, layout in layouts.items()
        },
        "locks": [
            [
                lock.name,
                table(catalog.layout_of(lock.name).keys.take(lock.entries)),
                kept(lock.values),
                lock.source,
            ]
            for lock in locks_in_force(catalog)
        ],
        "roots": [
            [root.name, [each if isinstance(each, int) else str(each) for each in root.labels]]
            for root in roots
        ],
        "inputs": digests(catalog),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("content.json"), json.dumps(content), zipfile.ZIP_DEFLATED, 1)
        for name, array in arrays.items():
            np.save(content_of := io.BytesIO(), array)
            archive.writestr(zipfile.ZipInfo(name), content_of.getvalue(), zipfile.ZIP_DEFLATED, 1)
    return buffer.getvalue()


def as_cells(encoded: bytes) -> list[str]:
    text = base64.b32encode(encoded).decode()
    return [f"cap:{text[start : start + _CELL]}" for start in range(0, len(text), _CELL)]


class Imprint:
    def __init__(self, encoded: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(encoded)) as archive:
            self._content = json.loads(archive.read("content.json"))
            names = (name for name in archive.namelist() if name != "content.json")
            self._arrays = {name: np.load(io.BytesIO(archive.read(name))) for name in names}
        self._roots = [Root(name, labels) for name, labels in self._content["roots"]]
        self.inputs: Digests = self._content["inputs"]

    @classmethod
    def of(cls, path: Path) -> "Imprint | None":
        """None for a result that has none, or whose own is damaged."""
        with suppress(OSError, CapError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error):
            if path.is_dir():
                return cls((path / FILE).read_bytes())
            book = Workbook(path, path.read_bytes())
            if SHEET in book.titles():
                table = book.table(SHEET)
                cells = (str(table.cells[code]) for code in table.grid[:, 0].tolist())
                return cls(base64.b32decode("".join(cell[4:] for cell in cells if cell.startswith("cap:"))))
        return None

    def __contains__(self, name: str) -> bool:
        return name in self._content["tables"]

    def values(self, name: str, keys: Tuples) -> Floats:
        """At these keys, which are matched by label. What was not written is 0."""
        table = self._content["tables"][name]
        written = self._table(table["keys"])
        if len(written.parts) != len(keys.parts):
            return np.full(keys.size, np.nan)
        return np.append(self._arrays[table["values"]], 0.0)[written.find_members(keys.parts, keys.size)]

    def outline(self, name: str) -> Layout | None:
        """With the keys of the entries that were not 0."""
        if name not in self:
            return None
        table, sets = self._content["tables"][name], self._content["sets"]
        factors = tuple(
            (over, self._table(sets[over]), tuple(positions)) for over, positions in table["factors"]
        )
        return Layout(
            tuple(Axis(each, root, over, None) for each, root, over in table["axes"]),
            self._table(table["keys"]),
            factors,
        )

    def locks(self, catalog: Catalog) -> Iterator[Lock]:
        for name, table, values, source in self._content["locks"]:
            keys = self._table(table)
            if name in catalog.program.varying and len(keys.parts) == len(
                (layout := catalog.layout_of(name)).axes
            ):
                entries = layout.find(keys.parts, keys.size)
                yield Lock(name, entries[entries >= 0], self._arrays[values][entries >= 0], source)

    def _table(self, table: Mapping[str, Any]) -> Tuples:
        return Tuples(
            [Members(self._roots[root], self._arrays[codes]) for root, codes in table["parts"]], table["size"]
        )
