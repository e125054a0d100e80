"""The targets of the solve suite. One that the runs at hand cannot settle gets no verdict."""

import math
from statistics import geometric_mean

from benchmarks import known
from benchmarks.bench import NOT_RUN
from benchmarks.datasets import ONE_PLANT, SHIPPED_SEED
from benchmarks.methods import charged_seconds
from benchmarks.reporting import at_least, at_most, show

_SMALLER = (*ONE_PLANT, "trucks")
# The gap that `default` must prove, and the seconds that it has.
_GAPS = (
    *(("capacity", data, 0.001, 120) for data in _SMALLER),
    ("capacity", "cars", 0.001, 300),
    ("capacity", "full", 0.008, 400),
    *(("pricing", data, 0.001, 60) for data in _SMALLER),
    *((model, "cars", 0.002, 300) for model in ("pricing", "schedule", "pricing_continuous")),
    *(("pricing_continuous", data, 0.002, 120) for data in ("tiny", *ONE_PLANT)),
    ("flexibility", "trucks", 0.003, 120),
    ("flexibility", "cars", 0.01, 600),
)
_MEGABYTES = {("capacity", "full"): 4000, ("capacity", "full-x10"): 8000, ("flexibility", "cars"): 4000}
# The most that the plan of `default` may cost on the shipped data, and the seconds that it has.
_PLANS = (
    ("capacity", "cars", 12_615e6, 300),
    ("flexibility", "cars", known.plan_and_bound("capacity", "cars")[0], 600),
)


def judge(records):
    ran = [record for record in records if record.get("failure") != NOT_RUN]
    for seed in sorted({record["key"]["seed"] for record in ran}):
        runs = {
            (record["key"]["model"], record["key"]["data"], record["key"]["method"]): record
            for record in ran
            if record["key"]["seed"] == seed
        }
        rows = [*_gaps(runs), *_speed_up(runs), *_continuous(runs, seed)]
        if seed == SHIPPED_SEED:
            rows += _plans(runs)
        yield from ((f"seed {seed}, {what}", *rest) for what, *rest in rows)


def _within(record, seconds, holds):
    """A time limit is kept to 5% or three seconds. A miss under another limit settles nothing."""
    if holds and record["wall"] <= seconds + max(3, 0.05 * seconds):
        return True
    limit = record["key"]["limit"]
    return False if limit == seconds or (limit > seconds and not holds) else None


def _gaps(runs):
    goals = [("default", *goal) for goal in _GAPS] + [("auto", "capacity", "cars", 0.005, 300)]
    for method, model, data, goal, seconds in goals:
        if record := runs.get((model, data, method)):
            gap = record.get("gap")
            met = _within(record, seconds, gap is not None and gap <= goal)
            figure = f"{show(gap, '.2%')} in {record['wall']:.1f} s"
            yield f"{model}, {data}, `{method}`: {goal:.1%} proven in {seconds} s", figure, met
    for (model, data), most in _MEGABYTES.items():
        if record := runs.get((model, data, "default")):
            yield at_most(f"{model}, {data}, peak MB", record["megabytes"], most, ",.0f")
    if record := runs.get(("capacity", "full-x10", "default")):
        met = _within(record, 60, record.get("objective") is not None)
        yield "capacity, full-x10: a plan in 60 s", f"{record['wall']:.1f} s", met


def _speed_up(runs):
    pairs = [
        [runs.get(("capacity", data, method)) for method in ("textbook", "default")] for data in _SMALLER
    ]
    if all(map(all, pairs)):
        mean = geometric_mean(charged_seconds(theirs) / charged_seconds(ours) for theirs, ours in pairs)
        what = f"capacity, {', '.join(_SMALLER)}, geometric mean speed-up over textbook"
        yield at_least(f"{what} (a time-out counts as its limit)", mean, 10, ".1f")


def _continuous(runs, seed):
    for data in ("tiny", *ONE_PLANT):
        plans = [run.get("objective") for key, run in runs.items() if key[:2] == ("pricing", data)]
        plans.append(known.plan_and_bound("pricing", data)[0] if seed == SHIPPED_SEED else None)
        record = runs.get(("pricing_continuous", data, "default"))
        if record and (discrete := max(filter(None, plans), default=None)):
            plan = record.get("objective") or -math.inf
            met = _within(record, 120, plan >= discrete * (1 - known.TOLERANCE))
            what = f"pricing_continuous, {data}: no less than the discrete plan, {discrete / 1e6:,.2f}"
            yield what, f"{plan / 1e6:,.2f}", met


def _plans(runs):
    for model, data, most, seconds in _PLANS:
        if record := runs.get((model, data, "default")):
            plan = record.get("objective") or math.inf
            what = f"{model}, {data}: a plan of at most {most / 1e6:,.2f} in {seconds} s"
            yield what, f"{plan / 1e6:,.2f}", _within(record, seconds, plan <= most)
    for data in ("tiny", "small"):
        if record := runs.get(("pricing", data, "demand_duals")):
            short = 1 - (record.get("objective") or 0) / known.OPTIMA["pricing", ""][data]
            yield at_most(f"pricing, {data}, `demand_duals` short of the optimum", short, 0.01, ".2%")
