"""GLPK's program, through its own file formats.

linopy reads its printed report, which has six digits and does not tell a time limit from infeasibility.
"""

import math
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...compiler.base.arrays import entry_rows
from ...compiler.ir.problem import Problem
from ...spec.diagnostics import error
from .job import Capabilities, Job, Outcome, Solver, Watcher

CAPABILITIES = Capabilities(runs_programs=True)
_POLL_SECONDS = 0.05
# It counts whole seconds, and writes its solution only when it ends by itself.
_SECONDS_TO_WRITE = 1.0
_BOUND = re.compile(r"^\+.*>= +([-+.\de]+) ", re.MULTILINE)


class Glpk:
    def __init__(self, solver: Solver) -> None:
        self._solver = solver

    def solve(self, job: Job, watcher: Watcher) -> Outcome:
        with tempfile.TemporaryDirectory() as folder:
            given, found = Path(folder, "problem"), Path(folder, "solution")
            # One more column makes even an LP a MIP, so that there is one kind of answer to read.
            given.write_text(
                "".join(_lines(job.problem.with_columns(np.zeros(1), np.zeros(1), integer=True)))
            )
            flags = ["--glp", str(given), "--write", str(found), "--mipgap", repr(job.gap)]
            if math.isfinite(job.seconds):
                flags += ["--tmlim", str(max(1, math.floor(job.seconds - _SECONDS_TO_WRITE)))]
            log = self._run(flags + _flags(self._solver), Path(folder, "log"), watcher)
            lines = [line.split() for line in found.read_text().splitlines()] if found.exists() else []
        if log is None:
            return Outcome("stopped")
        state, value = next(((line[4], float(line[5])) for line in lines if line[0] == "s"), ("", 0.0))
        bound = float(bounds[-1]) if (bounds := _BOUND.findall(log)) else -math.inf
        if state in ("o", "f"):
            x = np.array([float(line[2]) for line in lines if line[0] == "j"][:-1])
            is_finished = state == "o" or "GAP TOLERANCE REACHED" in log
            return Outcome("optimal" if is_finished else "stopped", x, value if state == "o" else bound)
        if state == "n" or "NO PRIMAL FEASIBLE" in log:
            return Outcome("infeasible")
        if "UNBOUNDED" in log or "NO DUAL FEASIBLE" in log:
            return Outcome("unbounded")
        if "TIME LIMIT" in log:
            return Outcome("stopped", bound=bound)
        return Outcome("failed", detail=log.strip().rpartition("\n")[2], trace=log)

    def _run(self, flags: list[str], path: Path, watcher: Watcher) -> str | None:
        """What it prints, or None if it had to be stopped."""
        log = ""
        with (
            path.open("w") as writing,
            path.open() as reading,
            subprocess.Popen(["glpsol", *flags], stdout=writing, stderr=subprocess.STDOUT) as process,
        ):
            while process.returncode is None:
                if watcher.wants_stop():
                    process.kill()
                    return None
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_SECONDS)
                log += (news := reading.read())
                if self._solver.log:
                    print(news, end="", file=sys.stderr, flush=True)
        return log


open_backend = Glpk


def check(solver: Solver) -> None:
    if not shutil.which("glpsol"):
        raise error(
            "the solver `glpk` is not installed", cure="install GLPK, so that `glpsol` is on the path"
        )
    if solver.seed is not None:
        raise error("`glpk` has no seed", cure="leave the seed out")
    if solver.options:
        trial = subprocess.run(["glpsol", *_flags(solver), "--version"], capture_output=True, text=True)
        if trial.returncode:
            cure = "give glpsol's flags without dashes, as in `memlim=500`, or `cuts=` for one with no value"
            raise error(f"GLPK refuses the options: {trial.stdout.strip()}", cure=cure)


def _flags(solver: Solver) -> list[str]:
    return [word for name, text in solver.options for word in (f"--{name}", text) if word]


def _lines(problem: Problem) -> Iterator[str]:
    matrix = problem.matrix
    yield f"p mip min {problem.rows} {problem.columns} {matrix.nnz}\n"
    for row, sides in enumerate(zip(problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True), 1):
        yield f"i {row} {_limits(*sides)}\n"
    columns = zip(problem.integer, problem.lower.tolist(), problem.upper.tolist(), strict=True)
    for column, (integer, lower, upper) in enumerate(columns, 1):
        yield f"j {column} {'i' if integer else 'c'} {_limits(lower, upper)}\n"
    for column, cost in enumerate([float(problem.offset), *problem.cost.tolist()]):
        yield f"a 0 {column} {cost!r}\n"
    entries = zip(
        (entry_rows(matrix) + 1).tolist(), (matrix.indices + 1).tolist(), matrix.data.tolist(), strict=True
    )
    for row, column, entry in entries:
        yield f"a {row} {column} {entry!r}\n"
    yield "e o f\n"


def _limits(lower: float, upper: float) -> str:
    if lower == upper:
        return f"s {lower!r}"
    if math.isinf(lower):
        return "f" if math.isinf(upper) else f"u {upper!r}"
    return f"l {lower!r}" if math.isinf(upper) else f"d {lower!r} {upper!r}"
