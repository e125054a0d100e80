"""Views as the first sheets of a workbook."""

from collections.abc import Callable, Sequence

from ...compiler.data.files.xlsx import HEADING, KEY, TITLE, Sheet, Style, number_style
from . import views
from .figures import MARK_COLORS, decimals_for, spell

TAB_COLOR = "#f0a63f"
_BOLD: Style = {"bold": True}
_QUIET: Style = {"font_color": "#5f6b7a"}
_CELL: Style = {
    "align": "center",
    "valign": "vcenter",
    "text_wrap": True,
    "border": 1,
    "border_color": "#dfe4ea",
}

Reword = Callable[[views.Value], views.Value]


def write_summary(
    sheet: Sheet, page: views.Page, shown: Sequence[views.View], contents: Sequence[tuple[str, str, str]]
) -> None:
    """`contents` has each other sheet's title, with its subject and description."""
    sheet.cells.hide_gridlines(2)
    sheet.cells.set_row(0, 26)
    for column, width in enumerate((42, 22, 70)):
        sheet.cells.set_column(column, column, width)
    sheet.put(0, 0, f"Plan: {page.title}", TITLE)
    sheet.put(1, 0, page.subtitle, _QUIET)
    rows: list[list[tuple[views.Value, Style]]] = []

    def section(title: str, *others: str) -> None:
        rows.extend([[], [(text, HEADING) for text in (title, *(others or ("", "")))]])

    def figure(label: str, value: views.Value, style: Style) -> None:
        # With the colon, no label is a declaration's name.
        rows.append([(f"{label}:", {}), (value, {**style, "align": "right"})])

    for view in shown:
        match view:
            case views.Facts():
                section("Outcome", "Figure", "")
                for fact in view.facts:
                    figure(fact.label, fact.value, _style([fact.value], fact.format))
            case views.Breakdown():
                section(view.title)
                style = _style([part.value for part in view.parts], "number")
                for part in view.parts:
                    figure(part.label, part.value, style)
            case views.Text():
                section(f"{view.title}:")
                rows.extend([(line, {})] for line in (view.description, *view.lines) if line)
    if contents:
        section("Contents:")
    for title, subject, description in contents:
        link = "internal:'{}'!A1".format(title.replace("'", "''"))
        sheet.cells.write_url(2 + len(rows), 0, link)
        rows.append([(f"→ {subject}", {"font_color": "#2563a8"}), (description, _QUIET)])
    for row, cells in enumerate(rows, 2):
        for column, (value, style) in enumerate(cells):
            sheet.put(row, column, value, style)


def write_inputs(sheet: Sheet, tables: Sequence[views.TableView], reword: Reword) -> None:
    """One below the other. The last column of each is long, and runs on over the empty cells beside it."""
    top = 0
    for table in tables:
        sheet.put(top, 0, f"{table.title}:", _BOLD)
        for at, column in enumerate(table.columns):
            is_text = at in (0, len(table.columns) - 1)
            align: Style = {"align": "left", "indent": int(at > 0)} if is_text else {"align": "right"}
            sheet.put(top + 1, at, reword(column.label), HEADING | align)
            for row, values in enumerate(table.rows, top + 2):
                sheet.put(row, at, reword(values[at]), align | _style([values[at]], column.format))
        top += len(table.rows) + 3
    sheet.fit(0, 0, (row[0] for table in tables for row in table.rows))
    sheet.cells.set_column(1, 5, 15)
    sheet.cells.set_column(6, 6, 70)


def write_view(sheet: Sheet, view: views.View, reword: Reword) -> None:
    """`reword` changes a heading that must not stand as it is."""
    match view:
        case views.Calendar():
            _write_calendar(sheet, view, reword)
        case views.TableView():
            _write_table(sheet, view, reword)
        case views.Breakdown():
            total = sum(part.value or 0 for part in view.parts)
            rows: list[list[views.Value]] = [[part.label, part.value] for part in view.parts]
            columns = [views.Column("Part"), views.Column("Amount")]
            _write_table(sheet, views.TableView("", columns, [*rows, ["Total", total]]), reword)
            sheet.put(len(rows) + 1, 0, "Total", {**_BOLD, "top": 1})
            sheet.put(len(rows) + 1, 1, total, {**_style([total], "number"), **_BOLD, "top": 1})
        case views.Chart():
            _write_chart(sheet, view, reword)


def _style(values: list[views.Value], format: views.Format) -> Style:
    if format in ("label", "datum"):
        return KEY if format == "label" else {}
    if format in ("percent", "percent_change"):
        return number_style(3, "%", "+" if format == "percent_change" else "")
    return number_style(decimals_for(values), sign="+" if format == "change" else "")


def _write_table(sheet: Sheet, table: views.TableView, reword: Reword) -> None:
    headings = [column.label for column in table.columns]
    sheet.head(headings[: table.keys], [reword(text) for text in headings[table.keys :]])
    for at, column in enumerate(table.columns):
        values = [row[at] for row in table.rows]
        style = _style(values, column.format)
        if at >= table.keys:
            # Text stands under its heading, as numbers do.
            style = {**style, "align": "right"}
        for row, value in enumerate(values, 1):
            sheet.put(row, at, value, style)
        sheet.fit(at, at, [reword(column.label), *(spell(value, column.format) for value in values)])


def _write_chart(sheet: Sheet, chart: views.Chart, reword: Reword) -> None:
    """Its numbers, with a row for each series of each panel."""
    titled = any(panel.title for panel in chart.panels)
    keys = [str(reword("For"))] * titled + [str(reword("Series"))]
    rows: list[list[views.Value]] = [
        [*[panel.title] * titled, series.label, *series.values]
        for panel in chart.panels
        for series in panel.series
    ]
    columns = [views.Column(text, "label") for text in keys] + [
        views.Column(str(at)) for at in chart.positions
    ]
    _write_table(sheet, views.TableView("", columns, rows, len(keys)), reword)


def _write_calendar(sheet: Sheet, calendar: views.Calendar, reword: Reword) -> None:
    """The first mark fills a cell, and a second underlines it."""
    colors = {mark: MARK_COLORS[at % len(MARK_COLORS)] for at, mark in enumerate(calendar.marks)}
    sheet.head([calendar.down], [reword(text) for text in calendar.columns], "center")
    texts = [["\n".join(filter(None, (cell.text, cell.note))) for cell in row] for row in calendar.cells]
    for row, (label, cells) in enumerate(zip(calendar.rows, calendar.cells, strict=True)):
        sheet.put(row + 1, 0, label, {**_BOLD, "valign": "vcenter"})
        sheet.cells.set_row(row + 1, 15 * max(text.count("\n") + 1 for text in texts[row]) + 4)
        for column, cell in enumerate(cells):
            style = dict(_CELL)
            if cell.marks:
                style |= {"bg_color": colors[cell.marks[0]][1]}
            if len(cell.marks) > 1:
                style |= {"bottom": 5, "bottom_color": colors[cell.marks[1]][0]}
            sheet.put(row + 1, column + 1, texts[row][column], style)
    for row, (mark, (_, tint)) in enumerate(colors.items(), len(calendar.rows) + 2):
        sheet.put(row, 0, mark, {"bg_color": tint})
    sheet.fit(0, 0, [calendar.down, *calendar.rows, *calendar.marks])
    sheet.fit(1, len(calendar.columns) or 1, [*calendar.columns, *(text for row in texts for text in row)])
