"""A sweep's summary as a spreadsheet and as a page."""

from collections.abc import Sequence

from ...report import views
from ...report.side_by_side import Plans, figure_tables, side_by_side
from ...report.views import Column, Fact, Value
from ...results.record import components
from ..differences import Summary, change, noise_in
from ..storage import distinct_headings

_FIGURES = ("status", "objective", "bound", "gap", "change", "relative_change", "within_gaps")
_TRAILING = ("base", "model", "data", "strategy", "fix", "data_changes", "seconds", "folder", "error")
# As many as there are colors for lines.
MOST_PLANS = 8
_GAP_NOTE = "A change within the gaps is no larger than what the two solves left unproven."


def spreadsheet(summary: Summary) -> tuple[list[str], list[list[Value]]]:
    """The headings and rows of `scenarios.csv`."""
    rows = summary["scenarios"]
    settings, factors, costs = (_names(rows, group) for group in ("set", "scale", "breakdown"))
    headings = ["scenario", *distinct_headings(settings, ("scenario", *_FIGURES, *_TRAILING), "setting")]
    headings += [*(f"scale {name}" for name in factors), *_FIGURES]
    headings += [*distinct_headings(costs, (*headings, *_TRAILING), "cost"), *_TRAILING]
    figures = list(
        dict.fromkeys(
            (title, label) for row in rows for title, each in row["figures"].items() for label in each
        )
    )
    headings += [f"{title}: {label}" for title, label in figures]
    table = []
    for row in rows:
        cells = {
            **row,
            "base": row["name"] == summary["base"],
            **{key: "; ".join(row[key]) for key in ("fix", "data_changes")},
        }
        cells |= {name: str(cell).lower() for name, cell in cells.items() if isinstance(cell, bool)}
        table.append(
            [
                row["name"],
                *(_setting(row["set"].get(name)) for name in settings),
                *map(row["scale"].get, factors),
                *(cells[name] for name in _FIGURES),
                *map((row["breakdown"] or {}).get, costs),
                *(cells[name] for name in _TRAILING),
                *(row["figures"].get(title, {}).get(label) for title, label in figures),
            ]
        )
    return headings, table


def overview(summary: Summary) -> views.TableView:
    columns = [Column("Scenario", "label"), Column("Status", "label"), Column("Objective")]
    columns += [Column("Gap", "percent"), Column("Change", "change"), Column("Change %", "percent_change")]
    rows = [
        [
            *(row[name] for name in ("name", "status", "objective", "gap", "change", "relative_change")),
            "base" if row["name"] == summary["base"] else "within the gaps" if row["within_gaps"] else "",
        ]
        for row in summary["scenarios"]
    ]
    return views.TableView("Scenarios", [*columns, Column("Note", "label")], rows, description=_GAP_NOTE)


def page(summary: Summary, plans: Plans) -> views.Page:
    rows = summary["scenarios"]
    base = next(row for row in rows if row["name"] == summary["base"])
    planned = [row for row in rows if row["objective"] is not None]
    missing = len(rows) - len(planned)
    facts = [
        Fact("Scenarios", len(rows)),
        Fact("Without a plan", missing, tone="bad" if missing else "plain"),
        Fact("Base", base["name"], "label"),
        Fact("Base objective", base["objective"]),
    ]
    shown: list[views.View] = [views.Facts("", facts), _inputs(rows), overview(summary)]
    shown.append(
        views.Links("Plans", [views.Link(row["name"], row["folder"]) for row in rows if row["folder"]])
    )
    if compared := [row for row in rows if row["change"] is not None and row is not base]:
        shown += [_chart(compared), *_changes_by_component(base, compared)]
    if costs := list(dict.fromkeys(name for row in planned for name in components(row))):
        columns = [Column("Scenario", "label"), *map(Column, costs)]
        cells = [[row["name"], *map(components(row).get, costs)] for row in planned]
        shown.append(views.TableView("Components", columns, cells))
    shown += figure_tables({row["name"]: row["figures"] for row in rows}, "Scenario")
    if len(plans) > MOST_PLANS:
        shown.append(views.Text("", [f"The calendars and charts below are of the first {MOST_PLANS} plans."]))
    shown += side_by_side(dict(list(plans.items())[:MOST_PLANS]))
    shown += [
        views.Text(f"{row['name']} failed", row["error"].splitlines(), "bad", verbatim=True)
        for row in rows
        if row["error"]
    ]
    shown += [
        views.Text(f"Why {row['name']} has no plan", row["diagnosis"]["text"], "bad", verbatim=True)
        for row in rows
        if row["diagnosis"]
    ]
    return views.Page(f"{summary['model']}: scenarios", shown, f"Changes are from {base['name']}")


def _inputs(rows: Sequence[Summary]) -> views.TableView:
    columns = [
        Column(label, "label")
        for label in ("Scenario", "Model", "Settings", "Data that differs from the base", "Description")
    ]
    cells: list[list[Value]] = []
    for row in rows:
        data = (
            f"{each['name']}: {each['difference']}" for each in row["inputs"] if each["name"].isidentifier()
        )
        cells.append([row["name"], row["model"], _settings(row), ". ".join(data), row["description"]])
    return views.TableView("What each scenario changes", columns, cells)


def _chart(rows: Sequence[Summary]) -> views.Chart:
    series = [
        views.Series(label, "bar", [row["change"] if row["within_gaps"] == flag else None for row in rows])
        for label, flag in (("Larger than the gaps", False), ("Within the gaps", True))
        if any(row["within_gaps"] == flag for row in rows)
    ]
    names = [row["name"] for row in rows]
    return views.Chart("Change in the objective", "Scenario", names, [views.Panel("", series)])


def _changes_by_component(base: Summary, rows: Sequence[Summary]) -> list[views.View]:
    before, noise = components(base), noise_in(base, *rows)
    after = {row["name"]: parts for row in rows if (parts := components(row))}
    if not before or not after:
        return []
    names = list(dict.fromkeys(name for parts in (before, *after.values()) for name in parts))
    cells = [
        [scenario, *(change(before.get(name, 0), parts.get(name, 0), noise)[0] for name in names)]
        for scenario, parts in after.items()
    ]
    columns = [Column("Scenario", "label"), *(Column(name, "change") for name in names)]
    return [views.TableView("Change by component", columns, cells)]


def _settings(row: Summary) -> str:
    changes = [f"{name} = {value}" for name, value in row["set"].items()]
    changes += [f"{name} times {factor:g}" for name, factor in row["scale"].items()]
    changes += row["data_changes"]
    changes += [f"fix {line}" for line in row["fix"]]
    changes += [f"{key} {row[key]}" for key in ("data", "strategy") if row[key] not in ("", "default")]
    return "; ".join(changes)


def _setting(text: str | None) -> Value:
    """A number is written as one, since text that begins with a sign is escaped."""
    try:
        return float(text) if text and text[0] in "+-" and "n" not in text.lower() else text
    except ValueError:
        return text


def _names(rows: Sequence[Summary], group: str) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row[group] or ()))
