"""`auto` beside `direct`, on models that declare no strategy."""

from functools import partial
from pathlib import Path

from benchmarks.bench import Run
from benchmarks.measuring import CAP
from benchmarks.methods import GRACE_SECONDS, is_proven
from benchmarks.public import instance_run, published_optima
from benchmarks.reporting import at_most, section, show, table, targets
from benchmarks.workloads.generate import WORKLOADS, write

_SECONDS, _QUICK_SECONDS = 60, 10
# In percent.
_GAPS = {"depots": 3, "batches": 4, "hedge": 2}
_SLOWER = 1.2


def report(bench):
    rows, goals = [], []
    for model in bench.chosen("models", WORKLOADS, quick=["batches"]):
        for seed in bench.options.seeds if bench.chosen("data", ["generated"]) else ():
            runs = {
                each: bench.run(_run(bench, model, seed, each))
                for each in bench.chosen("methods", ("auto", "direct"))
            }
            rows += [(model, seed, name, *_figures(record)) for name, record in runs.items()]
            if (gap := runs.get("auto", {}).get("gap")) is not None and model in _GAPS:
                goals.append(at_most(f"{model}, seed {seed}, percent left", 100 * gap, _GAPS[model]))
            if len(runs) == 2 and not any("failure" in record for record in runs.values()):
                goals.append((f"{model}, seed {seed}: `auto` is no worse than `direct`", *_race(**runs)))
    for model, name in published_optima():
        if bench.wants(model, name) and bench.chosen("data", [name], quick=["cap41"]):
            runs = {each: bench.run(instance_run(bench, model, name, each)) for each in ("auto", "direct")}
            if not any("failure" in record for record in runs.values()):
                goals.append((f"{name}: `auto` is no worse than `direct`", *_race(**runs)))
    return section(
        "Without a strategy",
        "The whole command, on every core, to a gap of 0.1%. Public instances have their own gaps.",
        table(("model", "seed", "strategy", "plan", "bound", "gap", "seconds", "peak MB"), rows),
        targets(goals),
    )


def _run(bench, model, seed, strategy):
    limit = float(bench.options.time_limit or (_QUICK_SECONDS if bench.options.quick else _SECONDS))

    def command():
        data = bench.datasets.kept(f"{model}-{seed}", partial(write, model, seed=seed))
        spec = Path(__file__).with_name("workloads") / f"{model}.cap"
        return *CAP, "solve", spec, data, "--strategy", strategy, "--time-limit", limit, "--json"

    key = {
        "suite": "auto",
        "model": model,
        "data": "generated",
        "seed": seed,
        "method": strategy,
        "limit": limit,
    }
    return Run(key, command, limit + GRACE_SECONDS)


def _figures(record):
    forms = {"objective": ",.0f", "bound": ",.0f", "gap": ".2%", "wall": ".1f", "megabytes": ",.0f"}
    return [show(record.get(name), form) for name, form in forms.items()]


def _race(auto, direct):
    if is_proven(direct):
        return f"{auto['wall']:.1f} s against {direct['wall']:.1f} s", is_proven(auto) and auto[
            "wall"
        ] <= _SLOWER * direct["wall"]
    ours, theirs = auto.get("gap"), direct.get("gap")
    return f"{show(ours, '.2%')} against {show(theirs, '.2%')}", theirs is None or (
        ours is not None and ours <= theirs
    )
