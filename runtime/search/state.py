"""What all the threads of a solve share: the incumbents and bounds, the clock, and the history."""

import math
import re
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Final, Literal

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import ACCEPTED, ROUNDING
from .blocks import Block

Verdict = Literal["infeasible", "unbounded"]
INTERRUPTED = "interrupted"
WITHDRAWN = "a bound of the solver's is withdrawn, as a plan beats it"
# How many plans are kept to go back to, should the best fail verification. The first always is.
_EARLIER_PLANS = 16
_SMALL_BLOCKS_GAP = 0.001


@dataclass(frozen=True)
class Event:
    """The state of a solve after some seconds, in the objective's own sense."""

    seconds: float
    stage: str
    objective: float | None
    bound: float | None
    gap: float | None


@dataclass(frozen=True)
class Account:
    """A stage's seconds on a core, and what it took off the plan's cost and added to the bound.

    The first plan and the first bound are no gain, as there is nothing to measure them from.
    """

    seconds: float = 0.0
    plan_gain: float = 0.0
    bound_gain: float = 0.0


def relative_gap(objective: float | None, bound: float | None, noise: float = 0.0) -> float | None:
    if objective is None or bound is None:
        return None
    if abs(objective - bound) <= noise:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else None


@dataclass(frozen=True, eq=False)
class Standing:
    """One block's incumbent and bound, in the terms of its problem, which is minimized."""

    incumbent: Floats | None = None
    value: float = math.inf
    noise: float = 0.0
    bound: float = -math.inf
    # Those of its rows, once its LP has been solved whole.
    duals: Floats | None = None


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The search at one moment. It never changes, so what is read from one is in step without a lock."""

    standings: tuple[Standing, ...]
    # How far a plan may miss its block's rows.
    tolerance: float
    # Each time that every block had an incumbent, the blocks' incumbents. The last are the best.
    whole_plans: tuple[Sequence[Floats], ...] = ()
    verdict: Verdict | None = None
    is_stopped: bool = False
    stage: str = "start"
    notes: tuple[str, ...] = ()
    # By the stage's name as it is written, without the members that a loop gives it.
    accounts: Mapping[str, Account] = field(default_factory=dict)

    @cached_property
    def total(self) -> Standing:
        """The blocks' values, noises and bounds, added up."""
        figures = ((each.value, each.noise, each.bound) for each in self.standings)
        value, noise, bound = map(sum, zip(*figures, strict=True))
        return Standing(None, value, noise, bound)

    def is_within(self, gap: float, standing: Standing | None = None) -> bool:
        """Whether the whole, or else one block, has an incumbent that is good enough."""
        of = standing or self.total
        is_close = of.value - of.bound <= max(gap * abs(of.value), of.noise)
        return of.value < math.inf and (is_close or self.verdict == "unbounded")


class SearchState:
    """Changes only through its methods, each of which replaces the snapshot under the lock."""

    # With no room for other attributes, `state.verdict = ...` is an error.
    __slots__ = ("_history", "_lock", "_snapshot", "began", "blocks", "deadline", "gap", "sign")

    def __init__(
        self,
        blocks: Sequence[Block],
        sign: int,
        gap: float,
        began: float,
        deadline: float,
        tolerance: float = ACCEPTED,
    ) -> None:
        self.blocks: Final = blocks
        self.sign: Final = sign
        self.gap: Final = gap
        self.began: Final = began
        self.deadline: Final = deadline
        self._lock = threading.RLock()
        self._snapshot = Snapshot((Standing(),) * len(blocks), tolerance)
        self._history: list[Event] = []

    @property
    def snapshot(self) -> Snapshot:
        return self._snapshot

    @property
    def history(self) -> tuple[Event, ...]:
        with self._lock:
            return tuple(self._history)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def over(self) -> bool:
        """Whether every thread should stop."""
        now = self._snapshot
        return (
            now.is_stopped or self.seconds_left <= 0 or now.verdict == "infeasible" or now.is_within(self.gap)
        )

    def of(self, block: Block) -> Standing:
        return self._snapshot.standings[block.number]

    def allowance(self, block: Block) -> float:
        """The relative gap to which a block must be solved for the whole to reach its gap."""
        values, gap = [each.value for each in self._snapshot.standings], self.gap
        if len(values) > 1 and sum(values) < math.inf and any(values):
            gap *= abs(sum(values)) / sum(map(abs, values))
        # The smaller blocks leave most of a wide gap to the largest, for which it is hardest to close.
        return gap if block is self.blocks[-1] else min(gap, max(gap / 4, _SMALL_BLOCKS_GAP))

    def settled(self, block: Block) -> bool:
        """Whether there is no point in more work on a block, for now."""
        return self.over or self._snapshot.is_within(self.allowance(block), self.of(block))

    def offer(self, block: Block, plan: Floats, stage: str) -> bool:
        """Make a plan the incumbent if it is better."""
        value, noise = block.problem.value(plan), block.problem.noise(plan)
        with self._lock:
            if not value < (old := self.of(block)).value - noise / 1000:
                return False
            if is_beaten := old.bound > value + block.problem.leeway(plan):
                self.note(WITHDRAWN)
            bound = -math.inf if is_beaten else old.bound
            now = self._with(block, replace(old, incumbent=plan, value=value, noise=noise, bound=bound))
            plans = [each.incumbent for each in now.standings if each.incumbent is not None]
            if len(plans) == len(self.blocks):
                earlier = now.whole_plans[:1] + now.whole_plans[1:][-_EARLIER_PLANS:]
                now = replace(now, whole_plans=(*earlier, plans))
            self._snapshot = now
            self._book(stage, Account(plan_gain=old.value - value))
            self._record(stage)
        return True

    def prove(self, block: Block, bound: float, stage: str) -> None:
        with self._lock:
            if bound <= (old := self.of(block)).bound:
                return
            if old.incumbent is not None and bound > old.value + block.problem.leeway(old.incumbent):
                self.note(WITHDRAWN)
            else:
                self._snapshot = self._with(block, replace(old, bound=bound))
                self._book(stage, Account(bound_gain=min(bound, old.value) - min(old.bound, old.value)))
                self._record(stage)

    def keep_duals(self, block: Block, duals: Floats | None) -> None:
        with self._lock:
            self._snapshot = self._with(block, replace(self.of(block), duals=duals))

    def rule(self, verdict: Verdict) -> None:
        """One infeasible block makes the whole so, even if another is unbounded."""
        with self._lock:
            if self._snapshot.verdict != "infeasible":
                self._snapshot = replace(self._snapshot, verdict=verdict)

    def retract(self, plans: Sequence[Floats] | None) -> None:
        """Go back to these plans, or to none, and be stricter with those to come."""
        with self._lock:
            bare = tuple(replace(each, incumbent=None, value=math.inf) for each in self._snapshot.standings)
            self._snapshot = replace(self._snapshot, standings=bare, whole_plans=(), tolerance=ROUNDING)
            for block, plan in zip(self.blocks, plans or (), strict=False):
                self.offer(block, plan, self._snapshot.stage)

    def stop(self, is_stopped: bool = True) -> None:
        """Tell every thread to stop, or else let new ones start."""
        with self._lock:
            self._snapshot = replace(self._snapshot, is_stopped=is_stopped)

    def enter(self, stage: str) -> None:
        with self._lock:
            self._snapshot = replace(self._snapshot, stage=stage)
            self._record(stage)

    def spend(self, stage: str, seconds: float) -> None:
        with self._lock:
            self._book(stage, Account(seconds))

    def note(self, message: str) -> None:
        with self._lock:
            if message not in (notes := self._snapshot.notes):
                self._snapshot = replace(self._snapshot, notes=(*notes, message))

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
        total = (snapshot := self._snapshot).total
        objective, proven = (
            self.sign * each + 0.0 if math.isfinite(each) else None
            for each in (total.value, min(total.bound, total.value))
        )
        gap = relative_gap(objective, proven, total.noise)
        return Event(time.monotonic() - self.began, stage or snapshot.stage, objective, proven, gap)

    def _with(self, block: Block, standing: Standing) -> Snapshot:
        old, at = self._snapshot.standings, block.number
        return replace(self._snapshot, standings=(*old[:at], standing, *old[at + 1 :]))

    def _book(self, stage: str, more: Account) -> None:
        accounts, name = self._snapshot.accounts, re.split(r"[\[:]", stage)[0]
        pairs = zip(astuple(accounts.get(name, Account())), astuple(more), strict=True)
        total = Account(*(old + (new if math.isfinite(new) else 0) for old, new in pairs))
        self._snapshot = replace(self._snapshot, accounts={**accounts, name: total})

    def _record(self, stage: str) -> None:
        event, history = self.now(stage), self._history
        # A bound that creeps up is recorded about once a second.
        if len(history) > 1 and event.seconds < history[-2].seconds + 1:
            earlier = {(each.stage, each.objective) for each in history[-2:]}
            if earlier == {(stage, event.objective)}:
                history.pop()
        history.append(event)
