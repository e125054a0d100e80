"""Column generation: which columns to keep, how far to trust the master's prices, and when to end."""

import time
from collections import deque
from dataclasses import dataclass

from scipy.sparse import csr_array

from ...solvers.job import Job, Watcher
from ...solvers.session import Session
from .columns import Column, ColumnMaster
from .partition import Decomposition
from .pricing import Pricing

# How far a price may move at first, and at most, as a share of its size.
_FIRST_RADIUS, _MOST_RADIUS = 0.15, 2.0
# The most of the gap that the first box may promise, and how many boxes are tried for one round.
_FIRST_PROMISE, _RESIZES = 0.5, 8
# A round pays if it gains this share of the gap. After so many in a row that do not, there are no more.
PAYING, _IN_VAIN = 0.05, 2
# A column is dropped when the master has had no use for it so many times.
_MEMORY = 3
_LEAST_SECONDS = 5.0


@dataclass(frozen=True, eq=False)
class Proposal:
    """The prices to try next, and for each part the column that has most weight."""

    prices: csr_array
    favourites: list[Column]


class Generation:
    """One thread at a time may use it. `best` has the highest bound so far."""

    def __init__(self, first: Pricing) -> None:
        self.best = first
        self._used: deque[list[Column]] = deque(maxlen=_MEMORY)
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
        self, decomposition: Decomposition, new: list[Column], gap: float, watcher: Watcher
    ) -> Proposal | None:
        """None when other prices would gain little of the `gap` that is left."""
        columns = [*new, *(column for used in self._used for column in used)]
        if self._in_vain >= _IN_VAIN or len({column.part for column in columns}) < decomposition.parts:
            return None
        master, session = ColumnMaster(decomposition, self.best.prices, columns), Session()
        ends = time.monotonic() + max(_LEAST_SECONDS, 2 * self.best.seconds)
        # Whatever the prices, the parts' MIPs will leave this much open again.
        reached = decomposition.problem.offset + sum(
            each.bound + each.open_gap for each in self.best.clusters
        )
        is_first = not self._used
        for _ in range(_RESIZES):
            job = Job(master.boxed(radius := self._radius), seconds=ends - time.monotonic())
            if (solved := session.solve(job, watcher)).status != "optimal":
                return None
            self._promised = solved.bound - reached
            # A price may be mostly offset by another, so its size alone does not say how far it can move.
            if is_first and self._promised > _FIRST_PROMISE * gap:
                self._radius *= _FIRST_PROMISE * gap / self._promised / 2
            elif self._promised > 2 * PAYING * gap or radius >= _MOST_RADIUS:
                break
            else:
                is_first, self._radius = False, min(3 * radius, _MOST_RADIUS)
        self._radius = radius
        if solved.x is None or solved.duals is None or not self._promised > 2 * PAYING * gap:
            return None
        used = master.used(solved.x)
        self._used.append([*new, *used])
        return Proposal(master.prices(solved.duals), list({column.part: column for column in used}.values()))
