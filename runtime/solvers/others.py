"""Solve through linopy, with any solver that it finds installed."""

import logging
import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack

from caplang.compiler.arrays import Ints
from caplang.runtime.solvers.job import Job, Outcome
from caplang.spec.diagnostics import did_you_mean, error

# Each solver's names for its time limit and its relative gap.
_LIMITS = {
    "cbc": ("seconds", "ratioGap"),
    "copt": ("TimeLimit", "RelGap"),
    "cplex": ("timelimit", "mip.tolerances.mipgap"),
    "glpk": ("tmlim", "mipgap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "mindopt": ("MaxTime", "MIP/GapRel"),
    "mosek": ("MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_DPAR_MIO_TOL_REL_GAP"),
    "scip": ("limits/time", "limits/gap"),
    "xpress": ("timelimit", "miprelstop"),
}


def check_installed(solver: str) -> None:
    import linopy

    if solver not in (installed := list(linopy.available_solvers)):
        cure = f"{did_you_mean(solver, installed)} linopy finds these: {', '.join(installed)}"
        raise error(f"the solver `{solver}` is not installed", cure=cure.strip())


def solve(job: Job) -> Outcome:
    logging.getLogger("linopy").setLevel(logging.CRITICAL)
    problem = job.problem
    if (problem.lower > problem.upper).any():
        return Outcome("infeasible")
    model, order = _to_linopy(job)
    options: dict[str, Any] = {}
    if job.solver in _LIMITS:
        seconds, gap = _LIMITS[job.solver]
        options = {gap: job.gap} | (
            {seconds: max(1, round(job.seconds))} if math.isfinite(job.seconds) else {}
        )
    _, ending = model.solve(
        job.solver, io_api="mps" if job.solver == "cbc" else "lp", progress=False, **options
    )
    if ending in ("infeasible", "unbounded"):
        return Outcome(ending)
    if ending == "infeasible_or_unbounded":
        if not problem.cost.any():
            return Outcome("infeasible")
        found = solve(replace(job, problem=replace(problem, cost=np.zeros(problem.columns))))
        return found if found.x is None else Outcome("unbounded", found.x)
    bound = _bound(model, job.solver)
    if model.status != "ok" or (job.solver == "scip" and not model.solver_model.getNSols()):
        return Outcome("stopped" if ending == "time_limit" else "failed", bound=bound, detail=ending)
    x = np.empty(problem.columns)
    x[order] = np.concatenate([variable.solution.values for _, variable in model.variables.items()])[:-1]
    # A solver may leave out a column that no row holds.
    x = np.where(np.isnan(x), np.clip(0, problem.lower, problem.upper), x)
    finished = ending == "optimal" or (job.solver == "scip" and model.solver_model.getStatus() == "gaplimit")
    if finished and bound == -math.inf:
        bound = problem.value(x) - job.gap * abs(problem.value(x)) * bool(problem.integer.any())
    return Outcome("optimal" if finished else "stopped", x, bound)


def _bound(model: Any, solver: str) -> float:
    report = getattr(model.solver, "report", None)
    bound = model.solver_model.getDualbound() if solver == "scip" else getattr(report, "dual_bound", None)
    return float(bound) if bound is not None and abs(bound) < 1e19 else -math.inf


def _to_linopy(job: Job) -> tuple[Any, Ints]:
    """The model, and the column of each of its variables. A last one, fixed at 1, holds constants."""
    import linopy
    import pandas as pd
    import xarray as xr
    from linopy.constraints import CSRConstraint
    from linopy.csr import Grid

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
