"""Nonlinear terms whose factors' bounds are missing or mostly idle, so that envelopes say nothing.

A plan is first sought in a small box. Its value then limits the factors, for all plans that are as good.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....compiler.base.arrays import Floats
from ....compiler.base.tolerances import FEASIBILITY
from ....compiler.ir.bounds import implied_bounds
from ....compiler.ir.nonlinear import Nonlinear
from ..blocks import Block

# In natural units: the width from which a factor's range is taken for idle, and those of the boxes to try.
_IDLE = 2.0**20
_TRIALS = 2.0**4, 2.0**10


def has_idle_box(block: Block) -> bool:
    """What is convex may do without bounds."""
    terms, widths = block.nonlinear, block.box[1] - block.box[0]
    if terms is None:
        return False
    widest = np.maximum(widths[terms.left], widths[terms.right])
    return bool(((widest > _IDLE) & ~(terms.is_convex & np.isinf(widest))).any())


def trial_boxes(block: Block, lower: Floats, upper: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Ever larger parts of the given bounds."""
    assert block.nonlinear is not None
    lower, upper, factors = (
        lower.copy(),
        upper.copy(),
        np.setdiff1d(block.nonlinear.factors, block.nonlinear.result),
    )
    box = np.maximum(lower, block.box[0]), np.minimum(upper, block.box[1])
    for reach in _TRIALS:
        lower[factors], upper[factors] = (ends[factors] for ends in box_within(block.nonlinear, *box, reach))
        yield lower.copy(), upper.copy()


def box_within(terms: Nonlinear, lower: Floats, upper: Floats, reach: float) -> tuple[Floats, Floats]:
    """With each factor at most that far from its value nearest 0, and each result as that allows."""
    ends, factors = np.array([lower, upper]), np.setdiff1d(terms.factors, terms.result)
    centre = np.clip(0, lower, upper)[factors]
    ends[:, factors] = np.clip([centre - reach, centre + reach], lower[factors], upper[factors])
    for _ in range(terms.depth):
        ends[:, terms.result] = np.clip(terms.ranges(*ends), lower[terms.result], upper[terms.result])
    return ends[0], ends[1]


def narrowed_box(block: Block, lower: Floats, upper: Floats, best: Floats | None) -> tuple[Floats, Floats]:
    """Bounds within the given ones, for every plan that is as good as the `best`."""
    assert block.nonlinear is not None
    problem = block.problem if best is None else block.problem.as_good_as(best)
    lower, upper = np.maximum(lower, block.box[0]), np.minimum(upper, block.box[1])
    for _ in range(3):
        lower, upper = implied_bounds(replace(problem, lower=lower, upper=upper), rounds=3)
        least, most = lower.copy(), upper.copy()
        block.nonlinear.narrow(least, most)
        with np.errstate(invalid="ignore"):
            lower = np.fmax(lower, np.minimum(least - FEASIBILITY * abs(least), upper))
            upper = np.fmin(upper, np.maximum(most + FEASIBILITY * abs(most), lower))
    return (lower, upper) if best is None else (np.minimum(lower, best), np.maximum(upper, best))
