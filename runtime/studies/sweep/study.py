"""Solve a model under each of several scenarios, keeping what an earlier run has done."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ....compiler.bind.bare_labels import with_quotes
from ....compiler.bind.catalog import Catalog, Setting
from ....compiler.bind.locks import locks_in_force
from ....compiler.data.dataset import Dataset, open_data
from ....compiler.ground.grounding import ground
from ....compiler.pipeline import with_changes, with_locks
from ....compiler.reformulate.passes import linearize
from ....spec.diagnostics import CapError, did_you_mean, error
from ....spec.loader import load_program
from ....spec.program import AUTO, DIRECT, Program
from ....spec.syntax import tree
from ...options import Options
from ...report.side_by_side import key_figures
from ...report.views import PAGE_FILE, encode_page
from ...results import folders, saving
from ...results.record import FORMAT_VERSION
from ...results.saved import SavedResult
from ...solving import solve
from .. import storage
from ..differences import Difference, Summary, difference
from ..plans import ComparedPlan, differing_inputs
from . import views
from .factors import scaled
from .fingerprints import fingerprint
from .scenarios import Scenario

TABLE = "scenarios.csv"
_RECORD = "scenario.json"
_FIGURES = ("status", "sense", "objective", "bound", "gap", "seconds", "breakdown", "notes", "diagnosis")


@dataclass(frozen=True)
class _Task:
    program: Program
    data: Dataset
    settings: Mapping[str, Setting]
    scale: Mapping[str, float]
    change: Sequence[str]
    fix: Sequence[str]
    options: Options

    def catalog(self) -> Catalog:
        catalog = scaled(Catalog(self.program, self.data, self.settings), self.scale)
        change, fix = (
            [with_quotes(catalog, each, True) for each in lines] for lines in (self.change, self.fix)
        )
        return with_locks(with_changes(catalog, change), fix, self.data)


def sweep(
    catalog: Catalog,
    scenarios: Sequence[Scenario],
    out: str | os.PathLike[str],
    options: Options,
    base: str | None = None,
) -> dict[str, Any]:
    """Write the study to `out`, and return its summary. `catalog` is what the scenarios depart from."""
    options.check()
    if not all(each.model or each.strategy for each in scenarios):
        options.strategy_in(catalog.program)
    names = [each.name for each in scenarios]
    if base is not None and base not in names:
        cure = did_you_mean(base, names) or f"name a scenario, such as `{names[0]}`"
        raise error(f"there is no scenario `{base}` to be the base", cure=cure)
    base_at = _unchanged(catalog, scenarios) if base is None else names.index(base)
    study = _Sweep(catalog, scenarios, storage.check_folder(out, "sweep", [TABLE]), options)
    pending = study.prepare()
    try:
        if pending:
            study.solve(pending)
    finally:
        summary = study.save(base_at)
    return summary


class _Sweep:
    def __init__(self, catalog: Catalog, scenarios: Sequence[Scenario], out: Path, options: Options) -> None:
        self._catalog, self._scenarios, self._out = catalog, scenarios, out
        self._options, self._say = options, options.say
        self._outcomes: dict[int, Summary] = {}
        self._fingerprints: dict[int, str] = {}
        self._warned: set[str] = set()
        self._open = cache(self._read)
        self._common = [each.text for each in catalog.program.alterations], list(catalog.program.fixes)

    def prepare(self) -> dict[int, _Task]:
        """The scenarios that have to be solved."""
        pending = {}
        for at, scenario in enumerate(self._scenarios):
            try:
                task = self._task(scenario)
                options, solver = task.options, task.options.solver
                # Without a seed or options it is as format 1 has it, so that a stored sweep is still reused.
                tuning = [(solver.seed, solver.options)] if solver.seed is not None or solver.options else []
                # There `direct` ran where no strategy was asked for or declared.
                is_unasked = options.strategy == AUTO and AUTO not in (
                    scenario.strategy,
                    self._options.strategy,
                )
                asked = (
                    DIRECT if is_unasked else options.strategy,
                    options.gap,
                    options.time_limit,
                    solver.name,
                    *tuning,
                )
                catalog = task.catalog()
                lines = (each.text for each in catalog.program.alterations)
                tables = [
                    (each.name, each.entries.tolist(), each.values.tolist())
                    for each in locks_in_force(catalog)
                ]
                changes = (
                    sorted(task.scale.items()),
                    list(task.fix),
                    *lines,
                    *tables * bool(task.data.lock_sheets),
                )
                self._fingerprints[at] = fingerprint(catalog, asked, changes)
                if kept := _kept(self._folder(at), self._fingerprints[at]):
                    self._report(at, {**kept, "reused": True})
                else:
                    saving.check_target(task.program, self._folder(at))
                    pending[at] = task
            except CapError as fault:
                self._fail(at, fault)
        return pending

    def solve(self, pending: Mapping[int, _Task]) -> None:
        with closing(self._options.task_pool()) as pool:
            cores, positions = pool.cores_for_each(len(pending)), list(pending)
            tasks = [partial(_solve, task, cores) for task in pending.values()]
            for number, files in pool.run(tasks):
                at = positions[number]
                if isinstance(files, CapError):
                    self._fail(at, files)
                    continue
                outcome = json.loads(files[folders.SUMMARY])
                record = {"fingerprint": self._fingerprints[at], "files": sorted(files), "summary": outcome}
                record |= {"format_version": FORMAT_VERSION, "name": self._scenarios[at].name}
                try:
                    storage.write(self._folder(at), files | {_RECORD: saving.as_json(record)})
                    self._report(at, outcome)
                except CapError as fault:
                    self._fail(at, fault)

    def save(self, base_at: int) -> dict[str, Any]:
        outcomes = [self._outcomes.get(at, {"status": "not_run"}) for at in range(len(self._scenarios))]
        figures = [{name: outcome.get(name) for name in _FIGURES} for outcome in outcomes]
        rows, plans = [], self._plans(outcomes, base_at)
        for at, (scenario, outcome) in enumerate(zip(self._scenarios, outcomes, strict=True)):
            change = difference(figures[base_at], figures[at])
            if at == base_at and change.change is not None:
                change = Difference(0.0, 0.0)
            folder = self._folder(at).relative_to(self._out).as_posix()
            rows.append(
                {
                    "name": scenario.name,
                    "description": scenario.description,
                    "model": outcome.get("model", scenario.model or self._catalog.program.name),
                    "data": scenario.data,
                    "strategy": outcome.get("strategy", scenario.strategy),
                    "set": {name: str(v) for name, v in {**self._catalog.settings, **scenario.set}.items()},
                    "scale": dict(scenario.scale),
                    "fix": [*self._common[1], *scenario.fix],
                    "data_changes": [*self._common[0], *scenario.change],
                    "inputs": differing_inputs(plans[base_at], plans[at])[0]
                    if {at, base_at} <= plans.keys()
                    else [],
                    "figures": key_figures(plans[at].views) if at in plans else {},
                    **figures[at],
                    **asdict(change),
                    "reused": outcome.get("reused", False),
                    "error": outcome.get("error"),
                    "folder": None if outcome["status"] in ("error", "not_run") else folder,
                }
            )
        summary = {
            "format_version": FORMAT_VERSION,
            "study": "sweep",
            "model": self._catalog.program.name,
            "base": self._scenarios[base_at].name,
            "scenarios": rows,
        }
        files = {
            TABLE: storage.as_csv(*views.spreadsheet(summary)),
            PAGE_FILE: encode_page(
                views.page(
                    summary, {each.name: each.views for each in plans.values()} if base_at in plans else {}
                )
            ),
            folders.SUMMARY: saving.as_json(summary),
        }
        storage.write(self._out, files)
        return summary

    def _plans(self, outcomes: Sequence[Summary], base_at: int) -> dict[int, ComparedPlan]:
        """The base's first. Of each, only the figures are kept once there are more than a page can show."""
        plans: dict[int, ComparedPlan] = {}
        for at in sorted(range(len(outcomes)), key=lambda at: at != base_at):
            if outcomes[at]["status"] not in ("error", "not_run"):
                with suppress(CapError):
                    plan = ComparedPlan.saved(self._scenarios[at].name, SavedResult(self._folder(at)))
                    shown = [
                        each for each in plan.views if len(plans) < views.MOST_PLANS or key_figures([each])
                    ]
                    plans[at] = replace(plan, views=shown)
        return plans

    def _folder(self, at: int) -> Path:
        return self._out / "scenarios" / storage.folder_name(self._scenarios[at].name)

    def _task(self, scenario: Scenario) -> _Task:
        program, data = self._open(*(n and scenario.locate(n) for n in (scenario.model, scenario.data)))
        asked = self._options
        strategy = replace(asked, strategy=scenario.strategy or asked.strategy).strategy_in(program)
        options = replace(
            asked.for_task(1),
            strategy=strategy,
            diagnose=True,
            expendable=True,
        )
        settings = {**self._catalog.settings, **scenario.set}
        change, fix = self._common
        return _Task(
            program,
            data,
            settings,
            scenario.scale,
            [*change, *scenario.change],
            [*fix, *scenario.fix],
            options,
        )

    def _read(self, model: str, data: str) -> tuple[Program, Dataset]:
        own = self._catalog.data
        assert isinstance(own, Dataset)
        if not model and not data:
            return own.program, own
        program = load_program(model) if model else own.program
        dataset = open_data(program, data or own, own.opened.given).sound()
        for warning in (*program.warnings, *dataset.warnings):
            if warning not in (*self._catalog.program.warnings, *self._catalog.data.warnings):
                self._say(f"{warning}\n")
        return program, dataset

    def _fail(self, at: int, fault: CapError) -> None:
        self._report(at, {"status": "error", "error": str(fault)})

    def _report(self, at: int, outcome: Summary) -> None:
        self._outcomes[at] = outcome
        count = f"[{len(self._outcomes)}/{len(self._scenarios)}]"
        reused = ", kept from an earlier run" if outcome.get("reused") else ""
        self._say(f"{count} {self._scenarios[at].name}: {outcome['status']}{reused}")
        for warning in (each for each in outcome.get("warnings", ()) if each not in self._warned):
            self._warned.add(warning)
            self._say(f"  warning: {warning}")


def _solve(task: _Task, cores: int) -> storage.Files:
    model = linearize(ground(task.catalog()))
    return dict(saving.result_files(solve(model, replace(task.options, jobs=cores))))


def _kept(folder: Path, expected: str) -> Summary | None:
    """The summary of an earlier solve of the same inputs, if it came to an answer and is all there."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        folders.recover(folder)
        record = json.loads((folder / _RECORD).read_bytes())
        is_whole = all((folder / name).is_file() for name in record["files"])
        if is_whole and record["fingerprint"] == expected and record["summary"]["status"] != "no_solution":
            return dict(record["summary"])
    return None


def _unchanged(catalog: Catalog, scenarios: Sequence[Scenario]) -> int:
    """The first scenario that sets nothing to a new value, or else the first."""

    @cache
    def holds(name: str, value: Setting) -> bool:
        with suppress(CapError, KeyError, ValueError):
            layout, span = catalog.layout_of(name), catalog.program.params[name].name_span
            now = catalog.look_up(tree.Ref(name, span=span), layout.keys.parts, layout.frame())
            same = (
                now == float(value) if isinstance(now, np.ndarray) else now.codes == now.root.code(str(value))
            )
            return bool(same.all())
        return False

    for at, each in enumerate(scenarios):
        is_plain = not (each.model or each.data or each.strategy or each.scale or each.fix or each.change)
        if is_plain and all(holds(name, value) for name, value in each.set.items()):
            return at
    return 0
