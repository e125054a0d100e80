"""What is asked of a solver, and what it answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.ir.nonlinear import Nonlinear
from ...compiler.ir.problem import Problem

Status = Literal["optimal", "stopped", "infeasible", "unbounded", "unresolved", "failed"]


@dataclass(frozen=True)
class Solver:
    """The user's choice of a solver, and of its own seed, options and log."""

    name: str = "highs"
    seed: int | None = None
    options: tuple[tuple[str, str], ...] = ()
    log: bool = False


@dataclass(frozen=True)
class Capabilities:
    """What a backend's module declares as `CAPABILITIES`. Callers ask for these, and never for a name."""

    # It gives an LP's duals, and a Farkas ray if the job is `certified`.
    duals: bool = False
    # It can work in the search's own threads: it lets others run meanwhile, and stops when asked.
    threadsafe: bool = False
    # It tells of its solutions and its bound as it goes.
    reports: bool = False
    # It comes with caplang, so every machine of a cluster has it as this one does.
    bundled: bool = False
    # It may start programs, which would outlive a worker that is killed.
    runs_programs: bool = False
    # It takes a job's `nonlinear` terms, and solves them globally.
    nonlinear: bool = False


@dataclass(frozen=True, eq=False)
class Job:
    """Jobs with the same `lineage` differ only in bounds, costs, integrality and rows added at the end.

    A solver keeps their model alive between them. `start` has a value for every column.
    """

    problem: Problem
    lineage: int | None = None
    start: Floats | None = None
    seconds: float = math.inf
    gap: float = 0.0
    absolute_gap: float = 0.0
    presolve: bool = True
    # Whether time is better spent on the bound than on heuristics.
    proving: bool = False
    # Whether to use the tightest tolerances that the solver can keep.
    strict: bool = False
    # Whether a solution may leak, since it only guides the caller, who will ask again.
    rough: bool = False
    # Whether an infeasible LP should have a Farkas ray for its duals, where the solver has one.
    certified: bool = False
    # Whether an LP is better solved by an interior point method, and needs no vertex for an answer.
    interior: bool = False
    # If not 0, the LP is only estimated, by so many steps of a first-order method from `start` and `duals`.
    iterations: int = 0
    duals: Floats | None = None
    # What the columns must meet beside the rows. The problem is then in natural units, and stays as it is.
    nonlinear: Nonlinear | None = None
    solver: Solver = field(default_factory=Solver)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`stopped` is any limit or interruption, and `unresolved` is numbers that are beyond the solver.

    `duals` are those of an LP's rows. `detail` says why a job `failed`, and `trace` is for a report of that.
    """

    status: Status
    x: Floats | None = None
    bound: float = -math.inf
    duals: Floats | None = None
    detail: str = ""
    trace: str = ""


@dataclass(frozen=True)
class Watcher:
    """Follows a solve while it runs: hears of each solution and bound, and says when to stop."""

    found: Callable[[Floats], object] = lambda x: None
    proved: Callable[[float], object] = lambda bound: None
    wants_stop: Callable[[], bool] = lambda: False


class Backend(Protocol):
    """A solver as it is. Its `unbounded` may as well be infeasible, and none of its claims is checked."""

    def solve(self, job: Job, watcher: Watcher) -> Outcome: ...


@runtime_checkable
class Parkable(Protocol):
    """A backend that can shrink between jobs."""

    def park(self) -> None: ...


def rounded(problem: Problem, x: Floats) -> Floats:
    """A solution with whole integers, and without the columns that were added to the problem for it."""
    return np.where(problem.integer, np.round(x[: problem.columns]), x[: problem.columns])
