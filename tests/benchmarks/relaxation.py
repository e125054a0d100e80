"""How near each linearization's relaxation is to the best known plan."""

from benchmarks import known
from benchmarks.datasets import FAMILIES
from benchmarks.methods import is_proven, outcome, solve_run
from benchmarks.reporting import at_least, at_most, section, show, table, targets

_CASES = (
    *((model, data) for model in ("capacity", "pricing") for data in FAMILIES),
    ("flexibility", "trucks"),
)


def report(bench):
    rows, values = [], {}
    for model, data in _CASES:
        if not bench.wants(model, data) or not bench.chosen("data", [data], quick=["vans"]):
            continue
        plan, _ = known.plan_and_bound(model, data)
        for form in bench.chosen("methods", ("textbook", "tight")):
            record = bench.run(
                solve_run(bench, "relaxation", model, data, f"{form}-relaxed", gap=0, limit=300)
            )
            value = values[model, data, form] = record["objective"] / 1e6 if is_proven(record) else None
            distance = None if None in (value, plan) else known.sign(model) * (1 - value * 1e6 / plan)
            if distance is not None and distance < -known.ROUNDING / plan:
                bench.faults.append(f"the {form} relaxation of {model} on {data} cuts off a known plan")
            sizes = (show(record.get(name), ",") for name in ("rows", "columns"))
            seconds = show(record.get("wall"), ".1f")
            found = outcome(record) if value is None else f"{value:,.2f}"
            rows.append((model, data, form, found, show(distance, ".2%"), *sizes, seconds))
    return section(
        "Relaxation",
        "The value of `cap solve --relax` in millions, and its distance from the best known plan.",
        table(("model", "data", "form", "value", "distance", "rows", "columns", "seconds"), rows),
        targets(
            compare(f"{model}, {data}, tight", values.get((model, data, "tight")), limit, ",.1f")
            for model, data, compare, limit in (
                ("capacity", "vans", at_least, 849.9),
                ("capacity", "trucks", at_least, 8653),
                ("pricing", "vans", at_most, 2073),
            )
        ),
    )
