"""One solve whose independent blocks are searched on a cluster, a task for each."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from caplang.compiler.arrays import Floats
from caplang.compiler.model import Model
from caplang.runtime import saving
from caplang.runtime.conclusion import Conclusion
from caplang.runtime.result import Result
from caplang.runtime.search.blocks import Block, split
from caplang.runtime.search.board import Board
from caplang.runtime.search.masks import variable_values
from caplang.runtime.search.searcher import Searcher
from caplang.runtime.search.strategies import reads_values
from caplang.runtime.search.timeshare import Share
from caplang.runtime.solvers.cores import Cores
from caplang.runtime.solving import Options, run_steps, strategy_name
from caplang.runtime.studies.limits import Limits
from caplang.runtime.studies.tasks import Failure
from caplang.runtime.studies.workers import Say, Workers, quiet
from caplang.runtime.threads import Threads
from caplang.spec.diagnostics import error

# Of a time limit, what is held back for sending, verifying and saving.
_RESERVE = 0.1


@dataclass(frozen=True)
class _Task:
    model: Model
    block: Block
    options: Options


@dataclass(frozen=True)
class _Found:
    plan: Floats | None
    bound: float
    verdict: str | None
    notes: Sequence[str]


def solve_on_cluster(model: Model, options: Options, address: str, say: Say = quiet) -> Result:
    """As `solve`, but a block's plan comes back only when its search ends."""
    began = time.monotonic() if options.began is None else options.began
    if not isinstance(options.strategy, str | None):
        raise error("a cluster runs only the strategies of the spec", cure="declare the stages as a strategy")
    Limits(None, options.gap, options.time_limit, options.solver, options.jobs, address).check()
    strategy = strategy_name(model.program, options.strategy)
    if options.out is not None:
        saving.check_target(model.program, options.out)
    blocks = split(model, options.relax or not reads_values(model.program, strategy))
    seconds = math.inf if options.time_limit is None else options.time_limit * (1 - _RESERVE)
    board = Board(blocks, model.sign, options.gap, began, began + seconds)
    shipped = replace(options, strategy=strategy, out=None, progress=None, began=None, jobs=options.jobs or 1)
    with Workers(options.jobs, address, say) as workers:
        try:
            _search_all(workers, model, board, shipped, options)
            # Where the blocks' objectives cancel, their own gaps are too wide for the whole.
            if board.whole_plans and not board.over and not options.relax:
                size = sum(map(abs, board.values))
                if (share := abs(sum(board.values)) / size if size else 1) < 0.99:
                    start = variable_values(model, board.in_the_model(board.whole_plans[-1]))
                    again = replace(shipped, gap=options.gap * share * 0.9, start=start)
                    _search_all(workers, model, board, again, options)
        except KeyboardInterrupt:
            board.note("interrupted")
    return Conclusion(model, board, strategy, options.relax).final(options.diagnose, options.out)


def _search_all(workers: Workers, model: Model, board: Board, shipped: Options, options: Options) -> None:
    # The largest first, since it ends last.
    blocks = board.blocks[::-1]
    # Machines share no clock, so each task is told its part of the time, should they have to take turns.
    turns = math.ceil(len(blocks) / workers.slots())
    limit = None if options.time_limit is None else max(board.seconds_left, 0) / turns
    tasks = [_Task(model, block, replace(shipped, time_limit=limit)) for block in blocks]
    for at, found in workers.run(_search, tasks):
        if isinstance(found, Failure):
            raise found.error
        stage = f"block {blocks[at].number + 1}"
        for note in found.notes:
            board.note(note)
        if found.plan is not None:
            board.offer(blocks[at], found.plan, stage)
        board.prove(blocks[at], found.bound, stage)
        if found.verdict == "infeasible":
            board.verdict = "infeasible"
            return
        if found.verdict:
            board.verdict = "unbounded"
        if options.progress:
            options.progress(board.now(stage))


def _search(task: _Task) -> _Found:
    options, block, began = task.options, replace(task.block, number=0), time.monotonic()
    deadline = math.inf if options.time_limit is None else began + options.time_limit
    board = Board([block], task.model.sign, options.gap, began, deadline)
    cores = Cores(options.jobs or 1, isolated=True, log=options.solver.log)
    threads = Threads()
    searcher = Searcher(task.model, Share(block, board, cores), options.solver, threads)
    try:
        threads.spawn(partial(run_steps, searcher, str(options.strategy), options))
        while not board.over and not threads.faults and threads.wait():
            pass
    finally:
        board.interrupted = True
        cores.close()
    threads.finish()
    return _Found(board.plans[0], board.bounds[0], board.verdict, board.notes.copy())
