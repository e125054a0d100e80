"""What is asked of a solver, and what it answers."""

import math
from dataclasses import dataclass
from typing import Literal, Protocol

from caplang.compiler.arrays import Floats
from caplang.compiler.problem import Problem

Status = Literal["optimal", "stopped", "infeasible", "unbounded", "failed"]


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
    # Whether integers must be as whole as the solver can make them.
    strict: bool = False
    solver: str = "highs"


@dataclass(frozen=True, eq=False)
class Outcome:
    """`stopped` is any limit or interruption. `duals` are those of an LP's rows."""

    status: Status
    x: Floats | None = None
    bound: float = -math.inf
    duals: Floats | None = None
    detail: str = ""


class Watcher(Protocol):
    """Follows a solve while it runs."""

    def found(self, x: Floats) -> None: ...

    def proved(self, bound: float) -> None: ...

    def wants_stop(self) -> bool: ...
