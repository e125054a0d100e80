"""The views of several plans as one, with what differs from the first marked."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import TypeVar

import msgspec
import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import FEASIBILITY
from ...compiler.explain.wording import counted, some
from . import locks, views

Kind = TypeVar("Kind", views.Calendar, views.Chart, views.TableView, views.Breakdown)
# The views of each plan by its name, with the base first.
Plans = Mapping[str, Sequence[views.View]]

_MOST_PAIRS, _MOST_SERIES, _MOST_RUNS = 36, 12, 3
_SAME = "It is the same in each plan."
_OUTLINED = "Outlined cells differ from {}. A row that is the same throughout is shown once."


def side_by_side(plans: Plans) -> Iterator[views.View]:
    for calendars in _matched(plans, views.Calendar):
        yield _interleaved(calendars)
    charts = [_Grids(each) for each in _matched(plans, views.Chart) if not _first(each).continuous]
    for each in charts:
        yield from _paired(each)
    for each in charts:
        yield from _across(each)


def key_figures(shown: Sequence[views.View]) -> dict[str, dict[str, views.Value]]:
    """The columns of each table without an index, and the parts of each declared breakdown, by title."""
    found: dict[str, dict[str, views.Value]] = {}
    for view in shown:
        if isinstance(view, views.TableView) and not view.keys and len(view.rows) == 1:
            found[view.title] = {
                each.label: value for each, value in zip(view.columns, view.rows[0], strict=True)
            }
        elif isinstance(view, views.Breakdown) and not view.title.startswith("Objective: "):
            found[view.title] = {part.label: part.value for part in view.parts}
    return found


def figure_tables(
    figures: Mapping[str, Mapping[str, Mapping[str, views.Value]]], heading: str
) -> Iterator[views.TableView]:
    """`figures` has each plan's `key_figures`. A table has a row for each plan."""
    for title in dict.fromkeys(title for each in figures.values() for title in each):
        rows = {name: each[title] for name, each in figures.items() if title in each}
        labels = list(dict.fromkeys(label for row in rows.values() for label in row))
        columns = [views.Column(heading, "label"), *map(views.Column, labels)]
        yield views.TableView(title, columns, [[name, *map(row.get, labels)] for name, row in rows.items()])


def calendar_changes(plans: Plans) -> dict[str, list[str]]:
    """For two plans, by the calendar's title, a line for each row that differs."""
    found: dict[str, list[str]] = {}
    for calendars in _matched(plans, views.Calendar):
        columns, (old, new) = _columns(calendars), map(_cells, calendars.values())
        for row in old | new:
            pairs = [
                (old.get(row, {}).get(at, views.Cell()), new.get(row, {}).get(at, views.Cell()))
                for at in columns
            ]
            if line := _row_changes(columns, pairs):
                found.setdefault(_first(calendars).title, []).append(f"{row}: {line}")
    return found


def _row_changes(columns: Sequence[str], pairs: Sequence[tuple[views.Cell, views.Cell]]) -> str:
    runs = []
    for texts, group in groupby(range(len(columns)), lambda at: _told_apart(*pairs[at])):
        first, *rest = group
        if texts:
            span = columns[first] + (f" to {columns[rest[-1]]}" if rest else "")
            runs.append(
                (
                    pairs[first][0].text == pairs[first][1].text,
                    -len(rest),
                    first,
                    f"{texts[0]} -> {texts[1]} in {span}",
                )
            )
    told = [text for *_, text in sorted(sorted(runs)[:_MOST_RUNS], key=lambda run: run[2])]
    told += [f"{len(runs) - len(told)} more"] * (len(runs) > len(told))
    old, new = (
        {mark: None for pair in pairs for mark in pair[side].marks if mark != locks.MARK} for side in (0, 1)
    )
    for word, marks, others in ("newly", new, old), ("no longer", old, new):
        if own := [mark for mark in marks if mark not in others]:
            told.append(f"{word} marked {some(own)}")
    return "; ".join(told)


def _told_apart(old: views.Cell, new: views.Cell) -> tuple[str, ...]:
    if old.text != new.text:
        return old.text or "nothing", new.text or "nothing"
    return tuple(" ".join(each.note.split()) or "none" for each in (old, new)) * (old.note != new.note)


def _matched(plans: Plans, kind: type[Kind]) -> Iterator[dict[str, Kind]]:
    """Each of the base's views of one kind, with those of its title that the others have."""
    by_title = {
        name: {each.title: each for each in shown if isinstance(each, kind)} for name, shown in plans.items()
    }
    for title in next(iter(by_title.values()), ()):
        if len(found := {name: each[title] for name, each in by_title.items() if title in each}) > 1:
            yield found


def _first(found: Mapping[str, Kind]) -> Kind:
    return next(iter(found.values()))


def _columns(calendars: Mapping[str, views.Calendar]) -> list[str]:
    return list(dict.fromkeys(column for each in calendars.values() for column in each.columns))


def _cells(calendar: views.Calendar) -> dict[str, dict[str, views.Cell]]:
    rows = zip(calendar.rows, calendar.cells, strict=True)
    return {row: dict(zip(calendar.columns, cells, strict=True)) for row, cells in rows}


def _interleaved(calendars: Mapping[str, views.Calendar]) -> views.Calendar:
    base, columns = next(iter(calendars)), _columns(calendars)
    grids = {name: _cells(each) for name, each in calendars.items()}
    rows: list[tuple[str, list[views.Cell]]] = []
    for row in dict.fromkeys(row for grid in grids.values() for row in grid):
        cells = {
            name: [grid.get(row, {}).get(at, views.Cell()) for at in columns] for name, grid in grids.items()
        }
        others = []
        for name, own in cells.items():
            differs = [_content(old) != _content(new) for old, new in zip(cells[base], own, strict=True)]
            if any(differs):
                others.append(
                    (
                        f"{row} · {name}",
                        [
                            msgspec.structs.replace(cell, differs=flag)
                            for cell, flag in zip(own, differs, strict=True)
                        ],
                    )
                )
        rows += [(f"{row} · {base}" if others else row, cells[base]), *others]
    marks = list(dict.fromkeys(mark for each in calendars.values() for mark in each.marks))
    is_same = not any(cell.differs for _, cells in rows for cell in cells)
    description = f"{_first(calendars).description} {_SAME if is_same else _OUTLINED.format(base)}"
    labels, grid = [label for label, _ in rows], [cells for _, cells in rows]
    return msgspec.structs.replace(
        _first(calendars),
        rows=labels,
        columns=columns,
        cells=grid,
        marks=marks,
        description=description.strip(),
    )


def _content(cell: views.Cell) -> object:
    return cell.text, cell.note, {*cell.marks} - {locks.MARK}


class _Grids:
    """The numbers of like charts over the same positions, by plan, then panel and series."""

    def __init__(self, charts: Mapping[str, views.Chart]) -> None:
        self.names = list(charts)
        self.base, self.chart = next(iter(charts)), _first(charts)
        self.positions = list(dict.fromkeys(at for each in charts.values() for at in each.positions))
        self.roles: dict[tuple[str, str], views.Role] = {}
        self.numbers: dict[tuple[str, str, str], Floats] = {}
        number = {position: at for at, position in enumerate(self.positions)}
        for name, chart in charts.items():
            places = [number[at] for at in chart.positions]
            for panel in chart.panels:
                for series in panel.series:
                    self.roles[panel.title, series.label] = series.role
                    values = self.numbers[name, panel.title, series.label] = np.full(len(number), np.nan)
                    values[places] = np.array(series.values, float)
        self._noise = FEASIBILITY * max(
            (abs(np.nan_to_num(each)).max(initial=0) for each in self.numbers.values()), default=0
        )

    def distance(self, name: str, panel: str, label: str) -> Floats:
        """From the base at each position, and 0 where that is a solver's rounding."""
        none = np.zeros(len(self.positions))
        old, new = (np.nan_to_num(self.numbers.get((each, panel, label), none)) for each in (self.base, name))
        return np.where(abs(new - old) > self._noise, abs(new - old), 0)

    def values(self, name: str, panel: str, label: str) -> list[float | None]:
        return [None if np.isnan(each) else each for each in self.numbers[name, panel, label].tolist()]

    def panel(self, name: str, title: str, marked: list[int]) -> views.Panel:
        labels = [
            label for panel, label in self.roles if panel == title and (name, title, label) in self.numbers
        ]
        series = [
            views.Series(label, self.roles[title, label], self.values(name, title, label)) for label in labels
        ]
        return views.Panel(f"{title} · {name}" if title else name, series, marked)


def _paired(grids: _Grids) -> Iterator[views.Chart]:
    distances = dict[tuple[str, str], Floats]()
    for panel, label in grids.roles:
        for name in grids.names:
            distances[panel, name] = distances.get((panel, name), 0) + grids.distance(name, panel, label)
    differing = [key for key, each in distances.items() if each.any()]
    largest = set(sorted(differing, key=lambda key: -distances[key].sum())[:_MOST_PAIRS])
    panels = [
        grids.panel(each, title, np.flatnonzero(distances[title, name]).tolist())
        for title, name in differing
        if (title, name) in largest
        for each in (grids.base, name)
    ]
    said = "Shaded where they differ. What is the same is left out."
    said += f" These are the {_MOST_PAIRS} largest of {counted(len(differing), 'difference')}." * (
        len(differing) > _MOST_PAIRS
    )
    chart = msgspec.structs.replace(grids.chart, description=f"{grids.chart.description} {said}".strip())
    if panels:
        yield msgspec.structs.replace(chart, positions=grids.positions, panels=panels, paired=True)
    else:
        yield msgspec.structs.replace(grids.chart, description=f"{grids.chart.description} {_SAME}".strip())


def _across(grids: _Grids) -> Iterator[views.Chart]:
    distances = {
        key: sum(float(grids.distance(name, *key).sum()) for name in grids.names) for key in grids.roles
    }
    largest = set(
        sorted(filter(distances.__getitem__, distances), key=lambda key: -distances[key])[:_MOST_SERIES]
    )
    panels = [
        views.Panel(
            ": ".join(filter(None, key)),
            [
                views.Series(name, "line", grids.values(name, *key))
                for name in grids.names
                if (name, *key) in grids.numbers
            ],
        )
        for key in distances
        if key in largest
    ]
    if panels:
        said = "The series that differ most, each with a line for every plan."
        yield views.Chart(
            f"{grids.chart.title}, across the plans",
            grids.chart.across,
            grids.positions,
            panels,
            description=said,
        )
