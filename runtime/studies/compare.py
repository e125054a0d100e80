"""Two saved results side by side: their figures, their components, and where their plans differ."""

import csv
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...compiler.base.tolerances import FEASIBILITY
from ...compiler.data.cells.names import tagged
from ...spec.diagnostics import error
from ..report import archive, views
from ..report.views import Column, Fact
from ..results import folders, saving
from ..results.record import FORMAT_VERSION
from . import storage
from .differences import Summary, component_rows, difference, side_by_side

_FIGURES = ("model", "sense", "status", "objective", "bound", "gap", "strategy", "relaxed", "settings")
_LISTED = 5

Entries = dict[tuple[str, ...], float]


def compare(base: str | os.PathLike[str], other: str | os.PathLike[str]) -> dict[str, Any]:
    first, second = _read(Path(base)), _read(Path(other))
    return {
        "format_version": FORMAT_VERSION,
        "study": "compare",
        "base": {"path": str(base), **{name: first[name] for name in _FIGURES}},
        "other": {"path": str(other), **{name: second[name] for name in _FIGURES}},
        **asdict(difference(first, second)),
        "components": side_by_side(first, second),
        "tables": _tables(Path(base), Path(other)),
    }


def save(summary: Summary, out: str | os.PathLike[str]) -> None:
    files = {folders.SUMMARY: saving.as_json(summary), views.PAGE_FILE: views.encode_page(page(summary))}
    folders.write(storage.check_folder(out, "compare"), files.items())


def _read(folder: Path) -> Summary:
    summary = archive.read_summary(folder) if archive.is_workbook(folder) else saving.read_summary(folder)
    if summary.get("study") in ("sweep", "compare"):
        cure = "name a result folder; those of a sweep are under its `scenarios`"
        raise error(f"`{folder}` holds the output of `cap {summary['study']}`, and no one plan", cure=cure)
    with suppress(KeyError, AttributeError):
        is_whole = set(_FIGURES) <= set(summary) and isinstance(summary["settings"], dict)
        known = [summary[name] for name in ("objective", "bound", "gap") if summary[name] is not None]
        if is_whole and all(isinstance(n, int | float) for n in [*known, *summary["breakdown"].values()]):
            return summary
    raise error(f"`{folder / folders.SUMMARY}` is damaged", cure="run the command that wrote it again")


def _tables(base: Path, other: Path) -> list[dict[str, Any]]:
    """For each indexed table that both have, the entries that differ. An absent entry counts as 0."""
    found, theirs = [], _table_files(other)
    for name, path in _table_files(base).items():
        if name not in theirs:
            continue
        first, second = _entries(path), _entries(theirs[name])
        if first[0] != second[0]:
            continue
        pairs = {key: (first[1].get(key, 0.0), second[1].get(key, 0.0)) for key in first[1] | second[1]}
        unit = min(1, max((abs(value) for pair in pairs.values() for value in pair), default=0))
        moved = [
            (key, a, b)
            for key, (a, b) in pairs.items()
            if abs(b - a) > FEASIBILITY * max(unit, abs(a), abs(b))
        ]
        moved.sort(key=lambda each: -abs(each[2] - each[1]))
        largest = [{"key": list(key), "base": a, "other": b} for key, a, b in moved[:_LISTED]]
        found.append({"name": name, "entries": len(pairs), "differing": len(moved), "largest": largest})
    return found


def _table_files(folder: Path) -> dict[str, Path]:
    """The tables of indexed variables and expressions, by the name that heads their last column."""
    found = {}
    for path in sorted(filter(Path.is_file, folder.glob("*.csv"))):
        with suppress(csv.Error), path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            *keys, heading = next(filter(None, csv.reader(file)), [""])
            for name in heading, heading.removeprefix("'"):
                if keys and path.stem in (name, tagged(name)):
                    found[name] = path
    return found


def _entries(path: Path) -> tuple[list[str], Entries]:
    """The key columns and the values."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = filter(None, csv.reader(file))
            return next(rows)[:-1], {tuple(row[:-1]): float(row[-1]) for row in rows}
    except (ValueError, csv.Error) as fault:
        cure = "compare folders as cap wrote them; `cap solve --start` takes in an edited plan"
        raise error(f"cannot read this table: {fault}", cure=cure, place=str(path)) from None


def verdict(summary: Summary) -> str:
    base, other = summary["base"], summary["other"]
    if summary["change"] is None:
        reason = (
            "one is minimized and one maximized" if base["sense"] != other["sense"] else "a plan is missing"
        )
        return f"The objectives cannot be compared, as {reason}."
    if base["bound"] is None or other["bound"] is None:
        return "A bound is missing, so the difference holds for these two plans only."
    if summary["within_gaps"]:
        return "The difference is within the gaps: it does not show that either optimum is better."
    better = other if (summary["change"] < 0) == (base["sense"] == "minimize") else base
    return f"The difference is larger than the gaps: {better['path']} is better."


def objectives(summary: Summary) -> views.TableView:
    base, other = summary["base"], summary["other"]
    columns = [Column("", "label"), Column(base["path"]), Column(other["path"])]
    columns += [Column("Change", "change"), Column("Change %", "percent_change")]
    return views.TableView("Objective by component", columns, component_rows(summary, base, other))


def solves(summary: Summary) -> views.TableView:
    rows = [
        [
            side["path"],
            side["model"],
            side["status"] + (" (relaxed)" if side["relaxed"] else ""),
            side["bound"],
            side["gap"],
            ", ".join(f"{name}={value}" for name, value in side["settings"].items()),
        ]
        for side in (summary["base"], summary["other"])
    ]
    columns = [Column(label, "label") for label in ("Result", "Model", "Status")]
    columns += [Column("Bound"), Column("Gap", "percent"), Column("Settings", "label")]
    return views.TableView("Results", columns, rows)


def page(summary: Summary) -> views.Page:
    base, other = summary["base"], summary["other"]
    facts = [Fact(base["path"], base["objective"]), Fact(other["path"], other["objective"])]
    facts += [Fact("Change", summary["change"], "change")]
    facts += [Fact("Change %", summary["relative_change"], "percent_change")]
    reading = views.Text("", [verdict(summary)], "plain" if summary["within_gaps"] is False else "warning")
    shown: list[views.View] = [views.Facts("", facts), reading, solves(summary), objectives(summary)]
    if parts := [views.Part(row["name"], row["change"]) for row in summary["components"] if row["change"]]:
        shown.append(views.Breakdown("Change by component", parts))
    if tables := [table for table in summary["tables"] if table["differing"]]:
        columns = [Column("Name", "label"), Column("Entries"), Column("Differing")]
        rows = [[table["name"], table["entries"], table["differing"]] for table in tables]
        shown.append(views.TableView("Where the plans differ", columns, rows))
        columns = [Column("Name", "label"), Column("Entry", "label"), Column(base["path"])]
        rows = [
            [table["name"], ", ".join(entry["key"]), entry["base"], entry["other"]]
            for table in tables
            for entry in table["largest"]
        ]
        shown.append(
            views.TableView("The largest differences", [*columns, Column(other["path"])], rows, keys=2)
        )
    return views.Page(f"{other['path']} against {base['path']}", shown)
