"""How the threads of a solve take turns at the cores."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from caplang.runtime.search.blocks import Block
from caplang.runtime.search.board import Board
from caplang.runtime.solvers.cores import Core, Cores

_FIRST_TURN = 20.0


class Share:
    """One thread's claim. A block without a plan goes first, then the one that has had least for its size."""

    def __init__(self, block: Block, board: Board, cores: Cores) -> None:
        self.block, self.board, self._cores = block, board, cores
        self._weight = _weight(block)
        self._used = 0.0

    def another(self) -> "Share":
        """For a second thread on the same block."""
        return Share(self.block, self.board, self._cores)

    def within(self, board: Board) -> "Share":
        """For the one block of a stage's own board."""
        return Share(board.blocks[0], board, self._cores)

    @property
    def cores(self) -> int:
        return self._cores.count

    @property
    def is_awaited(self) -> bool:
        return self._cores.contended

    def turn(self) -> float:
        """How long a solve may keep a core that others wait for. Turns grow, since a MIP starts afresh."""
        open_weight = sum(_weight(block) for block in self.board.blocks if not self.board.settled(block))
        fraction = min(1.0, self._cores.count * self._weight / max(open_weight, self._weight))
        if math.isfinite(left := self.board.seconds_left):
            return left * min(fraction, 0.6)
        return max(_FIRST_TURN, 2 * self._used)

    @contextmanager
    def core(self) -> Iterator[Core]:
        has_plan = self.board.plans[self.block.number] is not None
        with self._cores.take((has_plan, self._used / self._weight, self.block.number)) as core:
            began = time.monotonic()
            try:
                yield core
            finally:
                self._used += time.monotonic() - began


def _weight(block: Block) -> float:
    return math.sqrt(block.problem.columns + 1)
