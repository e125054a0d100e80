"""What every solve of a study is told."""

import math
from dataclasses import dataclass, field

from ...spec.diagnostics import error
from ..solvers import backends
from ..solvers.job import Solver
from ..solving import Options


@dataclass(frozen=True)
class StudySettings:
    """`time_limit` is for each solve. `jobs` and `scheduler` say where the solves run."""

    strategy: str | None = None
    gap: float = 0.001
    time_limit: float | None = None
    solver: Solver = field(default_factory=Solver)
    jobs: int | None = None
    scheduler: str | None = None

    def check(self) -> None:
        """Refuse once what would fail every solve."""
        for name, value, is_sound, cure in (
            ("gap", self.gap, 0 <= self.gap < math.inf, "a fraction from 0 up, such as 0.001 for 0.1%"),
            ("time limit", self.time_limit, (self.time_limit or 0) >= 0, "a number of seconds"),
            ("number of jobs", self.jobs, self.jobs is None or self.jobs >= 1, "a whole number from 1 up"),
        ):
            if not is_sound:
                raise error(f"the {name} is {value}", cure=f"give {cure}")
        if self.scheduler is None or backends.is_built_in(self.solver):
            backends.check(self.solver)

    def options(self, cores: int) -> Options:
        # A diagnosis is of the spec alone, and would not know what a study has fixed.
        return Options(self.strategy, self.gap, self.time_limit, cores, solver=self.solver, diagnose=False)
