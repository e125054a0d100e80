"""A rolling study's summary as spreadsheets and as a page."""

from collections.abc import Sequence

from ...report import views
from ...report.views import Column, Fact, Value
from ..differences import Summary, change, component_rows
from ..storage import distinct_headings

# No variable's table can have these names.
TABLES = ("roll-costs.csv", "roll-replications.csv", "roll-steps.csv")
_REPLICATION = ("replication", "status", "objective", "change", "relative_change")
_STEP = ("step", "period", "window_end", "status", "objective", "gap", "seconds")
_BASELINES = {
    "supplied": "the supplied plan",
    "completed": "the supplied decisions, with the rest solved on the actual data",
    "still": "the firm decisions held at their first values, with the rest solved on the actual data",
    "hindsight": "one solve that knows all the actual data",
    "none": "missing, as there is no plan to take first values from",
}


def spreadsheets(summary: Summary) -> dict[str, tuple[list[str], list[list[Value]]]]:
    replications, names, carried = summary["replications"], summary["rolled"]["breakdown"], _carried(summary)
    totals = [[*map(each.get, _REPLICATION), *map(each["breakdown"].get, names)] for each in replications]
    steps = [[each["replication"], *row] for each in replications for row in _step_rows(each, carried)]
    tables = (
        (["component", "baseline", "rolled", "change", "relative_change"], costs(summary).rows),
        ([*_REPLICATION, *distinct_headings(names, _REPLICATION, "cost")], totals),
        (["replication", *_STEP, *(f"carried {name}" for name in carried)], steps),
    )
    return dict(zip(TABLES, tables, strict=True))


def costs(summary: Summary) -> views.TableView:
    rolled, base = summary["rolled"], summary["baseline"]
    rows = component_rows(summary, base, rolled)
    columns = [Column("Component", "label"), Column("Baseline"), Column("Rolled")]
    columns += [Column("Change", "change"), Column("Change %", "percent_change")]
    lines = [f"The baseline is {_BASELINES[base['kind']]}."]
    if rolled["periods"] < summary["periods"]:
        wholes = base["whole_objective"], rolled["whole_objective"]
        rows.append(["objective, all periods", *wholes, *change(*wholes)])
        lines.append(f"Figures are for the first {rolled['periods']} of {summary['periods']} periods.")
    if (count := len(summary["replications"])) > 1:
        lines.append(
            f"Rolled figures are means over the {rolled['plans']} of {count} replications with a plan."
        )
    return views.TableView("Against the baseline", columns, rows, description=" ".join(lines))


def page(summary: Summary, plan_views: Sequence[views.View]) -> views.Page:
    """`plan_views` show the stitched plan, as the page of a single solve would."""
    rolled, replications, moved = summary["rolled"], summary["replications"], summary["relative_change"]
    tone: views.Tone = "plain"
    if moved:
        tone = "good" if (moved < 0) == (summary["sense"] == "minimize") else "bad"
    verified = f"{rolled['plans']} of {len(replications)}"
    facts = [
        Fact("Rolled objective", rolled["objective"]),
        Fact("Baseline", summary["baseline"]["objective"]),
        Fact("Change", moved, "percent_change", tone),
        Fact("Verified plans", verified, "label", "plain" if rolled["plans"] == len(replications) else "bad"),
    ]
    if rolled["deviation"] is not None:
        facts.append(Fact("Standard deviation", rolled["deviation"]))
    shown: list[views.View] = [views.Facts("", facts)]
    if lines := notes(summary):
        shown.append(views.Text("Notes", lines, "warning"))
    shown.append(costs(summary))
    if parts := [views.Part(row["name"], row["change"]) for row in summary["components"] if row["change"]]:
        shown.append(views.Breakdown("Change by component", parts))
    if len(replications) > 1:
        columns = [Column("Replication", "label"), Column("Status", "label"), Column("Objective")]
        columns += [Column("Change", "change"), Column("Change %", "percent_change")]
        shown.append(
            views.TableView("Replications", columns, [[*map(r.get, _REPLICATION)] for r in replications])
        )
    shown.append(_steps(summary))
    shown += [view for view in plan_views if isinstance(view, views.Calendar | views.Chart | views.TableView)]
    seed = "" if summary["seed"] is None else f", seed {summary['seed']}"
    design = (
        f"{summary['steps']} steps, a window of {summary['window']}, {summary['forecast']} forecasts{seed}"
    )
    return views.Page(f"{summary['model']}: rolling over {summary['over']}", shown, design)


def notes(summary: Summary) -> list[str]:
    others = (each for each in summary["replications"] if each["replication"] != summary["replication"])
    return [*summary["notes"], *(f"replication {r['replication']}: {n}" for r in others for n in r["notes"])]


def _steps(summary: Summary) -> views.TableView:
    carried, number = _carried(summary), summary["replication"]
    columns = [Column(label, "label") for label in ("Step", summary["over"], "Window ends", "Status")]
    columns += [Column("Objective"), Column("Gap", "percent"), Column("Seconds")]
    columns += [Column(f"Carried {name}") for name in carried]
    rows = _step_rows(summary["replications"][number - 1], carried)
    title = "Steps" if len(summary["replications"]) == 1 else f"Steps of replication {number}"
    description = "A step's objective covers the past and its window, at its forecasts."
    return views.TableView(title, columns, rows, description=description)


def _step_rows(replication: Summary, carried: Sequence[str]) -> list[list[Value]]:
    return [[*map(step.get, _STEP), *map(step["carried"].get, carried)] for step in replication["steps"]]


def _carried(summary: Summary) -> list[str]:
    steps = (step for each in summary["replications"] for step in each["steps"])
    return list(dict.fromkeys(name for step in steps for name in step["carried"]))
