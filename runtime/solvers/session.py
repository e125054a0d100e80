"""The way to a solver. What it gets is scaled, and what it answers is checked against what was asked."""

import time
from dataclasses import replace

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import ACCEPTED, ACCUMULATED, FAR, OPTIMALITY, WIDE
from ...compiler.ir.problem import Problem
from . import backends, relaxations
from .job import Backend, Job, Outcome, Parkable, Watcher
from .leaks import LeakProof
from .scaling import Scaling, cost_unit, is_comfortable
from .units import Hints


class Session:
    """Keeps the solver's model alive between jobs, so it must be given jobs of one lineage only."""

    def __init__(self) -> None:
        self._live: Backend | None = None

    def solve(self, job: Job, watcher: Watcher | None = None) -> Outcome:
        problem, watcher, began = job.problem, watcher or Watcher(), time.monotonic()
        if (problem.lower > problem.upper).any():
            return Outcome("infeasible")
        if not problem.columns:
            empty = Outcome("optimal", np.empty(0), problem.offset, np.zeros(problem.rows))
            return empty if problem.violation(np.empty(0)) <= ACCEPTED else Outcome("infeasible")
        if job.nonlinear:
            outcome = self._ask(replace(job, lineage=None), problem, Scaling.none(problem), watcher)
        elif problem.integer.any():
            checked = LeakProof(job, watcher, self._solve_scaled, lambda *asked: Session().solve(*asked))
            outcome = checked.solve()
        else:
            outcome = self._solve_scaled(job, watcher, None)
        if outcome.status != "unbounded":
            return outcome
        # A ray proves nothing until there is a solution for it to start from.
        costless = replace(problem, cost=np.zeros(problem.columns))
        rest = replace(_rest_of(job, began), problem=costless)
        found = Session().solve(rest, Watcher(wants_stop=watcher.wants_stop))
        return Outcome(found.status) if found.x is None else Outcome("unbounded", found.x)

    def park(self) -> None:
        """Give back the solver's memory until the next job, which still starts warm."""
        if isinstance(self._live, Parkable):
            self._live.park()

    def _solve_scaled(self, job: Job, watcher: Watcher, near: Floats | None) -> Outcome:
        """Without the far limits, which are mostly idle. If not, first see how far the answer goes."""
        problem, began = job.problem, time.monotonic()
        scaling = Scaling.none(problem) if is_comfortable(problem) else Scaling.of(problem, Hints(near))
        outcome, is_final = self._attempt(job, scaling, watcher)
        if is_final:
            return outcome
        scaling = Scaling.of(problem, Hints(literal=True))
        relaxed = relaxations.widened(relaxations.without_extreme_entries(scaling.apply(problem)))
        rest = replace(_rest_of(job, began), strict=job.strict or not problem.integer.any())
        coarse = self._ask(rest, relaxed, scaling, watcher)
        if coarse.status != "optimal":
            return Outcome("unresolved") if coarse.status == "unbounded" else coarse
        outcome, is_final = self._attempt(_rest_of(job, began), Scaling.of(problem, Hints(coarse.x)), watcher)
        return outcome if is_final else coarse

    def _attempt(self, job: Job, scaling: Scaling, watcher: Watcher) -> tuple[Outcome, bool]:
        """Returns whether the answer stayed within the solver's range, and the limits that were left out."""
        whole = scaling.apply(job.problem)
        tame = whole if is_comfortable(job.problem) else relaxations.without_extreme_entries(whole)
        scaled = relaxations.without_far_limits(tame)
        outcome = self._ask(job, scaled, scaling, watcher)
        if outcome.status == "unbounded":
            return (outcome, _has_ray(whole)) if whole.cost.any() else (Outcome("infeasible"), True)
        if outcome.status != "optimal" or outcome.x is None:
            return outcome, True
        x = scaling.inward(outcome.x)
        is_within = scaled is tame or tame.violation(x) <= max(scaled.violation(x), ACCEPTED)
        if outcome.duals is not None and is_within:
            duals = outcome.duals * scaling.row_unit
            overlooked = _overlooked(whole, x, duals) + (
                0 if scaling.is_none else _slack_worth(whole, x, duals)
            )
            if overlooked and overlooked > whole.noise(x):
                return replace(outcome, bound=outcome.bound - overlooked), False
        return outcome, is_within and abs(x).max() <= FAR

    def _ask(self, job: Job, scaled: Problem, scaling: Scaling, watcher: Watcher) -> Outcome:
        unit, began = cost_unit(scaled.cost), time.monotonic()
        is_alike = scaled.matrix is job.problem.matrix and (
            job.lineage is not None or not scaled.integer.any()
        )
        job = replace(
            job,
            problem=replace(scaled, cost=scaled.cost / unit, offset=scaled.offset / unit),
            start=None if job.start is None else scaling.inward(job.start),
            absolute_gap=max(job.absolute_gap, scaled.least_noise / 10) / unit,
        )
        if is_alike:
            backend = self._live = self._live or backends.open_backend(job.solver)
        else:
            backend = backends.open_backend(job.solver)
        relay = Watcher(
            lambda x: watcher.found(scaling.outward(x)),
            lambda bound: watcher.proved(bound * unit),
            watcher.wants_stop,
        )
        if (outcome := backend.solve(job, relay)).status == "failed":
            job = replace(_rest_of(job, began), presolve=not job.presolve)
            outcome = backends.open_backend(job.solver).solve(job, relay)
        return replace(
            outcome,
            x=None if outcome.x is None else scaling.outward(outcome.x),
            bound=outcome.bound * unit,
            duals=None if outcome.duals is None else outcome.duals * unit / scaling.row_unit,
        )


def _rest_of(job: Job, began: float) -> Job:
    return replace(job, seconds=job.seconds - (time.monotonic() - began))


def _overlooked(problem: Problem, x: Floats, duals: Floats) -> float:
    """What an LP could still gain on the long way to a bound, by reduced costs that look like 0."""
    widths = problem.upper - problem.lower
    if not (far := np.flatnonzero((widths > WIDE) & (widths < np.inf))).size:
        return 0.0
    columns, cost = problem.matrix[:, far].T, problem.cost[far]
    reduced = cost - columns @ duals
    reduced[abs(reduced) <= ACCUMULATED * (abs(columns) @ abs(duals) + abs(problem.cost).max())] = 0
    return float(-(reduced * (np.where(reduced < 0, problem.upper[far], problem.lower[far]) - x[far])).sum())


def _slack_worth(problem: Problem, x: Floats, duals: Floats) -> float:
    """What the duals make of slacks that look like 0 in coarse units. The duals prove only that much less."""
    rows = np.flatnonzero(duals)
    matrix, sides = problem.matrix[rows], np.where(duals > 0, problem.row_lower, problem.row_upper)[rows]
    slacks = (matrix @ x - sides) * np.sign(duals[rows])
    is_real = np.isfinite(slacks) & (slacks > ACCUMULATED * (abs(matrix) @ abs(x)))
    return float(abs(duals[rows]) @ np.where(is_real, slacks, 0))


def _has_ray(problem: Problem) -> bool:
    """Whether some direction gains, and meets no bound or side however far it goes."""
    cone = replace(
        problem.relaxed(),
        lower=-1.0 * np.isinf(problem.lower),
        upper=1.0 * np.isinf(problem.upper),
        row_lower=np.where(np.isinf(problem.row_lower), -np.inf, 0),
        row_upper=np.where(np.isinf(problem.row_upper), np.inf, 0),
    )
    cone = replace(cone, cost=cone.cost * (cone.lower < cone.upper), offset=0)
    ray = Session().solve(Job(cone, strict=True)).x
    return ray is not None and cone.value(ray) < -OPTIMALITY * abs(cone.cost * ray).sum()
