"""How the time of a whole solve grows with the number of declarations."""

from functools import partial

from benchmarks.bench import Run
from benchmarks.measuring import CAP
from benchmarks.reporting import at_most, ratio, section, show, table, targets

# What a spec starts with, then its `k`th declaration, and that one's term of the objective.
KINDS = {
    "constraints": ("var x >= 0 var y >= 0", "constraint c{k}: x + {k} * y >= {k}", "x + y"),
    "variables": ("", "var x{k} >= {k}", "x{k}"),
    "parameters": ("var x >= 1", "param p{k} default {k}", "p{k} * x"),
    "expressions": ("var x >= 1", "expr e{k} = {k} * x", "e{k}"),
}


def spec(kind, count):
    start, declaration, term = KINDS[kind]
    numbers = range(1, count + 1)
    objective = " + ".join(dict.fromkeys(term.format(k=k) for k in numbers))
    return "\n".join([start, *(declaration.format(k=k) for k in numbers), f"minimize cost: {objective}"])


def report(bench):
    few, many = (500, 2000) if bench.options.quick else (2000, 8000)
    seconds = {kind: [_seconds(bench, kind, count) for count in (few, many)] for kind in KINDS}
    return section(
        "Declarations",
        "CPU seconds of `cap solve`, with start-up.",
        table(
            ("declarations", f"{few:,}", f"{many:,}"),
            [(kind, *(show(each, ".1f") for each in pair)) for kind, pair in seconds.items()],
        ),
        targets(
            at_most(f"growth at four times the {kind}", ratio(slow, fast), 4.5)
            for kind, (fast, slow) in seconds.items()
        ),
    )


def _seconds(bench, kind, count):
    key = {"suite": "declarations", "kind": kind, "count": count}
    record = bench.run(Run(key, partial(_command, bench.datasets, kind, count), bench.options.timeout))
    return None if "failure" in record else record["cpu"]


def _command(datasets, kind, count):
    return (
        *CAP,
        "solve",
        datasets.kept(f"{kind}-{count}.cap", lambda path: path.write_text(spec(kind, count))),
    )
