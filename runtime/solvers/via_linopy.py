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
import pandas as pd
import xarray as xr
from linopy.constraints import CSRConstraint
from linopy.csr import Grid
from scipy.sparse import csr_array, hstack

from ...compiler.base.arrays import Ints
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
        model, order = _to_linopy(job)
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
            value = model.objective.value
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


def _to_linopy(job: Job) -> tuple[Any, Ints]:
    """The model, and the column of each of its variables. A last one, fixed at 1, holds constants."""
    problem, model = job.problem, linopy.Model()
    order = np.argsort(problem.integer, kind="stable")
    for name, columns in (("x", order[~problem.integer[order]]), ("n", order[problem.integer[order]])):
        if len(columns):
            lower, upper = (
                xr.DataArray(bound[columns], dims=f"{name}s") for bound in (problem.lower, problem.upper)
            )
            model.add_variables(lower, upper, name=name, integer=name == "n")
    model.add_variables(pd.Series([1.0]), pd.Series([1.0]), name="one")
    empty = (np.diff(problem.matrix.indptr) == 0) * 1.0
    matrix = hstack([problem.matrix[:, order], csr_array(empty[:, None])], format="csr")
    equal = problem.row_lower == problem.row_upper
    for sign, side, kept in (
        ("=", problem.row_lower, equal),
        (">=", problem.row_lower, ~equal & np.isfinite(problem.row_lower)),
        ("<=", problem.row_upper, ~equal & np.isfinite(problem.row_upper)),
    ):
        if count := int(kept.sum()):
            grid = Grid({"row": pd.RangeIndex(count, name="row")})
            rows = CSRConstraint(matrix[kept], np.arange(count), (side + empty)[kept], sign, grid, model)
            model.add_constraints(rows, freeze=True)
    cost = np.append(problem.cost[order], problem.offset)
    terms = xr.Dataset({"coeffs": ("_term", cost), "vars": ("_term", np.arange(len(cost)))})
    model.add_objective(linopy.LinearExpression(terms, model))
    return model, order
