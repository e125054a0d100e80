"""The commands that must feel instant, against the import of linopy."""

import sys
from statistics import median

from benchmarks.bench import Run
from benchmarks.measuring import CAP
from benchmarks.reporting import at_most, ratio, section, show, table, targets

_COMMANDS = {
    "python -c pass": (sys.executable, "-c", "pass"),
    "import linopy": (sys.executable, "-c", "import linopy"),
    "cap --help": (*CAP, "--help"),
    "cap check capacity": (*CAP, "check", "capacity"),
}


def report(bench):
    repeats, records = 2 * bench.options.repeats + 1, {name: [] for name in _COMMANDS}
    for repeat in range(repeats):
        for name, command in _COMMANDS.items():
            key = {"suite": "startup", "command": name, "repeat": repeat}
            records[name].append(bench.run(Run(key, lambda command=command: command, bench.options.timeout)))

    def middle(name, figure):
        return (
            None if any("failure" in r for r in records[name]) else median(r[figure] for r in records[name])
        )

    return section(
        "Start-up",
        f"The median of {repeats} fresh processes. No peak reads lower than the size of the harness.",
        table(
            ("command", "seconds", "peak MB"),
            [
                (f"`{name}`", show(middle(name, "wall"), ".3f"), show(middle(name, "megabytes"), ".0f"))
                for name in _COMMANDS
            ],
        ),
        targets(
            at_most(
                f"`{name}` over `import linopy`",
                ratio(middle(name, "wall"), middle("import linopy", "wall")),
                0.25,
            )
            for name in ("cap --help", "cap check capacity")
        ),
    )
