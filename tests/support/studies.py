"""A small workshop to roll and sweep, and ways to run studies on it."""

import csv
import os
import time

from caplang.compiler.pipeline import bind, compile_model
from caplang.runtime.results.plans import read_plan
from caplang.runtime.solving import Options, solve
from caplang.runtime.studies.rolling.study import Design, roll
from caplang.spec.loader import load_text

WORKSHOP = """
set Week ordered
param demand[Week] >= 0
param lead integer >= 1 default 2
param wage default 30
param store default 1
param most[t in Week] = 42 + sum(demand[u] for u in Week if u >= t)
var crews[Week] integer >= 0 <= 3
var moved[Week] binary
var fast[Week] binary
var make[t in Week] >= 0 <= most[t]
var stock[Week] >= 0
var short[Week] >= 0
expr labor = sum(wage * crews[t] + 12 * fast[t] + 9 * moved[t] for t in Week)
expr holding = sum(store * stock[t] for t in Week)
expr shortage = sum(11 * short[t] for t in Week)
minimize cost: labor + holding + shortage
constraint balance[t in Week]: (stock[t - 1] ?? 0) + make[t] + short[t] == demand[t] + stock[t]
constraint fits[t in Week]: make[t] <= crews[t] * (10 + 4 * fast[t])
constraint opening[t in Week if ord(t) <= lead]: crews[t] == 1
constraint moves[t in Week if t > first(Week)]: -3 * moved[t] <= crews[t] - crews[t - 1] <= 3 * moved[t]
constraint spacing[t in Week if t > first(Week)]: moved[t] + moved[t - 1] <= 1
constraint rest[t in Week if t < last(Week)]: fast[t] + fast[t + 1] <= 1
rolling weekly over Week { window 4  forecast demand  carry stock  firm crews for lead }
"""
DEMAND = [8, 12, 27, 31, 9, 4, 26, 13]
EXACT = Options(gap=0, jobs=1)


def weeks(demand=DEMAND):
    return {"Week": list(range(1, len(demand) + 1)), "demand": dict(enumerate(demand, 1))}


def catalog_of(text=WORKSHOP, data=None, **settings):
    return bind(load_text(text), weeks() if data is None else data, settings)


def optimum(catalog):
    return solve(compile_model(catalog), Options(gap=0, jobs=1)).objective


def rolled(catalog, out, **design):
    """The summary, and the stitched plan as it was saved."""
    summary = roll(catalog, Design(**design), out, EXACT)
    return summary, None if summary["objective"] is None else read_plan(catalog, out)


def write_workshop(folder, demand=DEMAND):
    (folder / "data").mkdir(exist_ok=True)
    (folder / "workshop.cap").write_text(WORKSHOP)
    lines = (f"{week},{value}\n" for week, value in enumerate(demand, 1))
    (folder / "data" / "week.csv").write_text("week,demand\n" + "".join(lines))
    return [str(folder / "workshop.cap"), str(folder / "data")]


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def die_once(marker):
    """A task whose first worker dies."""
    if not marker.exists():
        marker.touch()
        os._exit(1)
    return "survived"
