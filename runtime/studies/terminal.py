"""A study's tables as text."""

from ..report.views import Format, TableView, Value
from ..results.display import figure


def as_text(table: TableView) -> str:
    rows = [[column.label for column in table.columns]]
    rows += [[_cell(v, c.format) for v, c in zip(row, table.columns, strict=True)] for row in table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = ["<" if column.format == "label" else ">" for column in table.columns]
    lines = (zip(row, sides, widths, strict=True) for row in rows)
    return "\n".join(
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in line).rstrip() for line in lines
    )


def printable(text: str) -> str:
    """Users' text, without the characters that would command a terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def _cell(value: Value, form: Format) -> str:
    if value is None or isinstance(value, str) or form == "label":
        return printable("" if value is None else str(value)).replace("\n", " ")
    sign = "+" if value > 0 and form.endswith("change") else ""
    return sign + (f"{value:.3%}" if form.startswith("percent") else figure(value))
