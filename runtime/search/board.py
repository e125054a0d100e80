"""What all the threads of a solve share: the best plans and bounds, the clock, and the history."""

import math
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from caplang.compiler.arrays import Floats
from caplang.runtime.search.blocks import Block

# Differences below these are rounding.
RELATIVE_NOISE = 1e-8
ABSOLUTE_NOISE = 1e-6


@dataclass(frozen=True)
class Event:
    """The state of a solve after some seconds, in the objective's own sense."""

    seconds: float
    stage: str
    objective: float | None
    bound: float | None
    gap: float | None


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    if objective == 0:
        return 0.0 if abs(bound) <= ABSOLUTE_NOISE else None
    return abs(objective - bound) / abs(objective)


def noise(value: float) -> float:
    return RELATIVE_NOISE * abs(value) + ABSOLUTE_NOISE


class Board:
    """Values and bounds are those of the blocks' problems, which are minimized."""

    def __init__(self, blocks: Sequence[Block], sign: int, gap: float, began: float, deadline: float) -> None:
        self.blocks, self.sign, self.gap = blocks, sign, gap
        self.began, self.deadline = began, deadline
        self.plans: list[Floats | None] = [None] * len(blocks)
        self.values = [math.inf] * len(blocks)
        self.bounds = [-math.inf] * len(blocks)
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
            self.verdict == "unbounded" or self._closed(value, sum(self.bounds), self.gap)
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
        return value < math.inf and (
            self.verdict == "unbounded" or self._closed(value, bound, self.allowance(block))
        )

    def offer(self, block: Block, plan: Floats, stage: str) -> bool:
        """Keep a plan if it is better than the best."""
        value = block.problem.value(plan)
        with self._lock:
            if better := value < self.values[block.number] - 1e-3 * noise(value):
                self.plans[block.number], self.values[block.number] = plan, value
                self._record(stage)
        return better

    def prove(self, block: Block, bound: float, stage: str) -> None:
        with self._lock:
            if bound > self.bounds[block.number]:
                self.bounds[block.number] = bound
                self._record(stage)

    def enter(self, stage: str) -> None:
        with self._lock:
            self.stage = stage
            self._record(stage)

    def note(self, message: str) -> None:
        with self._lock:
            if message not in self.notes:
                self.notes.append(message)

    def plan(self) -> Floats | None:
        """The best value of each of the model's columns, once every block has a plan."""
        x = np.empty(sum(len(block.columns) for block in self.blocks))
        for block, plan in zip(self.blocks, self.plans, strict=True):
            if plan is None:
                return None
            x[block.columns] = plan
        return x

    def now(self, stage: str | None = None) -> Event:
        value, bound = sum(self.values), sum(self.bounds)
        if value < bound <= value + 100 * noise(value):
            bound = value
        objective, proven = (
            self.sign * each + 0.0 if math.isfinite(each) else None for each in (value, bound)
        )
        seconds = time.monotonic() - self.began
        return Event(seconds, stage or self.stage, objective, proven, relative_gap(objective, proven))

    def _record(self, stage: str) -> None:
        event, history = self.now(stage), self.history
        # A bound that creeps up is recorded about once a second.
        if len(history) > 1 and event.seconds < history[-2].seconds + 1:
            earlier = {(each.stage, each.objective) for each in history[-2:]}
            if earlier == {(stage, event.objective)}:
                history.pop()
        history.append(event)

    @staticmethod
    def _closed(value: float, bound: float, gap: float) -> bool:
        return value - bound <= max(gap * abs(value), noise(value))
