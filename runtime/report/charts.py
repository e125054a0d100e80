"""Charts and their legends, in the form in which the page's script hands them to plotly.js."""

import html
from importlib.resources import files
from typing import Any

from . import views
from .figures import BAR_COLORS, LINE_COLORS

Key = tuple[str, views.Role]


def plotly_source() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def colors(chart: views.Chart) -> dict[Key, str]:
    """A series has the same color in every panel."""
    found: dict[Key, str] = {}
    for panel in sorted(chart.panels, key=lambda panel: -len(panel.series)):
        for series in panel.series:
            is_bar = series.role == "bar"
            palette = BAR_COLORS if is_bar else LINE_COLORS
            count = sum((role == "bar") == is_bar for _, role in found)
            found.setdefault((series.label, series.role), palette[count % len(palette)])
    return found


def figure(chart: views.Chart, panels: list[views.Panel]) -> dict[str, Any]:
    color_of = colors(chart)
    labels = [str(position) for position in chart.positions]
    return {
        "x": chart.positions if chart.continuous else list(map(_plain, labels)),
        "longest": max(map(len, labels), default=0),
        "across": _plain(chart.across),
        "continuous": chart.continuous,
        "paired": chart.paired,
        "marked": [panel.marked for panel in panels],
        "panels": [
            [
                {
                    "name": _plain(series.label),
                    "role": series.role,
                    "color": color_of[series.label, series.role],
                    # Lines often run together, and dashes let the first show through.
                    "dashed": color_of[series.label, series.role] != LINE_COLORS[0],
                    "y": [None if value is None else float(f"{value:.12g}") for value in series.values],
                }
                for series in panel.series
            ]
            for panel in panels
        ],
    }


def _plain(text: str) -> str:
    """plotly.js reads tags, entities and `%{...}` in every text that it draws."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")
