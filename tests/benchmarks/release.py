"""`capacity` on the five families, beside an earlier commit. The two take turns."""

import subprocess
import sys
from functools import cache, partial
from statistics import geometric_mean, median

from benchmarks.bench import Run
from benchmarks.datasets import FAMILIES
from benchmarks.measuring import ROOT
from benchmarks.reporting import at_most, ratio, section, show, table, targets

_SECONDS = 400


def report(bench):
    options, rows, ratios = bench.options, [], []
    for data in bench.chosen("data", FAMILIES, quick=["suv"]) if bench.chosen("models", ["capacity"]) else ():
        walls = {options.against: [], None: []}
        for repeat in range(options.repeats):
            for commit in list(walls)[:: -1 if repeat % 2 else 1]:
                key = {
                    "suite": "release",
                    "model": "capacity",
                    "data": data,
                    "commit": commit,
                    "repeat": repeat,
                }
                record = bench.run(Run(key, partial(_command, options.out, commit, data), 2 * _SECONDS))
                walls[commit].append(record["wall"] if record.get("status") == "optimal" else None)
        before, now = (None if None in each else median(each) for each in walls.values())
        ratios.append(ratio(now, before))
        rows.append((data, show(before, ".1f"), show(now, ".1f"), show(ratios[-1], ".2f")))
    overall = geometric_mean(ratios) if ratios and None not in ratios else None
    return section(
        "Beside a release",
        f"Seconds for the whole command to prove 0.1%: the median of {options.repeats} runs.",
        table(("data", options.against, "now", "ratio"), rows),
        targets([at_most("the geometric mean of the ratios", overall, 1.1)]),
    )


def _command(out, commit, data):
    place = [] if commit is None else ["env", f"PYTHONPATH={_installed(out, commit)}"]
    solve = "solve", "capacity", data, "--json", "--time-limit", _SECONDS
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
