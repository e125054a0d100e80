"""Solve through linopy, with any solver that it finds installed."""

import logging
import math
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import linopy
import numpy as np
from scipy.sparse import csr_array, hstack

from ...compiler.base.arrays import Ints
from ...compiler.emit.builder import build
from ...compiler.emit.contents import Columns, Contents, Rows, objective_terms
from ...compiler.emit.labelling import flat
from ...compiler.ir.problem import Problem
from ...spec.diagnostics import did_you_mean, error
from .job import Capabilities, Job, Outcome, Solver, Watcher

CAPABILITIES = Capabilities(runs_programs=True)
# Each solver's names for its time limit, its relative gap and its seed.
_NAMES = {
    "cbc": ("seconds", "ratioGap", "randomCbcSeed"),
    "copt": ("TimeLimit", "RelGap", ""),
    "cplex": ("timelimit", "mip.tolerances.mipgap", "randomseed"),
    "gurobi": ("TimeLimit", "MIPGap", "Seed"),
    "mindopt": ("MaxTime", "MIP/GapRel", ""),
    "mosek": ("MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_DPAR_MIO_TOL_REL_GAP", "MSK_IPAR_MIO_SEED"),
    "xpress": ("timelimit", "miprelstop", "randomseed"),
}
# Such a solver cannot be stopped, and is deaf while its files are written and read.
_SHARE_OF_THE_TIME = 0.8


class ViaLinopy:
    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        logging.getLogger("linopy").setLevel(logging.CRITICAL)

    def solve(self, job: Job, watcher: Watcher) -> Outcome:
        problem, began = job.problem, time.monotonic()
        contents, order = _contents(problem)
        model = build(contents)
        seconds = _SHARE_OF_THE_TIME * (job.seconds - (time.monotonic() - began))
        seconds = max(1, math.floor(seconds)) if math.isfinite(seconds) else seconds
        ending = self._run(model, job.gap, seconds)
        # Out of time, some solvers end in the same words as when they have a proof.
        is_late = time.monotonic() - began >= seconds
        if ending in ("infeasible", "unbounded", "infeasible_or_unbounded"):
            return Outcome("stopped" if is_late else "infeasible" if ending == "infeasible" else "unbounded")
        bound = _bound(model)
        if model.status != "ok":
            return Outcome(
                "stopped" if is_late or ending == "time_limit" else "failed", None, bound, detail=ending
            )
        x = np.empty(problem.columns)
        x[order] = np.concatenate([variable.solution.values for _, variable in model.variables.items()])[:-1]
        # A solver may leave out a column that no row holds.
        x = np.where(np.isnan(x), np.clip(0, problem.lower, problem.upper), x)
        is_finished = ending == "optimal"
        if is_finished and bound == -math.inf:
            value = problem.value(x)
            bound = value - job.gap * abs(value) * bool(problem.integer.any())
        return Outcome("optimal" if is_finished else "stopped", x, bound)

    def _run(self, model: Any, gap: float, seconds: float) -> str:
        solver = self._solver
        limits = zip(_NAMES.get(solver.name, ()), (seconds, gap, solver.seed), strict=False)
        options: dict[str, Any] = {name: value for name, value in limits if value not in (None, math.inf)}
        options |= {name: _typed(text) for name, text in solver.options}
        with tempfile.TemporaryDirectory() as folder:
            model.solver_dir, log = Path(folder), Path(folder, "log")
            format_ = "mps" if solver.name == "cbc" else "lp"
            model.solve(
                solver.name, io_api=format_, progress=False, log_fn=log if solver.log else None, **options
            )
            if log.exists():
                sys.stdout.write(log.read_text(errors="replace"))
                sys.stdout.flush()
        return str(model.termination_condition)


def open_backend(solver: Solver) -> ViaLinopy:
    return ViaLinopy(solver)


def check(solver: Solver) -> None:
    if solver.name not in (installed := list(linopy.available_solvers)):
        cure = f"{did_you_mean(solver.name, installed)} linopy finds these: {', '.join(installed)}"
        raise error(f"the solver `{solver.name}` is not installed", cure=cure.strip())
    if solver.seed is not None and not _NAMES.get(solver.name, [""])[-1]:
        cure = "leave the seed out, or give it under the solver's own name as an option"
        raise error(f"`{solver.name}` has no seed that is known here", cure=cure)


def _typed(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _bound(model: Any) -> float:
    bound = getattr(getattr(model.solver, "report", None), "dual_bound", None)
    return float(bound) if bound is not None and abs(bound) < 1e19 else -math.inf


def _contents(problem: Problem) -> tuple[Contents, Ints]:
    """With the column of each variable. A last one, fixed at 1, holds constants."""
    problem = problem.with_columns(np.ones(1), np.ones(1))
    order, variables, constraints = np.argsort(~problem.integer, kind="stable"), {}, {}
    for kind, labels in zip(
        ("integer", ""), np.split(np.arange(len(order)), [problem.integer.sum()]), strict=True
    ):
        if len(labels):
            bounds = problem.lower[order[labels]], problem.upper[order[labels]]
            variables[f"x{kind}"] = Columns(
                flat(f"{kind}s", len(labels)), labels - labels[0], labels, *bounds, kind
            )
    empty = (np.diff(problem.matrix.indptr) == 0) * 1.0
    matrix = hstack([problem.matrix[:, order[:-1]], csr_array(empty[:, None])], format="csr")
    equal, start = problem.row_lower == problem.row_upper, 0
    for sign, side, kept in (
        ("=", problem.row_lower, equal),
        (">=", problem.row_lower, ~equal & np.isfinite(problem.row_lower)),
        ("<=", problem.row_upper, ~equal & np.isfinite(problem.row_upper)),
    ):
        if count := int(kept.sum()):
            rows = Rows(flat("row", count), np.arange(count), start, matrix[kept], sign, (side + empty)[kept])
            constraints[f"c{start}"], start = rows, start + count
    objective = objective_terms(np.append(problem.cost[order[:-1]], problem.offset), np.arange(len(order)))
    return Contents(objective, "min", variables, constraints), order[:-1]
