"""One live HiGHS model, changed in place from job to job."""

import math
import time
from functools import cached_property
from typing import Any

import highspy
import numpy as np

from ...compiler.base.arrays import Floats, Ints
from ...compiler.base.tolerances import FAINT, SAME, SOLVER_TOLERANCE, STRICT_TOLERANCE
from ...compiler.ir.problem import Problem
from ...spec.diagnostics import did_you_mean, error
from .job import Capabilities, Job, Outcome, Solver, Status, Watcher, rounded

CAPABILITIES = Capabilities(duals=True, threadsafe=True, reports=True, bundled=True)
_Status = highspy.HighsModelStatus
_STATUSES: dict[Any, Status] = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kUnboundedOrInfeasible: "unbounded",
    _Status.kTimeLimit: "stopped",
    _Status.kInterrupt: "stopped",
    _Status.kIterationLimit: "stopped",
    _Status.kSolutionLimit: "stopped",
    _Status.kObjectiveTarget: "stopped",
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
# A warm start may take so many times a cold one, or so many seconds. If not, so many more LPs start cold.
_WARM_PATIENCE, _LEAST_WARM_SECONDS, _COLD_STARTS = 2, 25.0, 4
ROWWISE, MINIMIZE, _FEASIBLE = 2, 1, 2


class Highs:
    """Keeps its basis between jobs, so it must be given jobs of one lineage only."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self._options = solver, dict(solver.options)
        self._loaded: Problem | None = None
        self._basis: Any = None
        self._watcher = Watcher()
        self._cold_seconds, self._cold_starts_due = 0.0, 1

    @cached_property
    def _highs(self) -> Any:
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", self._solver.log)
        for name, value in (
            ("threads", 1),
            ("random_seed", self._solver.seed or 0),
            ("small_matrix_value", SAME),
        ):
            highs.setOptionValue(name, value)
        highs.cbMipImprovingSolution.subscribe(self._on_solution)
        highs.cbMipInterrupt.subscribe(self._on_progress)
        highs.cbSimplexInterrupt.subscribe(self._on_iteration)
        highs.cbIpmInterrupt.subscribe(self._on_iteration)
        return highs

    def park(self) -> None:
        """Free all but the basis. A live LP takes most of a kilobyte for each row and column."""
        if highs := self.__dict__.pop("_highs", None):
            self._basis = highs.getBasis()
            highs.releaseMemory()

    def solve(self, job: Job, watcher: Watcher) -> Outcome:
        highs, problem, self._watcher = self._highs, job.problem, watcher
        if not self._load(problem):
            return Outcome("failed", detail="HiGHS refused the model, whose numbers are out of its range")
        is_mip = bool(problem.integer.any())
        self._set(
            time_limit=max(job.seconds, 0.0),
            mip_rel_gap=float(job.gap),
            mip_abs_gap=float(job.absolute_gap),
            mip_feasibility_tolerance=STRICT_TOLERANCE if job.strict else SOLVER_TOLERANCE,
            primal_feasibility_tolerance=STRICT_TOLERANCE if job.strict else SOLVER_TOLERANCE / 10,
            dual_feasibility_tolerance=STRICT_TOLERANCE if job.strict else SOLVER_TOLERANCE / 10,
            presolve="choose" if job.presolve else "off",
            solver="ipx" if job.interior else "choose",
            run_crossover="choose" if job.interior else "on",
            **{name: values[job.proving] for name, values in _EFFORT.items()},
        )
        self._set(**self._options)
        if is_mip:
            highs.clearSolver()
            if job.start is not None:
                # Given a start with an integer missing or fractional, HiGHS solves a MIP for the rest, and
                # reports that one's bounds as if they were this one's.
                start = rounded(problem, job.start)
                highs.setSolution(problem.columns, np.arange(problem.columns, dtype=np.int32), start)
            run(highs)
        else:
            self._cold_starts_due |= job.interior
            self._run_lp(job.seconds)
        status, info = _STATUSES.get(highs.getModelStatus(), "failed"), highs.getInfo()
        if status == "infeasible" and job.certified:
            _, found, ray = highs.getDualRay()
            return Outcome(
                status, duals=ray * (abs(ray) > FAINT * abs(ray).max(initial=0)) if found else None
            )
        if status in ("infeasible", "unbounded", "failed"):
            self._loaded = None if status == "failed" else self._loaded
            return Outcome(status, detail=highs.modelStatusToString(highs.getModelStatus()))
        solution = highs.getSolution()
        has_solution = info.primal_solution_status == _FEASIBLE or status == "optimal"
        x = np.array(solution.col_value) if has_solution else None
        if is_mip:
            return Outcome(status, x, _finite_or_least(info.mip_dual_bound))
        if x is None or status == "stopped":
            return Outcome("stopped", x)
        return Outcome(status, x, problem.value(x), np.array(solution.row_dual))

    def _run_lp(self, seconds: float) -> None:
        """A warm start skips presolve, so from afar it can be far slower than a cold one."""
        highs, ends = self._highs, time.monotonic() + float(self._options.get("time_limit", seconds))

        def timed(at_most: float) -> float:
            began = time.monotonic()
            # An LP is held to the time that this object has run in all, and a MIP to its own.
            self._set(time_limit=max(min(at_most, ends - began), 0.0) + highs.getRunTime())
            run(highs)
            return time.monotonic() - began

        patience = max(_WARM_PATIENCE * self._cold_seconds, _LEAST_WARM_SECONDS)
        if self._cold_starts_due:
            self._cold_starts_due -= 1
        else:
            timed(patience)
            if highs.getModelStatus() != _Status.kTimeLimit or time.monotonic() > ends:
                return
            self._cold_starts_due = _COLD_STARTS
        highs.clearSolver()
        self._cold_seconds = timed(math.inf)
        if self._cold_seconds > patience / 2:
            self._cold_starts_due = 0

    def estimate(self, job: Job) -> tuple[Floats, Floats] | None:
        """The values and the duals at which PDLP has arrived."""
        highs, problem = self._highs, job.problem
        if not problem.matrix.nnz or not self._load(problem):
            return None
        self._set(solver="pdlp", presolve="off", pdlp_iteration_limit=job.iterations, time_limit=job.seconds)
        if job.start is not None and job.duals is not None:
            start: Any = highspy.HighsSolution()
            start.col_value, start.row_value = job.start, problem.matrix @ job.start
            start.col_dual, start.row_dual = problem.cost - problem.matrix.T @ job.duals, job.duals
            start.value_valid = start.dual_valid = True
            highs.setSolution(start)
        highs.run()
        solution = highs.getSolution()
        x, duals = np.array(solution.col_value), np.array(solution.row_dual)
        is_whole = (len(x), len(duals)) == (problem.columns, problem.rows)
        return (x, duals) if is_whole and np.isfinite(np.append(x, duals)).all() else None

    def _load(self, new: Problem) -> bool:
        if (basis := self._basis) is not None:
            parked, self._loaded, self._basis = self._loaded, None, None
            if parked is not None and basis.valid and self._load(parked):
                self._highs.setBasis(basis)
        highs, old, self._loaded = self._highs, self._loaded, new
        if old is None or old.columns != new.columns or old.rows > new.rows:
            return pass_problem(highs, new)
        known = old.rows
        if new.rows > known:
            added, sides = new.matrix[known:], (new.row_lower[known:], new.row_upper[known:])
            highs.addRows(new.rows - known, *sides, added.nnz, added.indptr, added.indices, added.data)
        at = _changed((old.row_lower, new.row_lower[:known]), (old.row_upper, new.row_upper[:known]))
        highs.changeRowsBounds(len(at), at, new.row_lower[at], new.row_upper[at])
        at = _changed((old.lower, new.lower), (old.upper, new.upper))
        highs.changeColsBounds(len(at), at, new.lower[at], new.upper[at])
        at = _changed((old.cost, new.cost))
        highs.changeColsCost(len(at), at, new.cost[at])
        at = _changed((old.integer, new.integer))
        highs.changeColsIntegrality(len(at), at, new.integer[at].astype(np.uint8))
        highs.changeObjectiveOffset(new.offset)
        return True

    def _set(self, **options: float | str) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _on_solution(self, event: Any) -> None:
        self._watcher.found(np.array(event.data_out.mip_solution))

    def _on_progress(self, event: Any) -> None:
        self._watcher.proved(_finite_or_least(event.data_out.mip_dual_bound))
        self._on_iteration(event)

    def _on_iteration(self, event: Any) -> None:
        event.interrupt(self._watcher.wants_stop())


open_backend = Highs


def pass_problem(highs: Any, problem: Problem) -> bool:
    matrix = problem.matrix
    shape = problem.columns, problem.rows, matrix.nnz, ROWWISE, MINIMIZE
    bounds = problem.lower, problem.upper, problem.row_lower, problem.row_upper
    entries = matrix.indptr, matrix.indices, matrix.data
    status = highs.passModel(
        *shape, problem.offset, problem.cost, *bounds, *entries, problem.integer.astype(np.int32)
    )
    return bool(status != highspy.HighsStatus.kError)


def run(highs: Any) -> None:
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Status.kNotset:
        # The caller has run HiGHS in this thread with another number of threads, which it remembers.
        highs.resetGlobalScheduler(True)
        highs.run()


def check(solver: Solver) -> None:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, text in solver.options:
        highs.setOptionValue("output_flag", False)
        status, default = highs.getOptionValue(name)
        if status != highspy.HighsStatus.kOk:
            known = [each for each in dir(highs.getOptions()) if not each.startswith("_")]
            cure = did_you_mean(name, known) or "use HiGHS's own names, such as `mip_max_nodes`"
            raise error(f"HiGHS has no option `{name}`", cure=cure)
        if highs.setOptionValue(name, text) != highspy.HighsStatus.kOk:
            cure = f"give a value in its range, such as the default, {default}"
            raise error(f"HiGHS's option `{name}` cannot be `{text}`", cure=cure)


def _finite_or_least(bound: float) -> float:
    return bound if math.isfinite(bound) else -math.inf


def _changed(*pairs: tuple[Any, Any]) -> Ints:
    return np.flatnonzero(np.any([old != new for old, new in pairs], axis=0)).astype(np.int32)
