"""Steps that run on spare cores, and when a solver that has the whole model should make way for them."""

import math
import threading
import time
from collections.abc import Callable

from ..parallel.threads import Threads
from .heuristics.local_search import LocalSearch
from .leases import Lease
from .preparation import Preparation

# An easy model is solved before any such step begins, and so gives the same plan in every run.
HEAD_START = 1.0
# Where no core is spare: the seconds, and the share of the run, after which a gap this wide gives one up.
PATIENCE, _PATIENT_SHARE, _WIDE_GAP = 5.0, 0.1, 0.02
# A solver is behind if it lacks this share of the gap that is left.
_BEHIND = 0.2
_MOMENT = 0.02


class Meanwhile:
    def __init__(self, lease: Lease, preparation: Preparation, threads: Threads) -> None:
        self.lease, self._preparation, self._threads = lease.spare(), preparation, threads
        self.search: LocalSearch | None = None
        self._began, self._thread = time.monotonic(), threading.current_thread()

    def start(self, steps: Callable[[], None]) -> None:
        def work() -> None:
            while time.monotonic() < self._began + HEAD_START and not self.lease.is_done:
                self.lease.ended.wait(_MOMENT)
            if not self.lease.is_done:
                steps()

        self._thread = self._threads.spawn(work)

    def overtakes(self, bound: float) -> bool:
        """Whether a stage that has proved only this much should give up its core, and start again later."""
        state, (tight, estimate) = self.lease.state, self._preparation.tight
        standing = state.of(self.lease.block)
        if not self.lease.has_run:
            seconds = state.deadline - state.began
            patience = max(PATIENCE, _PATIENT_SHARE * seconds if seconds < math.inf else 0)
            # Starting again puts off its first plan, which the other steps may not find either.
            patience *= 3 if standing.incumbent is None else 1
            is_wide = not standing.value - bound < _WIDE_GAP * abs(standing.value)
            return is_wide and time.monotonic() > self._began + patience and self._thread.is_alive()
        ours = max(standing.bound, tight.problem.value(estimate.x) if estimate else -math.inf)
        is_behind = ours - bound > _BEHIND * min(max(standing.value - ours, 0), abs(ours))
        return is_behind and (self.search is not None or self.lease.is_wanted)

    def join_in(self, lease: Lease, bound: float) -> None:
        """Leave the core to these steps until they come to their search, and then while that pays.

        A solver that has come to a `bound` will raise it further on their master, if it can have a core.
        """
        self.lease.is_spare = False
        while self.search is None and self._thread.is_alive() and not lease.is_done:
            self._thread.join(_MOMENT)
        if self.search and lease.cores == 1:
            while self.search.pays() and self._thread.is_alive() and not lease.is_done:
                self._thread.join(_MOMENT)
        elif self.search and bound == -math.inf:
            self.search.work(lease, self.search.pays)
        self.lease.is_spare = True
