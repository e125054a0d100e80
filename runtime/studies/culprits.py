"""Which constraints make a step infeasible. The diagnosis of a spec cannot say, as it lacks the past."""

import numpy as np
from scipy.optimize import milp

from caplang.compiler.arrays import Bools
from caplang.compiler.model import Model

_SOLVED, _INFEASIBLE = 0, 2
_SECONDS_EACH = 2.0


def culprits(model: Model) -> list[str]:
    """The constraints without any one of which the linear relaxation has a solution, if it has none now."""

    def status(without: Bools) -> int:
        sides = np.where(without, -np.inf, model.row_lower), np.where(without, np.inf, model.row_upper)
        rows, bounds = (model.matrix(), *sides), (model.lower, model.upper)
        options = {"time_limit": _SECONDS_EACH}
        return int(milp(np.zeros(model.columns), constraints=rows, bounds=bounds, options=options).status)

    rows_of = {name: np.zeros(model.rows, bool) for name in model.program.constraints}
    for block in model.row_blocks:
        if block.name in rows_of:
            rows_of[block.name][block.where] = True
    if not model.columns or status(np.zeros(model.rows, bool)) != _INFEASIBLE:
        return []
    return [name for name, rows in rows_of.items() if rows.any() and status(rows) == _SOLVED]
