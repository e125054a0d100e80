"""From the state of a search to a result. Only a verified plan is reported, and no claim it refutes."""

import math
import operator
import os
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from caplang.compiler.arrays import Floats
from caplang.compiler.model import Model
from caplang.compiler.tolerances import FAR, FEASIBILITY
from caplang.runtime.result import Result, Status
from caplang.runtime.search import doubts
from caplang.runtime.search.board import WITHDRAWN, Board, Event, relative_gap
from caplang.runtime.search.cleaning import cleaned
from caplang.runtime.search.masks import variable_values
from caplang.runtime.verification import Verification, verify
from caplang.spec.diagnostics import CapError, Diagnostic

# Cleaning a plan may take the first however late it is, and never more than the second.
_CLEANING_SECONDS = 0.5, 10.0


@dataclass(frozen=True)
class _Verified:
    """`plans` are the blocks'. `value` is what the search made of them, before any cleaning."""

    plans: Sequence[Floats]
    values: Mapping[str, Floats]
    check: Verification
    value: float


class Conclusion:
    """Remembers the best plan that verified, in case a later one does not."""

    def __init__(self, model: Model, board: Board, strategy: str, relaxed: bool) -> None:
        self._model, self._board, self._relaxed = model, board, relaxed
        self._strategy = "relaxation" if relaxed else strategy
        self._verified: _Verified | None = None
        self._checked = self._settled = math.inf

    @property
    def has_news(self) -> bool:
        return sum(self._board.values) < self._checked and not self._board.verdict

    def settle(self) -> bool:
        """Clean and verify the search's best plan. If it fails, go back to the best that does not."""
        board = self._board
        if board.verdict or (value := sum(board.values)) >= self._settled:
            return True
        self._checked = self._settled = value
        best, *earlier = reversed(board.whole_plans)
        if self._relaxed:
            return self._verify(best) is None
        ends, clean = time.monotonic() + float(np.clip(board.seconds_left, *_CLEANING_SECONDS)), list(best)
        with suppress(KeyboardInterrupt):
            for block in board.blocks:
                clean[block.number] = cleaned(block, best[block.number], ends - time.monotonic())
        failure = self._verify(clean, value)
        was_cleaned = any(map(operator.is_not, clean, best))
        if failure is None or (was_cleaned and self._verify(best) is None):
            return True
        board.note(f"a plan was discarded, as it failed verification: {failure}")
        known = math.inf if self._verified is None else board.value_of(self._verified.plans)
        for plans in earlier:
            if board.value_of(plans) >= known or self._verify(plans) is None:
                break
        board.retract(None if self._verified is None else self._verified.plans)
        self._checked = self._settled = sum(board.values)
        return False

    def so_far(self) -> Result:
        model, board = self._model, self._board
        if self.has_news:
            self._checked = board.value_of(plans := board.whole_plans[-1])
            self._verify(plans)
        last, verified, noise = board.now("end"), self._verified, 0.0
        status: Status = "no_solution"
        objective, bound, violation, plan = None, last.bound, None, None
        verdict = board.verdict if board.verdict == "infeasible" or sum(board.values) < math.inf else None
        if (bound is not None or verdict) and (reason := self._reason_for_doubt()):
            board.note(f"nothing is proven, as {reason}")
            bound = verdict = None
        if verdict:
            status, bound = verdict, None
        elif verified:
            plan, violation = verified.values, verified.check.max_violation
            objective = last.objective if self._relaxed else verified.check.objective
            assert objective is not None
            noise = self._noise(verified)
            status, bound = self._judge(objective, bound, verified.plans, noise)
        figures = last.seconds, model.rows, model.columns, self._strategy, self._relaxed, tuple(board.notes)
        result = Result(
            status, objective, bound, violation, *figures, _catalog=model.catalog, _values=plan, _noise=noise
        )
        ending = replace(last, objective=objective, bound=bound, gap=result.gap)
        return replace(result, history=(*(self._upheld(event, ending) for event in board.history), ending))

    def final(self, diagnosed: bool, out: str | os.PathLike[str] | None) -> Result:
        self.settle()
        result, board = self.so_far(), self._board
        if diagnosed and result.status in ("infeasible", "unbounded"):
            from caplang.runtime.diagnosis import diagnose

            found = diagnose(self._model.catalog, result.status, board.deadline, relaxed=self._relaxed)
            result = replace(result, diagnosis=found, seconds=board.now().seconds)
        if out is not None:
            _save_or_rescue(result, out)
        return result

    def _verify(self, plans: Sequence[Floats], value: float | None = None) -> str | None:
        """Keep the plans if they verify, and else say why not."""
        model = self._model
        values = variable_values(model, self._board.in_the_model(plans).clip(model.lower, model.upper))
        check = verify(model.catalog, values)
        if not check.passed and not self._relaxed:
            return str(check.violations[0])
        self._verified = _Verified(
            plans, values, check, self._board.value_of(plans) if value is None else value
        )
        return None

    def _noise(self, verified: _Verified) -> float:
        """With the little that cleaning, or adding far origins back, has moved the objective."""
        objective = self._model.sign * verified.check.objective
        has_origins = any((abs(block.scaling.origin) > FAR).any() for block in self._board.blocks)
        most = 100 * FEASIBILITY * max(1, abs(objective)) if has_origins else FEASIBILITY * abs(objective)
        return self._board.noise_of(verified.plans) + min(abs(objective - verified.value), most)

    def _reason_for_doubt(self) -> str | None:
        pairs = zip(self._board.blocks, self._board.plans, strict=True)
        return next(filter(None, (doubts.lost_number(self._model, *pair) for pair in pairs)), None)

    def _judge(
        self, objective: float, bound: float | None, plans: Sequence[Floats], noise: float
    ) -> tuple[Status, float | None]:
        if bound is None:
            return "feasible", None
        distance = self._model.sign * (objective - bound)
        leeway = sum(
            block.problem.leeway(plan) for block, plan in zip(self._board.blocks, plans, strict=True)
        )
        if -distance > noise + leeway:
            self._board.note(WITHDRAWN)
            return "feasible", None
        # A bound that is past the plan by rounding alone is weakened to it, which keeps it valid.
        bound = objective if distance < 0 else bound
        if distance <= self._board.gap * abs(objective) + noise:
            return "optimal", bound
        value = self._board.value_of(plans)
        if value - self._model.sign * bound <= self._board.gap * abs(value):
            self._board.note(
                "the gap is left open by rounding: the spec values the plan otherwise than the solver"
            )
        return "feasible", bound

    def _upheld(self, event: Event, ending: Event) -> Event:
        """Without a bound or a plan that did not stand."""
        sign, objective, bound = self._model.sign, event.objective, event.bound
        if bound is not None and (ending.bound is None or sign * bound > sign * ending.bound):
            bound = ending.bound
        if objective is not None and (ending.objective is None or sign * objective < sign * ending.objective):
            objective = ending.objective
        if (objective, bound) == (event.objective, event.bound):
            return event
        is_ending = (objective, bound) == (ending.objective, ending.bound)
        gap = ending.gap if is_ending else relative_gap(objective, bound)
        return replace(event, objective=objective, bound=bound, gap=gap)


def _save_or_rescue(result: Result, out: str | os.PathLike[str]) -> None:
    """The path was sound when the solve began. If it is not now, the plan must not be lost over it."""
    try:
        result.save(out)
    except CapError as fault:
        spare = tempfile.mkdtemp(prefix="cap-result-")
        result.save(spare)
        raise CapError(*fault.diagnostics, Diagnostic(f"the result is saved in `{spare}` instead")) from fault
