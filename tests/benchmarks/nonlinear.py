"""Nonlinear models beside SCIP, and a dense portfolio beside HiGHS's QP solver."""

import csv
import math
import sys

from benchmarks.bench import NOT_RUN, Run
from benchmarks.measuring import ROOT
from benchmarks.methods import GRACE_SECONDS, is_proven
from benchmarks.reporting import at_least, at_most, section, show, table, targets

_SECONDS, _GAP, _SHIFT = 10.0, 1e-4, 1.0
_QUICK = ("st_e05", "order_size")
_CASES = ROOT / "tests" / "runtime" / "nonlinear"


def report(bench):
    from support.public_instances import FOLDER

    optima, listing = {}, FOLDER / "minlplib" / "optima.csv"
    if listing.exists():
        with listing.open() as file:
            optima = {row["instance"]: float(row["optimum"]) for row in csv.DictReader(file)}
    rows, ours, theirs = [], [], []
    for name in bench.chosen("data", optima, quick=_QUICK):
        path = listing.with_name(f"{name}.cap")
        pair = [bench.run(_run(bench, path, method)) for method in ("caplang", "scip")]
        bench.faults += _false_claims(name, pair[0], optima[name])
        rows.append((name, *(cell for record in pair for cell in _cells(record))))
        if all(record.get("failure") != NOT_RUN for record in pair):
            ours.append(pair[0])
            theirs.append(pair[1])
    goals = []
    if ours:
        means = [_shifted_mean(records) for records in (ours, theirs)]
        goals.append(at_least("closed", sum(map(is_proven, ours)), math.ceil(0.9 * len(ours)), "d"))
        goals.append(at_most(f"{means[0]:.2f} s against SCIP's {means[1]:.2f} s", means[0] / means[1], 2))
    for name in bench.chosen("data", sorted(path.stem for path in _CASES.glob("*.cap")), quick=_QUICK):
        record = bench.run(_run(bench, _CASES / f"{name}.cap", "caplang"))
        goals.append(at_most(f"{name}, seconds", _charged(record) if "seconds" in record else None, 2))
    if bench.chosen("data", ["portfolio-200"]) and "seconds" in (
        record := bench.run(_run(bench, None, "qp"))
    ):
        what = f"200 assets: {record['seconds']:.2f} s against {record['peer']:.2f} s for compiling and HiGHS"
        goals.append(at_most(what, record["seconds"] / record["peer"], 2))
    return section(
        "Nonlinear models",
        f"One core each, from the spec's text to a gap of {_GAP:g}, without imports. Times are averaged "
        f"by the geometric mean with a shift of {_SHIFT:g} s. An instance left open counts as its limit.",
        table(("instance", "caplang, s", "gap", "SCIP, s", "gap"), rows),
        targets(goals),
    )


def _run(bench, path, method):
    limit = float(bench.options.time_limit or _SECONDS)
    command = sys.executable, "-m", "benchmarks.contenders.on_nonlinear", method, path or "", _GAP, limit
    key = {
        "suite": "nonlinear",
        "data": path.stem if path else "portfolio-200",
        "method": method,
        "limit": limit,
    }
    return Run(key, lambda: command, limit + GRACE_SECONDS)


def _cells(record):
    return show(record.get("seconds"), ".2f"), show(record.get("gap"), ".2%")


def _charged(record):
    return record["seconds"] if is_proven(record) else record["key"]["limit"]


def _shifted_mean(records):
    return math.exp(sum(math.log(_charged(each) + _SHIFT) for each in records) / len(records)) - _SHIFT


def _false_claims(name, record, optimum):
    sign, slack = -1 if record.get("sense") == "maximize" else 1, 1e-5 * abs(optimum) + 1e-6
    if record.get("status") in ("infeasible", "unbounded"):
        yield f"{name} is not {record['status']}"
    for figure, side in (("objective", -sign), ("bound", sign)):
        if record.get(figure) is not None and side * (record[figure] - optimum) > slack:
            yield f"{name}: the {figure} {record[figure]} passes the published {optimum}"
