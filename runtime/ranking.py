"""Ranked objectives: each is optimized in turn, with those before it held.

Every rank is compiled anew, since what a rewrite may assume depends on the objective.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..compiler.bind.catalog import Catalog
from ..compiler.ground.grounding import ground
from ..compiler.ground.plan_values import PlanValues
from ..compiler.ir.model import GroundModel
from ..compiler.reformulate.passes import linearize
from ..spec.diagnostics import error
from ..spec.syntax import tree
from .options import Options
from .results.record import Rank
from .results.result import Result
from .search.masks import Mask, columns_with
from .search.state import INTERRUPTED, Event

# Solves one model, and passes each result through the last argument before it is saved.
SolveOne = Callable[[GroundModel, Options, Callable[[Result], Result]], Result]


class Ranking:
    def __init__(self, model: GroundModel, options: Options, solve: SolveOne) -> None:
        self._model, self._solve = model, solve
        self._options = replace(options, began=time.monotonic() if options.began is None else options.began)
        self._objectives = list(model.program.objectives.values())
        self._shares = [_share(model.catalog, each) for each in self._objectives]
        # The ranks that have been solved, each in its own terms.
        self._done: list[Result] = []

    def run(self) -> Result:
        result = self._rank(self._model)
        if result.status == "no_solution" and self._may_go_on(result):
            # A plan comes before its polish, so the first objective gets the time of the others too.
            result = self._solve(self._model, self._options, self._restated)
        while (
            result._values is not None
            and len(self._done) + 1 < len(self._objectives)
            and self._may_go_on(result)
        ):
            self._done.append(result)
            result = self._rank(self._next_model())
        return self._restated(result)

    def _may_go_on(self, result: Result) -> bool:
        limit = self._options.time_limit
        return INTERRUPTED not in result.notes and (limit is None or self._seconds() < limit)

    def _seconds(self) -> float:
        assert self._options.began is not None
        return time.monotonic() - self._options.began

    def _rank(self, model: GroundModel) -> Result:
        """It has an even part of the time that is left."""
        options, rank = self._options, len(self._done)
        if (limit := options.time_limit) is not None:
            spent = min(self._seconds(), limit)
            options = replace(options, time_limit=spent + (limit - spent) / (len(self._objectives) - rank))
        if options.progress:
            options = replace(
                options, progress=partial(_named, options.progress, self._objectives[rank].name)
            )
        if rank:
            options = replace(options, start=self._done[-1]._values, duals=False)
        if not isinstance(stages := options.strategy, str | None):
            options = replace(
                options, strategy=[(name, _fitted(mask, model), limits) for name, mask, limits in stages]
            )
        return self._solve(model, options, self._restated)

    def _next_model(self) -> GroundModel:
        program, rank = self._model.program, len(self._done)
        holds = map(_hold, self._objectives, self._shares, self._done)
        catalog = self._model.catalog.with_program(
            replace(
                program.aiming_at(self._objectives[rank].name),
                constraints=program.constraints | {each.name: each for each in holds},
            )
        )
        model = ground(catalog)
        # A study may have fixed some decisions.
        for name, section in model.variables.items():
            given = self._model.variables[name].where
            model.lower[section.where], model.upper[section.where] = (
                self._model.lower[given],
                self._model.upper[given],
            )
        return linearize(model, self._model.form)

    def _restated(self, latest: Result) -> Result:
        """The ranks so far as one result, which has the figures of the first objective."""
        first, *later = ranks = [*self._done, latest]
        names = [each.name for each in self._objectives]
        notes = [
            *first.notes,
            *(f"{name}: {note}" for name, each in zip(names[1:], later, strict=False) for note in each.notes),
        ]
        if latest._values is None and (not later or latest.status == "unbounded"):
            notes += [f"the objective that has no end is `{names[len(later)]}`"] * bool(later)
            return replace(latest, notes=tuple(notes), _catalog=self._model.catalog)
        best = latest if latest._values is not None else ranks[-2]
        assert best._values is not None
        plan = PlanValues(self._model.catalog, best._values)
        bounds = [*(each.bound for each in ranks), *[None] * len(names)]
        objectives = tuple(
            Rank(each.name, plan.scalar(each.body), bound)
            for each, bound in zip(self._objectives, bounds, strict=False)
        )
        unproven = [
            name for at, name in enumerate(names) if at >= len(ranks) or ranks[at].status != "optimal"
        ]
        if unproven:
            notes.append(f"not proven optimal: {', '.join(unproven)}")
        value, sign = objectives[0].value, self._model.sign
        bound = None if first.bound is None else sign * min(sign * first.bound, sign * value)
        accounts = dict(first._accounts)
        for name, each in zip(names[1:], later, strict=False):
            accounts |= {f"{name}: {stage}": account for stage, account in each._accounts.items()}
        result = replace(
            first,
            status="feasible" if unproven else "optimal",
            objective=value,
            bound=bound,
            max_violation=best.max_violation,
            seconds=latest.seconds,
            notes=tuple(notes),
            objectives=(replace(objectives[0], bound=bound), *objectives[1:]),
            _values=best._values,
            _accounts=accounts,
        )
        if not later:
            return result
        x = columns_with(self._model, best._values)
        ending = Event(result.seconds, "end", value, bound, result.gap)
        return replace(result, history=(*first.history[:-1], ending), _solution=x, _duals=None)


def _share(catalog: Catalog, objective: tree.Objective) -> float:
    if objective.within is None:
        return 0.0
    if not 0 <= (share := catalog.evaluator.scalar(objective.within)) < np.inf:
        raise error(
            f"this share is {share:g}", objective.within.span, "give a number from 0 up, such as 0.02 for 2%"
        )
    return share


def _hold(objective: tree.Objective, share: float, result: Result) -> tree.ConstraintDecl:
    assert result.objective is not None
    span, room, is_least = objective.name_span, share * abs(result.objective), objective.sense == "minimize"
    limit = tree.Number(result.objective + (room if is_least else -room), span=span)
    body = tree.Compare((objective.body, limit), ("<=" if is_least else ">=",), span=objective.span)
    return tree.ConstraintDecl(
        f"{objective.name} held", tree.Domain(span=span), body, span=objective.span, name_span=span
    )


def _fitted(mask: Mask, model: GroundModel) -> Mask:
    """The spec's variables come first, and are the same columns in every rank."""
    fitted, size = Mask.free(model), sum(section.size for section in model.variables.values())
    fitted.fixed[:size], fitted.relaxed[:size] = mask.fixed[:size], mask.relaxed[:size]
    return fitted


def _named(progress: Callable[[Event], None], name: str, event: Event) -> None:
    progress(replace(event, stage=f"{name}: {event.stage}"))
