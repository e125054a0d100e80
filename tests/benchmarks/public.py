"""The gallery models on public instances with published optima."""

import sys

from benchmarks import known
from benchmarks.bench import NOT_RUN, Run
from benchmarks.methods import GRACE_SECONDS, is_proven, outcome
from benchmarks.reporting import section, show, table, targets

_SECONDS = 300
_COMPARED = ("quadratic_assignment", "quadratic_knapsack")
_QUICK = ("cap41", "nug6", "haverly1")
# Times within this share and these seconds of each other are a match.
_NOISE_SHARE, _NOISE_SECONDS = 0.1, 0.2


def published_optima():
    """By model and instance. There are none without the public data."""
    from support import public_instances

    return {
        (convert.__name__, name): optimum
        for convert, published in public_instances.OPTIMA.items()
        for name, optimum in published.items()
        if public_instances.FOLDER.is_dir()
    }


def report(bench):
    from support import public_instances

    if not public_instances.FOLDER.is_dir():
        return section("Public instances", f"Skipped: {public_instances.ABSENT}.")
    optima = published_optima()
    runs = [
        instance_run(bench, model, name, form)
        for model, name in optima
        if bench.wants(model, name) and bench.chosen("data", [name], quick=_QUICK)
        for form in bench.chosen("methods", ("tight", "textbook") if model in _COMPARED else ("tight",))
    ]
    rows, forms = [], {}
    for record in bench.run_together(runs):
        key = record["key"]
        bench.faults += _contradictions(record, optima[key["model"], key["data"]])
        rows.append(_row(record, optima[key["model"], key["data"]]))
        if outcome(record) != NOT_RUN:
            forms.setdefault(key["data"], []).append(record)
    header = "model", "instance", "form", "published", "found", "gap", "status"
    return section(
        "Public instances",
        "One run each, on one core, from data in memory to a verified plan. Each must prove the published "
        "optimum: pooling, stated as a profit, to 0.1%, and the others to 1e-6. Times without imports match "
        f"if they are within {_NOISE_SHARE:.0%} and {_NOISE_SECONDS} s.",
        table((*header, "without imports, s", "with imports, s", "peak MB", "runs at once", "verdict"), rows),
        targets(
            (f"{name}: `tight` beats or matches `textbook`", *race(*pair))
            for name, pair in forms.items()
            if len(pair) == 2
        ),
    )


def race(tight, textbook):
    """The figures, and whether `tight` does as well: in time if either proves its gap, else in the gap."""
    figures = " against ".join(
        f"{r['seconds']:.1f} s" if is_proven(r) else f"{show(r.get('gap'), '.2%')} left"
        for r in (tight, textbook)
    )
    if is_proven(textbook):
        allowed = textbook["seconds"] * (1 + _NOISE_SHARE) + _NOISE_SECONDS
        return figures, is_proven(tight) and tight["seconds"] <= allowed
    ours, theirs = tight.get("gap"), textbook.get("gap")
    return figures, ours is not None and (theirs is None or ours <= theirs)


def instance_run(bench, model, name, form):
    gap = 0.001 if model == "pooling" else known.TOLERANCE
    limit = float(bench.options.time_limit or _SECONDS)
    program = sys.executable, "-m", "benchmarks.contenders.on_public"
    key = {"suite": "public", "model": model, "data": name, "method": form, "gap": gap, "limit": limit}
    command = *program, name, form, "--gap", gap, "--time-limit", limit
    return Run(key, lambda: command, limit + GRACE_SECONDS)


def _contradictions(record, optimum):
    sign, key = -1 if record.get("sense") == "maximize" else 1, record["key"]
    for name, side in (("objective", -sign), ("bound", sign)):
        value = record.get(name)
        if value is not None and side * (value - optimum) > known.TOLERANCE * abs(optimum):
            yield f"{key['data']}, {key['method']}: the {name} {value} passes the published {optimum}"


def _row(record, optimum):
    key = record["key"]
    met = is_proven(record) and known.agree(record["objective"], optimum, key["gap"])
    return (
        *(key[name] for name in ("model", "data", "method")),
        f"{optimum:,.10g}",
        show(record.get("objective"), ",.10g"),
        show(record.get("gap"), ".2%"),
        outcome(record),
        *(show(record.get(name), ".1f") for name in ("seconds", "wall")),
        show(record.get("megabytes"), ",.0f"),
        record.get("parallel", "-"),
        "-" if outcome(record) == NOT_RUN else "met" if met else "**missed**",
    )
