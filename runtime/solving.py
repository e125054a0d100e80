"""Solve a compiled model: split it into blocks, run the solve loop on them, and conclude."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ..compiler.base.arrays import Floats
from ..compiler.bind.locks import has_locks
from ..compiler.ir.model import GroundModel
from ..spec.diagnostics import CapError
from .options import Options
from .parallel import processes
from .ranking import Ranking
from .results import saving
from .results.conclusion import Conclusion
from .results.edits import StartingPlan
from .results.result import Result
from .search import blocks
from .search.loop import SolveLoop
from .search.searcher import Searcher
from .search.state import SearchState
from .search.strategies import project_as, reads_values, run_strategy, solve_projected, unmentioned
from .solvers import backends

__all__ = ["Options", "solve", "start_worker"]

# Smaller problems are solved in threads, since a process takes longer to start than they do to solve.
_ISOLATE_FROM = 2500


def solve(model: GroundModel, options: Options, start: StartingPlan | None = None) -> Result:
    if start:
        options = replace(options, start=start.values)
    if model.program.later_objectives and not options.relax:
        result = Ranking(model, options, _solve_one).run()
    else:
        result = _solve_one(model, options, lambda result: result)
    if start:
        result = start.with_notes(result)
    if options.out is not None:
        # Pricing takes one more LP, for which a time limit that is all but spent has no room.
        is_late = (
            result.seconds > 0.9 * (math.inf if options.time_limit is None else options.time_limit)
            and result.columns > _ISOLATE_FROM
        )
        saving.save_or_rescue(
            result, options.out, "tables" if options.dual_tables else "none" if is_late else "if_quick"
        )
    return result


def _solve_one(model: GroundModel, options: Options, restated: Callable[[Result], Result]) -> Result:
    return _Solve(model, options, restated).run()


def start_worker(model: GroundModel, options: Options) -> bool:
    """Whether solvers will run in processes of their own. If so, the first starts now, on another core."""
    solver, is_timed = options.solver, options.time_limit is not None
    lengths = np.diff(model.matrix().indptr)
    # An envelope's many tangents are little work.
    envelopes = (each.where for each in model.row_sections if blocks.role_of(each.origin) == blocks.ENVELOPE)
    size = lengths.sum() - sum(lengths[rows].sum() for rows in envelopes)
    is_shielded = size >= _ISOLATE_FROM and (is_timed or not options.expendable)
    # A log is taken from standard output, and a solver's options may change what threads share.
    is_isolated = (
        is_shielded or solver.log or bool(solver.options) or not backends.capabilities(solver).threadsafe
    )
    if is_isolated and options.scheduler is None:
        processes.warm(solver.log)
    return bool(is_isolated)


class _Solve:
    def __init__(self, model: GroundModel, options: Options, restated: Callable[[Result], Result]) -> None:
        began = time.monotonic() if options.began is None else options.began
        options.check()
        if options.out is not None:
            saving.check_target(model.program, options.out)
        self._model, self._options, self._next_save = model, options, 0.0
        self._restated = restated
        name = options.strategy_in(model.program)
        is_named = isinstance(options.strategy, str | None)
        is_tied = is_named and not options.relax and reads_values(model.program, name)
        nonzeros, limit = model.matrix().nnz, math.inf if options.time_limit is None else options.time_limit
        self._is_isolated = start_worker(model, options)
        # Time is held back for verifying and saving the plan.
        seconds = limit - min(nonzeros * (1e-6 if options.out is None else 2e-6), limit / 4)
        self._state = SearchState(
            blocks.split(model, not is_tied), model.sign, options.gap, began, began + seconds
        )
        loose = unmentioned(model.program, name) if is_named and not options.relax else []
        # A start that is feasible stays as it was given, unless it is bettered.
        loose = loose if options.start is None or has_locks(model.program) else []
        self._conclusion = Conclusion(model, self._state, name, options.relax, loose)

    def run(self) -> Result:
        # The search judges a plan by the linear model. If the spec disagrees, it goes on more strictly.
        if self._search() and not self._conclusion.settle() and self._state.seconds_left > 0:
            self._state.stop(False)
            self._search()
        return self._conclusion.final(self._options)

    def _search(self) -> bool:
        loop = SolveLoop(
            self._model, self._state, self._options.cores(self._is_isolated), self._options.solver
        )
        return loop.run(self._search_block, self._look)

    def _search_block(self, searcher: Searcher) -> bool:
        options = self._options
        if options.relax:
            searcher.relaxation()
            return False
        if options.start is not None:
            self._start(searcher, options.start)
        if isinstance(options.strategy, str | None):
            searcher.run(partial(run_strategy, options.strategy_in(searcher.model.program)))
        else:
            for name, mask, limits in options.strategy:
                searcher.stage(name, mask, limits)
        return self._state.settled(searcher.block)

    def _start(self, searcher: Searcher, values: Mapping[str, Floats]) -> None:
        program, options = searcher.model.program, self._options
        if not has_locks(program) or not isinstance(options.strategy, str | None):
            searcher.start_from(values)
            return
        searcher.start_from(values, partial(solve_projected, name := options.strategy_in(program)))
        project_as(name, searcher)
        searcher.adapt_to_locks()

    def _look(self) -> None:
        state, options = self._state, self._options
        if options.progress:
            options.progress(state.now())
        now = time.monotonic()
        is_due = now >= self._next_save and not state.over
        if options.out is not None and is_due and self._conclusion.has_news:
            try:
                if (result := self._conclusion.so_far()).objective is not None:
                    saving.save(self._restated(result), options.out, "none")
            except CapError as fault:
                state.note(f"a plan could not be saved along the way: {fault.diagnostics[0].message}")
            # Saving holds up the search, so it is kept to a tenth of the time.
            self._next_save = time.monotonic() + 10 * (time.monotonic() - now)
