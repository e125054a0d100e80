"""Views' values as people read them, and the colors that pages and workbooks share."""

import math

from ...compiler.base.tolerances import ACCUMULATED
from ...compiler.explain.wording import aligned, brief, figure, number, percent
from .views import Format, TableView, Value

# A strong color and a tint of it, for each mark of a calendar in turn.
MARK_COLORS = (
    ("#c2690a", "#fde3b8"),
    ("#1d8a5b", "#c9eedb"),
    ("#7c53c3", "#e4d9f8"),
    ("#3b7cc4", "#e0edfa"),
    ("#5f6b7a", "#d5d9df"),
    ("#c2416b", "#fad6e2"),
    ("#12889a", "#c8eef3"),
    ("#8a7a10", "#f1edbd"),
)
BAR_COLORS = ("#7fa9d8", "#f0a63f", "#6cbf9b", "#b79be0", "#e58aa5", "#a9b1bc", "#62c1cf", "#cfc25f")
LINE_COLORS = ("#1b3556", "#c4452f", "#1d8a5b", "#7c53c3", "#c2690a", "#12889a", "#c2416b", "#5f6b7a")


def spell(value: Value, format: Format = "number", in_full: bool = False) -> str:
    """A view's value. The terminal has room for it `in_full`."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, str) or format == "label":
        return str(value)
    if format == "datum":
        return number(value)
    sign = "+" if value > 0 and format.endswith("change") else ""
    if format.startswith("percent"):
        return sign + (percent(value) if in_full else f"{brief(100 * value)}%")
    return sign + (figure if in_full else brief)(value)


def as_text(table: TableView) -> str:
    formats = [column.format for column in table.columns]
    rows = [[spell(*cell, in_full=True) for cell in zip(row, formats, strict=True)] for row in table.rows]
    headings = [column.label for column in table.columns]
    return "\n".join(aligned([headings, *rows], [format != "label" for format in formats]))


def decimals_for(values: list[Value]) -> int:
    """How many decimals suit a column of numbers, so that they line up."""
    sizes = [abs(value) for value in values if isinstance(value, int | float) and math.isfinite(value)]
    if not sizes or max(sizes) >= 10_000:
        return 0
    most = min(12, max(2, 2 - math.floor(math.log10(max(sizes) or 1))))
    return next(
        count for count in range(most + 1) if all(round(size, count) == round(size, most) for size in sizes)
    )


def spell_column(values: list[Value], format: Format) -> list[str]:
    """With the same decimals throughout, but for a number that they would show as zero."""
    if format in ("label", "datum"):
        return [spell(value, format) for value in values]
    scale, unit = (100, "%") if format in ("percent", "percent_change") else (1, "")
    numbers = [value for value in values if isinstance(value, int | float) and math.isfinite(value)]
    decimals = decimals_for([scale * value for value in numbers])
    rounding = ACCUMULATED * max(map(abs, numbers), default=0)
    values = [0 if isinstance(value, float) and abs(value) < rounding else value for value in values]
    sign = "+" if format in ("change", "percent_change") else ""
    return [
        f"{scale * value:{sign},.{decimals}f}{unit}"
        if isinstance(value, int | float) and 10**-decimals <= abs(scale * value) < 1e18
        else spell(value, format)
        for value in values
    ]
