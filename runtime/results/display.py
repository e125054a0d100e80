"""A solve on a terminal: the live line, and the closing summary."""

import math
import shutil
from typing import TextIO

from ...compiler.bind.locks import locks_in_force
from ...compiler.explain.wording import aligned, counted, figure, percent
from ...spec.diagnostics import printable
from ..search.state import Event
from .record import WITHOUT_A_PLAN, ResultRecord, components

_REDRAW_SECONDS = 0.1
_LOG_SECONDS = 10.0
_WORTH_TUNING = 1.0


class LiveLine:
    """Redrawn in place on a terminal. Elsewhere it is a line of the log now and then."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._is_terminal = stream, stream.isatty()
        self._due = 0.0 if self._is_terminal else _LOG_SECONDS

    def __enter__(self) -> "LiveLine":
        return self

    def __exit__(self, *details: object) -> None:
        if self._is_terminal:
            self._stream.write("\r\x1b[K")

    def show(self, event: Event) -> None:
        if event.seconds < self._due:
            return
        self._due = event.seconds + (_REDRAW_SECONDS if self._is_terminal else _LOG_SECONDS)
        figures = f"plan {figure(event.objective)}  bound {figure(event.bound)}  gap {percent(event.gap)}"
        line = f"{event.seconds:5.0f} s  {figures}  {printable(event.stage)}"
        self._stream.write(
            f"\r\x1b[K{line[: shutil.get_terminal_size().columns - 1]}" if self._is_terminal else f"{line}\n"
        )
        self._stream.flush()


def describe(result: ResultRecord) -> str:
    changes = [*result.changes, *(each.text for each in result._catalog.program.alterations)]
    lines = [f"changed: {each}" for each in changes]
    for lock in locks_in_force(result._catalog):
        lines.append(
            f"locked: {counted(len(lock.entries), 'entry', 'entries')} of {lock.name}, by {lock.source}"
        )
    lines = [*map(printable, lines), *(f"note: {note}" for note in result.notes)]
    size = f"{result.seconds:.1f} s, {result.rows:,} rows, {result.columns:,} columns"
    if result.objective is None:
        lines.append(f"{result.status}: {WITHOUT_A_PLAN[result.status]} ({size})")
        lines += ["", *result.diagnosis["text"]] if result.diagnosis else []
        return "\n".join(lines + ([] if result.bound is None else [f"  bound {figure(result.bound)}"]))
    rows = [("objective", figure(result.objective))]
    if result.relaxed:
        lines.append(f"{result.status}: the linear relaxation, which is a bound and not a plan ({size})")
    else:
        lines.append(f"{result.status}: verified against the spec ({size})")
        if result._catalog.program.objective is None:
            return "\n".join(lines + _stages(result))
        if result.objectives:
            ranks = [("", each.name, figure(each.value), figure(each.bound)) for each in result.objectives]
            lines += aligned([("", "objective", "value", "bound"), *ranks], [False, False, True, True])
            rows = []
        else:
            rows += [("bound", figure(result.bound)), ("gap", percent(result.gap))]
        if parts := components(result.summary()):
            # Digits far below those of the largest part are the solver's rounding.
            digits = 11 - math.floor(math.log10(max(map(abs, parts.values())) or 1))
            rows += [("", ""), *((name, figure(round(value, digits))) for name, value in parts.items())]
    lines += aligned([("", *row) for row in rows], [False, False, True]) if rows else []
    return "\n".join(lines + _stages(result))


def _stages(result: ResultRecord) -> list[str]:
    """For a solve that took long enough to be worth tuning."""
    stages = result.summary()["stages"]
    if len(stages) < 2 or sum(each["seconds"] for each in stages) < _WORTH_TUNING:
        return []
    rows: list[tuple[str, ...]] = [("", "stage", "seconds", "gain in plan", "gain in bound")]
    for each in stages:
        gains = (figure(each[name]) if each[name] else "" for name in ("plan_gain", "bound_gain"))
        rows.append(("", each["name"], f"{each['seconds']:.1f}", *gains))
    return ["", *aligned(rows, [False, False, True, True, True])]
