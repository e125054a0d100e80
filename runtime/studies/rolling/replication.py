"""One pass through a rolling schedule.

Each step solves the spec itself, from the first period to the end of its window, with the past fixed. So
every rule that looks back holds across steps, and the last step's plan is the stitched plan.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ....compiler.base.arrays import Floats
from ....compiler.bind.catalog import Catalog
from ....compiler.ground.grounding import ground
from ....compiler.ir.model import GroundModel
from ....compiler.reformulate.passes import linearize
from ....spec.diagnostics import CapError
from ...infeasibility.iis import constraints_in_conflict
from ...options import Options
from ...results.result import Result, Status
from ...solving import solve
from .forecasts import Forecast, Values, actual_values, period_of
from .holding import Conflict, hold_settled
from .schedule import Schedule
from .window import Window, transfer

Plan = Mapping[str, Floats]


@dataclass
class Rolled:
    """`plan` covers the whole horizon. It is None if a step found none, and `status` is then that step's."""

    status: Status = "feasible"
    plan: Plan | None = None
    steps: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    rows: int = 0
    columns: int = 0


def solve_or_stop(model: GroundModel, options: Options) -> Result:
    """A solve takes Ctrl-C as a request for its best plan so far, but a study must not go on from that."""
    result = solve(model, options)
    if "interrupted" in result.notes:
        raise KeyboardInterrupt
    return result


class Replication:
    def __init__(
        self, actual: Catalog, schedule: Schedule, forecast: Forecast, options: Options, number: int
    ) -> None:
        self._actual, self._schedule, self._forecast = actual, schedule, forecast
        self._options, self._number = options, number
        self._previous: tuple[Plan, Catalog] | None = None
        self._last: tuple[Result, int, Values] | None = None
        self._rolled = Rolled()

    @cached_property
    def _known(self) -> Values:
        return actual_values(self._actual, self._schedule)

    def run(self) -> Rolled:
        schedule, rolled, horizon = self._schedule, self._rolled, len(self._schedule.periods)
        # Where the steps end early, one more solve completes the plan, so that it can be verified.
        for current in range(min(schedule.steps + 1, horizon)):
            began, is_step = time.monotonic(), current < schedule.steps
            name = f"step {current + 1} ({schedule.periods[current]})" if is_step else "the closing solve"
            beliefs = self._beliefs(current) if is_step else self._known
            end = min(current + schedule.window, horizon) if is_step else horizon
            result, end = self._attempt(name, current, end, beliefs)
            status = "infeasible" if result is None else result.status
            has_plan = result is not None and result.objective is not None
            rolled.steps.append(
                {
                    "step": current + 1 if is_step else "closing",
                    "period": schedule.periods[current],
                    "window_end": schedule.periods[end - 1],
                    "status": status,
                    "objective": result and result.objective,
                    "gap": result and result.gap,
                    "seconds": time.monotonic() - began,
                    "carried": self._carried(current) if has_plan else {},
                }
            )
            self._options.say(f"{name}: {status}, {rolled.steps[-1]['seconds']:.1f} s")
            if not has_plan:
                rolled.status = status
                rolled.notes.append(f"{name} has no plan: its status is {status}")
                return rolled
        assert self._previous
        rolled.plan = transfer(*self._previous, self._actual)
        return rolled

    def _beliefs(self, current: int) -> Values:
        actual, schedule = self._actual, self._schedule
        forecast = self._forecast.at(actual, schedule, self._known, self._number, current)
        return {
            name: np.where(period_of(actual, schedule, name) <= current, known, forecast[name])
            for name, known in self._known.items()
        }

    def _attempt(self, name: str, current: int, end: int, beliefs: Values) -> tuple[Result | None, int]:
        """A spec may ask of its last period what only the true last one can give. Then the window widens."""
        horizon, notes = len(self._schedule.periods), self._rolled.notes
        if end < horizon:
            try:
                result = self._solve(name, current, end, beliefs)
                if result.status not in ("infeasible", "unbounded"):
                    return result, end
                reason = f"its window is {result.status}"
            except Conflict as conflict:
                reason = f"in its window {conflict}"
            except CapError as fault:
                reason = f"in its window {fault.diagnostics[0].message}"
            notes.append(f"{name} plans to the end of the horizon, as {reason}")
        try:
            return self._solve(name, current, horizon, beliefs), horizon
        except Conflict as conflict:
            notes.append(f"at {name}, {conflict}")
            return None, horizon

    def _solve(self, name: str, current: int, end: int, beliefs: Values) -> Result:
        if self._is_answered(end, beliefs):
            assert self._last
            return self._last[0]
        window, program = Window(self._actual, self._schedule, end, beliefs), self._actual.program
        model, start, restated = ground(window), None, []
        if self._previous:
            previous = transfer(*self._previous, window)
            restated = hold_settled(model, self._schedule, current, previous)
            # Quantities follow the new data, so only the discrete choices are worth starting from.
            start = {n: previous[n] for n, each in program.variables.items() if each.kind != "continuous"}
        result = solve_or_stop(linearize(model.copy()), replace(self._options, start=start or None))
        is_stuck = result.status == "infeasible" and end == len(self._schedule.periods)
        if is_stuck and (names := constraints_in_conflict(model)):
            listed = ", ".join(f"`{each}`" for each in names)
            self._rolled.notes.append(f"at {name}, what is already decided leaves a conflict in {listed}")
        if result._values is not None:
            self._previous, self._last = (result._values, window), (result, end, beliefs)
            self._rolled.rows, self._rolled.columns = result.rows, result.columns
            self._rolled.notes += [f"{name} restates past values of `{each}`" for each in restated]
        return result

    def _is_answered(self, end: int, beliefs: Values) -> bool:
        """With the same window and data, the last plan still holds, and so does its proof."""
        if self._last is None:
            return False
        result, last_end, last = self._last
        is_same = all(np.array_equal(values, last[name], equal_nan=True) for name, values in beliefs.items())
        return result.status == "optimal" and end == last_end and is_same

    def _carried(self, current: int) -> dict[str, float]:
        """The total of each carried variable that this period hands on."""
        assert self._previous
        (plan, window), program, totals = self._previous, self._actual.program, {}
        for name in self._schedule.carried:
            parts, values = window.layout_of(name).keys.parts, plan[name]
            axes = self._schedule.axes(program, program.variables[name])
            totals[name] = float((values[parts[axes[0]].codes == current] if axes else values).sum())
        return totals
