"""A rolling study: the replications, their verification, the baseline, and the folder that holds them."""

import math
import os
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ....compiler.bind.catalog import Catalog
from ....compiler.ground.grounding import ground
from ....compiler.ground.plan_values import PlanValues
from ....spec.diagnostics import CapError, error
from ...options import Options
from ...parallel.tasks import TaskPool
from ...report.views import PAGE_FILE, decode_page, encode_page
from ...results import folders, saving
from ...results.plans import read_plan
from ...results.result import Result
from ...results.verification import verify
from .. import storage
from ..differences import Summary, change, side_by_side
from . import baseline, forecasts, views
from .replication import Plan, Replication, Rolled
from .schedule import Schedule
from .window import Window, transfer

_MOST_REPLICATIONS = 10_000


@dataclass(frozen=True)
class Design:
    """The options of `cap roll`. `forecast` is data, and `baseline` a plan, in any form that cap reads."""

    window: int | None = None
    steps: int | None = None
    forecast: object = None
    error: str | None = None
    seed: int = 0
    replications: int = 1
    baseline: object = None


def roll(
    actual: Catalog, design: Design, out: str | os.PathLike[str] | None, options: Options
) -> dict[str, Any]:
    """Return the study's summary, and write the study to `out` if there is one."""
    return _Roll(actual, design, out, options).run()


class _Roll:
    def __init__(
        self, actual: Catalog, design: Design, out: str | os.PathLike[str] | None, options: Options
    ) -> None:
        self._began = time.monotonic()
        self._actual, self._design, self._options, self._say = actual, design, options, options.say
        options.check()
        self._strategy = options.strategy_in(actual.program)
        actual.read_all()
        self._schedule = Schedule.of(actual, design.window, design.steps)
        self._forecast = _forecast(actual, self._schedule, design)
        # A fault in the data is the caller's, and must not pass for a step that failed.
        ground(actual)
        for warning in actual.warnings:
            self._say(f"{warning}\n")
        self._given = None if design.baseline is None else read_plan(actual, design.baseline, whole=False)
        self._out = None if out is None else storage.check_folder(out, "roll", views.TABLES)
        self._unsaved: dict[str, Result] = {}
        if self._out:
            for folder in (self._out, self._out / "baseline"):
                saving.check_target(actual.program, folder)

    def run(self) -> dict[str, Any]:
        count, rolled, results = self._design.replications, {}, {}
        with closing(self._options.task_pool()) as pool:
            inputs = self._unread(), self._schedule, self._forecast, self._for_tasks(pool, count)
            for at, outcome in self._run(pool, [Replication(*inputs, n + 1).run for n in range(count)]):
                rolled[at], results[at] = outcome, self._verified(outcome, self._strategy)
                if count > 1:
                    self._say(f"[{len(rolled)}/{count}] replication {at + 1}: {results[at].status}")
                    self._save(results[at], f"replications/{at + 1}")
            shown = next((at for at in range(count) if results[at].objective is not None), 0)
            kind, reference = self._baseline(pool, rolled[shown].plan)
        base = self._verified(reference, "baseline")
        costs = [self._costs(rolled[at], results[at]) for at in range(count)]
        base_costs = self._costs(reference, base)
        replications = [
            {
                "replication": at + 1,
                **costs[at],
                **_change(base_costs, costs[at]),
                "steps": rolled[at].steps,
                "notes": list(results[at].notes),
            }
            for at in range(count)
        ]
        mean, schedule, forecast = _mean(costs), self._schedule, self._forecast
        summary = {
            **results[shown].summary(),
            "seconds": time.monotonic() - self._began,
            "notes": [*schedule.cautions(), *results[shown].notes, *base.notes],
            "study": "roll",
            "over": schedule.over,
            "periods": len(schedule.periods),
            "window": schedule.window,
            "steps": schedule.steps,
            "forecast": str(forecast.error or ("perfect" if forecast.supplied is None else "supplied")),
            "seed": forecast.seed if forecast.error else None,
            "replication": shown + 1,
            "rolled": mean,
            "baseline": {"kind": kind, **base_costs},
            **_change(base_costs, mean),
            "components": side_by_side(base_costs, mean),
            "replications": replications,
        }
        if self._out:
            self._unsaved["baseline"] = base
            saving.write_or_rescue(partial(self._save_study, summary, results[shown]), self._out)
        return summary

    def _unread(self) -> Catalog:
        """Without what has been worked out, which would make every task larger."""
        return Catalog(self._actual.program, self._actual.data, self._actual.settings)

    def _runs_here(self, tasks: int) -> bool:
        """A lone local task runs in this process, where it can show its progress."""
        return tasks == 1 and self._options.scheduler is None

    def _for_tasks(self, pool: TaskPool, count: int) -> Options:
        options = self._options.for_task(pool.cores_for_each(count))
        return replace(options, say=self._say) if self._runs_here(count) else options

    def _run(self, pool: TaskPool, tasks: Sequence[Callable[[], Rolled]]) -> Iterator[tuple[int, Rolled]]:
        faults = []
        for at, outcome in [(0, tasks[0]())] if self._runs_here(len(tasks)) else pool.run(tasks):
            if isinstance(outcome, CapError):
                faults.append(outcome)
                if len(faults) == len(tasks):
                    raise faults[0]
                outcome = Rolled("no_solution", notes=[str(outcome)])
            yield at, outcome

    def _baseline(self, pool: TaskPool, stitched: Plan | None) -> tuple[str, Rolled]:
        actual, schedule, given = self._actual, self._schedule, self._given
        if given is not None and baseline.is_a_plan(actual, given):
            return "supplied", Rolled(plan=given)
        if given is not None:
            kind, held = "completed", baseline.decisions(actual, schedule, given)
        elif stitched is None:
            return "none", Rolled("no_solution")
        else:
            kind = "still" if schedule.leads else "hindsight"
            held = baseline.held_still(actual, schedule, stitched)
        task = partial(baseline.complete, self._unread(), held, self._for_tasks(pool, 1))
        try:
            ((_, outcome),) = self._run(pool, [task])
        except CapError as fault:
            outcome = Rolled("no_solution", notes=[f"the baseline failed: {fault}"])
        if kind == "completed":
            kept = ", ".join(f"`{name}`" for name in held) or "nothing"
            outcome.notes.append(
                f"the baseline is no whole plan for this data, so it keeps {kept} and solves the rest"
            )
        return kind, outcome

    def _verified(self, rolled: Rolled, strategy: str) -> Result:
        """The plan checked against the spec as written, with the actual data, over the whole horizon."""
        seconds = sum(step["seconds"] for step in rolled.steps)
        figures = seconds, rolled.rows, rolled.columns, strategy
        result = Result(
            rolled.status, None, None, None, *figures, notes=tuple(rolled.notes), _catalog=self._actual
        )
        if rolled.plan is None:
            return result
        check = verify(self._actual, rolled.plan)
        if not check.passed:
            note = f"the plan fails verification against the actual data: {check.violations[0]}"
            return replace(result, status="no_solution", notes=(*result.notes, note))
        return replace(
            result, objective=check.objective, max_violation=check.max_violation, _values=rolled.plan
        )

    def _costs(self, rolled: Rolled, result: Result) -> dict[str, Any]:
        """Those of the periods that were rolled, or of all where the objective has no meaning on fewer."""
        schedule, periods, whole = self._schedule, len(self._schedule.periods), result.objective
        if rolled.plan is not None and result.objective is not None and schedule.steps < periods:
            with suppress(CapError):
                window = Window(self._actual, schedule, schedule.steps, {})
                part = transfer(rolled.plan, self._actual, window)
                cut = replace(
                    result, objective=PlanValues(window, part).objective(), _catalog=window, _values=part
                )
                if cut.objective is not None and math.isfinite(cut.objective + sum(cut.breakdown.values())):
                    result, periods = cut, schedule.steps
        summary = result.summary()
        return {
            "periods": periods,
            "whole_objective": whole,
            **{key: summary[key] for key in ("status", "sense", "objective", "breakdown")},
        }

    def _save(self, result: Result, name: str) -> None:
        """What cannot be saved now is saved with the study."""
        try:
            if self._out:
                result.save(self._out / name)
        except CapError:
            self._unsaved[name] = result

    def _save_study(self, summary: Summary, shown: Result, out: Path) -> None:
        storage.check_closed(out, "roll")
        for name, result in self._unsaved.items():
            result.save(out / name)
        if shown.objective is None:
            # This sets aside the plan of an earlier run, which would otherwise be lost.
            shown.save(out)
        files, count = dict(saving.result_files(shown, pricing="none")), self._design.replications
        plan_views = decode_page(files[PAGE_FILE], PAGE_FILE).views
        files |= {name: storage.as_csv(*table) for name, table in views.spreadsheets(summary).items()}
        files[PAGE_FILE] = encode_page(views.page(summary, plan_views))
        folders.write(out, (files | {folders.SUMMARY: saving.as_json(summary)}).items())
        # Those of an earlier, larger study would pass for this one's.
        for folder in out.glob("replications/*/"):
            if folder.name.isdecimal() and (count == 1 or int(folder.name) > count):
                folders.write(folder, [])


def _forecast(actual: Catalog, schedule: Schedule, design: Design) -> forecasts.Forecast:
    if design.forecast is not None and design.error is not None:
        raise error("a forecast is either supplied or drawn", cure="give `--forecast` or `--error`")
    if not 1 <= design.replications <= _MOST_REPLICATIONS:
        cure = f"give a whole number from 1 to {_MOST_REPLICATIONS:,}"
        raise error(f"the number of replications is {design.replications}", cure=cure)
    if design.replications > 1 and design.error is None:
        raise error(
            "the replications would all be the same", cure="draw forecasts, as in `--error normal:0.1`"
        )
    if design.forecast is None and design.error is None:
        return forecasts.Forecast()
    if not schedule.forecast:
        assert actual.program.rolling
        cure = "name the uncertain parameters in it, as in `forecast demand`"
        raise error("this rolling schedule forecasts nothing", actual.program.rolling.name_span, cure)
    if design.error is None:
        return forecasts.Forecast(forecasts.read_forecast(actual, schedule, design.forecast))
    forecast = forecasts.Forecast(None, forecasts.Error.parse(design.error), design.seed)
    forecast.check(actual, schedule)
    return forecast


def _change(base: Summary, other: Summary) -> dict[str, float | None]:
    amount, fraction = change(base["objective"], other["objective"])
    return {"change": amount, "relative_change": fraction}


def _mean(costs: Sequence[Summary]) -> dict[str, Any]:
    """Over the replications that have a plan."""
    planned = [each for each in costs if each["objective"] is not None]
    totals = [each["objective"] for each in planned]
    names = planned[0]["breakdown"] if planned else ()
    return {
        "periods": (planned or costs)[0]["periods"],
        "sense": costs[0]["sense"],
        "plans": len(planned),
        "objective": statistics.fmean(totals) if totals else None,
        "whole_objective": statistics.fmean(each["whole_objective"] for each in planned) if planned else None,
        "deviation": statistics.stdev(totals) if len(totals) > 1 else None,
        "breakdown": {name: statistics.fmean(each["breakdown"][name] for each in planned) for name in names},
    }
