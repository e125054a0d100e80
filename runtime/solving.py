"""Solve a compiled model: start the search on each block, and watch over it."""

import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from ..compiler.base.arrays import Floats
from ..compiler.ir.model import GroundModel
from ..spec.diagnostics import CapError, did_you_mean, error
from ..spec.program import Program
from .parallel.cores import Cores, available_cores
from .parallel.threads import Threads
from .results import saving
from .results.conclusion import Conclusion
from .results.result import Result
from .search import blocks
from .search.leases import Lease
from .search.masks import Mask
from .search.searcher import Searcher
from .search.stages import StageLimits
from .search.state import Event, SearchState
from .search.strategies import DIRECT, Interpreter, reads_values
from .solvers import backends
from .solvers.job import Solver

# Smaller problems are solved in threads, since a process takes longer to start than they do to solve.
_ISOLATE_FROM = 2500

MaskedStage = tuple[str, Mask, StageLimits]


@dataclass(frozen=True)
class Options:
    """`time_limit` counts from `began`, a reading of `time.monotonic`. `start` has NaN for no value."""

    strategy: str | Sequence[MaskedStage] | None = None
    gap: float = 0.001
    time_limit: float | None = None
    jobs: int | None = None
    relax: bool = False
    solver: Solver = field(default_factory=Solver)
    start: Mapping[str, Floats] | None = None
    out: str | os.PathLike[str] | None = None
    progress: Callable[[Event], None] | None = None
    began: float | None = None
    diagnose: bool = True
    # Whether this process can be lost without harm, and so needs no other to shield it from HiGHS.
    expendable: bool = False


def solve(model: GroundModel, options: Options) -> Result:
    return _Solve(model, options).run()


def strategy_name(program: Program, asked: str | None) -> str:
    known = [*program.strategies, DIRECT]
    if asked is None or (asked == "default" and asked not in known):
        return "default" if "default" in known else DIRECT
    if asked not in known:
        cure = f"{did_you_mean(asked, known)} {program.name} has: {', '.join(known)}"
        raise error(f"there is no strategy `{asked}`", cure=cure.strip())
    return asked


def run_steps(searcher: Searcher, strategy: str | Sequence[MaskedStage], options: Options) -> None:
    """All that is to be done on one block."""
    if options.relax:
        searcher.relaxation()
        return
    if options.start is not None:
        searcher.start_from(options.start)
    if isinstance(strategy, str):
        Interpreter(searcher).run(strategy)
        searcher.finish()
    else:
        for name, mask, limits in strategy:
            searcher.stage(name, mask, limits)


class _Solve:
    def __init__(self, model: GroundModel, options: Options) -> None:
        began = time.monotonic() if options.began is None else options.began
        _check(model, options)
        self._model, self._options = model, options
        asked = options.strategy
        self._steps = strategy_name(model.program, asked) if isinstance(asked, str | None) else asked
        name = self._steps if isinstance(self._steps, str) else "stages"
        is_tied = isinstance(self._steps, str) and not options.relax and reads_values(model.program, name)
        nonzeros, limit = model.matrix().nnz, math.inf if options.time_limit is None else options.time_limit
        is_shielded = nonzeros >= _ISOLATE_FROM and (limit < math.inf or not options.expendable)
        is_isolated = is_shielded or backends.needs_a_process(options.solver)
        self._start_cores = partial(Cores, options.jobs or available_cores(), is_isolated, options.solver.log)
        self._cores = self._start_cores()
        # Time is held back for verifying and saving the plan.
        reserve = min(nonzeros * (1e-6 if options.out is None else 2e-6), limit / 4)
        self._state = SearchState(
            blocks.split(model, not is_tied), model.sign, options.gap, began, began + limit - reserve
        )
        self._conclusion = Conclusion(model, self._state, name, options.relax)
        self._threads = Threads()
        self._settled: list[Searcher] = []

    def run(self) -> Result:
        state, options = self._state, self._options
        # The search judges a plan by the linear model. If the spec disagrees, it goes on more strictly.
        if self._search_all() and not self._conclusion.settle() and state.seconds_left > 0:
            state.interrupted, self._cores = False, self._start_cores()
            self._search_all()
        return self._conclusion.final(options.diagnose, options.out)

    def _search_all(self) -> bool:
        """Returns whether the search ended by itself."""
        state, has_ended = self._state, False
        self._settled.clear()
        try:
            for block in state.blocks:
                lease = Lease(block, state, self._cores)
                searcher = Searcher(self._model, lease, self._options.solver, self._threads)
                self._threads.spawn(partial(self._search, searcher))
            self._watch()
            has_ended = True
        except KeyboardInterrupt:
            state.note("interrupted")
        finally:
            state.interrupted = True
            self._cores.close()
        with suppress(KeyboardInterrupt):
            self._threads.finish()
        return has_ended

    def _search(self, searcher: Searcher) -> None:
        run_steps(searcher, self._steps, self._options)
        if self._state.settled(searcher.block):
            self._settled.append(searcher)

    def _reopen(self) -> bool:
        """Where blocks' objectives cancel, each one's share of the gap can shrink after it was met."""
        reopened = [searcher for searcher in self._settled if not self._state.settled(searcher.block)]
        for searcher in reopened:
            self._settled.remove(searcher)
            self._threads.spawn(partial(self._search, searcher))
        return bool(reopened)

    def _watch(self) -> None:
        state, options, next_save = self._state, self._options, 0.0
        while not state.over and not self._threads.faults and (self._threads.wait() or self._reopen()):
            if options.progress:
                options.progress(state.now())
            now = time.monotonic()
            if options.out is not None and self._conclusion.has_news and now >= next_save and not state.over:
                try:
                    if (result := self._conclusion.so_far()).objective is not None:
                        result.save(options.out)
                except CapError as fault:
                    state.note(f"a plan could not be saved along the way: {fault.diagnostics[0].message}")
                # Saving holds up the search, so it is kept to a tenth of the time.
                next_save = time.monotonic() + 10 * (time.monotonic() - now)


def _check(model: GroundModel, options: Options) -> None:
    if not 0 <= options.gap < math.inf:
        raise error(f"the gap is {options.gap}", cure="give a fraction from 0 up, such as 0.001 for 0.1%")
    if options.time_limit is not None and not options.time_limit >= 0:
        raise error(f"the time limit is {options.time_limit}", cure="give a number of seconds")
    if options.jobs is not None and options.jobs < 1:
        raise error(f"the number of jobs is {options.jobs}", cure="give a whole number from 1 up")
    backends.check(options.solver)
    if options.out is not None:
        saving.check_target(model.program, options.out)
