"""A result as an Excel workbook: the summary, the spec's reports, then every variable and expression."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.bind.catalog import Catalog, Layout
from ...compiler.data.binding.summaries import may_say_total, says_total
from ...compiler.data.cells.names import GUIDE, Names, fold, sheet_title, tagged
from ...compiler.data.files.xlsx import Book, Sheet, number_style
from ...spec.diagnostics import printable
from ..results import imprint
from ..results.record import ResultRecord
from . import limits, report_sheets, views
from .automatic import signature
from .declared import grouped
from .figures import decimals_for
from .inputs import input_views
from .results import readable_values

# Excel's limits, less the headings.
_MOST_ROWS, _MOST_ACROSS = 1_048_575, 16_000
_SAMPLE = 2000


def workbook(
    result: ResultRecord, page: views.Page, prices: Mapping[tuple[str, str], Floats] | None = None
) -> bytes:
    """`prices` has duals and the like, by name and kind."""
    catalog = result._catalog
    names = Names([*catalog.program.declarations(), "settings", "value", GUIDE])
    book, titles = Book(), _Titles(names)
    values = readable_values(result)
    tables = {name: titles.of_declaration(name) for name in values}
    reports = {report.title for report in catalog.program.reports.values()} | {"Locks", limits.TITLE}
    summary = book.sheet(titles.of_report("Summary"), report_sheets.TAB_COLOR)
    contents, rest, inputs = [], [], input_views(catalog)
    for view in (each for each in page.views if each not in inputs):
        if view.title in reports and not isinstance(view, views.Text | views.Facts):
            title = titles.of_report(view.title)
            sheet = book.sheet(title, report_sheets.TAB_COLOR)
            report_sheets.write_view(sheet, view, _unlike(names))
            contents.append((title, view.title, view.description))
        else:
            rest.append(view)
    for name, title in tables.items():
        first = _write_values(book, titles, title, catalog, name, values[name])
        contents.append((first, signature(catalog, name), catalog.declaration(name).description))
    for (name, kind), each in (prices or {}).items():
        first = _write_values(
            book, titles, titles.of_declaration(f"{name}.{kind}"), catalog, name, each, kind
        )
        subject = signature(catalog, name).replace(name, f"{name}.{kind}", 1)
        contents.append((first, subject, catalog.declaration(name).description))
    if inputs:
        report_sheets.write_inputs(
            book.sheet(title := titles.of_report("Inputs"), report_sheets.TAB_COLOR), inputs, _unlike(names)
        )
        contents.append((title, "Inputs", "What was read, and from which files."))
    report_sheets.write_summary(summary, page, rest, contents)
    if values:
        hidden = book.sheet(imprint.SHEET)
        hidden.cells.hide()
        encoded = imprint.encode(catalog, values, [name for name, _ in prices or ()])
        for row, text in enumerate(imprint.as_cells(encoded)):
            hidden.put(row, 0, text)
    return book.finish()


def _unlike(names: Names) -> Callable[[views.Value], views.Value]:
    """A heading that names a declaration would be read back as its data."""
    return lambda text: f"{text} (shown)" if isinstance(text, str) and text in names else text


class _Titles:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._taken: list[str] = []

    def of_declaration(self, name: str) -> str:
        self._taken.append(sheet_title(name, self._taken))
        return self._taken[-1]

    def of_report(self, text: str) -> str:
        """One that no reader takes for a declaration's."""
        plain = " ".join(re.sub(r"[\[\]:*?/\\'~]", " ", printable(text, " ")).split())
        # A title of the longest length would count as a name that was cut short.
        title = plain[:30].strip() or "Report"
        if title in self._names or fold(title) in map(fold, self._taken):
            title = f"{title[:21]} (report)"
        return self.of_declaration(title)


def _write_values(
    book: Book, titles: _Titles, title: str, catalog: Catalog, name: str, values: Floats, kind: str = ""
) -> str:
    """Returns the title of the first sheet. Entries that do not fit one are found by their column's name."""
    layout = catalog.layout_of(name)
    across, name = _axis_across(catalog, layout), kind or name
    if across is not None or layout.size <= _MOST_ROWS:
        _write_table(book.sheet(title), layout, name, values, across)
        return title
    pieces: list[str] = []
    for start in range(0, layout.size, _MOST_ROWS):
        rows = np.arange(start, min(start + _MOST_ROWS, layout.size))
        numbered = f"{name} ({len(pieces) + 1})"
        pieces.append(titles.of_declaration(tagged(numbered) if len(numbered) > 30 else numbered))
        _write_table(
            book.sheet(pieces[-1]), Layout(layout.axes, layout.keys.take(rows), ()), name, values[rows], None
        )
    return pieces[0]


def _axis_across(catalog: Catalog, layout: Layout) -> int | None:
    """The last ordered index, if its members can head columns and leave no doubt about what they are."""
    program = catalog.program
    ordered = [at for at, axis in enumerate(layout.axes) if axis.root in program.ordered]
    if len(layout.axes) < 2 or not layout.size or not ordered:
        return None
    at = ordered[-1]
    part, others = layout.keys.parts[at], layout.keys.parts[:at] + layout.keys.parts[at + 1 :]
    labels = [str(part.root.labels[code]) for code in np.unique(part.codes).tolist()]
    indices = [text for axis in layout.axes for text in (axis.name, axis.index) if text]
    taken = Names([*program.declarations(), *indices, "value", "values"])
    if len(labels) > _MOST_ACROSS or any(
        text in taken or says_total(text) or may_say_total(text) for text in labels
    ):
        return None
    return at if layout.size <= _MOST_ROWS or len(grouped(others, layout.size)[0]) <= _MOST_ROWS else None


def _write_table(sheet: Sheet, layout: Layout, name: str, values: Floats, across: int | None) -> None:
    down = [at for at in range(len(layout.axes)) if at != across]
    parts = layout.keys.parts
    keys, row_of = grouped([parts[at] for at in down], layout.size)
    headings: list[views.Value] = [name if name.strip() and name.isprintable() else "value"]
    column_of = [0] * layout.size
    if across is not None:
        labels, column_of = grouped([parts[across]], layout.size)
        headings = [label for (label,) in labels]
    sheet.head([layout.axes[at].name.lower() for at in down], headings)
    for column, at in enumerate(down):
        sheet.fit(column, column, [layout.axes[at].name + "  ", *parts[at].root.labels])
    sizes = np.unique(abs(values[np.isfinite(values)]))
    decimals = decimals_for([*sizes[:: len(sizes) // _SAMPLE + 1].tolist(), *sizes[-1:].tolist()])
    width = len(down) + len(headings)
    sheet.fit(
        len(down), width - 1, [*(f"{text}  " for text in headings), f"-{sizes.max(initial=0):,.{decimals}f}"]
    )
    numbers: list[list[tuple[int, float]]] = [[] for _ in keys]
    for row, cell in zip(row_of, zip(column_of, (values + 0.0).tolist(), strict=True), strict=True):
        numbers[row].append(cell)
    sheet.fill(keys, [sorted(row) for row in numbers], width, number_style(decimals))
    if down and keys:
        sheet.cells.autofilter(0, 0, len(keys), width - 1)
