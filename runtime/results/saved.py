"""A result folder or workbook, opened without its spec or its data."""

import csv
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.bind.catalog import Layout
from ...compiler.bind.frame import Members, Root, Tuples
from ...compiler.data.cells.labels import label_of
from ...compiler.data.cells.names import Names, tagged
from ...compiler.data.files.delimited import unescaped
from ...compiler.data.files.workbooks.workbook import Workbook
from ...compiler.data.provider import Label
from ...spec.diagnostics import CapError, did_you_mean, error
from ...spec.program import Axis
from ..report import archive, views
from ..report.files import read_page
from . import folders, saving
from .imprint import Imprint

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# The headings of the keys, and the value at each key.
KeyedValues = tuple[list[str], dict[tuple[Label, ...], float]]

_SIGNATURE = re.compile(r"([^\W\d]\w*)(?:\[(.*)\])?")
_FIGURES = (
    "model",
    "sense",
    "status",
    "objective",
    "bound",
    "gap",
    "strategy",
    "relaxed",
    "settings",
    "breakdown",
)


class SavedResult:
    """Reads like a `Result`. Its tables are as they are now, with any edits. Get one from `caplang.read`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self._summary = summary = _summary_of(self._path)
        self.status: str = summary["status"]
        self.objective: float | None = summary["objective"]
        self.bound: float | None = summary["bound"]
        self.gap: float | None = summary["gap"]
        self.seconds: float | None = summary.get("seconds")
        self.relaxed: bool = summary["relaxed"]
        self.notes: tuple[str, ...] = tuple(summary.get("notes", ()))
        self.breakdown: dict[str, float] = summary["breakdown"]
        self.diagnosis: dict[str, Any] | None = summary.get("diagnosis")

    def __fspath__(self) -> str:
        return str(self._path)

    def __repr__(self) -> str:
        return f"<SavedResult {self._path}: {self.status}, objective {self.objective}>"

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._sources if "." not in name)

    def __getitem__(self, name: str) -> "xr.DataArray":
        return self._array(name)

    def summary(self) -> dict[str, Any]:
        return dict(self._summary)

    def table(self, name: str) -> "pd.DataFrame":
        from ...compiler.bind.labelled import to_table

        layout, values = self._laid_out(name)
        return to_table(layout, name, values)

    def dual(self, name: str) -> "xr.DataArray":
        return self._array(name, ".dual")

    def slack(self, name: str) -> "xr.DataArray":
        return self._array(name, ".slack")

    def reduced_cost(self, name: str) -> "xr.DataArray":
        return self._array(name, ".reduced_cost")

    def _array(self, name: str, suffix: str = "") -> "xr.DataArray":
        from ...compiler.bind.labelled import to_array

        layout, values = self._laid_out(name, suffix)
        return to_array(layout, name, values)

    @cached_property
    def _imprint(self) -> Imprint | None:
        return Imprint.of(self._path)

    @cached_property
    def _page(self) -> views.Page:
        with suppress(CapError):
            return read_page(self._path)
        return views.Page("", [])

    @cached_property
    def _book(self) -> Workbook:
        return Workbook(self._path, self._path.read_bytes())

    @cached_property
    def _signatures(self) -> dict[str, list[str]]:
        """The names of the axes, from a workbook's contents or a folder's page."""
        if self._path.is_dir():
            tables = (each for each in self._page.views if isinstance(each, views.TableView))
            texts = [str(row[0]) for each in tables if each.title == "Variables" for row in each.rows]
        else:
            cells = self._book.table(next(iter(self._book.titles()))).cells
            texts = [cell[2:] for cell in cells if isinstance(cell, str) and cell.startswith("→ ")]
        found = filter(
            None, (_SIGNATURE.fullmatch(re.sub(r"\.(dual|slack|reduced_cost)", "", each)) for each in texts)
        )
        return {each[1]: each[2].split(", ") if each[2] else [] for each in found}

    @cached_property
    def _sources(self) -> dict[str, list[Any]]:
        """The file or the sheets of each table."""
        if not self._path.is_dir():
            return self._sheets()
        found = {}
        for path in sorted(filter(Path.is_file, self._path.glob("*.csv"))):
            with suppress(csv.Error), path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
                heading, (_, dot, kind) = (
                    unescaped(next(filter(None, csv.reader(file)), [""])[-1]),
                    path.stem.partition("."),
                )
                if dot and heading == kind:
                    found[path.stem] = [path]
                elif path.stem in (heading, tagged(heading)):
                    found[heading] = [path]
        return found

    def _sheets(self) -> dict[str, list[Any]]:
        reports = {"Inputs", *(each.title for each in self._page.views if not isinstance(each, views.Text))}
        names = [name for name in self._signatures if name not in reports or name in self._book.titles()]
        known = Names([*names, *(f"{name}.{kind}" for name in names for kind in saving.PRICES)])
        found: dict[str, list[Any]] = {}
        for title in list(self._book.titles())[1:]:
            name = known.of_sheet(re.sub(r" \(\d+\)$", "", title))
            if name in known.matching(name) and title != "Inputs":
                found.setdefault(name, []).append(title)
        return found

    def _entries(self, name: str) -> KeyedValues:
        if name not in self._sources:
            hint = "solve with `--duals`" if "." in name else did_you_mean(name, self)
            raise KeyError(f"`{self._path}` has no table `{name}`. {hint}".strip())
        axes, headings = self._signatures.get(name.partition(".")[0], []), list[str]()
        entries: dict[tuple[Label, ...], float] = {}
        for source in self._sources[name]:
            try:
                header, *rows = self._rows(source)
                headings, found = _unfolded(header, rows, None if isinstance(source, Path) else axes)
            except (ValueError, IndexError, csv.Error) as fault:
                cure = "restore it as cap wrote it; `cap solve --start` takes in an edited plan"
                place = str(source) if isinstance(source, Path) else self._book.origin(source)
                raise error(f"cannot read this table: {fault}", cure=cure, place=place) from None
            entries |= found
        return headings, entries

    def _rows(self, source: Path | str) -> list[list[Any]]:
        if isinstance(source, Path):
            with source.open(encoding="utf-8-sig", newline="") as file:
                return [list(map(unescaped, row)) for row in csv.reader(file) if row]
        table = self._book.table(source)
        return [[table.cells[code] for code in row] for row in table.grid.tolist()]

    def _laid_out(self, name: str, suffix: str = "") -> tuple[Layout, Floats]:
        headings, entries = self._entries(name + suffix)
        columns = [[key[at] for key in entries] for at in range(len(headings))]
        outline = self._imprint.outline(name) if self._imprint else None
        if outline is None or not _fits(outline, columns):
            spelt = {axis.lower(): axis for axes in self._signatures.values() for axis in axes}
            roots = [
                Root(spelt.get(each, each), list(dict.fromkeys(labels)))
                for each, labels in zip(headings, columns, strict=True)
            ]
            axes = tuple(Axis(root.name, root.name, root.name, None) for root in roots)
            outline = Layout(
                axes,
                Tuples.product([]),
                tuple((root.name, Tuples.of(root), (at,)) for at, root in enumerate(roots)),
            )
        layout = _with_keys(outline, columns, len(entries))
        order = np.lexsort(layout.positions()[::-1]) if headings else np.arange(layout.size)
        return Layout(layout.axes, layout.keys.take(order), layout.factors), np.array(
            list(entries.values()), float
        )[order]


def _with_keys(outline: Layout, columns: Sequence[Sequence[Label]], size: int) -> Layout:
    roots = {
        at: root for _, table, axes in outline.factors for at, root in zip(axes, table.roots, strict=True)
    }
    parts = [
        Members(roots[at], np.array(list(map(roots[at].code, labels)), np.int64))
        for at, labels in enumerate(columns)
    ]
    return Layout(outline.axes, Tuples(parts, size), outline.factors)


def _fits(outline: Layout, columns: Sequence[Sequence[Label]]) -> bool:
    """An edit may have added a label."""
    if len(outline.axes) != len(columns):
        return False
    return all(
        (each >= 0).all()
        for each in _with_keys(outline, columns, len(columns[0]) if columns else 1).positions()
    )


def _unfolded(header: list[Any], rows: list[list[Any]], axes: list[str] | None) -> KeyedValues:
    """In a workbook, which gives the `axes`, one of them may run across."""
    headings = [str(each) for each in header[:-1]] if axes is None else [each.lower() for each in axes]
    count = len(headings)
    if header[:count] == headings or axes is None:
        return headings, {
            tuple(map(label_of, row[:count])): float(row[count]) for row in rows if row[count] != ""
        }
    across = next((at for at, each in enumerate(headings[:-1]) if header[at] != each), count - 1)
    entries = {}
    for row in rows:
        keys = list(map(label_of, row[: count - 1]))
        for label, cell in zip(header[count - 1 :], row[count - 1 :], strict=True):
            if cell != "":
                entries[(*keys[:across], label_of(label), *keys[across:])] = float(cell)
    return headings, entries


def _summary_of(path: Path) -> dict[str, Any]:
    summary = archive.read_summary(path) if archive.is_workbook(path) else saving.read_summary(path)
    if summary.get("study") in ("sweep", "compare", "why"):
        cure = "name a result folder; those of a sweep are under its `scenarios`"
        raise error(f"`{path}` holds the output of `cap {summary['study']}`, and no one plan", cure=cure)
    with suppress(KeyError, AttributeError):
        is_whole = set(_FIGURES) <= set(summary) and isinstance(summary["settings"], dict)
        known = [summary[name] for name in ("objective", "bound", "gap") if summary[name] is not None]
        if is_whole and all(isinstance(n, int | float) for n in [*known, *summary["breakdown"].values()]):
            return summary
    raise error(f"`{path / folders.SUMMARY}` is damaged", cure="run the command that wrote it again")
