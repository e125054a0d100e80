"""Measure caplang beside its peers. Prints Markdown, and exits with 1 if a run fails or results disagree."""

import argparse
import importlib
import signal
import sys
import time
from pathlib import Path

import psutil

from benchmarks import (
    answers,
    automatic,
    compiling,
    declarations,
    nonlinear,
    public,
    reading,
    relaxation,
    release,
    solving,
    startup,
    why,
    windows,
)
from benchmarks.bench import Bench, spell
from benchmarks.datasets import SHIPPED_SEED
from benchmarks.measuring import ROOT
from benchmarks.reporting import section


def _studies(bench):
    if bench.options.list or bench.options.tabulate:
        return ""
    return importlib.import_module("benchmarks.studies").main(bench.options.quick)


# `public` and `studies` import much, so they come last, where no compile or solve is charged their memory.
SUITES = {
    "startup": startup.report,
    "compile": compiling.report,
    "reading": reading.report,
    "declarations": declarations.report,
    "windows": windows.report,
    "relaxation": relaxation.report,
    "answers": answers.report,
    "solve": solving.report,
    "auto": automatic.report,
    "why": why.report,
    "release": release.report,
    "public": public.report,
    "nonlinear": nonlinear.report,
    "studies": _studies,
}
_FILTERS = {
    "models": "capacity or pooling",
    "data": "vans, full-x10, sparse or nug8",
    "methods": "pyomo, default, textbook or scip",
}


def parse(arguments):
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)} (default: all)")
    add("--quick", action="store_true", help="small data, short limits and one repeat")
    for option, examples in _FILTERS.items():
        add(f"--{option}", nargs="+", metavar="NAME", help=f"only these, such as {examples}; see --list")
    add(
        "--seeds",
        nargs="+",
        type=int,
        default=[SHIPPED_SEED],
        help="for solve, auto and why (default: 1, the shipped data)",
    )
    add("--time-limit", type=float, metavar="SECONDS", help="in place of each solve's own limit")
    add("--gap", type=float, help="in place of each solve's own goal")
    add("--timeout", type=float, default=300, metavar="SECONDS", help="for each compile (default: 300)")
    most_memory = 0.6 * psutil.virtual_memory().total / 1e9
    add("--memory-limit", type=float, default=most_memory, metavar="GB", help="for each run (default: 60%%)")
    add("--repeats", type=int, help="of each compile, and of each solve in release (default: 3)")
    add("--against", default="85408f3", metavar="COMMIT", help="for release (default: that of format 1)")
    add("--parallel", type=int, default=1, metavar="N", help="one-core solves to run at once (default: 1)")
    add("--out", type=Path, default=ROOT / "out" / "benchmarks", help="for generated data and journals")
    add("--journal", type=Path, metavar="FILE", help="JSON lines to add to; its runs are not repeated")
    add("--tabulate", action="store_true", help="run nothing, and report what the journal holds")
    add("--list", action="store_true", help="run nothing, and list the runs with their time limits")
    options = parser.parse_args(arguments)
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}; choose from {', '.join(SUITES)}")
    if options.tabulate and not (options.journal and options.journal.exists()):
        parser.error("--tabulate needs the --journal of an earlier run")
    options.repeats = max(1, options.repeats or (1 if options.quick else 3))
    options.journal = options.journal or options.out / time.strftime("%Y%m%d-%H%M%S.jsonl")
    return options


def _unmatched(options, runs):
    named = {str(value).removesuffix("-relaxed") for run in runs for value in run.key.values()}
    asked = (name for option in _FILTERS for name in getattr(options, option) or ())
    return [f"no run matches `{name}`" for name in asked if name not in named]


def main(arguments=None):
    options = parse(arguments)
    bench = Bench(options)
    reports = (report(bench) for name, report in SUITES.items() if name in (options.suites or SUITES))
    if options.list:
        list(reports)
        print(*(spell(run.key) for run in bench.planned), sep="\n")
        minutes = sum(run.key.get("limit", 0) for run in bench.planned) / 60
        print(f"{len(bench.planned)} runs, whose time limits add up to {minutes:.0f} minutes")
        return 0
    print(f"journal: {options.journal}", file=sys.stderr)
    print("# Benchmarks", *dict.fromkeys(bench.settings), sep="\n\n", flush=True)
    for report in filter(None, reports):
        print(f"\n{report}", flush=True)
    bench.faults += _unmatched(options, bench.planned)
    faults = "\n".join(f"- {fault}" for fault in bench.faults)
    print("\n" + section("Checks", faults or "No run failed, and no two results contradict each other."))
    return int(bool(faults))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        print("interrupted; pass the same --journal to go on", file=sys.stderr)
        sys.exit(130)
