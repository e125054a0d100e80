"""Give a solver only what a stage's fixings leave free, so that the stage costs no more than that does."""

import time
from dataclasses import dataclass, replace

import numpy as np

from ...compiler.base.arrays import Bools, Floats, Ints, components, mask_of
from ...compiler.base.tolerances import ACCEPTED
from ...compiler.ir.bounds import implied_bounds, rows_with
from ...compiler.ir.problem import Problem
from ..solvers.job import Job, Outcome, Watcher
from ..solvers.scaling import shifted
from .leases import Solve

# A solver's own presolve is quick enough for fewer.
LEAST_COLUMNS = 2000


@dataclass(frozen=True, eq=False)
class FreePart:
    """`problem` has the whole's `rows` and `columns`. `x` has the others' values, and NaN for these."""

    problem: Problem
    rows: Ints
    columns: Ints
    x: Floats

    @classmethod
    def of(cls, whole: Problem, stays_free: Bools | bool = False) -> "FreePart | None":
        """Without the columns that their bounds fix, directly or through rows. None if that breaks a row."""
        if (whole.lower > whole.upper).any():
            return None
        least, most = implied_bounds(whole, rounds=2)
        is_free = (least < most) | stays_free
        x, kept, rows = np.where(is_free, 0, least), np.flatnonzero(is_free), rows_with(whole.matrix, is_free)
        dropped = np.delete(np.arange(whole.rows), rows)
        if whole.part(dropped, np.flatnonzero(~is_free)).violation(x[~is_free]) > ACCEPTED:
            return None
        part = replace(shifted(whole, x).part(rows, kept), offset=whole.value(x))
        return cls(part, rows, kept, np.where(is_free, np.nan, x))


def solve_free_part(solve: Solve, job: Job, watcher: Watcher) -> Outcome:
    """What no row ties to an integer is an LP of its own, which a MIP's presolve and cuts would dwell on."""
    began, whole = time.monotonic(), job.problem
    is_worth_it = whole.columns >= LEAST_COLUMNS and whole.integer.any() and job.presolve and not job.strict
    if not is_worth_it or (free := FreePart.of(whole)) is None:
        return solve(job, watcher)
    problem, x = free.problem, free.x.copy()
    count, of_row, of_column = components(problem.matrix)
    is_hard = mask_of(of_column[problem.integer], count)

    def part(chosen: Bools, offset: float) -> tuple[Job, Ints]:
        rows, columns = np.flatnonzero(chosen[of_row]), np.flatnonzero(chosen[of_column])
        own, at = replace(problem.part(rows, columns), offset=offset), free.columns[columns]
        start, spent = None if job.start is None else job.start[at], time.monotonic() - began
        return replace(job, problem=own, lineage=None, start=start, seconds=job.seconds - spent), at

    easy, at = part(~is_hard, problem.offset)
    rest = solve(easy, Watcher(wants_stop=watcher.wants_stop))
    if rest.status in ("stopped", "failed"):
        return replace(rest, x=None)
    if rest.status != "optimal" or rest.x is None:
        return solve(replace(job, seconds=easy.seconds), watcher)
    x[at] = rest.x
    hard, at = part(is_hard, rest.bound)

    def widened(values: Floats) -> Floats:
        every = x.copy()
        every[at] = values
        return every

    outcome = solve(hard, replace(watcher, found=lambda values: watcher.found(widened(values))))
    return replace(outcome, x=None if outcome.x is None else widened(outcome.x), duals=None)
