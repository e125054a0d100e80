"""Why there is no plan."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ...compiler.bind.catalog import Catalog
from ...compiler.pipeline import compile_model
from ...spec.diagnostics import CapError
from . import accounts, feasibility_relaxation
from .iis import IIS, DeletionFilter, in_use, locate
from .oracle import Oracle
from .rays import find_rays
from .solves import Clock
from .submodels import Selection, Submodel, constraints_of, everything, is_plain

# The time allowed is so many seconds, and more for each variable, up to the most.
_LEAST_SECONDS, _SECONDS_PER_VARIABLE, _MOST_SECONDS = 40.0, 3e-4, 120.0
_MOST_MENDS = 3
# Other ways to mend are a courtesy, for which the answer is not kept waiting.
_SECONDS_FOR_OTHER_MENDS = 1.0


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
    faults: list[Exception] = []

    def work() -> None:
        try:
            # A part of a spec can be beyond a limit of the compiler that the whole is within.
            with suppress(CapError):
                for account in search:
                    found.append(account)
        except Exception as fault:
            faults.append(fault)

    # In a thread, since neither the compiler nor a solver's presolve can be interrupted.
    thread = threading.Thread(target=work, daemon=True)
    with suppress(KeyboardInterrupt):
        thread.start()
        thread.join(clock.left + 0.4)
    clock.deadline = -math.inf
    if faults:
        raise faults[0]
    return found[-1] if found else None


def _unbounded(catalog: Catalog, clock: Clock) -> Iterator[accounts.Account]:
    model = compile_model(catalog)
    if rays := find_rays(model, clock):
        yield accounts.of_rays(model, rays)


def _infeasible(catalog: Catalog, clock: Clock, relaxed: bool) -> Iterator[accounts.Account]:
    """Ever better accounts."""
    whole = everything(catalog)
    if (selection := locate(Submodel.of(catalog, whole), clock.share(0.8), relaxed)) is None:
        return
    yield accounts.of_conflict(catalog, IIS(selection))
    conflict = DeletionFilter(catalog, selection, clock.share(0.7)).run()
    yield (account := accounts.of_conflict(catalog, conflict))
    # Presolve has been known to call a feasible model infeasible.
    if Oracle(catalog).ask_afresh(conflict.selection, clock.share(0.1, 1), presolve=False) == "feasible":
        yield {
            "status": "infeasible",
            "text": ["The solver contradicts itself on this model; rescale its numbers."],
        }
        return
    for mends in _mends(catalog, whole, conflict.selection, clock):
        yield accounts.with_mends(catalog, account, mends)


def _mends(
    catalog: Catalog, whole: Selection, conflict: Selection, clock: Clock
) -> Iterator[list[feasibility_relaxation.FeasibilityRelaxation]]:
    """First for the conflict alone, which is quick, then for the whole spec."""
    mends: list[feasibility_relaxation.FeasibilityRelaxation] = []
    rules, told = feasibility_relaxation.candidates(catalog, in_use(catalog, conflict)), False
    for rule in rules:
        if not clock.left or len(mends) == _MOST_MENDS:
            break
        if not told and (
            mend := feasibility_relaxation.stretch(catalog, conflict, [rule], clock.share(0.2), whole=False)
        ):
            told = True
            yield [mend]
        began = time.monotonic()
        if mend := feasibility_relaxation.stretch(catalog, whole, [rule], clock.share(0.8), whole=True):
            yield (mends := [*mends, mend])
            if time.monotonic() - began > _SECONDS_FOR_OTHER_MENDS:
                break
            clock = clock.share(1, _SECONDS_FOR_OTHER_MENDS)
    if mends or not clock.left:
        return
    # There are several conflicts, or this one is in the logic.
    plain = [rule for rule in constraints_of(whole) if is_plain(catalog.program.constraints[rule.name].body)]
    mend = (
        feasibility_relaxation.stretch(catalog, whole, plain, clock.share(0.7), whole=True) if plain else None
    )
    if mend := mend or feasibility_relaxation.leave_out(catalog, whole, conflict, clock):
        yield [mend]
