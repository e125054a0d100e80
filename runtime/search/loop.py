"""The one solve loop: a thread for each block, and the caller's own to watch over them."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ...compiler.ir.model import GroundModel
from ..parallel.cores import Cores
from ..parallel.threads import Threads
from ..solvers.job import Solver
from .leases import Lease
from .searcher import Searcher
from .state import INTERRUPTED, SearchState


class SolveLoop:
    """Runs once, and closes the cores."""

    def __init__(self, model: GroundModel, state: SearchState, cores: Cores, solver: Solver) -> None:
        self._state, self._cores, self._threads = state, cores, Threads()
        leases = (Lease(block, state, cores, solver) for block in state.blocks)
        self._searchers = [Searcher(model, lease, self._threads) for lease in leases]
        # Whether each block's search has ended by meeting its gap. A thread writes only its own block's, and
        # they are read only while no thread runs.
        self._has_met = [False] * len(state.blocks)

    def run(self, search: Callable[[Searcher], bool], look: Callable[[], None]) -> bool:
        """`search` says whether its block met the gap that it was set, and `look` is called every moment.

        Returns whether the search ended by itself, and not at Ctrl-C.
        """
        state, threads, has_ended = self._state, self._threads, False
        try:
            for searcher in self._searchers:
                threads.spawn(partial(self._work, search, searcher))
            while not state.over and not threads.faults and (threads.wait() or self._reopen(search)):
                look()
            has_ended = True
        except KeyboardInterrupt:
            state.note(INTERRUPTED)
        finally:
            state.stop()
            self._cores.close()
        with suppress(KeyboardInterrupt):
            threads.finish()
        return has_ended

    def _work(self, search: Callable[[Searcher], bool], searcher: Searcher) -> None:
        self._has_met[searcher.block.number] = search(searcher)

    def _reopen(self, search: Callable[[Searcher], bool]) -> bool:
        """Where blocks' objectives cancel, each one's part of the gap can shrink after it was met."""
        met = (each for each in self._searchers if self._has_met[each.block.number])
        reopened = [each for each in met if not self._state.settled(each.block)]
        for searcher in reopened:
            self._threads.spawn(partial(self._work, search, searcher))
        return bool(reopened)
