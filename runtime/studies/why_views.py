"""The answer of `cap why` as text, and as a page."""

from collections.abc import Iterator
from pathlib import Path

from ...compiler.explain.wording import figure, number, wrapped
from ...spec.diagnostics import printable
from ..report import views
from ..report.figures import as_text, spell
from ..report.side_by_side import side_by_side
from ..report.views import Column, Fact
from ..results import folders, saving
from . import compare, storage
from .differences import Summary
from .why import INSTEAD, SAVED, Counterfactual


def describe(summary: Summary) -> str:
    parts = [[line for each in _reading(summary) for line in wrapped(each.split(), 0)]]
    if summary["diagnosis"]:
        parts.append(summary["diagnosis"]["text"])
    if summary["instead"] is not None:
        moves = [f"  {line}" for line in compare.moves(summary)]
        parts += [[as_text(_components(summary))], ["What else moves:", *moves] if moves else []]
    if summary["limits"] and not summary["diagnosis"]:
        parts.append([as_text(_limits(summary))])
    parts.append([printable(f"note: {note}") for note in summary["notes"]])
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def save(answer: Counterfactual, out: Path) -> None:
    storage.write(out / INSTEAD, dict(saving.result_files(answer.result, pricing="none")))
    links = [
        views.Link("The saved plan", storage.relative(answer.summary["plan"], out)),
        views.Link("The plan that decides otherwise", INSTEAD),
    ]
    files = {
        folders.SUMMARY: saving.as_json(answer.summary),
        views.PAGE_FILE: views.encode_page(_page(answer, links)),
    }
    storage.write(out, files)


def _reading(summary: Summary) -> Iterator[str]:
    other = "another value" if summary["other_value"] is None else number(summary["other_value"])
    yield f"{summary['entry']} is {number(summary['value'])} in {summary['plan']}. {summary['description']}"
    if summary["lock"]:
        yield f"It is locked there, by {summary['lock']}."
    if summary["instead"] is None:
        yield {
            "infeasible": f"It has to be: no plan has {other} there. That is proven.",
            "unbounded": f"With {other} there, the objective can improve without end.",
        }.get(summary["status"], f"No plan with {other} there was found in the time, and none was ruled out.")
        return
    loss = summary["change"] * (-1 if summary["sense"] == "maximize" else 1)
    amount = f"{'worse' if loss > 0 else 'better'} by {figure(abs(loss))}" if loss else "just as good"
    share = f" ({abs(summary['relative_change']):.3%})" if loss and summary["relative_change"] else ""
    yield f"With {other} instead, the best plan found is {amount}{share}."
    least, most = summary["least"], summary["most"]
    if summary["near_tie"]:
        yield "This is a near tie: the difference is within the gaps, so either choice can be defended."
    if summary["proven"] and loss < 0:
        yield f"Proven: deciding otherwise gains at least {figure(-most)}."
    elif summary["proven"] and most is not None and figure(most) == figure(least):
        yield "That is proven."
    elif summary["proven"]:
        yield f"Proven: deciding otherwise loses at least {figure(least)}" + (
            "." if most is None else f", and at most {figure(most)}."
        )
    elif not summary["near_tie"]:
        limit = f" Proven: it loses at most {figure(most)}." if most is not None and loss > 0 else ""
        yield f"That is only found. With more time, either choice may get a better plan.{limit}"
    if loss < 0 and not summary["lock"]:
        yield "The saved plan is not the best one; a smaller --gap in its solve would improve it."


def _components(summary: Summary) -> views.TableView:
    sides = (
        {"path": name, "objective": summary[key]}
        for name, key in ((SAVED, "objective"), (INSTEAD, "instead"))
    )
    return compare.objectives({**summary, **dict(zip(("base", "other"), sides, strict=True))})


def _limits(summary: Summary) -> views.TableView:
    rows: list[list[views.Value]] = []
    for each in summary["limits"]:
        how = (
            f"worth {spell(each['worth'])} a unit, from {spell(each['before'])}"
            if each["worth"]
            else "the saved plan would break it"
        )
        more = f" and {each['count'] - 1:,} more" * (each["count"] > 1)
        rows.append([each["description"] or each["name"], each["entry"] + more, how])
    columns = [Column(label, "label") for label in ("Limit behind it", "Where", "How")]
    return views.TableView(
        "The limits behind it", columns, rows, description="Worth is with the integer variables held."
    )


def _page(answer: Counterfactual, links: list[views.Link]) -> views.Page:
    summary = answer.summary
    facts = [Fact("Saved plan", summary["objective"]), Fact("Deciding otherwise", summary["instead"])]
    facts += [
        Fact("Change", summary["change"], "change"),
        Fact("Change %", summary["relative_change"], "percent_change"),
    ]
    reading = views.Text(
        "", [*_reading(summary), *summary["notes"]], "plain" if summary["proven"] else "warning"
    )
    shown: list[views.View] = [views.Facts("", facts), reading, views.Links("Plans", links)]
    if summary["diagnosis"]:
        shown.append(views.Text("Diagnosis", summary["diagnosis"]["text"], verbatim=True))
    if summary["instead"] is not None:
        shown += [_components(summary), *[_limits(summary)] * bool(summary["limits"])]
        shown += side_by_side({each.name: each.views for each in (answer.saved, answer.other)})
        shown += compare.table_views(summary["tables"], SAVED, INSTEAD)
    return views.Page(f"Why {summary['entry']} is {number(summary['value'])}", shown)
