"""A spec's `report` declarations, evaluated at a plan."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...compiler.base.arrays import Floats, Ints, distinct
from ...compiler.base.cancellation import is_dust
from ...compiler.bind.catalog import Catalog
from ...compiler.bind.frame import Frame, Members, Tuples, index_names
from ...compiler.data.files.writing import storable
from ...compiler.ground.plan_values import PlanValues
from ...spec.diagnostics import CapError, Diagnostic, error
from ...spec.syntax import tree
from ..sensitivity.worth import PricedValues, Worth
from . import views
from .figures import spell
from .locks import marked

# More than this is no longer something to read, and would slow every checkpoint.
_MOST_ENTRIES = 100_000


def declared_views(plan: PricedValues) -> Iterator[views.View]:
    """A report that cannot be evaluated gives way to its fault, and the rest go on."""
    plan = _without_noise(plan) if plan.program.reports else plan
    for report in plan.program.reports.values():
        try:
            view = _Report(plan, report).view()
            # A breakdown may be switched off by its lines' conditions.
            if not isinstance(view, views.Breakdown) or view.parts:
                yield marked(view, plan.catalog, report)
        except Exception as fault:  # Whatever it is, it must not keep the plan from being saved.
            lines = storable(str(fault) or repr(fault)).splitlines()
            description = "This report could not be made. The plan is not affected."
            yield views.Text(report.title, lines, "warning", verbatim=True, description=description)


def report_warnings(catalog: Catalog) -> list[Diagnostic]:
    """The faults that the reports would meet, as far as a made-up plan can show them before any solve."""
    plan = PricedValues(catalog, values := _made_up(catalog), _MadeUpWorth(catalog, values))
    found = []
    for report in catalog.program.reports.values():
        try:
            _Report(plan, report).view()
        except CapError as fault:
            found += [
                replace(each, message=f"in the report `{report.name}`: {each.message}", severity="warning")
                for each in fault.diagnostics
            ]
    return found


class _MadeUpWorth(Worth):
    def dual(self, name: str) -> Floats:
        return np.ones(self.catalog.layout_of(name).size)

    slack = dual


def _made_up(catalog: Catalog) -> Mapping[str, Floats]:
    """Values that are not zero where they need not be, so that no division fails by chance."""
    values, generator = {}, np.random.default_rng(0)
    for name, variable in catalog.program.variables.items():
        lower, upper = catalog.bounds(variable)
        drawn = generator.uniform(0.6, 0.9, catalog.layout_of(name).size)
        values[name] = np.clip(drawn if variable.kind == "continuous" else np.ceil(drawn), lower, upper)
    return values


def _without_noise(plan: PricedValues) -> PricedValues:
    """So that `if short[t] > 0` means what it says."""
    if not any(each[is_dust(each)].any() for each in plan.values.values()):
        return plan
    values = {name: np.where(is_dust(each), 0.0, each) for name, each in plan.values.items()}
    return plan.with_values(values)


def tidy(numbers: Floats) -> list[float]:
    return list((np.where(is_dust(numbers), 0.0, numbers)).tolist())


def labels_of(members: Members) -> list[views.Value]:
    return [members.root.labels[code] for code in members.codes.tolist()]


def grouped(parts: Sequence[Members], size: int) -> tuple[list[tuple[views.Value, ...]], list[int]]:
    """The distinct keys in the order of their sets, and the number of each entry's key among them."""
    firsts, groups = distinct([part.codes for part in parts], size)
    keys = Tuples(parts, size)
    return [keys.labels(first) for first in firsts.tolist()], list(groups.tolist())


class _Report:
    def __init__(self, plan: PlanValues, report: tree.Report) -> None:
        self._plan, self._report = plan, report
        self._axes = plan.program.axes(report.domain)
        # The index list may look at the plan, so this is no layout of the catalog.
        found = plan.expand(plan.catalog.named(report.domain), Frame())
        self._check_size(found.size)
        keys = found.table(index_names(self._axes))
        if keys.parts:
            keys = keys.take(np.lexsort([part.codes for part in reversed(keys.parts)]))
        self._keys, self._frame = keys, Frame.of(self._axes, keys)

    def view(self) -> views.View:
        makers: dict[str, Callable[[], views.View]] = {
            "breakdown": self._breakdown,
            "calendar": self._calendar,
            "chart": self._chart,
            "table": self._table,
        }
        return makers[self._report.kind]()

    def _breakdown(self) -> views.View:
        report = self._report
        parts = [views.Part(_label(line), value) for line in report.lines for _, value in self._numbers(line)]
        return views.Breakdown(report.title, parts, report.description)

    def _calendar(self) -> views.View:
        report, size = self._report, self._keys.size
        (rows, row_of), (columns, column_of) = (grouped([part], size) for part in self._keys.parts)
        self._check_size(len(rows) * len(columns))
        said: dict[str, list[list[str]]] = {
            role: [[] for _ in range(size)] for role in ("text", "note", "mark")
        }
        for line in report.lines:
            if line.role == "mark":
                texts = [(at, line.label) for at in self._where(line).tolist()]
            else:
                texts = [(at, f"{line.label} {spell(value)}".strip()) for at, value in self._values(line)]
            for at, text in texts:
                said[line.role][at].append(text)
        cells = [[views.Cell()] * len(columns) for _ in rows]
        for row, column, text, note, marks in zip(row_of, column_of, *said.values(), strict=True):
            cells[row][column] = views.Cell(" ".join(text), "\n".join(note), list(dict.fromkeys(marks)))
        return views.Calendar(
            report.title,
            self._axes[0].name,
            self._axes[1].name,
            [str(label) for (label,) in rows],
            [str(label) for (label,) in columns],
            cells,
            list(dict.fromkeys(line.label for line in report.lines if line.role == "mark")),
            report.description,
        )

    def _chart(self) -> views.View:
        report, size = self._report, self._keys.size
        titles, panel_of = grouped(self._keys.parts[:-1], size)
        positions, position_of = grouped(self._keys.parts[-1:], size)
        self._check_size(len(titles) * len(positions))
        panels = [views.Panel(", ".join(map(str, title)), []) for title in titles]
        for line in report.lines:
            grid: list[list[float | None]] = [[None] * len(positions) for _ in panels]
            for at, value in self._numbers(line):
                grid[panel_of[at]][position_of[at]] = value if math.isfinite(value) else None
            for panel, values in zip(panels, grid, strict=True):
                if any(value is not None for value in values):
                    role: views.Role = "bar" if line.role == "bar" else "line"
                    panel.series.append(views.Series(_label(line), role, values))
        return views.Chart(
            report.title,
            self._axes[-1].name,
            [label for (label,) in positions],
            [panel for panel in panels if panel.series],
            description=report.description,
        )

    def _table(self) -> views.View:
        report, keys = self._report, self._keys
        columns = [dict(self._values(line)) for line in report.lines]
        rows = [
            [*keys.labels(at), *(column.get(at) for column in columns)]
            for at in sorted(set().union(*columns))
        ]
        headings = [views.Column(axis.name, "label") for axis in self._axes]
        headings += [views.Column(_label(line)) for line in report.lines]
        return views.TableView(report.title, headings, rows, len(self._axes), report.description)

    def _where(self, line: tree.ReportLine) -> Ints:
        if line.condition is None:
            return np.arange(self._frame.size)
        return np.flatnonzero(self._plan.truth(line.condition, self._frame))

    def _numbers(self, line: tree.ReportLine) -> Iterator[tuple[int, float]]:
        rows = self._where(line)
        return zip(
            rows.tolist(), tidy(self._plan.number(line.values[0], self._frame.take(rows))), strict=True
        )

    def _values(self, line: tree.ReportLine) -> Iterator[tuple[int, views.Value]]:
        """One number stays a number. Anything else is joined into text."""
        rows = self._where(line)
        pieces = [self._piece(expr, self._frame.take(rows)) for expr in line.values]
        joined = (
            pieces[0] if len(pieces) == 1 else ["".join(map(spell, row)) for row in zip(*pieces, strict=True)]
        )
        return zip(rows.tolist(), joined, strict=True)

    def _piece(self, expr: tree.Expr, frame: Frame) -> Sequence[views.Value]:
        value = self._plan.value(expr, frame)
        if isinstance(value, str):
            return [value] * frame.size
        if isinstance(value, Members):
            return list(map(str, labels_of(value)))
        return [number if math.isfinite(number) else str(number) for number in tidy(value)]

    def _check_size(self, entries: int) -> None:
        if entries > _MOST_ENTRIES:
            message = f"this report has {entries:,} entries, and the most is {_MOST_ENTRIES:,}"
            raise error(message, self._report.name_span, "sum over an index, or narrow the list with `if`")


def _label(line: tree.ReportLine) -> str:
    return line.label or " ".join(line.values[0].span.text.split())
