"""Every known optimum of the bundled models."""

from benchmarks import known
from benchmarks.bench import NOT_RUN
from benchmarks.methods import is_proven, outcome, solve_run
from benchmarks.reporting import section, show, table

_CASES = (
    *(
        (model, setting, data, "default")
        for (model, setting), optima in known.OPTIMA.items()
        for data in optima
    ),
    ("capacity", "", "tiny", "textbook"),
)


def report(bench):
    rows = []
    for model, setting, data, method in _CASES:
        if not (bench.wants(model, data) and bench.chosen("data", [data], quick=["tiny"])):
            continue
        if not bench.chosen("methods", [method]):
            continue
        run = solve_run(bench, "answers", model, data, method, gap=1e-6, limit=600, setting=setting)
        record, expected = bench.run(run), known.OPTIMA[model, setting][data]
        agrees = known.agree(record.get("objective"), expected)
        if is_proven(record) and not agrees:
            bench.faults.append(f"{model} {setting} on {data} proves {record['objective']}, not {expected}")
        verdict = "-" if outcome(record) == NOT_RUN else "met" if agrees else "**missed**"
        figures = show(record.get("objective"), ",.2f"), outcome(record), show(record.get("wall"), ".1f")
        rows.append((f"{model} {setting}".strip(), data, method, f"{expected:,.2f}", *figures, verdict))
    return section(
        "Known answers",
        "Each must be reached to 1e-6.",
        table(("model", "data", "method", "known", "found", "status", "seconds", "verdict"), rows),
    )
