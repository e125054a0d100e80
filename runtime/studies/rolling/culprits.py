"""Which constraints make a step infeasible. The diagnosis of a spec cannot say, as it lacks the past."""

from dataclasses import replace

import numpy as np

from ....compiler.base.arrays import Bools
from ....compiler.ir.model import GroundModel
from ....compiler.ir.problem import Problem
from ...solvers.job import Job, Status
from ...solvers.session import Session

_SECONDS_EACH = 2.0


def culprits(model: GroundModel) -> list[str]:
    """The constraints without any one of which the linear relaxation has a solution, if it has none now."""
    relaxation = replace(Problem.of(model).relaxed(), cost=np.zeros(model.columns))

    def status(without: Bools) -> Status:
        lower, upper = np.where(without, -np.inf, model.row_lower), np.where(without, np.inf, model.row_upper)
        job = Job(replace(relaxation, row_lower=lower, row_upper=upper), seconds=_SECONDS_EACH)
        return Session().solve(job).status

    rows_of = {name: np.zeros(model.rows, bool) for name in model.program.constraints}
    for block in model.row_sections:
        if block.name in rows_of:
            rows_of[block.name][block.where] = True
    if not model.columns or status(np.zeros(model.rows, bool)) != "infeasible":
        return []
    return [name for name, rows in rows_of.items() if rows.any() and status(rows) == "optimal"]
