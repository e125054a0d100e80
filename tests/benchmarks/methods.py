"""The ways to solve a model, each as a run of its own process."""

import sys

from benchmarks.bench import Run
from benchmarks.datasets import SHIPPED_SEED
from benchmarks.measuring import CAP

_OPTIONS = {
    "default": (),
    "fix_and_resolve": ("--strategy", "fix_and_resolve"),
    "auto": ("--strategy", "auto"),
    "demand_duals": ("--strategy", "demand_duals"),
    "tight": ("--strategy", "direct"),
    "textbook": ("--strategy", "direct", "--linearize", "textbook", "--jobs", 1),
    "tight-relaxed": ("--relax",),
    "textbook-relaxed": ("--relax", "--linearize", "textbook"),
}
_PEERS = {"scip": "with_scip", "hand": "by_hand"}
ONE_CORE = ("textbook", "scip")
# How long past its time limit a run may go before it is killed.
GRACE_SECONDS = 60


def solve_run(bench, suite, model, data, method, *, gap, limit, seed=SHIPPED_SEED, setting=""):
    limit = bench.options.time_limit or limit

    def command():
        case = model, bench.datasets.folder(data, seed)
        limits = "--gap", gap, "--time-limit", limit
        if method in _PEERS:
            return sys.executable, "-m", f"benchmarks.contenders.{_PEERS[method]}", *case, *limits
        settings = ("--set", setting) if setting else ()
        return *CAP, "solve", *case, *limits, *settings, *_OPTIONS[method], "--json"

    key = {"suite": suite, "model": model, "data": data, "seed": seed, "method": method}
    key |= {"gap": gap, "limit": float(limit)} | ({"set": setting} if setting else {})
    return Run(key, command, limit + GRACE_SECONDS)


def run_all(bench, runs):
    """The records of the runs, in their order. Those that use every core run alone."""
    shared = [run for run in runs if run.key["method"] in ONE_CORE]
    alone = iter([bench.run(run) for run in runs if run not in shared])
    together = iter(bench.run_together(shared))
    return [next(together if run in shared else alone) for run in runs]


def is_proven(record):
    return record.get("status") == "optimal"


def charged_seconds(record):
    """The time to the gap, where a run that did not get there counts as its limit."""
    return record["wall"] if is_proven(record) else record["key"]["limit"]


def outcome(record):
    return record.get("failure") or record["status"]
