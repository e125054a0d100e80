"""One solve whose independent blocks are searched on a cluster, a task for each."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from ..compiler.base.arrays import Floats
from ..compiler.ir.model import GroundModel
from ..spec.diagnostics import error
from .parallel.cores import Cores
from .parallel.tasks import Failure
from .parallel.threads import Threads
from .parallel.workers import Say, Workers, quiet
from .results import saving
from .results.conclusion import Conclusion
from .results.result import Result
from .search.blocks import Block, split
from .search.leases import Lease
from .search.masks import variable_values
from .search.searcher import Searcher
from .search.state import SearchState
from .search.strategies import reads_values
from .solving import Options, run_steps, strategy_name
from .studies.settings import StudySettings

# Of a time limit, what is held back for sending, verifying and saving.
_RESERVE = 0.1


@dataclass(frozen=True)
class _Task:
    model: GroundModel
    block: Block
    options: Options


@dataclass(frozen=True)
class _Found:
    plan: Floats | None
    bound: float
    verdict: str | None
    notes: Sequence[str]


def solve_on_cluster(model: GroundModel, options: Options, address: str, say: Say = quiet) -> Result:
    """As `solve`, but a block's plan comes back only when its search ends."""
    began = time.monotonic() if options.began is None else options.began
    if not isinstance(options.strategy, str | None):
        raise error("a cluster runs only the strategies of the spec", cure="declare the stages as a strategy")
    StudySettings(None, options.gap, options.time_limit, options.solver, options.jobs, address).check()
    strategy = strategy_name(model.program, options.strategy)
    if options.out is not None:
        saving.check_target(model.program, options.out)
    blocks = split(model, options.relax or not reads_values(model.program, strategy))
    seconds = math.inf if options.time_limit is None else options.time_limit * (1 - _RESERVE)
    state = SearchState(blocks, model.sign, options.gap, began, began + seconds)
    shipped = replace(options, strategy=strategy, out=None, progress=None, began=None, jobs=options.jobs or 1)
    with Workers(options.jobs, address, say) as workers:
        try:
            _search_all(workers, model, state, shipped, options)
            # Where the blocks' objectives cancel, their own gaps are too wide for the whole.
            if state.whole_plans and not state.over and not options.relax:
                size = sum(map(abs, state.values))
                if (net := abs(sum(state.values)) / size if size else 1) < 0.99:
                    start = variable_values(model, state.in_the_model(state.whole_plans[-1]))
                    again = replace(shipped, gap=options.gap * net * 0.9, start=start)
                    _search_all(workers, model, state, again, options)
        except KeyboardInterrupt:
            state.note("interrupted")
    return Conclusion(model, state, strategy, options.relax).final(options.diagnose, options.out)


def _search_all(
    workers: Workers, model: GroundModel, state: SearchState, shipped: Options, options: Options
) -> None:
    # The largest first, since it ends last.
    blocks = state.blocks[::-1]
    # Machines share no clock, so each task is told its part of the time, should they have to take turns.
    turns = math.ceil(len(blocks) / workers.slots())
    limit = None if options.time_limit is None else max(state.seconds_left, 0) / turns
    tasks = [_Task(model, block, replace(shipped, time_limit=limit)) for block in blocks]
    for at, found in workers.run(_search, tasks):
        if isinstance(found, Failure):
            raise found.error
        stage = f"block {blocks[at].number + 1}"
        for note in found.notes:
            state.note(note)
        if found.plan is not None:
            state.offer(blocks[at], found.plan, stage)
        state.prove(blocks[at], found.bound, stage)
        if found.verdict == "infeasible":
            state.verdict = "infeasible"
            return
        if found.verdict:
            state.verdict = "unbounded"
        if options.progress:
            options.progress(state.now(stage))


def _search(task: _Task) -> _Found:
    options, block, began = task.options, replace(task.block, number=0), time.monotonic()
    deadline = math.inf if options.time_limit is None else began + options.time_limit
    state = SearchState([block], task.model.sign, options.gap, began, deadline)
    cores = Cores(options.jobs or 1, isolated=True, log=options.solver.log)
    threads = Threads()
    searcher = Searcher(task.model, Lease(block, state, cores), options.solver, threads)
    try:
        threads.spawn(partial(run_steps, searcher, str(options.strategy), options))
        while not state.over and not threads.faults and threads.wait():
            pass
    finally:
        state.interrupted = True
        cores.close()
    threads.finish()
    return _Found(state.plans[0], state.bounds[0], state.verdict, state.notes.copy())
