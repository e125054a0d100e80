"""Solve a compiled model: start the search on each block, watch over it, and report only what verifies."""

import math
import os
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from caplang.compiler.arrays import Floats
from caplang.compiler.model import Model
from caplang.runtime import saving
from caplang.runtime.result import Result, Status
from caplang.runtime.search import blocks
from caplang.runtime.search.board import Board, Event, noise
from caplang.runtime.search.masks import Mask, variable_values
from caplang.runtime.search.searcher import Searcher
from caplang.runtime.search.stages import Limits
from caplang.runtime.search.strategies import DIRECT, Interpreter, reads_values
from caplang.runtime.search.timeshare import Share
from caplang.runtime.solvers import others
from caplang.runtime.solvers.cores import Cores, available_cores
from caplang.runtime.verification import Verification, verify
from caplang.spec.diagnostics import CapError, Diagnostic, did_you_mean, error
from caplang.spec.program import Program

# Smaller problems are solved in threads, since a process takes longer to start than they do to solve.
_ISOLATE_FROM = 2500
_TICK_SECONDS = 0.02

MaskedStage = tuple[str, Mask, Limits]


@dataclass(frozen=True)
class Options:
    """`time_limit` counts from `began`, a reading of `time.monotonic`. `start` has NaN for no value."""

    strategy: str | Sequence[MaskedStage] | None = None
    gap: float = 0.001
    time_limit: float | None = None
    jobs: int | None = None
    relax: bool = False
    solver: str = "highs"
    start: Mapping[str, Floats] | None = None
    out: str | os.PathLike[str] | None = None
    progress: Callable[[Event], None] | None = None
    began: float | None = None
    diagnose: bool = True


def solve(model: Model, options: Options) -> Result:
    return _Solve(model, options).run()


def strategy_name(program: Program, asked: str | None) -> str:
    known = [*program.strategies, DIRECT]
    if asked is None or (asked == "default" and asked not in known):
        return "default" if "default" in known else DIRECT
    if asked not in known:
        cure = f"{did_you_mean(asked, known)} {program.name} has: {', '.join(known)}"
        raise error(f"there is no strategy `{asked}`", cure=cure.strip())
    return asked


class _Solve:
    def __init__(self, model: Model, options: Options) -> None:
        began = time.monotonic() if options.began is None else options.began
        _check(model, options)
        self._model, self._options = model, options
        asked = options.strategy
        self._stages = None if asked is None or isinstance(asked, str) else asked
        self._strategy = "stages"
        if asked is None or isinstance(asked, str):
            self._strategy = strategy_name(model.program, asked)
        nonzeros = model.matrix().nnz
        isolated = nonzeros >= _ISOLATE_FROM or options.solver != "highs"
        self._cores = Cores(options.jobs or available_cores(), isolated)
        separately = (
            options.relax or self._stages is not None or not reads_values(model.program, self._strategy)
        )
        # Time is held back for verifying and saving the plan.
        reserve = nonzeros * (2e-6 if options.out is None else 4e-6)
        deadline = began + (
            math.inf
            if options.time_limit is None
            else options.time_limit - min(reserve, options.time_limit / 4)
        )
        self._board = Board(blocks.split(model, separately), model.sign, options.gap, began, deadline)
        self._threads: list[threading.Thread] = []
        self._settled: list[Searcher] = []
        self._faults: list[BaseException] = []
        self._verified: tuple[Mapping[str, Floats], Verification] | None = None
        self._checked = math.inf
        self._next_save = 0.0

    def run(self) -> Result:
        board = self._board
        shares = [Share(block, board, self._cores) for block in board.blocks]
        searchers = [Searcher(self._model, share, self._options.solver, self._spawn) for share in shares]
        try:
            for searcher in searchers:
                self._spawn(partial(self._search, searcher))
            self._watch()
        except KeyboardInterrupt:
            board.note("interrupted")
        finally:
            board.interrupted = True
            self._cores.close()
            patience = time.monotonic() + 1
            for thread in self._threads:
                thread.join(max(0, patience - time.monotonic()))
        if self._faults:
            raise self._faults[0]
        result = self._result()
        if result.status in ("infeasible", "unbounded") and self._options.diagnose:
            from caplang.runtime.diagnosis import diagnose

            found = diagnose(self._model.catalog, result.status, board.deadline, relaxed=self._options.relax)
            result = replace(result, diagnosis=found, seconds=board.now().seconds)
        if self._options.out is not None:
            _save_or_rescue(result, self._options.out)
        return result

    def _spawn(self, work: Callable[[], object]) -> threading.Thread:
        def guarded() -> None:
            try:
                work()
            except BaseException as fault:
                self._faults.append(fault)

        thread = threading.Thread(target=guarded, daemon=True)
        thread.start()
        self._threads.append(thread)
        return thread

    def _search(self, searcher: Searcher) -> None:
        board, block = self._board, searcher.block
        if self._options.relax:
            searcher.relaxation()
            return
        if self._options.start is not None:
            searcher.start_from(self._options.start)
        if self._stages is not None:
            for name, mask, limits in self._stages:
                searcher.stage(name, mask, limits)
            return
        Interpreter(searcher).run(self._strategy)
        if board.settled(block):
            self._settled.append(searcher)

    def _reopen(self) -> bool:
        """Where blocks' objectives cancel, each one's share of the gap can shrink after it was met."""
        reopened = [searcher for searcher in self._settled if not self._board.settled(searcher.block)]
        for searcher in reopened:
            self._settled.remove(searcher)
            self._spawn(partial(self._search, searcher))
        return bool(reopened)

    def _watch(self) -> None:
        board, options = self._board, self._options
        while not board.over and not self._faults:
            running = [thread for thread in self._threads.copy() if thread.is_alive()]
            if not running and not any(thread.is_alive() for thread in self._threads) and not self._reopen():
                return
            for thread in running[:1]:
                thread.join(_TICK_SECONDS)
            if options.progress:
                options.progress(board.now())
            now = time.monotonic()
            if options.out is not None and sum(board.values) < self._checked and now >= self._next_save:
                try:
                    if (result := self._result()).objective is not None:
                        result.save(options.out)
                except CapError as fault:
                    board.note(f"a plan could not be saved along the way: {fault.diagnostics[0].message}")
                self._next_save = time.monotonic() + 10 * (time.monotonic() - now)

    def _result(self) -> Result:
        model, board, options = self._model, self._board, self._options
        value, x = sum(board.values), board.plan()
        if x is not None and value < self._checked and not board.verdict:
            self._checked = value
            values = variable_values(model, x.clip(model.lower, model.upper))
            check = verify(model.catalog, values)
            if check.passed or options.relax:
                self._verified = values, check
            else:
                board.note(f"a plan was discarded, as it failed verification: {check.violations[0]}")
        last = board.now("end")
        status: Status = "no_solution"
        objective, bound, violation, plan = None, last.bound, None, None
        if board.verdict == "infeasible" or (board.verdict and x is not None):
            status, bound = board.verdict, None
        elif self._verified:
            plan, check = self._verified
            objective, violation = last.objective if options.relax else check.objective, check.max_violation
            assert objective is not None
            status, bound = self._judge(objective, bound)
        result = Result(
            status,
            objective,
            bound,
            violation,
            last.seconds,
            model.rows,
            model.columns,
            "relaxation" if options.relax else self._strategy,
            options.relax,
            tuple(board.notes),
            _catalog=model.catalog,
            _values=plan,
        )
        ending = replace(last, objective=objective, bound=bound, gap=result.gap)
        return replace(result, history=(*board.history, ending))

    def _judge(self, objective: float, bound: float | None) -> tuple[Status, float | None]:
        if bound is None:
            return "feasible", None
        distance = self._model.sign * (objective - bound)
        if distance < -1000 * noise(objective):
            self._board.note("the solver's bound is withheld, as the verified plan beats it")
            return "feasible", None
        if distance <= noise(objective):
            return "optimal", objective
        return "optimal" if distance <= self._options.gap * abs(objective) else "feasible", bound


def _save_or_rescue(result: Result, out: str | os.PathLike[str]) -> None:
    """The path was sound when the solve began. If it is not now, the plan must not be lost over it."""
    try:
        result.save(out)
    except CapError as fault:
        spare = tempfile.mkdtemp(prefix="cap-result-")
        result.save(spare)
        raise CapError(*fault.diagnostics, Diagnostic(f"the result is saved in `{spare}` instead")) from fault


def _check(model: Model, options: Options) -> None:
    if not 0 <= options.gap < math.inf:
        raise error(f"the gap is {options.gap}", cure="give a fraction from 0 up, such as 0.001 for 0.1%")
    if options.time_limit is not None and not options.time_limit >= 0:
        raise error(f"the time limit is {options.time_limit}", cure="give a number of seconds")
    if options.jobs is not None and options.jobs < 1:
        raise error(f"the number of jobs is {options.jobs}", cure="give a whole number from 1 up")
    if options.solver != "highs":
        others.check_installed(options.solver)
    if options.out is not None:
        saving.check_target(model.program, options.out)
