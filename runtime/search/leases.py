"""How the threads of a solve take turns at the cores."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from ..parallel.cores import Cores
from ..parallel.jobs import solve_on
from ..solvers.job import Job, Outcome, Solver, Watcher
from .blocks import Block
from .state import SearchState

Solve = Callable[[Job, Watcher], Outcome]
_FIRST_TURN = 20.0


class Lease:
    """A claim on a core. A block without a plan goes first, then the one that has had least for its size."""

    def __init__(self, block: Block, state: SearchState, cores: Cores, solver: Solver) -> None:
        self.block, self.state, self._cores, self.solver = block, state, cores, solver
        self._weight = _weight(block)
        self._used, self._lock = 0.0, threading.Lock()
        self.has_run = self.is_spare = self._is_for_a_bound = False
        # Ends the work of the leases that share it.
        self.ended = threading.Event()

    def another(self, state: SearchState | None = None) -> "Lease":
        """For a second thread on the same block, or for the one block of a stage's own search state."""
        lease = Lease(state.blocks[0] if state else self.block, state or self.state, self._cores, self.solver)
        lease.is_spare, lease.ended = self.is_spare, self.ended
        return lease

    def for_a_bound(self) -> "Lease":
        """For work that gives no plan, and so waits for every block that lacks one."""
        lease = self.another()
        lease._is_for_a_bound = True
        return lease

    def spare(self) -> "Lease":
        """For work that takes only the cores that nobody else wants, and that can be ended by itself."""
        lease = self.another()
        lease.is_spare, lease.ended = True, threading.Event()
        return lease

    @property
    def is_done(self) -> bool:
        return self.ended.is_set() or self.state.settled(self.block)

    @property
    def cores(self) -> int:
        return self._cores.count

    @property
    def blocks_without_plans(self) -> int:
        return sum(each.incumbent is None for each in self.state.snapshot.standings)

    @property
    def is_awaited(self) -> bool:
        return self._cores.contended

    @property
    def is_wanted(self) -> bool:
        """Whether anyone waits, if only for a spare core."""
        return self._cores.is_short

    def turn(self) -> float:
        """How long a solve may keep a core that others wait for. Turns grow, since a MIP starts afresh."""
        open_weight = sum(_weight(block) for block in self.state.blocks if not self.state.settled(block))
        fraction = min(1.0, self._cores.count * self._weight / max(open_weight, self._weight))
        if math.isfinite(left := self.state.seconds_left):
            return left * min(fraction, 0.6)
        return max(_FIRST_TURN, 2 * self._used)

    @contextmanager
    def core(self, stage: str | None = None) -> Iterator[Solve]:
        """Hold a core for a stage, with the way to give its solver a job."""
        can_wait = self._is_for_a_bound or self.state.of(self.block).incumbent is not None
        with self._cores.take(
            (can_wait, self._used / self._weight, self.block.number), self.is_spare
        ) as core:
            began, self.has_run = time.monotonic(), True
            if stage is not None:
                self.state.enter(stage)
            try:
                yield lambda job, watcher: solve_on(core, replace(job, solver=self.solver), watcher)
            finally:
                with self._lock:
                    self._used += (seconds := time.monotonic() - began)
                if stage is not None:
                    self.state.spend(stage, seconds)


def _weight(block: Block) -> float:
    return math.sqrt(block.problem.columns + 1)
