"""A result folder or workbook, opened without its spec or its data."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.bind.catalog import Layout
from ...compiler.bind.frame import Members, Root, Tuples
from ...compiler.data.provider import Label
from ...spec.diagnostics import CapError, did_you_mean, error
from ...spec.program import Axis
from ..report import archive, views
from ..report.files import read_page
from . import folders, saving
from .imprint import Imprint
from .saved_tables import KeyedValues, SavedTables, signatures

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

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
        self._tables = SavedTables(self._path)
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
        return (name for name, kind in self._tables.places if not kind)

    def __getitem__(self, name: str) -> "xr.DataArray":
        return self._array(name)

    def summary(self) -> dict[str, Any]:
        return dict(self._summary)

    def table(self, name: str) -> "pd.DataFrame":
        from ...compiler.bind.labelled import to_table

        layout, values = self._laid_out(name)
        return to_table(layout, name, values)

    def dual(self, name: str) -> "xr.DataArray":
        return self._array(name, "dual")

    def slack(self, name: str) -> "xr.DataArray":
        return self._array(name, "slack")

    def reduced_cost(self, name: str) -> "xr.DataArray":
        return self._array(name, "reduced_cost")

    def _array(self, name: str, kind: str = "") -> "xr.DataArray":
        from ...compiler.bind.labelled import to_array

        layout, values = self._laid_out(name, kind)
        return to_array(layout, name, values)

    @cached_property
    def _imprint(self) -> Imprint | None:
        return Imprint.of(self._path)

    @cached_property
    def _page(self) -> views.Page:
        with suppress(CapError):
            return read_page(self._path)
        return views.Page("", [])

    def _entries(self, name: str, kind: str = "") -> KeyedValues:
        if (name, kind) not in self._tables.places:
            hint = (
                "It was not saved with `--duals`, or has no such name." if kind else did_you_mean(name, self)
            )
            raise KeyError(f"`{self._path}` has no {kind or 'table'} of `{name}`. {hint}".strip())
        return self._tables.entries((name, kind))

    def _laid_out(self, name: str, kind: str = "") -> tuple[Layout, Floats]:
        headings, entries = self._entries(name, kind)
        columns = [[key[at] for key in entries] for at in range(len(headings))]
        outline = self._imprint.outline(name) if self._imprint else None
        if outline is None or not _fits(outline, columns):
            outline = self._plain_outline(headings, columns)
        layout = _with_keys(outline, columns, len(entries))
        order = np.lexsort(layout.positions()[::-1]) if headings else np.arange(layout.size)
        values = np.array(list(entries.values()), float)
        return replace(layout, keys=layout.keys.take(order)), values[order]

    def _plain_outline(self, headings: Sequence[str], columns: Sequence[Sequence[Label]]) -> Layout:
        """With a dimension for each key, named as the spec did where the page or the workbook tells."""
        shown = (
            each
            for each in self._page.views
            if isinstance(each, views.TableView) and each.title == "Variables"
        )
        known = signatures([str(row[0]) for each in shown for row in each.rows]) | self._tables.contents
        spelt = {axis.lower(): axis for axes in known.values() for axis in axes}
        roots = [
            Root(spelt.get(each, each), list(dict.fromkeys(labels)))
            for each, labels in zip(headings, columns, strict=True)
        ]
        factors = tuple((root.name, Tuples.of(root), (at,)) for at, root in enumerate(roots))
        return Layout(
            tuple(Axis(root.name, root.name, root.name, None) for root in roots), Tuples([], 0), factors
        )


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
