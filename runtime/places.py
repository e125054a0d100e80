"""Where the solve loop searches a block: on this machine's cores, or as a task on a cluster."""

import math
import time
from dataclasses import replace
from functools import partial

from ..compiler.ir.model import GroundModel
from ..spec.diagnostics import CapError
from .options import Options
from .parallel.cluster import Cluster
from .parallel.cores import Cores, available_cores
from .search.blocks import Block
from .search.leases import Lease
from .search.loop import SolveLoop
from .search.masks import variable_values
from .search.searcher import Searcher
from .search.state import SearchState, Snapshot
from .search.strategies import run_strategy


class OnCores(SolveLoop):
    def __init__(self, model: GroundModel, state: SearchState, options: Options, isolated: bool) -> None:
        super().__init__(state)
        self._options = options
        self._cores = Cores(options.jobs or available_cores(), isolated, options.solver.log)
        leases = (Lease(block, state, self._cores, options.solver) for block in state.blocks)
        self._searchers = [Searcher(model, lease, self._threads) for lease in leases]

    def _search(self, block: Block) -> bool:
        searcher, options = self._searchers[block.number], self._options
        if options.relax:
            searcher.relaxation()
            return False
        if options.start is not None:
            searcher.start_from(options.start)
        if isinstance(options.strategy, str | None):
            searcher.run(partial(run_strategy, options.strategy_in(searcher.model.program)))
        else:
            for name, mask, limits in options.strategy:
                searcher.stage(name, mask, limits)
        return self._state.settled(block)

    def _close(self) -> None:
        self._cores.close()


class OnCluster(SolveLoop):
    """A block's plan comes back only when its search ends, so it is waited for even past the deadline."""

    def __init__(self, model: GroundModel, state: SearchState, options: Options, address: str) -> None:
        super().__init__(state)
        self._model, self._options = model, options.for_task(options.jobs or 1)
        self._cluster = Cluster(address, options.jobs or 1, options.say)
        # The gap that each block was last set. Only its own thread has to do with it.
        self._gaps = [math.inf] * len(state.blocks)

    def _search(self, block: Block) -> bool:
        state, options, before = self._state, self._options, self._gaps[block.number]
        gap = self._gaps[block.number] = options.gap if before == math.inf else 0.9 * state.allowance(block)
        if (now := state.snapshot).whole_plans:
            start = variable_values(self._model, state.in_the_model(now.whole_plans[-1]))
            options = replace(options, start=start)
        # Machines share no clock, so each task is told its part of the time, should they have to take turns.
        seconds = max(state.seconds_left, 0) / math.ceil(len(state.blocks) / self._cluster.slots())
        options = replace(options, gap=gap, time_limit=seconds)
        task = partial(_search_alone, self._model, replace(block, number=0), options, now.tolerance)
        ((_, found),) = self._cluster.run([task])
        if not isinstance(found, CapError):
            state.merge(block, found, f"block {block.number + 1}")
        elif not state.snapshot.is_stopped:
            raise found
        return not isinstance(found, CapError) and gap < before and found.is_within(gap)

    def _in_order(self) -> list[Block]:
        """The largest first, since it ends last."""
        return list(reversed(self._state.blocks))

    def _is_over(self) -> bool:
        return self._state.snapshot.verdict == "infeasible"

    def _close(self) -> None:
        self._cluster.close()


def _search_alone(model: GroundModel, block: Block, options: Options, tolerance: float) -> Snapshot:
    assert options.time_limit is not None
    began = time.monotonic()
    state = SearchState([block], model.sign, options.gap, began, began + options.time_limit, tolerance)
    OnCores(model, state, options, isolated=True).run()
    return replace(state.snapshot, whole_plans=())
