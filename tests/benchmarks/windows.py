"""A year of hours with least times up and down, beside the same rows by linopy's `rolling`."""

import json
import sys
import time
from functools import partial
from statistics import median

from benchmarks.bench import Run
from benchmarks.reporting import at_most, ratio, section, show, table, targets

_UP, _DOWN = 5, 8
_SPEC = """
param units  param hours  set Unit = 1..units  set Hour = 1..hours
var on[Unit, Hour] binary  var started[Unit, Hour] binary  var stopped[Unit, Hour] binary
minimize cost: sum(on[g, t] + 5 * started[g, t] for g in Unit for t in Hour)
constraint met[t in Hour]: sum(on[g, t] for g in Unit) >= 1 + t % 24
constraint change[g in Unit, t in Hour]: on[g, t] - (on[g, t - 1] ?? 0) == started[g, t] - stopped[g, t]
constraint up[g in Unit, t in Hour]: sum(started[g, u] for u in {}) <= on[g, t]
constraint down[g in Unit, t in Hour]: sum(stopped[g, u] for u in {}) <= 1 - on[g, t]
"""
_WINDOWS = {"range": "t - {} + 1..t", "condition": "Hour if t - {} < u <= t"}
METHODS = (*_WINDOWS, "linopy")


def build(method, units, hours):
    """A linopy model."""
    import linopy
    import pandas as pd

    from caplang.interface.api import Spec
    from caplang.spec.loader import load_text

    if method in _WINDOWS:
        text = _SPEC.format(*map(_WINDOWS[method].format, (_UP, _DOWN)))
        return Spec(load_text(text)).compile(set={"units": units, "hours": hours}).linopy
    model, hour = linopy.Model(), pd.RangeIndex(1, hours + 1, name="hour")
    on, started, stopped = (
        model.add_variables(coords=[pd.RangeIndex(units, name="unit"), hour], binary=True, name=name)
        for name in ("on", "started", "stopped")
    )
    model.add_objective((on + 5 * started).sum())
    model.add_constraints(on.sum("unit") >= pd.Series(1 + hour % 24, hour))
    model.add_constraints(on - on.shift(hour=1) - started + stopped == 0)
    model.add_constraints(started.rolling(hour=_UP, min_periods=1).sum() - on <= 0)
    model.add_constraints(stopped.rolling(hour=_DOWN, min_periods=1).sum() + on <= 1)
    return model


def report(bench):
    units, year = (30, 2190) if bench.options.quick else (100, 8760)
    runs = {(method, hours): [] for hours in (year // 4, year) for method in METHODS}
    for repeat in range(bench.options.repeats):
        for (method, hours), records in runs.items():
            key = {"suite": "windows", "method": method, "units": units, "hours": hours, "repeat": repeat}
            command = partial(tuple, (sys.executable, "-m", __name__, method, units, hours))
            records.append(bench.run(Run(key, command, bench.options.timeout)))

    def figure(name, method, hours=year):
        records = runs[method, hours]
        return None if any("failure" in each for each in records) else median(each[name] for each in records)

    if len({figure("nonzeros", method) for method in METHODS} - {None}) > 1:
        bench.faults.append("the routes to the windows give different matrices")
    forms = {"build": ".2f", "seconds": ".2f", "megabytes": ",.0f", "nonzeros": ",.0f"}
    return section(
        "Windows",
        f"{units} units, with {_UP} hours up and {_DOWN} down. Medians of fresh processes, less imports.",
        table(
            ("route", "hours", "to linopy, s", "to its matrix, s", "peak MB", "nonzeros"),
            [(*key, *(show(figure(name, *key), form) for name, form in forms.items())) for key in runs],
        ),
        targets(
            target
            for method in _WINDOWS
            for target in (
                at_most(
                    f"{method} over linopy, to linopy",
                    ratio(figure("build", method), figure("build", "linopy")),
                    1,
                ),
                at_most(
                    f"{method} over linopy, to its matrix",
                    ratio(figure("seconds", method), figure("seconds", "linopy")),
                    1,
                ),
                at_most(
                    f"{method}, growth at four times the hours",
                    ratio(figure("build", method), figure("build", method, year // 4)),
                    4.8,
                ),
            )
        ),
    )


if __name__ == "__main__":
    method, *sizes = sys.argv[1:]
    build(method, 30, 48)
    began = time.perf_counter()
    model = build(method, *map(int, sizes))
    built = time.perf_counter()
    nonzeros = model.matrices.A.nnz
    print(json.dumps({"build": built - began, "seconds": time.perf_counter() - began, "nonzeros": nonzeros}))
