"""One live HiGHS model, changed in place from job to job."""

import math
import time
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from caplang.compiler.arrays import Floats, Ints
from caplang.compiler.problem import Problem
from caplang.runtime.solvers.job import Job, Outcome, Status, Watcher

_Status = highspy.HighsModelStatus
_STATUSES: dict[Any, Status] = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kUnboundedOrInfeasible: "unbounded",
    _Status.kTimeLimit: "stopped",
    _Status.kInterrupt: "stopped",
}
# Each of HiGHS's defaults here, and its value where LP iterations are so dear that only the tree pays.
_EFFORT: dict[str, tuple[float, float]] = {
    "mip_allow_restart": (True, False),
    "mip_detect_symmetry": (True, False),
    "mip_find_analytic_centre": (True, False),
    "mip_heuristic_run_feasibility_jump": (True, False),
    "mip_heuristic_run_rens": (True, False),
    "mip_heuristic_run_rins": (True, False),
    "mip_heuristic_run_root_reduced_cost": (True, False),
    "mip_pscost_minreliable": (8, 0),
}
_ROWWISE, _MINIMIZE, _FEASIBLE = 2, 1, 2


class Session:
    """Keeps its basis between jobs, so it must be given jobs of one lineage only."""

    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._loaded: Problem | None = None
        self._scale = 1.0
        self._watcher: Watcher | None = None
        self._set(output_flag=False, threads=1, small_matrix_value=1e-12)
        self._highs.cbMipImprovingSolution.subscribe(self._on_solution)
        self._highs.cbMipInterrupt.subscribe(self._on_progress)
        self._highs.cbSimplexInterrupt.subscribe(self._on_iteration)

    def solve(self, job: Job, watcher: Watcher | None = None) -> Outcome:
        problem, began = job.problem, time.monotonic()
        if (problem.lower > problem.upper).any():
            return Outcome("infeasible")
        if not problem.columns:
            holds = (problem.row_lower <= 1e-9).all() and (problem.row_upper >= -1e-9).all()
            empty = Outcome("optimal", np.empty(0), problem.offset, np.zeros(problem.rows))
            return empty if holds else Outcome("infeasible")
        self._watcher = watcher
        outcome = self._run(job)
        if outcome.status == "failed":
            self._loaded = None
            left = job.seconds - (time.monotonic() - began)
            outcome = self._run(replace(job, seconds=left, presolve=not job.presolve))
        if outcome.status == "unbounded":
            # A ray proves nothing until there is a solution for it to start from.
            costless = replace(problem, cost=np.zeros(problem.columns))
            self._watcher = None
            left = job.seconds - (time.monotonic() - began)
            found = self._run(replace(job, problem=costless, seconds=left))
            if found.x is None:
                return Outcome("infeasible" if found.status == "unbounded" else found.status)
            return Outcome("unbounded", found.x)
        return outcome

    def _run(self, job: Job) -> Outcome:
        highs, problem = self._highs, job.problem
        if not self._load(problem):
            return Outcome("failed", detail="HiGHS refused the model, whose numbers are out of its range")
        is_mip = bool(problem.integer.any())
        self._set(
            # An LP is held to the time that this object has run in all, and a MIP to its own.
            time_limit=max(job.seconds, 0.0) + (0 if is_mip else highs.getRunTime()),
            mip_rel_gap=float(job.gap),
            mip_abs_gap=max(job.absolute_gap, 1e-7) * self._scale,
            mip_feasibility_tolerance=1e-10 if job.strict else 1e-6,
            presolve="choose" if job.presolve else "off",
            **{name: values[job.proving] for name, values in _EFFORT.items()},
        )
        if is_mip:
            highs.clearSolver()
            if job.start is not None:
                # Given a start with an integer missing or fractional, HiGHS solves a MIP for the rest, and
                # reports that one's bounds as if they were this one's.
                start = np.where(problem.integer, np.round(job.start), job.start)
                highs.setSolution(problem.columns, np.arange(problem.columns, dtype=np.int32), start)
        highs.run()
        status, info = _STATUSES.get(highs.getModelStatus(), "failed"), highs.getInfo()
        if status in ("infeasible", "unbounded", "failed"):
            return Outcome(status, detail=highs.modelStatusToString(highs.getModelStatus()))
        solution = highs.getSolution()
        has_solution = info.primal_solution_status == _FEASIBLE or status == "optimal"
        x = np.array(solution.col_value) if has_solution else None
        if is_mip:
            return Outcome(status, x, _finite_or_none(info.mip_dual_bound / self._scale))
        if x is None or status == "stopped":
            return Outcome("stopped", x)
        return Outcome(status, x, problem.value(x), np.array(solution.row_dual) / self._scale)

    def _load(self, new: Problem) -> bool:
        highs, old, self._loaded = self._highs, self._loaded, new
        if old is None or old.columns != new.columns or old.rows > new.rows:
            self._scale, matrix = _objective_scale(new.cost), new.matrix
            shape = new.columns, new.rows, matrix.nnz, _ROWWISE, _MINIMIZE
            costs = new.offset * self._scale, new.cost * self._scale
            bounds = new.lower, new.upper, new.row_lower, new.row_upper
            entries = matrix.indptr, matrix.indices, matrix.data
            status = highs.passModel(*shape, *costs, *bounds, *entries, new.integer.astype(np.int32))
            return bool(status != highspy.HighsStatus.kError)
        known = old.rows
        if new.rows > known:
            added, sides = new.matrix[known:], (new.row_lower[known:], new.row_upper[known:])
            highs.addRows(new.rows - known, *sides, added.nnz, added.indptr, added.indices, added.data)
        at = _changed((old.row_lower, new.row_lower[:known]), (old.row_upper, new.row_upper[:known]))
        highs.changeRowsBounds(len(at), at, new.row_lower[at], new.row_upper[at])
        at = _changed((old.lower, new.lower), (old.upper, new.upper))
        highs.changeColsBounds(len(at), at, new.lower[at], new.upper[at])
        at = _changed((old.cost, new.cost))
        highs.changeColsCost(len(at), at, new.cost[at] * self._scale)
        at = _changed((old.integer, new.integer))
        highs.changeColsIntegrality(len(at), at, new.integer[at].astype(np.uint8))
        highs.changeObjectiveOffset(new.offset * self._scale)
        return True

    def _set(self, **options: float | str) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _on_solution(self, event: Any) -> None:
        if self._watcher:
            self._watcher.found(np.array(event.data_out.mip_solution))

    def _on_progress(self, event: Any) -> None:
        if self._watcher:
            self._watcher.proved(_finite_or_none(event.data_out.mip_dual_bound / self._scale))
        self._on_iteration(event)

    def _on_iteration(self, event: Any) -> None:
        event.interrupt(self._watcher is not None and self._watcher.wants_stop())


def _finite_or_none(bound: float) -> float:
    return bound if math.isfinite(bound) else -math.inf


def _changed(*pairs: tuple[Any, Any]) -> Ints:
    return np.flatnonzero(np.any([old != new for old, new in pairs], axis=0)).astype(np.int32)


def _objective_scale(cost: Floats) -> float:
    """A power of two that brings large costs down to about 1e3, but no cost near the solver's tolerances."""
    sizes = abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    if sizes.max() < 1:
        return 2.0 ** -math.floor(math.log2(sizes.max()))
    return 2.0 ** math.ceil(math.log2(min(1, max(1e3 / sizes.max(), 1e-2 / sizes.min()))))
