"""From CSV tables to a model in HiGHS, beside the peers."""

import sys
from functools import partial
from statistics import median

from benchmarks import known
from benchmarks.bench import NOT_RUN, Run
from benchmarks.contenders import ROUTES
from benchmarks.datasets import model_of
from benchmarks.reporting import at_least, at_most, is_installed, ratio, section, show, table, targets

SIZES = ("vans", "cars", "full", "full-x10", "sparse-small", "sparse")
SOLVED = ("tiny", "sparse-small")
_FIGURES = {
    "build": ("to its own model, s", ".2f"),
    "seconds": ("without imports, s", ".2f"),
    "wall": ("with imports, s", ".2f"),
    "cpu": ("CPU, s", ".2f"),
    "megabytes": ("peak MB", ",.0f"),
    "rows": ("rows", ",.0f"),
    "columns": ("columns", ",.0f"),
    "nonzeros": ("nonzeros", ",.0f"),
}
_TIMES = {"seconds": "without imports", "wall": "with imports"}


def command(datasets, route, data, *options):
    source = datasets.mathprog(data) if ROUTES[route].needs == "glpsol" else datasets.folder(data)
    return sys.executable, "-m", "benchmarks.contenders", route, model_of(data), source, *options


def report(bench):
    asked = bench.chosen("methods", ROUTES)
    routes = [name for name in asked if is_installed(ROUTES[name].needs)]
    sizes = bench.chosen("data", SIZES, quick=("vans", "sparse-small"))
    figures = {}
    for data in sizes:
        if bench.chosen("models", [model_of(data)]):
            figures |= _measure(bench, data, _able(routes, data))
    rows = [
        (
            *key,
            *(show(found.get(name), form) for name, (_, form) in _FIGURES.items()),
            found.get("failure", ""),
        )
        for key, found in figures.items()
    ]
    return section(
        "Compile",
        "From CSV tables to a model loaded in HiGHS. Each figure is the median over fresh processes "
        f"({bench.options.repeats} of each), with the routes taking turns. The peers get a linearization "
        "written by hand and check no data; caplang also reads the spec, checks the data and derives its "
        "linearization. specsolve is left out, as it needs Python 3.12.",
        table(
            ("route", "how"),
            [(name, ROUTES[name].about if name in routes else "not installed") for name in asked],
        ),
        table(("data", "route", *(title for title, _ in _FIGURES.values()), "note"), rows),
        _optima(bench, routes),
        targets(_targets(figures)),
    )


def _able(routes, data):
    return [name for name in routes if model_of(data) in ROUTES[name].models]


def _run(bench, route, data, repeat, *options):
    key = {"suite": "compile", "model": model_of(data), "data": data, "method": route, "repeat": repeat}
    return bench.run(Run(key, partial(command, bench.datasets, route, data, *options), bench.options.timeout))


def _measure(bench, data, routes):
    records = {route: [] for route in routes}
    for repeat in range(bench.options.repeats):
        for route, runs in records.items():
            if not (runs and "failure" in runs[-1]):
                runs.append(_run(bench, route, data, repeat))
    return {(data, route): _medians(runs) for route, runs in records.items()}


def _medians(runs):
    if "failure" in runs[-1]:
        return {"failure": runs[-1]["failure"]}
    return {name: median(run[name] for run in runs) for name in _FIGURES}


def _optima(bench, routes):
    """Every route must reach the known optimum or, where none is known, that of the first."""
    rows = []
    for data in bench.chosen("data", SOLVED):
        if not bench.wants(model_of(data), data):
            continue
        expected, _ = known.plan_and_bound(model_of(data), data)
        for route in _able(routes, data):
            record = _run(bench, route, data, "solved", "--solve")
            if "failure" in record:
                rows.append((data, route, "-", record["failure"]))
                continue
            expected = record["objective"] if expected is None else expected
            if not (same := known.agree(record["objective"], expected)):
                bench.faults.append(f"{route} reaches {record['objective']} on {data}, and not {expected}")
            rows.append((data, route, f"{record['objective']:,.2f}", "yes" if same else "**no**"))
    return table(("data", "route", "optimum", "agrees"), rows)


def _targets(figures):
    def best(data, routes, figure):
        values = (figures.get((data, route), {}).get(figure) for route in routes.split())
        return min((value for value in values if value is not None), default=None)

    def over(data, top, bottom, figure):
        return ratio(best(data, top, figure), best(data, bottom, figure))

    for figure, how in _TIMES.items():
        for peer, theirs, ours, times in (
            ("Pyomo's faster route", "pyomo pyomo-matrix", "caplang", 5),
            ("glpsol", "glpsol", "caplang", 3),
            ("glpsol, both writing MPS", "glpsol-mps", "caplang-mps", 3),
        ):
            yield at_least(f"full, speed-up over {peer}, {how}", over("full", theirs, ours, figure), times)
    for data in ("cars", "full", "full-x10", "sparse"):
        for ours in ("caplang", "caplang-linopy"):
            for figure, what in (("seconds", "time without imports"), ("megabytes", "memory")):
                share = over(data, ours, "linopy-masks linopy-flat", figure)
                yield at_most(f"{data}, {ours} over the better hand-written linopy, {what}", share, 1)
    for data in SIZES:
        share = over(data, "caplang", "pyoframe", "seconds")
        yield at_most(f"{data}, caplang over pyoframe, time without imports", share, 2)
    for figure, what in (("seconds", "time without imports"), ("megabytes", "memory")):
        growth = ratio(best("full-x10", "caplang", figure), best("full", "caplang", figure))
        yield at_most(f"growth at ten times the size, {what}", growth, 12)
    for (data, route), found in figures.items():
        if route.startswith("caplang") and found.get("failure", NOT_RUN) != NOT_RUN:
            yield f"{data}, {route} finishes", found["failure"], False
