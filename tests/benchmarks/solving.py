"""Time to a proven gap, or the gap at a time limit, for each bundled model and family."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache

from benchmarks import known, solve_targets
from benchmarks.datasets import ONE_PLANT, SHIPPED_SEED, has_seeds
from benchmarks.methods import outcome, run_all, solve_run
from benchmarks.reporting import is_installed, section, show, table, targets
from caplang.spec.loader import load_program

METHODS = ("default", "fix_and_resolve", "tight", "hand", "textbook", "scip")
_QUICK = {("capacity", "tiny"), ("capacity", "vans"), ("pricing", "tiny")}
_QUICK_SECONDS = 15


@dataclass(frozen=True)
class Case:
    model: str
    data: str
    gap: float
    limit: float
    methods: tuple[str, ...] = METHODS


CASES = (
    *(Case("capacity", data, 0.001, 120) for data in ("tiny", *ONE_PLANT, "trucks")),
    Case("capacity", "cars", 0.001, 300),
    Case("capacity", "cars", 0.005, 300, ("auto",)),
    Case("capacity", "full", 0.001, 400),
    Case("capacity", "full-x10", 0.001, 60, ("default",)),
    *(Case("schedule", data, 0.001, 120) for data in (*ONE_PLANT, "trucks")),
    Case("schedule", "cars", 0.002, 300),
    Case("flexibility", "trucks", 0.003, 120),
    Case("flexibility", "cars", 0.01, 600),
    *(Case("pricing", data, 0.001, 60, (*METHODS, "demand_duals")) for data in ("tiny", "small")),
    *(Case("pricing", data, 0.001, 60) for data in (*ONE_PLANT, "trucks")),
    Case("pricing", "cars", 0.002, 300),
    *(Case("pricing_continuous", data, 0.002, 120) for data in ("tiny", *ONE_PLANT, "trucks")),
    Case("pricing_continuous", "cars", 0.002, 300),
)


def report(bench):
    records = run_all(bench, list(_runs(bench)))
    by_case = defaultdict(list)
    for record in records:
        by_case[tuple(record["key"][name] for name in ("model", "data", "seed"))].append(record)
    for case, contenders in by_case.items():
        bench.faults += contradictions(*case, contenders)
    header = "model", "data", "seed", "method", "goal", "status", "seconds", "plan", "bound", "gap", "peak MB"
    return section(
        "Solve",
        "One run each, timed as a whole command, imports and compilation included. Plans and bounds are in "
        "millions. `textbook` is a direct solve of the textbook linearization by HiGHS, and `scip` is SCIP "
        "on the unlinearized equations; these two use one core. `tight` is `direct`, and `hand` is the "
        "hand-linearized model on plain HiGHS. Every other plan is verified against the spec, "
        f"and all are checked against every other run's bound. Seed {SHIPPED_SEED} is the shipped data.",
        "" if is_installed("pyscipopt") else "SCIP is not installed.",
        table((*header, "runs at once"), map(_row, records)),
        targets(solve_targets.judge(records)),
    )


def _runs(bench):
    options = bench.options
    quick = options.quick and not (options.models or options.data)
    for case in CASES:
        if not bench.wants(case.model, case.data) or (quick and (case.model, case.data) not in _QUICK):
            continue
        limits = {"gap": options.gap or case.gap, "limit": _QUICK_SECONDS if options.quick else case.limit}
        for seed in options.seeds if has_seeds(case.data) else [SHIPPED_SEED]:
            for method in bench.chosen("methods", case.methods):
                if _is_offered(case.model, method):
                    yield solve_run(bench, "solve", case.model, case.data, method, seed=seed, **limits)


@cache
def _is_offered(model, method):
    if method == "scip":
        return is_installed("pyscipopt")
    if method == "hand":
        return model == "capacity"
    return method != "fix_and_resolve" or method in load_program(model).strategies


def contradictions(model, data, seed, records):
    """No plan may pass a bound, whoever found the one and proved the other."""
    sign, where = known.sign(model), f"{model} on {data}, seed {seed}"
    found = [(r["key"]["method"], r.get("objective"), r.get("bound"), 0) for r in records]
    if seed == SHIPPED_SEED:
        found.append(("the reference", *known.plan_and_bound(model, data), known.ROUNDING))
    for finder, plan, _, rounding in found:
        for prover, _, bound, more in found:
            if None in (plan, bound):
                continue
            if sign * (bound - plan) > known.TOLERANCE * abs(plan) + rounding + more:
                yield f"{where}: {finder} has the plan {plan:,.0f}, but {prover} the bound {bound:,.0f}"
    for record in records:
        method = record["key"]["method"]
        if record.get("status") in ("infeasible", "unbounded"):
            yield f"{where}: {method} calls it {record['status']}"
        yield from (f"{where}: {method}: {note}" for note in record.get("notes", ()) if "verifi" in note)


def _row(record):
    key = record["key"]
    return (
        *(key[name] for name in ("model", "data", "seed", "method")),
        f"{key['gap']:.1%} in {key['limit']:g} s",
        outcome(record),
        show(record.get("wall"), ".1f"),
        *(show(record.get(name) and record[name] / 1e6, ",.2f") for name in ("objective", "bound")),
        show(record.get("gap"), ".2%"),
        show(record.get("megabytes"), ",.0f"),
        record.get("parallel", "-"),
    )
