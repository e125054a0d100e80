"""`cap why` on a saved plan of `capacity`, for the decisions that a planner would ask about."""

from functools import partial

import caplang
from benchmarks.bench import Run
from benchmarks.datasets import python
from benchmarks.measuring import CAP
from benchmarks.reporting import at_most, section, show, table, targets

QUESTIONS = "the first shift that is dropped", "the first rise of a rate", "the most weeks down"


def entry(plan, question):
    name = dict(zip(QUESTIONS, ("dropped", "sped_up", "down"), strict=True))[question]
    rows = caplang.read(plan).table(name).sort_values([name, "month"], ascending=[False, True])
    labels = ", ".join(map(str, rows.iloc[0, :-1]))
    return f"{'staffed' if name == 'dropped' else name}[{labels}]"


def _command(bench, name, seed, question):
    data = bench.datasets.folder(name, seed)
    solve = partial(python, "-m", "caplang", "solve", "capacity", data, "--time-limit", 300, "-o")
    plan = bench.datasets.kept(f"{name}-{seed}-plan", solve)
    return *CAP, "why", "capacity", data, plan, entry(plan, question), "--json"


def report(bench):
    name, rows, seconds = "tiny" if bench.options.quick else "cars", [], []
    for seed in bench.options.seeds[: 1 if bench.options.quick else None]:
        for question in QUESTIONS:
            key = {"suite": "why", "data": name, "seed": seed, "question": question}
            record = bench.run(
                Run(key, partial(_command, bench, name, seed, question), bench.options.timeout)
            )
            amounts = [
                None if record.get(each) is None else record[each] / 1e6
                for each in ("change", "least", "most")
            ]
            seconds.append(record.get("wall"))
            verdict = "near tie" if record.get("near_tie") else "proven" if record.get("proven") else "found"
            rows.append(
                (seed, question, show(seconds[-1], ".1f"), *(show(each, ",.1f") for each in amounts), verdict)
            )
    return section(
        "Why",
        f"`capacity` on {name}, with the command's own limits. Amounts are in millions.",
        table(("seed", "decision", "seconds", "change", "at least", "at most", "verdict"), rows),
        targets([at_most("the slowest answer, in seconds", None if None in seconds else max(seconds), 30)]),
    )
