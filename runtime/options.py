"""What a solve is told, whether it stands alone or is one of a study's."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..compiler.base.arrays import Floats
from ..spec.diagnostics import did_you_mean, error
from ..spec.program import AUTO, DIRECT, Program
from .parallel.cluster import Cluster, ClusterCores
from .parallel.cores import Cores, available_cores
from .parallel.tasks import LocalPool, TaskPool
from .search.masks import Mask
from .search.stages import StageLimits
from .search.state import Event
from .solvers import backends
from .solvers.job import Solver

MaskedStage = tuple[str, Mask, StageLimits]


def _quiet(message: str) -> None:
    """For when nobody listens."""


@dataclass(frozen=True)
class Options:
    """`time_limit` counts from `began`, a reading of `time.monotonic`. `start` has NaN for no value.

    `jobs` is the number of local cores, or with a Dask `scheduler`, those for each of a study's tasks.
    """

    strategy: str | Sequence[MaskedStage] | None = None
    gap: float = 0.001
    time_limit: float | None = None
    jobs: int | None = None
    relax: bool = False
    solver: Solver = field(default_factory=Solver)
    start: Mapping[str, Floats] | None = None
    out: str | os.PathLike[str] | None = None
    progress: Callable[[Event], None] | None = None
    began: float | None = None
    scheduler: str | None = None
    say: Callable[[str], None] = _quiet
    diagnose: bool = True
    # Whether an LP's duals are wanted, even if they take one more solve.
    duals: bool = True
    # Whether `out` gets a table of each constraint's duals and slacks, and each variable's reduced costs.
    dual_tables: bool = False
    # Whether this process can be lost without harm, and so needs no other to shield it from HiGHS.
    expendable: bool = False

    def check(self) -> None:
        if not 0 <= self.gap < math.inf:
            raise error(f"the gap is {self.gap}", cure="give a fraction from 0 up, such as 0.001 for 0.1%")
        if self.time_limit is not None and not self.time_limit >= 0:
            raise error(f"the time limit is {self.time_limit}", cure="give a number of seconds")
        if self.jobs is not None and self.jobs < 1:
            raise error(f"the number of jobs is {self.jobs}", cure="give a whole number from 1 up")
        # A cluster may have a solver that this machine lacks.
        if self.scheduler is None or backends.capabilities(self.solver).bundled:
            backends.check(self.solver)

    def strategy_in(self, program: Program) -> str:
        """The strategy's name. Stages from Python have none of their own."""
        asked, known = self.strategy, program.runnable
        if not isinstance(asked, str | None):
            return "stages"
        if asked is None or (asked == "default" and asked not in known):
            # A spec's own `auto` never ran unasked, and does not now.
            return "default" if "default" in known else DIRECT if AUTO in program.strategies else AUTO
        if asked not in known:
            cure = f"{did_you_mean(asked, known)} {program.name} has: {', '.join(known)}"
            raise error(f"there is no strategy `{asked}`", cure=cure.strip())
        return asked

    def task_pool(self) -> TaskPool:
        if self.scheduler is None:
            return LocalPool(self.jobs or available_cores(), self.solver.log)
        return Cluster(self.scheduler, self.jobs or 1, self.solver.log, self.say)

    def cores(self, isolated: bool) -> Cores:
        if self.scheduler is None:
            return Cores(self.jobs or available_cores(), isolated, self.solver.log)
        return ClusterCores(self.scheduler, self.solver.log, self.say)

    def for_task(self, cores: int) -> "Options":
        """For a solve within a task, which has a clock of its own and only hands back its plan."""
        alone = replace(self, out=None, progress=None, began=None, scheduler=None, say=_quiet)
        # A diagnosis is of the spec and its locks, and would not know what a rolling step has settled.
        return replace(alone, jobs=cores, diagnose=False, duals=False)
