"""What is left of a block under a stage's fixings, as a block of its own for a strategy to run on."""

import time
from dataclasses import replace

import numpy as np

from ...compiler.base.arrays import Floats
from .blocks import Block
from .free_part import FreePart
from .stages import StageLimits
from .state import SearchState


def narrow(block: Block, lower: Floats, upper: Floats) -> tuple[Block, Floats] | None:
    """Drop the columns that the bounds fix, directly or through a row. None if that breaks a row.

    Returns what is left, and the value of each of the block's columns, with NaN for those that are left.
    """
    pairs, in_product = block.nonlinear, np.zeros(len(lower), bool)
    if pairs:
        in_product[pairs.columns] = True
    if (free := FreePart.of(replace(block.problem, lower=lower, upper=upper), in_product)) is None:
        return None
    rows, kept, is_free = free.rows, free.columns, np.isnan(free.x)
    nonlinear = pairs.renumbered(np.where(is_free, np.cumsum(is_free) - 1, -1)) if pairs else None
    box = block.box[0][kept], block.box[1][kept]
    scaling = block.scaling.part(rows, kept)
    return Block(
        0, block.rows[rows], block.columns[kept], free.problem, nonlinear, box, scaling, block.roles[rows]
    ), free.x


class InnerState(SearchState):
    """Passes on plans and news, and keeps its bounds, which hold only under the fixings."""

    __slots__ = ("_improved", "_name", "_outer", "_stall", "_whole", "_x")

    def __init__(
        self, outer: SearchState, whole: Block, part: Block, x: Floats, stage: str, limits: StageLimits
    ) -> None:
        """`part` and `x` are what `narrow` has made of `whole`."""
        gap = outer.allowance(whole) if limits.gap is None else limits.gap
        deadline = min(outer.deadline, time.monotonic() + limits.time_limit)
        super().__init__([part], outer.sign, gap, outer.began, deadline, outer.snapshot.tolerance)
        self._outer, self._whole, self._x, self._name = outer, whole, x, stage
        self._stall, self._improved = limits.stall, time.monotonic()

    @property
    def over(self) -> bool:
        has_stalled = bool(self.snapshot.whole_plans) and time.monotonic() > self._improved + self._stall
        return super().over or has_stalled or self._outer.settled(self._whole)

    def offer(self, block: Block, plan: Floats, stage: str) -> bool:
        if better := super().offer(block, plan, stage):
            with self._lock:
                self._improved = time.monotonic()
            widened = self._x.copy()
            widened[np.isnan(widened)] = plan
            self._outer.offer(self._whole, widened, self._named(stage))
        return better

    def enter(self, stage: str) -> None:
        self._outer.enter(self._named(stage))

    def spend(self, stage: str, seconds: float) -> None:
        self._outer.spend(self._named(stage), seconds)

    def note(self, message: str) -> None:
        self._outer.note(message)

    def _named(self, stage: str) -> str:
        return f"{self._name}: {stage}" if stage else self._name
