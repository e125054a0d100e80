"""Two results side by side: the inputs that differ, their figures, and where their plans differ."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from ...compiler.bind.frame import spell
from ...compiler.explain.wording import counted, figure
from ...spec.diagnostics import printable
from ..report import side_by_side as beside
from ..report import views
from ..report.figures import as_text
from ..report.views import Column, Fact
from ..results import folders, saving
from ..results.record import FORMAT_VERSION
from ..results.saved import SavedResult
from . import storage
from .differences import Summary, component_rows, difference, side_by_side
from .plans import ComparedPlan, differing_inputs, differing_tables

_FIGURES = ("model", "sense", "status", "objective", "bound", "gap", "strategy", "relaxed", "settings")
# Of the first calendar, which is the plan itself, and of each other.
_MOST_ROWS = 40, 4
_MOST_TABLES = 8


def compare(
    base: str | os.PathLike[str], other: str | os.PathLike[str], out: str | os.PathLike[str] | None = None
) -> dict[str, Any]:
    sides = [ComparedPlan.saved(str(path), SavedResult(path)) for path in (base, other)]
    summary = compared(*sides)
    if out is not None:
        folder = storage.check_folder(out, "compare")
        links = [views.Link(each.name, storage.relative(each.name, folder)) for each in sides]
        content = views.encode_page(page(summary, _plans(*sides), links))
        folders.write(folder, {folders.SUMMARY: saving.as_json(summary), views.PAGE_FILE: content}.items())
    return summary


def compared(base: ComparedPlan, other: ComparedPlan) -> dict[str, Any]:
    inputs, is_same = differing_inputs(base, other)
    plans = _plans(base, other)
    return {
        "format_version": FORMAT_VERSION,
        "study": "compare",
        "base": {"path": base.name, **{name: base.summary[name] for name in _FIGURES}},
        "other": {"path": other.name, **{name: other.summary[name] for name in _FIGURES}},
        "inputs": inputs,
        "same_data": is_same,
        **asdict(difference(base.summary, other.summary)),
        "components": side_by_side(base.summary, other.summary),
        "figures": {name: beside.key_figures(shown) for name, shown in plans.items()},
        "calendars": beside.calendar_changes(plans),
        "tables": differing_tables(base, other),
    }


def _plans(base: ComparedPlan, other: ComparedPlan) -> beside.Plans:
    return {base.name: base.views, other.name: other.views}


def describe(summary: Summary) -> str:
    parts = [as_text(inputs(summary)) if summary["inputs"] else _about_inputs(summary)]
    parts += [as_text(solves(summary)), as_text(objectives(summary)), printable(verdict(summary))]
    if lines := list(moves(summary)):
        parts.append("\n".join(lines))
    return "\n\n".join(parts)


def moves(summary: Summary) -> Iterator[str]:
    for at, (title, lines) in enumerate(summary["calendars"].items()):
        most = _MOST_ROWS[at > 0]
        yield printable(f"{title}:")
        yield from (printable(f"  {line}") for line in lines[:most])
        if len(lines) > most:
            yield f"  and {counted(len(lines) - most, 'more row')}"
    tables = [table for table in summary["tables"] if table["differing"]]
    if tables:
        counts = (f"{table['name']} ({table['differing']:,})" for table in tables)
        yield printable(f"Entries that differ: {', '.join(counts)}")
    # A calendar has told them in the spec's own words.
    for table in () if summary["calendars"] else tables[:_MOST_TABLES]:
        for entry in table["largest"]:
            values = f"{figure(entry['base'])} -> {figure(entry['other'])}"
            yield printable(f"  {spell(table['name'], entry['key'])}: {values}")
        if more := table["differing"] - len(table["largest"]):
            yield printable(f"  and {more:,} more of {table['name']}")


def inputs(summary: Summary) -> views.TableView:
    columns = [Column("Input that differs", "label"), Column(f"In {summary['other']['path']}", "label")]
    rows: list[list[views.Value]] = [[each["name"], each["difference"]] for each in summary["inputs"]]
    return views.TableView("Inputs that differ", columns, rows, description=_about_inputs(summary))


def _about_inputs(summary: Summary) -> str:
    if summary["same_data"] is None:
        return "One of the results keeps no record of its data, so other inputs may differ."
    return "The data is the same." if summary["same_data"] else ""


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
    if not summary["same_data"]:
        reason = "may differ" if summary["same_data"] is None else "differs"
        return f"The difference is larger than the gaps. The data {reason}, so it ranks neither plan."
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


def page(summary: Summary, plans: beside.Plans, links: list[views.Link]) -> views.Page:
    base, other = summary["base"], summary["other"]
    facts = [Fact(base["path"], base["objective"]), Fact(other["path"], other["objective"])]
    facts += [Fact("Change", summary["change"], "change")]
    facts += [Fact("Change %", summary["relative_change"], "percent_change")]
    reading = views.Text("", [verdict(summary)], "plain" if summary["within_gaps"] is False else "warning")
    shown: list[views.View] = [
        inputs(summary),
        views.Facts("", facts),
        reading,
        views.Links("Plans", links),
        objectives(summary),
    ]
    if parts := [views.Part(row["name"], row["change"]) for row in summary["components"] if row["change"]]:
        shown.append(views.Breakdown("Change by component", parts))
    shown += [*beside.figure_tables(summary["figures"], "Result"), *beside.side_by_side(plans)]
    shown += [*table_views(summary["tables"], base["path"], other["path"]), solves(summary)]
    return views.Page(f"{other['path']} against {base['path']}", shown)


def table_views(compared: Sequence[Summary], base: str, other: str) -> Iterator[views.View]:
    if tables := [table for table in compared if table["differing"]]:
        columns = [Column("Name", "label"), Column("Entries"), Column("Differing")]
        rows = [[table["name"], table["entries"], table["differing"]] for table in tables]
        yield views.TableView("Where the plans differ", columns, rows)
        columns = [Column("Name", "label"), Column("Entry", "label"), Column(base), Column(other)]
        rows = [
            [table["name"], ", ".join(entry["key"]), entry["base"], entry["other"]]
            for table in tables
            for entry in table["largest"]
        ]
        yield views.TableView("The largest differences", columns, rows, keys=2)
