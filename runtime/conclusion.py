"""From the state of a search to a result. Only what verifies is reported."""

import math
import os
import tempfile
from collections.abc import Mapping
from dataclasses import replace

from caplang.compiler.arrays import Floats
from caplang.compiler.model import Model
from caplang.runtime.result import Result, Status
from caplang.runtime.search.board import Board, noise
from caplang.runtime.search.masks import variable_values
from caplang.runtime.verification import Verification, verify
from caplang.spec.diagnostics import CapError, Diagnostic


class Conclusion:
    """Remembers the last plan that verified, in case a later one does not."""

    def __init__(self, model: Model, board: Board, strategy: str, relaxed: bool) -> None:
        self._model, self._board, self._relaxed = model, board, relaxed
        self._strategy = "relaxation" if relaxed else strategy
        self._verified: tuple[Mapping[str, Floats], Verification] | None = None
        self._checked = math.inf

    @property
    def has_news(self) -> bool:
        return sum(self._board.values) < self._checked and not self._board.verdict

    def so_far(self) -> Result:
        model, board = self._model, self._board
        if self.has_news:
            self._verify()
        last = board.now("end")
        status: Status = "no_solution"
        objective, bound, violation, plan = None, last.bound, None, None
        if board.verdict == "infeasible" or (board.verdict and sum(board.values) < math.inf):
            status, bound = board.verdict, None
        elif self._verified:
            plan, check = self._verified
            objective, violation = last.objective if self._relaxed else check.objective, check.max_violation
            assert objective is not None
            status, bound = self._judge(objective, bound)
        figures = last.seconds, model.rows, model.columns, self._strategy, self._relaxed, tuple(board.notes)
        result = Result(status, objective, bound, violation, *figures, _catalog=model.catalog, _values=plan)
        ending = replace(last, objective=objective, bound=bound, gap=result.gap)
        return replace(result, history=(*board.history, ending))

    def final(self, diagnosed: bool, out: str | os.PathLike[str] | None) -> Result:
        result, board = self.so_far(), self._board
        if diagnosed and result.status in ("infeasible", "unbounded"):
            from caplang.runtime.diagnosis import diagnose

            found = diagnose(self._model.catalog, result.status, board.deadline, relaxed=self._relaxed)
            result = replace(result, diagnosis=found, seconds=board.now().seconds)
        if out is not None:
            _save_or_rescue(result, out)
        return result

    def _verify(self) -> None:
        model, board = self._model, self._board
        self._checked, x = sum(board.values), board.plan()
        assert x is not None
        values = variable_values(model, x.clip(model.lower, model.upper))
        check = verify(model.catalog, values)
        if check.passed or self._relaxed:
            self._verified = values, check
        else:
            board.note(f"a plan was discarded, as it failed verification: {check.violations[0]}")

    def _judge(self, objective: float, bound: float | None) -> tuple[Status, float | None]:
        if bound is None:
            return "feasible", None
        distance = self._model.sign * (objective - bound)
        if distance < -1000 * noise(objective):
            self._board.note("the solver's bound is withheld, as the verified plan beats it")
            return "feasible", None
        if distance <= noise(objective):
            return "optimal", objective
        return "optimal" if distance <= self._board.gap * abs(objective) else "feasible", bound


def _save_or_rescue(result: Result, out: str | os.PathLike[str]) -> None:
    """The path was sound when the solve began. If it is not now, the plan must not be lost over it."""
    try:
        result.save(out)
    except CapError as fault:
        spare = tempfile.mkdtemp(prefix="cap-result-")
        result.save(spare)
        raise CapError(*fault.diagnostics, Diagnostic(f"the result is saved in `{spare}` instead")) from fault
