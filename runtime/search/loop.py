"""The one solve loop: a thread for each block, and the caller's own to watch over them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ..parallel.threads import Threads
from .blocks import Block
from .state import SearchState


class SolveLoop(ABC):
    """Runs once. A subclass is the place where a block's search runs."""

    def __init__(self, state: SearchState) -> None:
        self._state, self._threads = state, Threads()
        # Whether each block's search has ended by meeting its gap. A thread writes only its own block's, and
        # they are read only while no thread runs.
        self._has_met = [False] * len(state.blocks)

    def run(self, look: Callable[[], None] = lambda: None) -> bool:
        """Calls `look` every moment. Returns whether the search ended by itself, and not at Ctrl-C."""
        state, threads, has_ended = self._state, self._threads, False
        try:
            for block in self._in_order():
                threads.spawn(partial(self._work, block))
            while not self._is_over() and not threads.faults and (threads.wait() or self._reopen()):
                look()
            has_ended = True
        except KeyboardInterrupt:
            state.note("interrupted")
        finally:
            state.stop()
            self._close()
        with suppress(KeyboardInterrupt):
            threads.finish()
        return has_ended

    def _work(self, block: Block) -> None:
        self._has_met[block.number] = self._search(block)

    def _reopen(self) -> bool:
        """Where blocks' objectives cancel, each one's part of the gap can shrink after it was met."""
        state = self._state
        reopened = [
            block for block in state.blocks if self._has_met[block.number] and not state.settled(block)
        ]
        for block in reopened:
            self._threads.spawn(partial(self._work, block))
        return bool(reopened)

    def _in_order(self) -> list[Block]:
        return list(self._state.blocks)

    def _is_over(self) -> bool:
        return self._state.over

    @abstractmethod
    def _search(self, block: Block) -> bool:
        """Returns whether the block met the gap that it was set."""

    @abstractmethod
    def _close(self) -> None: ...
