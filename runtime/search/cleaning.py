"""Take the solver's rounding out of a finished plan, so that 3.5 is not saved as 3.4999995."""

import time
from collections.abc import Iterable

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import FEASIBILITY, ROUNDING, SAME
from ...compiler.ir.model import GroundModel
from ..solvers.job import Job
from ..solvers.session import Session
from .blocks import Block
from .repair import near, tangent

# So short a step of Newton's method leaves an error of its square.
_STEP = 4 * FEASIBILITY


def cleaned(block: Block, plan: Floats, seconds: float) -> Floats:
    """By an LP with the integers fixed. The plan stays as it is if that is no better."""
    problem = block.problem
    if problem.is_exact(plan, ROUNDING / 100):
        return _without_dust(plan)
    violation = block.violation(plan)
    held = problem.holding(problem.integer, plan).relaxed()
    if pairs := block.nonlinear:
        factors = pairs.factors
        reach = _STEP * np.maximum(1, abs(plan[factors]))
        held = near(held, plan, factors, reach).subject_to(tangent(pairs, plan), "==")
    # Most columns rest at a bound. Leaving them there is many times faster, and nearly always enough.
    ends = time.monotonic() + seconds
    for lp in (held.holding((plan == held.lower) | (plan == held.upper), plan), held):
        outcome = Session().solve(Job(lp, seconds=ends - time.monotonic(), strict=True))
        if outcome.status == "optimal" and outcome.x is not None:
            clean = block.made_true(outcome.x)
            if block.violation(clean) < max(violation, ROUNDING / 100):
                return _without_dust(clean)
    return plan


def _without_dust(plan: Floats) -> Floats:
    """What is all but 0 in natural units may not look so in the model's own."""
    is_dust = (plan != 0) & (abs(plan) < SAME)
    return np.where(is_dust, 0, plan) if is_dust.any() else plan


def without_idle_indicators(model: GroundModel, x: Floats, names: Iterable[str]) -> Floats:
    """A binary that only records an event, and costs nothing, may be left at 1 where there is no event.

    It is set to 0 where every row allows that. One that a row counts towards a total is no such record.
    """
    for section in (
        model.variables[name] for name in names if model.program.variables[name].kind == "binary"
    ):
        columns = section.numbers[(x[section.where] > 0.5) & (model.lower[section.where] == 0)]
        if (
            not len(columns)
            or model.cost[section.where].any()
            or (model.nonlinear and np.isin(columns, model.nonlinear.factors).any())
        ):
            continue
        matrix = model.matrix()
        own, terms = matrix[:, section.where], matrix[:, columns].tocoo()
        sides = np.where(terms.data > 0, model.row_lower[terms.row], model.row_upper[terms.row])
        room = ((matrix @ x)[terms.row] - terms.data * x[columns[terms.col]] - sides) * np.sign(terms.data)
        is_needed = np.isfinite(sides) & ((room < 0) | (np.diff(own.indptr)[terms.row] > 1))
        x = x.copy()
        x[np.delete(columns, terms.col[is_needed])] = 0
    return x
