"""`capacity` beside an earlier commit. The two take turns."""

import json
import subprocess
import sys
from functools import cache, partial
from statistics import geometric_mean, median

from benchmarks.bench import Run
from benchmarks.datasets import FAMILIES
from benchmarks.measuring import ROOT
from benchmarks.reporting import at_most, ratio, section, show, table, targets

_SECONDS = 400
# Enough to get past the first stage's start.
_FIRST_STAGE_LIMITS = {"vans": 5, "full": 8}


def report(bench):
    options, rows, ratios = bench.options, [], []
    is_wanted = bench.chosen("models", ["capacity"])
    imports = _import_of_linopy(bench)
    for data in bench.chosen("data", FAMILIES, quick=["suv"]) if is_wanted else ():
        before, now = _in_turns(
            bench, data, _SECONDS, lambda run, _: run["status"] == "optimal" and run["wall"]
        )
        ratios.append(ratio(now, before))
        rows.append((data, show(before, ".1f"), show(now, ".1f"), show(ratios[-1], ".2f")))
    overall = geometric_mean(ratios) if ratios and None not in ratios else None
    goals, starts = [at_most("the geometric mean of the ratios", overall, 1.1)], []
    for data in bench.chosen("data", _FIRST_STAGE_LIMITS, quick=["vans"]) if is_wanted else ():
        before, now = _in_turns(bench, data, _FIRST_STAGE_LIMITS[data], _first_stage)
        growth = None if None in (before, now, imports) else now - before - imports
        starts.append((data, show(before, ".2f"), show(now, ".2f"), show(imports, ".2f")))
        goals.append(at_most(f"{data}, seconds later to the first stage, less `import linopy`", growth, 0.4))
    return section(
        "Beside a release",
        f"Seconds for the whole command to prove 0.1%: the median of {options.repeats} runs.",
        table(("data", options.against, "now", "ratio"), rows),
        "Seconds from the start of the process to its first stage.",
        table(("data", options.against, "now", "`import linopy`"), starts),
        targets(goals),
    )


def _import_of_linopy(bench):
    keys = (
        {"suite": "release", "command": "import linopy", "repeat": n} for n in range(bench.options.repeats)
    )
    runs = [bench.run(Run(key, lambda: (sys.executable, "-c", "import linopy"), _SECONDS)) for key in keys]
    return None if any("failure" in run for run in runs) else median(run["wall"] for run in runs)


def _in_turns(bench, data, limit, figure):
    """The median of a figure of each run and its result folder: for the earlier commit, and for now."""
    options = bench.options
    figures = {options.against: [], None: []}
    for repeat in range(options.repeats):
        for commit in list(figures)[:: -1 if repeat % 2 else 1]:
            key = {"suite": "release", "model": "capacity", "data": data, "limit": limit}
            folder = options.out / "release" / f"{data}-{limit}-{commit}-{repeat}"
            command = partial(_command, options.out, commit, data, limit, folder)
            run = bench.run(Run(key | {"commit": commit, "repeat": repeat}, command, 2 * _SECONDS))
            figures[commit].append("failure" not in run and figure(run, folder))
    return (median(each) if all(each) else None for each in figures.values())


def _first_stage(_, folder):
    return json.loads((folder / "history.json").read_text("utf-8"))[0]["seconds"]


def _command(out, commit, data, limit, folder):
    place = [] if commit is None else ["env", f"PYTHONPATH={_installed(out, commit)}"]
    solve = "solve", "capacity", data, "--json", "--time-limit", limit, "-o", folder
    return [*place, sys.executable, "-P", "-m", "caplang", *solve]


@cache
def _installed(out, commit):
    """It borrows this environment's libraries."""
    if not (folder := out / f"caplang-{commit}").exists():
        install = (
            "pip",
            "install",
            "--quiet",
            "--no-deps",
            "--target",
            folder,
            f"git+{ROOT.as_uri()}@{commit}",
        )
        subprocess.run([sys.executable, "-m", *install], check=True, stdout=sys.stderr)
    return folder
