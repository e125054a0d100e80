"""Continuous products whose factors' bounds are mostly idle, so that their envelopes say nothing.

A plan is first sought in a small box. Its value then limits the factors, for all plans that are as good.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....compiler.base.arrays import Floats
from ....compiler.base.tolerances import FEASIBILITY
from ....compiler.ir.bounds import implied_bounds, term_ranges
from ....compiler.ir.polynomial import Terms
from ..blocks import Block

# In natural units: the width from which a factor's range is taken for idle, and those of the boxes to try.
_IDLE = 2.0**20
_TRIALS = 2.0**4, 2.0**10


def has_idle_box(block: Block) -> bool:
    pairs, widths = block.bilinear, block.box[1] - block.box[0]
    return pairs is not None and bool(np.maximum(widths[pairs.left], widths[pairs.right]).max() > _IDLE)


def trial_boxes(block: Block, lower: Floats, upper: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Ever larger parts of the given bounds."""
    assert block.bilinear is not None
    factors = np.setdiff1d([block.bilinear.left, block.bilinear.right], block.bilinear.product)
    least, most = np.maximum(lower, block.box[0])[factors], np.minimum(upper, block.box[1])[factors]
    for reach in _TRIALS:
        low, high, centre = lower.copy(), upper.copy(), np.clip(0, least, most)
        low[factors], high[factors] = np.maximum(least, centre - reach), np.minimum(most, centre + reach)
        yield low, high


def narrowed_box(block: Block, lower: Floats, upper: Floats, best: Floats | None) -> tuple[Floats, Floats]:
    """Bounds within the given ones, for every plan that is as good as the `best`."""
    pairs = block.bilinear
    assert pairs is not None
    problem = block.problem if best is None else block.problem.as_good_as(best)
    products = Terms(pairs.product, np.ones(len(pairs.product)), np.column_stack([pairs.left, pairs.right]))
    squares = np.flatnonzero(pairs.left == pairs.right)
    lower, upper = np.maximum(lower, block.box[0]), np.minimum(upper, block.box[1])
    for _ in range(3):
        lower, upper = implied_bounds(replace(problem, lower=lower, upper=upper), rounds=3)
        roots = np.sqrt(upper[pairs.product[squares]].clip(min=0)) * (1 + FEASIBILITY)
        np.minimum.at(upper, pairs.left[squares], roots)
        np.maximum.at(lower, pairs.left[squares], -roots)
        least, most = term_ranges(products, lower, upper)
        np.maximum.at(lower, pairs.product, least - FEASIBILITY * abs(least))
        np.minimum.at(upper, pairs.product, most + FEASIBILITY * abs(most))
    return (lower, upper) if best is None else (np.minimum(lower, best), np.maximum(upper, best))
