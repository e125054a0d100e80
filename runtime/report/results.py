"""The page of one result: the outcome, the spec's reports, and how the solve went."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePath

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import FEASIBILITY, OPTIMALITY
from ...compiler.data.files.writing import storable
from ...spec.diagnostics import CapError
from ..results.record import WITHOUT_A_PLAN, ResultRecord, components
from ..search.state import Event
from . import views
from .automatic import variable_totals, variable_views
from .declared import declared_views
from .inputs import input_source, input_views
from .limits import limit_views
from .locks import lock_views

_MOST_EVENTS = 400
_TONES: dict[str, views.Tone] = {"optimal": "good", "feasible": "plain", "no_solution": "warning"}


def result_page(result: ResultRecord, kept: Path | None = None, limits: bool = False) -> views.Page:
    """`kept` is where the plan that this result replaces has gone. Listing the `limits` takes an LP."""
    shown = [_headline(result), *_notices(result, kept)]
    if result._values is not None:
        shown += _plan_views(result)
        shown += limit_views(result._plan.worth) if limits else ()
    shown += _progress(result.history)
    if result._values is not None:
        shown += [_verification(result), variable_totals(result._plan)]
    shown += input_views(result._catalog)
    settings = [f"{name} = {value}" for name, value in result._catalog.settings.items()]
    about = [f"Strategy {result.strategy}", f"{result.rows:,} rows, {result.columns:,} columns", *settings]
    return views.Page(storable(result._catalog.program.name), shown, storable(" · ".join(about)))


def readable_values(result: ResultRecord) -> dict[str, Floats]:
    """Every variable and named expression, but for one that has no value at this plan."""
    values = {}
    for name in result:
        with suppress(CapError):
            values[name] = result._plan.of(name)
    return values


def _headline(result: ResultRecord) -> views.View:
    objective = result._catalog.program.objective
    status = "relaxation" if result.relaxed and result.objective is not None else result.status
    facts = [views.Fact("Status", status.replace("_", " "), tone=_TONES.get(result.status, "bad"))]
    if result.objective is not None:
        label = f"Objective: {objective.sense} {objective.name}" if objective else "Objective"
        facts.append(views.Fact(label, result.objective))
    if result.objective is not None or result.bound is not None:
        facts.append(views.Fact("Bound", "none" if result.bound is None else result.bound))
    if result.objective is not None and not result.relaxed:
        if result.status == "optimal" or result.gap != 0:
            facts.append(views.Fact("Gap", "unknown" if result.gap is None else result.gap, "percent"))
        facts += [views.Fact(f"Then {each.name}", each.value) for each in result.objectives[1:]]
        facts.append(views.Fact("Verification", "passed", tone="good"))
    if source := input_source(result._catalog):
        facts.append(views.Fact("Data", "/".join(PurePath(source).parts[-2:]) or source, "label"))
    return views.Facts("", [*facts, views.Fact("Seconds", round(result.seconds, 1))])


def _notices(result: ResultRecord, kept: Path | None) -> Iterator[views.View]:
    if result.changes:
        description = "The model that was solved differs from the spec, through edits made in linopy."
        yield views.Text(
            "Changes to the model", [*map(storable, result.changes)], "warning", False, description
        )
    if lines := [storable(each.text) for each in result._catalog.program.alterations]:
        yield views.Text("Changes to the data", lines, "warning", True)
    yield from lock_views(result._catalog)
    aside = [storable(f"The plan that was here before is kept in {kept}.")] if kept else []
    if result.objective is None:
        yield views.Text("No plan", [f"{WITHOUT_A_PLAN[result.status].capitalize()}.", *aside], "bad")
    elif result.relaxed:
        line = "This is the linear relaxation: a bound, with fractional decisions, and not a plan to act on."
        yield views.Text("Not a plan", [line, *aside], "warning")
    if text := (result.diagnosis or {}).get("text"):
        lines = text.splitlines() if isinstance(text, str) else text
        yield views.Text("Diagnosis", [storable(line) for line in lines], verbatim=True)
    if doubts := result._catalog.warnings:
        yield views.Text("Warnings", [storable(each.headline) for each in doubts], "warning")
    if result.notes:
        yield views.Text("Notes", [storable(note) for note in result.notes], "warning")


def _plan_views(result: ResultRecord) -> Iterator[views.View]:
    program, values = result._catalog.program, readable_values(result)
    declared = list(declared_views(result._plan))
    # A calendar is the plan itself, so one that is declared first, or after tables alone, stays there.
    first = next((at for at, each in enumerate(declared) if not isinstance(each, views.TableView)), None)
    lead = first + 1 if first is not None and isinstance(declared[first], views.Calendar) else 0
    shown = [*declared[:lead], *_objective_parts(result, declared), *declared[lead:]]
    yield from shown
    if not declared:
        rest = {name: each for name, each in values.items() if not (shown and name in result.breakdown)}
        yield from variable_views(result._catalog, rest)
    for name in program.expressions:
        try:
            result._plan.of(name)
        except CapError as fault:
            description = "This expression has no value at the plan, so it has no table."
            yield views.Text(name, storable(str(fault)).splitlines(), "warning", True, description)


def _objective_parts(result: ResultRecord, declared: Sequence[views.View]) -> Iterator[views.View]:
    """Unless a declared breakdown adds up to the objective already."""
    objective = result._catalog.program.objective
    if objective is None or not result.breakdown:
        return
    total = result._plan.objective()
    breakdowns = [view.parts for view in declared if isinstance(view, views.Breakdown)]
    if any(
        abs(sum(part.value or 0 for part in parts) - total) <= OPTIMALITY * abs(total) for parts in breakdowns
    ):
        return
    amounts = components({"objective": total, "breakdown": result.breakdown})
    parts = [views.Part(*each) for each in amounts.items()]
    if len(parts) > 1:
        yield views.Breakdown(f"Objective: {objective.name}", parts, objective.description)


def _progress(history: Sequence[Event]) -> Iterator[views.View]:
    events = [event for event in history if event.objective is not None or event.bound is not None]
    if events:
        events = [*events[: -1 : math.ceil(len(events) / _MOST_EVENTS)], events[-1]]
        series = [
            views.Series("Best plan", "step", [event.objective for event in events]),
            views.Series("Bound", "step", [event.bound for event in events]),
        ]
        yield views.Chart(
            "Plan and bound over time",
            "Seconds",
            [round(event.seconds, 3) for event in events],
            [views.Panel("", [each for each in series if any(value is not None for value in each.values)])],
            continuous=True,
            description="No plan can be better than the bound.",
        )


def _verification(result: ResultRecord) -> views.View:
    largest = result.max_violation or 0
    miss = f"The largest relative violation is {largest:.2g}; the tolerance is {FEASIBILITY:g}."
    if result.relaxed:
        return views.Text("Verification", ["A relaxation need not meet the spec.", miss], "warning")
    spec = "with the changes above" if result.changes else "as it was written"
    line = f"Passed. The plan was checked against every constraint and bound of the spec {spec}."
    return views.Text("Verification", [line, miss], "good")
