"""Run the steps of a strategy on one block."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from caplang.compiler.frame import Frame, spell
from caplang.runtime.search.board import noise
from caplang.runtime.search.duals import LatestValues, NoValues
from caplang.runtime.search.masks import Mask, selected
from caplang.runtime.search.searcher import Searcher
from caplang.runtime.search.stages import Limits
from caplang.spec import tree
from caplang.spec.diagnostics import error
from caplang.spec.program import Program

DIRECT = "direct"


def reads_values(program: Program, name: str) -> bool:
    """Whether a strategy's expressions read variables or duals, which ties independent blocks together."""
    nodes = list(tree.walk(program.strategies[name])) if name != DIRECT else []
    named: list[tree.Node] = []
    for node in nodes:
        match node:
            case tree.Run() if reads_values(program, node.strategy.name):
                return True
            case tree.Start():
                named.append(node.target)
            case tree.MaskLine(targets=targets) | tree.Project(variables=targets):
                named.extend(targets)
    values = (
        program.varying | set(program.constraints) | {program.objective.name if program.objective else ""}
    )
    targets_seen = set(map(id, named))
    return any(isinstance(n, tree.Ref) and n.name in values and id(n) not in targets_seen for n in nodes)


class Interpreter:
    def __init__(self, searcher: Searcher) -> None:
        self._searcher, self._model, self._board = searcher, searcher.model, searcher.board
        self._evaluator: LatestValues | None = None
        self._evaluated = searcher.latest
        self._trying = 0

    def run(self, name: str) -> None:
        if name == DIRECT:
            self._searcher.stage(DIRECT, Mask.free(self._model), Limits())
        else:
            self._steps(self._model.program.strategies[name].steps, Frame())

    @property
    def _done(self) -> bool:
        return self._board.settled(self._searcher.block)

    @property
    def _values(self) -> LatestValues:
        latest = self._searcher.latest
        if self._evaluator is None or not np.array_equal(latest, self._evaluated, equal_nan=True):
            self._evaluator, self._evaluated = (
                LatestValues(self._model, latest, self._searcher.solve_lp),
                latest,
            )
        return self._evaluator

    def _steps(self, steps: Sequence[tree.Step], frame: Frame) -> None:
        for step in steps:
            if self._done:
                return
            try:
                self._step(step, frame)
            except NoValues as missing:
                self._board.note(f"the step at {step.span} is skipped, as `{missing}` has no values yet")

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
                bindings = self._values.expand(step.domain, frame)
                for row in range(bindings.size):
                    self._steps(step.steps, bindings.take(np.array([row])))
            case tree.Try():
                self._try(step, frame)
            case tree.Project():
                for variable in step.variables:
                    searcher.project(selected(model, self._values, variable, None, frame)[1])
            case tree.BoundBy():
                searcher.bound_by(step.partition.name)

    def _stage(self, stage: tree.Stage, frame: Frame) -> None:
        mask, limits, method = Mask.free(self._model), {}, None
        for line in stage.lines:
            if isinstance(line, tree.Limit):
                limits[line.kind] = self._values.scalar(line.value, frame)
                if limits[line.kind] < 0:
                    raise error(f"`{line.kind}` is {limits[line.kind]:g}", line.span, "a limit is 0 or more")
            elif isinstance(line, tree.Run):
                method = partial(_run, line.strategy.name)
            else:
                for target in line.targets:
                    mask.apply(
                        line.action, selected(self._model, self._values, target, line.condition, frame)[1]
                    )
        name = spell(stage.name, frame.table(list(frame.roots)).labels(0))
        self._searcher.stage(name, mask, Limits(**limits), not self._trying, method)

    def _repeat(self, repeat: tree.Repeat, frame: Frame) -> None:
        count = np.inf if repeat.count is None else self._values.scalar(repeat.count, frame)
        if repeat.count and (count < 0 or not count.is_integer()):
            raise error(f"cannot repeat {count:g} times", repeat.count.span, "use a whole number, 0 or more")
        while count > 0 and not self._done:
            before, count = self._searcher.best, count - 1
            self._steps(repeat.steps, frame)
            if repeat.count is None and not self._gained(before):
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
        for row in np.argsort(-scores, kind="stable"):
            if scores[row] <= 0 or self._done:
                break
            if keys.labels(row) not in tried:
                tried.add(keys.labels(row))
                before = self._searcher.best
                self._steps(moves.steps, candidates.take(np.array([row])))
                self._searcher.return_to_best()
                if self._gained(before):
                    return not self._done
        return False

    def _gained(self, before: float) -> bool:
        best = self._searcher.best
        return best < before and before - best > 10 * noise(best)


def _run(strategy: str, searcher: Searcher) -> None:
    Interpreter(searcher).run(strategy)
