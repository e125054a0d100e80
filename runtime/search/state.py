"""What all the threads of a solve share: the best plans and bounds, the clock, and the history."""

import math
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import ACCEPTED, ROUNDING
from .blocks import Block

WITHDRAWN = "a bound of the solver's is withdrawn, as a plan beats it"
# How many plans are kept to go back to, should the best fail verification. The first always is.
_EARLIER_PLANS = 16


@dataclass(frozen=True)
class Event:
    """The state of a solve after some seconds, in the objective's own sense."""

    seconds: float
    stage: str
    objective: float | None
    bound: float | None
    gap: float | None


def relative_gap(objective: float | None, bound: float | None, noise: float = 0.0) -> float | None:
    if objective is None or bound is None:
        return None
    if abs(objective - bound) <= noise:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else None


class SearchState:
    """Values and bounds are those of the blocks' problems, which are minimized."""

    def __init__(self, blocks: Sequence[Block], sign: int, gap: float, began: float, deadline: float) -> None:
        self.blocks, self.sign, self.gap = blocks, sign, gap
        self.began, self.deadline = began, deadline
        self.plans: list[Floats | None] = [None] * len(blocks)
        self.values = [math.inf] * len(blocks)
        self.bounds = [-math.inf] * len(blocks)
        self.noises = [0.0] * len(blocks)
        # Of each block whose LP has been solved whole, the duals of its rows.
        self.duals: list[Floats | None] = [None] * len(blocks)
        # Each time that every block had a plan, the blocks' plans. The last are the best.
        self.whole_plans: list[Sequence[Floats]] = []
        # How far a plan may miss its block's rows.
        self.tolerance = ACCEPTED
        self.verdict: Literal["infeasible", "unbounded"] | None = None
        self.stage = "start"
        self.history: list[Event] = []
        self.notes: list[str] = []
        self.interrupted = False
        self._lock = threading.RLock()

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def over(self) -> bool:
        """Whether every thread should stop."""
        if self.interrupted or self.seconds_left <= 0 or self.verdict == "infeasible":
            return True
        value = sum(self.values)
        return value < math.inf and (
            self.verdict == "unbounded"
            or value - sum(self.bounds) <= max(self.gap * abs(value), sum(self.noises))
        )

    def allowance(self, block: Block) -> float:
        """The relative gap to which a block must be solved for the whole to reach its gap."""
        values, gap = self.values, self.gap
        if len(values) == 1:
            return gap
        if sum(values) < math.inf and any(values):
            gap *= abs(sum(values)) / sum(map(abs, values))
        # The smaller blocks leave most of a wide gap to the largest, for which it is hardest to close.
        return gap if block is self.blocks[-1] else min(gap, max(gap / 4, 0.001))

    def settled(self, block: Block) -> bool:
        """Whether there is no point in more work on a block, for now."""
        value, bound = self.values[block.number], self.bounds[block.number]
        if self.over:
            return True
        allowed = max(self.allowance(block) * abs(value), self.noises[block.number])
        return value < math.inf and (self.verdict == "unbounded" or value - bound <= allowed)

    def offer(self, block: Block, plan: Floats, stage: str) -> bool:
        """Keep a plan if it is better than the best."""
        at, value, noise = block.number, block.problem.value(plan), block.problem.noise(plan)
        with self._lock:
            if better := value < self.values[at] - noise / 1000:
                if self.bounds[at] > value + block.problem.leeway(plan):
                    self.note(WITHDRAWN)
                    self.bounds[at] = -math.inf
                self.plans[at] = plan
                if len(plans := [each for each in self.plans if each is not None]) == len(self.blocks):
                    self.whole_plans = [*self.whole_plans[:1], *self.whole_plans[1:][-_EARLIER_PLANS:], plans]
                self.values[at], self.noises[at] = value, noise
                self._record(stage)
        return better

    def prove(self, block: Block, bound: float, stage: str) -> None:
        with self._lock:
            if bound <= self.bounds[at := block.number]:
                return
            if (plan := self.plans[at]) is not None and bound > self.values[at] + block.problem.leeway(plan):
                self.note(WITHDRAWN)
            else:
                self.bounds[at] = bound
                self._record(stage)

    def keep_duals(self, block: Block, duals: Floats | None) -> None:
        with self._lock:
            self.duals[block.number] = duals

    def retract(self, plans: Sequence[Floats] | None) -> None:
        """Go back to these plans, or to none, and be stricter with those to come."""
        with self._lock:
            self.plans, self.values = [None] * len(self.blocks), [math.inf] * len(self.blocks)
            self.whole_plans, self.tolerance = [], ROUNDING
            for block, plan in zip(self.blocks, plans or (), strict=False):
                self.offer(block, plan, self.stage)

    def enter(self, stage: str) -> None:
        with self._lock:
            self.stage = stage
            self._record(stage)

    def note(self, message: str) -> None:
        with self._lock:
            if message not in self.notes:
                self.notes.append(message)

    def value_of(self, plans: Sequence[Floats]) -> float:
        return sum(block.problem.value(plan) for block, plan in zip(self.blocks, plans, strict=True))

    def noise_of(self, plans: Sequence[Floats]) -> float:
        return sum(block.problem.noise(plan) for block, plan in zip(self.blocks, plans, strict=True))

    def in_the_model(self, plans: Sequence[Floats]) -> Floats:
        """The value of each of the model's columns, from a plan for each block."""
        x = np.empty(sum(len(block.columns) for block in self.blocks))
        for block, plan in zip(self.blocks, plans, strict=True):
            x[block.columns] = block.scaling.outward(plan)
        return x

    def now(self, stage: str | None = None) -> Event:
        value, bound = sum(self.values), sum(self.bounds)
        objective, proven = (
            self.sign * each + 0.0 if math.isfinite(each) else None for each in (value, min(bound, value))
        )
        gap = relative_gap(objective, proven, sum(self.noises))
        return Event(time.monotonic() - self.began, stage or self.stage, objective, proven, gap)

    def _record(self, stage: str) -> None:
        event, history = self.now(stage), self.history
        # A bound that creeps up is recorded about once a second.
        if len(history) > 1 and event.seconds < history[-2].seconds + 1:
            earlier = {(each.stage, each.objective) for each in history[-2:]}
            if earlier == {(stage, event.objective)}:
                history.pop()
        history.append(event)
