"""Why there is no plan."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ...compiler.bind.catalog import Catalog
from ...compiler.pipeline import compile_model
from ...spec.diagnostics import CapError
from ..parallel.threads import Threads
from . import accounts
from .feasibility_relaxation import FeasibilityRelaxation, candidates, leave_out, relax
from .iis import IIS, DeletionFilter, in_use, locate
from .oracle import Oracle
from .rays import find_rays
from .solves import Clock
from .submodels import Selection, Submodel, constraints_of, everything, is_plain

# The time allowed is so many seconds, and more for each variable, up to the most.
_LEAST_SECONDS, _SECONDS_PER_VARIABLE, _MOST_SECONDS = 40.0, 3e-4, 120.0
_MOST_RELAXATIONS = 3
# Further feasibility relaxations are a courtesy, for which the answer is not kept waiting.
_SECONDS_FOR_OTHERS = 1.0


def diagnose(
    catalog: Catalog, status: str, deadline: float = math.inf, *, relaxed: bool = False
) -> dict[str, Any] | None:
    """Explain an `infeasible` or `unbounded` status by `deadline`, a reading of `time.monotonic`.

    The answer is ready for JSON, and its `text` is a list of lines. It is None where nothing was found.
    `relaxed` says that the status is the linear relaxation's. Ctrl-C ends the search, with what it has.
    """
    if status not in ("infeasible", "unbounded") or deadline <= time.monotonic():
        return None
    variables = sum(catalog.layout_of(name).size for name in catalog.program.variables)
    allowed = min(_LEAST_SECONDS + _SECONDS_PER_VARIABLE * variables, _MOST_SECONDS)
    clock = Clock(min(deadline, time.monotonic() + allowed))
    search = _infeasible(catalog, clock, relaxed) if status == "infeasible" else _unbounded(catalog, clock)
    found: list[accounts.Account] = []

    def work() -> None:
        # A submodel can be beyond a limit of the compiler that the whole is within.
        with suppress(CapError):
            for account in search:
                found.append(account)

    # In a thread, since neither the compiler nor a solver's presolve can be interrupted.
    threads = Threads()
    with suppress(KeyboardInterrupt):
        threads.spawn(work).join(clock.left + 0.4)
    clock.deadline = -math.inf
    threads.finish(0)
    return found[-1] if found else None


def _unbounded(catalog: Catalog, clock: Clock) -> Iterator[accounts.Account]:
    model = compile_model(catalog)
    if rays := find_rays(model, clock):
        yield accounts.of_rays(model, rays)


def _infeasible(catalog: Catalog, clock: Clock, relaxed: bool) -> Iterator[accounts.Account]:
    """Ever better accounts."""
    whole = Submodel.of(catalog, everything(catalog))
    if (selection := locate(whole, clock.portion(0.8), relaxed)) is None:
        return
    yield accounts.of_conflict(catalog, IIS(selection))
    conflict = DeletionFilter(whole, selection, clock.portion(0.7)).run()
    yield (account := accounts.of_conflict(catalog, conflict))
    # Presolve has been known to call a feasible model infeasible.
    if Oracle(whole).ask_afresh(conflict.selection, clock.portion(0.1, 1), presolve=False) == "feasible":
        yield {
            "status": "infeasible",
            "text": ["The solver contradicts itself on this model; rescale its numbers."],
        }
        return
    for relaxations in _relaxations(catalog, whole.selection, conflict.selection, clock):
        yield accounts.with_relaxations(catalog, account, relaxations)


def _relaxations(
    catalog: Catalog, whole: Selection, conflict: Selection, clock: Clock
) -> Iterator[list[FeasibilityRelaxation]]:
    """First for the conflict alone, which is quick, then for the whole spec."""
    found: list[FeasibilityRelaxation] = []
    told = False
    for rule in candidates(catalog, in_use(catalog, conflict)):
        if not clock.left or len(found) == _MOST_RELAXATIONS:
            break
        if not told and (one := relax(catalog, conflict, [rule], clock.portion(0.2), whole=False)):
            told = True
            yield [one]
        began = time.monotonic()
        if one := relax(catalog, whole, [rule], clock.portion(0.8), whole=True):
            yield (found := [*found, one])
            if time.monotonic() - began > _SECONDS_FOR_OTHERS:
                break
            clock = clock.portion(1, _SECONDS_FOR_OTHERS)
    if found or not clock.left:
        return
    # There are several conflicts, or this one is in the logic.
    plain = [rule for rule in constraints_of(whole) if is_plain(catalog.program.constraints[rule.name].body)]
    one = relax(catalog, whole, plain, clock.portion(0.7), whole=True) if plain else None
    if one := one or leave_out(catalog, whole, conflict, clock):
        yield [one]
