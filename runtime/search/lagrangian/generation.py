"""Column generation: which columns to keep, how far to trust the master's prices, and when to end."""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.sparse import csr_array

from ....compiler.base.tolerances import FAR
from ...solvers.job import Job, Outcome, Watcher
from ...solvers.session import Session
from .columns import ColumnMaster, PartPlan
from .partition import Decomposition
from .pricing import Pricing

# How far a price may move at first, and at most, as a share of its size.
_FIRST_RADIUS, _MOST_RADIUS = 0.15, 2.0
# The most of the gap that the first box may promise, and how often it is made smaller for that.
_FIRST_PROMISE, _RESIZES = 0.5, 5
# A round pays if it gains this share of the gap. After so many in a row that do not, there are no more.
PAYING, _IN_VAIN = 0.05, 2
# A column is dropped when the master has had no use for it so many times.
_MEMORY = 3
# The master may take as long as a pass, and longer for more parts than this, where merging is slow.
_LEAST_SECONDS, _FEW_PARTS = 0.5, 10


@dataclass(frozen=True, eq=False)
class Proposal:
    """For each part the column that has most weight, and the prices to try next, if any are worth it."""

    favourites: Sequence[PartPlan] = ()
    prices: csr_array | None = None


class Generation:
    """One thread at a time may use it. `best` has the highest bound so far."""

    def __init__(self, first: Pricing) -> None:
        self.best = first
        # Where no plan exists the bound rises without end, and the prices would overflow.
        self._ceiling = first.bound + FAR * (1 + abs(first.bound))
        self._used: deque[list[PartPlan]] = deque(maxlen=_MEMORY)
        self._radius, self._promised, self._in_vain = _FIRST_RADIUS, 0.0, 0

    def judge(self, tried: Pricing, gap: float) -> None:
        """Trust the master further where its promise was kept."""
        if tried is not self.best:
            gain = tried.bound - self.best.bound
            pace = 2 if gain > self._promised / 2 else 1 if gain > self._promised / 10 else 0.3
            self._radius = min(pace * self._radius, _MOST_RADIUS)
            self._in_vain = 0 if gain > PAYING * gap else self._in_vain + 1
            self.best = tried if gain > 0 else self.best

    def propose(
        self, decomposition: Decomposition, new: list[PartPlan], gap: float, watcher: Watcher
    ) -> Proposal:
        """`gap` is what better prices might gain at most."""
        columns = [*new, *(column for used in self._used for column in used)]
        if len({column.part for column in columns}) < decomposition.parts:
            return Proposal()
        master = ColumnMaster(decomposition, self.best.prices, columns)
        solved = self._solve(master, decomposition.problem.offset, gap, watcher)
        if solved.status != "optimal" or solved.x is None or solved.duals is None:
            return Proposal()
        used = master.used(solved.x)
        self._used.append([*new, *used])
        goes_on = self._in_vain < _IN_VAIN and self._promised > 2 * PAYING * gap
        goes_on = goes_on and self.best.bound < self._ceiling
        favourites = list({column.part: column for column in used}.values())
        return Proposal(favourites, master.prices(solved.duals) if goes_on else None)

    def _solve(self, master: ColumnMaster, offset: float, gap: float, watcher: Watcher) -> Outcome:
        """In a box that is not so small that it promises little, nor at first so large as to mislead."""
        seconds = max(_LEAST_SECONDS, self.best.seconds) * max(1, len(self.best.clusters) / _FEW_PARTS)
        session, ends = Session(), time.monotonic() + seconds
        # Whatever the prices, the parts' MIPs will leave this much open again.
        reached = offset + sum(each.bound + each.open_gap for each in self.best.clusters)

        def within(radius: float) -> Outcome:
            outcome = session.solve(Job(master.boxed(radius), seconds=ends - time.monotonic()), watcher)
            if outcome.status == "optimal":
                self._radius, self._promised = radius, outcome.bound - reached
            return outcome

        solved, before = within(self._radius), 0.0
        # A price may be mostly offset by another, so its size alone does not say how far it can move.
        for _ in range(0 if self._used else _RESIZES):
            if solved.status == "optimal" and self._promised > _FIRST_PROMISE * gap:
                solved = within(self._radius * _FIRST_PROMISE * gap / self._promised / 2)
        while 1.5 * before < self._promised <= 2 * PAYING * gap and self._radius < _MOST_RADIUS:
            before = self._promised
            if (wider := within(min(3 * self._radius, _MOST_RADIUS))).status == "optimal":
                solved = wider
        return solved
