"""Run the steps of a strategy on one block."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np

from ...compiler.base.depth import recursive
from ...compiler.bind.frame import Frame, spell
from ...spec.checks.references import names_reached
from ...spec.checks.steps import check_idle, idle_steps
from ...spec.diagnostics import error
from ...spec.program import AUTO, DIRECT, Program
from ...spec.syntax import tree
from ..solvers import backends
from ..solvers.job import Status
from . import automatic
from .duals import LatestValues, NoValues
from .masks import Mask, selected
from .searcher import Searcher
from .stages import StageLimits


def reads_values(program: Program, name: str) -> bool:
    """Whether a strategy's expressions read variables or duals, which ties independent blocks together."""
    nodes = [node for strategy in _reached(program, name) for node in tree.walk(strategy)]
    named: list[tree.Node] = []
    for node in nodes:
        match node:
            case tree.Start():
                named.append(node.target)
            case tree.MaskLine(targets=targets) | tree.Project(variables=targets):
                named.extend(targets)
    values = {*program.varying, *program.constraints, *program.objectives}
    targets_seen = set(map(id, named))
    return any(isinstance(n, tree.Ref) and n.name in values and id(n) not in targets_seen for n in nodes)


def unmentioned(program: Program, name: str) -> list[str]:
    """The variables that neither a strategy nor an objective names."""
    named = names_reached([*_reached(program, name), *program.objectives.values()], program.expressions)
    return [each for each in program.variables if program.objective and each not in named]


def _reached(program: Program, name: str) -> Iterator[tree.Strategy]:
    """A strategy and all that it runs, each once."""
    pending, seen = [name], {*program.runnable} - {*program.strategies}
    while pending:
        if (name := pending.pop()) not in seen:
            seen.add(name)
            yield (strategy := program.strategies[name])
            pending += [node.strategy.name for node in tree.walk(strategy) if isinstance(node, tree.Run)]


class Interpreter:
    def __init__(self, searcher: Searcher) -> None:
        self._searcher, self._model, self._state = searcher, searcher.model, searcher.state
        self._evaluator: LatestValues | None = None
        self._evaluated = searcher.latest
        self._trying = 0
        self._unfinished_stages = 0
        # The passes of the enclosing loops that hold no stage, multiplied.
        self._idle_passes = 1.0
        # For each strategy, a state that it was seen to leave as it was.
        self._spent: dict[str, object] = {}

    def run(self, name: str) -> None:
        searcher, strategies = self._searcher, self._model.program.strategies
        if name not in strategies:
            # A solver that tells nothing until it ends would always seem to be behind.
            reports = backends.capabilities(searcher.lease.solver).reports
            if name == AUTO and reports and automatic.has_choices(searcher.block):
                searcher.meanwhile(_run_chosen)
            self._count(searcher.stage(DIRECT, Mask.free(self._model), StageLimits()))
        elif self._spent.get(name) != (before := self._situation):
            self.steps(strategies[name].steps, Frame())
            if self._situation == before:
                self._spent[name] = before

    @property
    def _situation(self) -> object:
        """All that steps depend on. Those that leave it as it was would do so again, so they need not."""
        latest = hashlib.blake2b(self._searcher.latest.tobytes()).digest()
        return self._searcher.best, latest, self._unfinished_stages, bool(self._trying)

    def _count(self, status: Status) -> None:
        """A stage that was cut short may do better another time."""
        self._unfinished_stages += status not in ("optimal", "infeasible", "unresolved")

    @property
    def _done(self) -> bool:
        return self._searcher.lease.is_done

    @property
    def _values(self) -> LatestValues:
        latest = self._searcher.latest
        if self._evaluator is None or not np.array_equal(latest, self._evaluated, equal_nan=True):
            self._evaluator = LatestValues(self._model, latest, self._searcher.solve_lp)
            self._evaluated = latest
        return self._evaluator

    @recursive
    def steps(self, steps: Sequence[tree.Step], frame: Frame) -> None:
        for step in steps:
            if self._done:
                return
            try:
                self._step(step, frame)
            except NoValues as missing:
                self._state.note(f"the step at {step.span} is skipped, as `{missing}` has no values yet")

    def _step(self, step: tree.Step, frame: Frame) -> None:
        searcher, model = self._searcher, self._model
        match step:
            case tree.Start():
                inner, columns = selected(model, self._values, step.target, step.condition, frame)
                searcher.set_values(columns, self._values.number(step.value, inner))
            case tree.Stage():
                self._stage(step, frame)
            case tree.Run():
                self.run(step.strategy.name)
            case tree.Repeat():
                self._repeat(step, frame)
            case tree.Loop():
                self._loop(step, frame)
            case tree.Try():
                self._try(step, frame)
            case tree.Project():
                for variable in step.variables:
                    searcher.project(selected(model, self._values, variable, None, frame)[1])
            case tree.BoundBy():
                searcher.bound_by(step.partition.name)
            case tree.Tighten():
                searcher.tighten()
            case tree.Dive():
                searcher.dive()
            case tree.SearchBy():
                searcher.search_by([ref.name for ref in step.sets])
            case tree.Meanwhile():
                searcher.meanwhile(lambda other: Interpreter(other).steps(step.steps, frame))

    def _stage(self, stage: tree.Stage, frame: Frame) -> None:
        mask, limits, method = Mask.free(self._model), {}, None
        for line in stage.lines:
            if isinstance(line, tree.Limit):
                limits[line.kind] = self._values.scalar(line.value, frame)
                if limits[line.kind] < 0:
                    raise error(f"`{line.kind}` is {limits[line.kind]:g}", line.span, "a limit is 0 or more")
            elif isinstance(line, tree.Run):
                method = partial(run_strategy, line.strategy.name)
            else:
                for target in line.targets:
                    _, columns = selected(self._model, self._values, target, line.condition, frame)
                    mask.apply(line.action, columns)
        if (share := limits.pop("time_share", None)) is not None and self._state.deadline < math.inf:
            seconds = share * (self._state.deadline - self._state.began)
            limits["time_limit"] = min(seconds, limits.get("time_limit", math.inf))
        name = spell(stage.name, frame.table(list(frame.roots)).labels(0))
        self._count(self._searcher.stage(name, mask, StageLimits(**limits), not self._trying, method))

    @contextmanager
    def _passes(self, loop: tree.Repeat | tree.Loop | tree.Try, count: float) -> Iterator[None]:
        """Refuse a long loop without a stage, now that its count is known."""
        outer = self._idle_passes
        if (steps := idle_steps(loop.steps, self._model.program.idle)) is not None:
            check_idle(outer * count * max(steps, 1), loop.span)
            self._idle_passes *= count
        try:
            yield
        finally:
            self._idle_passes = outer

    def _loop(self, loop: tree.Loop, frame: Frame) -> None:
        bindings = self._values.expand(loop.domain, frame)
        with self._passes(loop, bindings.size):
            for row in range(bindings.size):
                if self._done:
                    return
                self.steps(loop.steps, bindings.take(np.array([row])))

    def _repeat(self, repeat: tree.Repeat, frame: Frame) -> None:
        count = np.inf if repeat.count is None else self._values.scalar(repeat.count, frame)
        if repeat.count and (count < 0 or not count.is_integer()):
            raise error(f"cannot repeat {count:g} times", repeat.count.span, "use a whole number, 0 or more")
        with self._passes(repeat, count if repeat.count else 1):
            while count > 0 and not self._done:
                best, situation, count = self._searcher.best, self._situation, count - 1
                self.steps(repeat.steps, frame)
                if self._situation == situation or (repeat.count is None and not self._gained(best)):
                    return

    def _try(self, moves: tree.Try, frame: Frame) -> None:
        """The moves are ranked again at each better plan, and a move that does not give one is undone."""
        tried: set[tuple[object, ...]] = set()
        self._trying += 1
        try:
            while self._try_until_better(moves, frame, tried):
                pass
        finally:
            self._trying -= 1

    def _try_until_better(self, moves: tree.Try, frame: Frame, tried: set[tuple[object, ...]]) -> bool:
        self._searcher.return_to_best()
        candidates = self._values.expand(moves.domain, frame)
        scores, keys = self._values.number(moves.score, candidates), candidates.table(list(candidates.roots))
        with self._passes(moves, int((scores > 0).sum())):
            for row in np.argsort(-scores, kind="stable"):
                if scores[row] <= 0 or self._done:
                    break
                if keys.labels(row) not in tried:
                    tried.add(keys.labels(row))
                    before = self._searcher.best
                    self.steps(moves.steps, candidates.take(np.array([row])))
                    self._searcher.return_to_best()
                    if self._gained(before):
                        return not self._done
        return False

    def _gained(self, before: float) -> bool:
        best = self._searcher.best
        return best < before and before - best > 10 * self._state.of(self._searcher.block).noise


def run_strategy(strategy: str, searcher: Searcher) -> None:
    Interpreter(searcher).run(strategy)


def project_as(strategy: str, searcher: Searcher) -> None:
    """Only what a strategy projects, for the stages that come before it."""
    for each in _reached(searcher.model.program, strategy):
        Interpreter(searcher).steps([step for step in each.steps if isinstance(step, tree.Project)], Frame())


def solve_projected(strategy: str, searcher: Searcher) -> None:
    project_as(strategy, searcher)
    searcher.stage(DIRECT, Mask.free(searcher.model), StageLimits())


def _run_chosen(searcher: Searcher) -> None:
    """Choosing takes time, so it is left until the direct solve has had its head start."""
    with searcher.lease.core():
        choice = None if searcher.lease.is_done else automatic.choose(searcher.model, searcher.block)
    if choice:
        Interpreter(searcher).steps([step for _, step in choice.steps()], Frame())
