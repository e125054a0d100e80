"""Views as HTML: a page that needs nothing but itself, or a piece for a notebook."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
import msgspec

from . import charts, figures, views

_MOST_ROWS, _MOST_ROWS_IN_NOTEBOOK = 2000, 30
_MOST_PANELS = 240
# What fits across a page, in characters of a calendar's cells.
_CALENDAR_WIDTH = 192


def render(page: views.Page) -> str:
    drawn = [view for view in page.views if isinstance(view, views.Chart)]
    has_charts = any(chart.panels for chart in drawn)
    return _template("page.html").render(
        page=page,
        most_rows=_MOST_ROWS,
        most_panels=_MOST_PANELS,
        figures=[charts.figure(chart, chart.panels[:_MOST_PANELS]) for chart in drawn],
        plotly=charts.plotly_source() if has_charts else "",
    )


def render_fragment(page: views.Page) -> str:
    """Without charts, since a notebook may not run scripts."""
    shown = [view for view in page.views if not isinstance(view, views.Chart)]
    return _template("fragment.html").render(
        page=msgspec.structs.replace(page, views=shown), most_rows=_MOST_ROWS_IN_NOTEBOOK
    )


@cache
def _template(name: str) -> jinja2.Template:
    def source(name: str) -> str:
        return (files(__package__) / "templates" / name).read_text(encoding="utf-8")

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(source),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        source=source,
        spell=figures.spell,
        mark_colors=figures.MARK_COLORS,
        colors=charts.colors,
        kind=lambda view: view.__struct_config__.tag,
        table_cells=_table_cells,
        breakdown_rows=_breakdown_rows,
        calendar_spans=_calendar_spans,
    )
    return environment.get_template(name)


def _table_cells(table: views.TableView, most_rows: int) -> tuple[list[bool], list[tuple[str, ...]]]:
    """Whether each column holds numbers, and the text of each row."""
    columns = [[row[at] for row in table.rows[:most_rows]] for at in range(len(table.columns))]
    numeric = [
        at >= table.keys and any(isinstance(value, int | float) for value in column)
        for at, column in enumerate(columns)
    ]
    texts = map(figures.spell_column, columns, [column.format for column in table.columns])
    return numeric, list(zip(*texts, strict=True))


def _breakdown_rows(breakdown: views.Breakdown) -> Iterator[dict[str, Any]]:
    """Each part, then the total. Bars start where the last one ended if the parts differ in sign."""
    values = [part.value or 0.0 for part in breakdown.parts]
    total, mixed = sum(values), min(values) < 0 < max(values)
    starts = [sum(values[:at]) if mixed else 0.0 for at in range(len(values))]
    ends = [0.0, *(start + value for start, value in zip(starts, values, strict=True))]
    low, span = min(ends), (max(ends) - min(ends)) or 1.0
    *texts, whole = figures.spell_column([*(part.value for part in breakdown.parts), total], "number")

    def bar(start: float, value: float) -> dict[str, float]:
        return {"left": 100 * (min(start, start + value) - low) / span, "width": 100 * abs(value) / span}

    for part, start, value, text in zip(breakdown.parts, starts, values, texts, strict=True):
        share = "" if mixed or not total else f"{abs(value / total):.1%}"
        style = "less" if value < 0 else "part"
        yield {"label": part.label, "text": text, "share": share, "style": style, **bar(start, value)}
    yield {"label": "Total", "text": whole, "share": "", "style": "total", **bar(0, total if mixed else 0)}


def _calendar_spans(calendar: views.Calendar) -> list[range]:
    """A calendar that is too wide for a page is shown in equal pieces, one below the other."""
    texts = [*calendar.columns, *(cell.text for row in calendar.cells for cell in row)]
    widest, count = min(16, max(map(len, texts), default=0)) + 1, len(calendar.columns)
    pieces = max(1, -(-count * max(widest, 4) // _CALENDAR_WIDTH))
    size = max(1, -(-count // pieces))
    return [range(start, min(start + size, count)) for start in range(0, count, size)]
