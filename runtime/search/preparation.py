"""What a block's searchers share: the masters that their stages solve, and the relaxation's estimate."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from ...compiler.base.arrays import Bools, mask_of
from ...compiler.ir.model import GroundModel, sections_of
from ..solvers.job import Outcome
from .benders.master import BendersMaster
from .benders.subproblems import NotProjectable
from .blocks import Block
from .estimates import Estimate
from .implied.tightening import STAGE, ImpliedRows, converge, tightened
from .leases import Lease
from .masters import Master
from .repair import Repairer
from .state import SearchState

_RELAXATION_ACCURACY = 2e-5
# The most that one preparation takes of the time left, and the seconds that stand for no limit.
_SHARE, _UNTIMED = 1 / 3, 600.0


def share_of_time(state: SearchState, at_most: float = math.inf) -> float:
    return min(_SHARE * (state.seconds_left if state.deadline < math.inf else _UNTIMED), at_most)


class Preparation:
    """Several threads prepare, so it changes under its lock."""

    def __init__(self, model: GroundModel, block: Block, state: SearchState) -> None:
        self._model, self._block, self._state = model, block, state
        self.unprojected = self._repairer = Repairer(Master(block), state)
        self.to_project = np.zeros(len(block.columns), bool)
        self._projected = self.to_project.copy()
        self._lock = threading.RLock()
        # The block with its implied rows, and an estimate of that relaxation's solution.
        self.tight: tuple[Block, Estimate | None] = block, None
        self._is_tightened = self.is_bounded = False
        self._to_converge: list[Callable[[Lease, float], None]] = []

    def project(self, columns: Bools) -> None:
        self.to_project = self.to_project | columns

    def projected(self, lease: Lease, seconds: float = math.inf) -> Repairer:
        """The master with everything projected out that the strategy has named so far."""
        problem = self._block.problem
        projected = self.to_project & mask_of(problem.matrix.indices, problem.columns)
        if pairs := self._block.nonlinear:
            projected[pairs.left] = projected[pairs.right] = False
        if not projected.any():
            return self.unprojected
        with self._lock:
            if (projected != self._projected).any() and not lease.is_done:
                with lease.core("projection"):
                    # The wait for a core may have been long.
                    if not lease.is_done:
                        self._project(
                            projected, lease, time.monotonic() + share_of_time(self._state, seconds)
                        )
            return self._repairer

    def _project(self, columns: Bools, lease: Lease, ends: float) -> None:
        self._projected = columns
        try:
            master = BendersMaster(self.tight[0], columns, lambda: lease.is_done or time.monotonic() > ends)
            self._repairer = Repairer(master, self._state)
        except NotProjectable:
            self.stop_projecting()

    def stop_projecting(self) -> None:
        self._state.note(
            "nothing is projected, as Benders cuts cannot describe what the named variables cost"
        )
        with self._lock:
            self._repairer = self.unprojected

    def relax(self, repairer: Repairer, lease: Lease, seconds: float = math.inf) -> Outcome:
        """Solve a master's relaxation, with the cuts that are found in so many seconds."""
        self.is_bounded = True
        with lease.core("relaxation"):
            if lease.is_done:
                return Outcome("stopped")
            try:
                return repairer.relax(_RELAXATION_ACCURACY, time.monotonic() + seconds)
            except NotProjectable:
                return Outcome("failed")

    def tighten(self, lease: Lease) -> None:
        """Once. A master that is projected already stays as it is."""
        with self._lock:
            if self._is_tightened:
                return
            self._is_tightened, block = True, self._block
        with lease.core(STAGE):
            implied = ImpliedRows(block.problem, sections_of(self._model.row_sections, block.rows))
        rows, estimate = tightened(lease, implied, share_of_time(self._state))
        with self._lock:
            self.tight = block.with_rows(rows), estimate
            if rows.shape[0]:
                is_current = self._repairer is self.unprojected
                self.unprojected = Repairer(Master(self.tight[0]), self._state)
                self._repairer = self.unprojected if is_current else self._repairer
            self.is_bounded |= estimate is not None
            if estimate and not estimate.is_exact:
                self._to_converge = [partial(converge, self.tight[0].problem, implied, estimate)]

    def converge(self, lease: Lease) -> None:
        """Turn the estimate into a closer bound, once. A first plan is worth more, so this waits."""
        with self._lock:
            pending, self._to_converge = self._to_converge, []
        for work in pending:
            work(lease, share_of_time(self._state) / 2)
