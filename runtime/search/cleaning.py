"""Take the solver's rounding out of a finished plan, so that 3.5 is not saved as 3.4999995."""

import time

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import FEASIBILITY, ROUNDING, SAME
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
