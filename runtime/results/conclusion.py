"""From the state of a search to a result. Only a verified plan is reported, and no claim it refutes."""

import math
import operator
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import FAR, FEASIBILITY, NOTICEABLE
from ...compiler.ir.model import GroundModel
from ..options import Options
from ..search import doubts
from ..search.cleaning import cleaned, without_idle_indicators
from ..search.masks import variable_values
from ..search.state import WITHDRAWN, Event, SearchState, relative_gap
from ..solvers.job import Job
from ..solvers.session import Session
from .result import Result, Status
from .verification import Verification, verify

# Cleaning a plan may take the first however late it is, and never more than the second.
_CLEANING_SECONDS = 0.5, 10.0


@dataclass(frozen=True)
class _Verified:
    """`plans` are the blocks', and `x` the model's. `value` is the search's for them, before any cleaning."""

    plans: Sequence[Floats]
    x: Floats
    values: Mapping[str, Floats]
    check: Verification
    value: float


class Conclusion:
    """Remembers the best plan that verified, in case a later one does not."""

    def __init__(
        self, model: GroundModel, state: SearchState, strategy: str, relaxed: bool, loose: Sequence[str] = ()
    ) -> None:
        """`loose` are the variables on which nobody has had a say but the solver."""
        self._loose = loose
        self._model, self._state, self._relaxed = model, state, relaxed
        self._strategy = "relaxation" if relaxed else strategy
        self._verified: _Verified | None = None
        self._checked = self._settled = math.inf

    @property
    def has_news(self) -> bool:
        now = self._state.snapshot
        return now.total.value < self._checked and not now.verdict

    def settle(self) -> bool:
        """Clean and verify the incumbent. If it fails, go back to the best plan that does not."""
        state, now = self._state, self._state.snapshot
        if now.verdict or (value := now.total.value) >= self._settled:
            return True
        self._checked = self._settled = value
        best, *earlier = reversed(now.whole_plans)
        if self._relaxed:
            return self._verify(best) is None
        ends, clean = time.monotonic() + float(np.clip(state.seconds_left, *_CLEANING_SECONDS)), list(best)
        with suppress(KeyboardInterrupt):
            for block in state.blocks:
                clean[block.number] = cleaned(block, best[block.number], ends - time.monotonic())
        failure = self._verify(clean, value)
        was_cleaned = any(map(operator.is_not, clean, best))
        if failure is None or (was_cleaned and self._verify(best) is None):
            return True
        state.note(f"a plan was discarded, as it failed verification: {failure}")
        known = math.inf if self._verified is None else state.value_of(self._verified.plans)
        for plans in earlier:
            if state.value_of(plans) >= known or self._verify(plans) is None:
                break
        state.retract(None if self._verified is None else self._verified.plans)
        self._checked = self._settled = state.snapshot.total.value
        return False

    def so_far(self) -> Result:
        model, state = self._model, self._state
        if self.has_news:
            self._checked = state.value_of(plans := state.snapshot.whole_plans[-1])
            self._verify(plans)
        last, verified, noise = state.now("end"), self._verified, 0.0
        status: Status = "no_solution"
        objective, bound, violation, plan, x = None, last.bound, None, None, None
        now = state.snapshot
        verdict = now.verdict if now.verdict == "infeasible" or now.whole_plans else None
        if (bound is not None or verdict) and (reason := self._reason_for_doubt()):
            state.note(f"nothing is proven, as {reason}")
            bound = verdict = None
        if verdict:
            status, bound = verdict, None
        elif verified:
            plan, x, violation = verified.values, verified.x, verified.check.max_violation
            objective = last.objective if self._relaxed else verified.check.objective
            assert objective is not None
            noise = self._noise(verified)
            if bound is not None and self._drowns(objective, noise):
                state.note(f"nothing is proven, as {doubts.cancelling(model)}")
                bound, noise = None, 0.0
            status, bound = self._judge(objective, bound, verified.plans, noise)
        figures = last.seconds, model.rows, model.columns, self._strategy, self._relaxed, state.snapshot.notes
        result = Result(
            status, objective, bound, violation, *figures, _catalog=model.catalog, _values=plan, _noise=noise
        )
        ending = replace(last, objective=objective, bound=bound, gap=result.gap)
        history = (*(self._upheld(event, ending) for event in state.history), ending)
        return replace(result, history=history, _solution=x, _accounts=state.snapshot.accounts)

    def final(self, options: Options) -> Result:
        self.settle()
        result, state = self.so_far(), self._state
        is_lp = self._relaxed or not (self._model.integer.any() or self._model.nonlinear)
        if options.duals and is_lp and result.status == "optimal":
            result = replace(result, _duals=self._duals())
        if options.diagnose and result.status in ("infeasible", "unbounded"):
            from ..infeasibility.diagnosis import diagnose

            found = diagnose(self._model.catalog, result.status, state.deadline, relaxed=self._relaxed)
            result = replace(result, diagnosis=found, seconds=state.now().seconds)
        return result

    def _duals(self) -> Floats | None:
        """In the model's units and sense. One more LP finds those that the search did not leave."""
        state, duals = self._state, np.zeros(self._model.rows)
        for block in state.blocks:
            if (found := state.of(block).duals) is None and state.seconds_left > 0:
                with suppress(KeyboardInterrupt):
                    found = Session().solve(Job(block.problem.relaxed(), seconds=state.seconds_left)).duals
            if found is None:
                return None
            duals[block.rows] = self._model.sign * found / block.scaling.row_unit
        return duals + 0.0

    def _verify(self, plans: Sequence[Floats], value: float | None = None) -> str | None:
        """Keep the plans if they verify, and else say why not."""
        model = self._model
        x = self._state.in_the_model(plans).clip(model.lower, model.upper)
        tidy = without_idle_indicators(model, x, self._loose)
        check = verify(model.catalog, values := variable_values(model, tidy))
        if check.passed or np.array_equal(tidy, x):
            x = tidy
        else:
            check = verify(model.catalog, values := variable_values(model, x))
        if not check.passed and not self._relaxed:
            return str(check.violations[0])
        self._verified = _Verified(
            plans, x, values, check, self._state.value_of(plans) if value is None else value
        )
        return None

    def _noise(self, verified: _Verified) -> float:
        """With the little that cleaning, or adding far origins back, has moved the objective."""
        objective = self._model.sign * verified.check.objective
        has_origins = any((abs(block.scaling.origin) > FAR).any() for block in self._state.blocks)
        most = 100 * FEASIBILITY * max(1, abs(objective)) if has_origins else FEASIBILITY * abs(objective)
        return self._state.noise_of(verified.plans) + min(abs(objective - verified.value), most)

    def _drowns(self, objective: float, noise: float) -> bool:
        """Whether terms cancel so far that rounding would close a gap that matters."""
        step = sum(block.problem.least_noise for block in self._state.blocks) / FEASIBILITY
        if (terms := self._model.nonlinear) and (terms.is_curve & ~terms.is_square).any():
            # A curve spans many sizes, so no one step of it is typical.
            step = min(step, 1)
        return bool(step) and noise > NOTICEABLE * max(abs(objective), step)

    def _reason_for_doubt(self) -> str | None:
        model, state = self._model, self._state
        reasons = (doubts.lost_number(model, block, state.of(block).incumbent) for block in state.blocks)
        return next(filter(None, reasons), None)

    def _judge(
        self, objective: float, bound: float | None, plans: Sequence[Floats], noise: float
    ) -> tuple[Status, float | None]:
        if bound is None:
            return "feasible", None
        distance = self._model.sign * (objective - bound)
        leeway = sum(
            block.problem.leeway(plan) for block, plan in zip(self._state.blocks, plans, strict=True)
        )
        if -distance > noise + leeway:
            self._state.note(WITHDRAWN)
            return "feasible", None
        # A bound that is past the plan by rounding alone is weakened to it, which keeps it valid.
        bound = objective if distance < 0 else bound
        if distance <= self._state.gap * abs(objective) + noise:
            return "optimal", bound
        value = self._state.value_of(plans)
        if value - self._model.sign * bound <= self._state.gap * abs(value):
            self._state.note(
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
