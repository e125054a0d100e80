"""Why a plan decides as it does: solve again from it, with one decision made otherwise."""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.base.tolerances import FEASIBILITY, NOTICEABLE, OPTIMALITY
from ...compiler.bind import locks
from ...compiler.bind.bare_labels import with_quotes
from ...compiler.bind.catalog import Catalog
from ...compiler.bind.digests import digests
from ...compiler.explain.wording import number, some
from ...compiler.pipeline import compile_model
from ...spec.diagnostics import CapError, error
from ..options import Options
from ..results.plans import read_plan
from ..results.record import FORMAT_VERSION
from ..results.result import Result
from ..results.saved import SavedResult
from ..results.verification import Verifier, verify
from ..sensitivity.binding import BindingLimit, binding_limits, is_an_equation
from ..solving import solve
from . import compare
from .inputs import differing_data
from .plans import ComparedPlan

SAVED, INSTEAD = "saved", "instead"
# Pricing and comparing the other plan take about so many seconds for each of the model's nonzeros.
_AFTERWARDS = 1.5e-5
_MOST_DEARER = 3


@dataclass(frozen=True, eq=False)
class Counterfactual:
    summary: dict[str, Any]
    saved: ComparedPlan
    other: ComparedPlan
    result: Result


def why(
    catalog: Catalog, plan: SavedResult, entry: str, instead: float | None, options: Options
) -> Counterfactual:
    """`catalog` has the settings and the changes that the plan was made with. Its locks are added here."""
    saved = _reopened(catalog := locks.locked(catalog, _own_locks(catalog, plan)), plan)
    name, at = _decision(catalog, entry)
    spelt, value = catalog.layout_of(name).keys.spell(name, at), float(saved._of(name)[at])
    instead = _alternative(saved, name, at) if instead is None else instead
    if instead is not None and abs(instead - value) <= FEASIBILITY * abs(value):
        raise error(
            f"{spelt} is {number(value)} in the plan already", cure="give another value with `--instead`"
        )
    if instead is None:
        otherwise = locks.excluded(catalog, name, at, round(value))
    else:
        otherwise = locks.locked(
            catalog, [locks.Lock(name, np.array([at]), np.array([instead]), "the question")]
        )
    model = compile_model(otherwise)
    base = ComparedPlan.found(SAVED, saved)
    if (limit := options.time_limit) is not None:
        options = replace(options, time_limit=max(limit / 2, limit - _AFTERWARDS * model.matrix().nnz))
    # The search starts on one core, so the saved plan is priced meanwhile.
    with ThreadPoolExecutor(1) as beside:
        pricing = beside.submit(_binding, saved)
        wait([pricing] if options.jobs == 1 else [])
        result, before = solve(model, replace(options, start=saved._values)), pricing.result()
    sides = base, ComparedPlan.found(INSTEAD, result)
    compared = compare.compared(*sides)
    lock = next(
        (each.source for each in locks.locks_in_force(catalog) if each.name == name and at in each.entries),
        None,
    )
    taken = instead if result._values is None else float(result._of(name)[at])
    summary = {
        "format_version": FORMAT_VERSION,
        "study": "why",
        "plan": os.fspath(plan),
        "entry": spelt,
        "description": catalog.declaration(name).description,
        "value": value,
        "other_value": taken,
        "sense": compared["base"]["sense"],
        "status": result.status,
        "objective": saved.objective,
        "instead": result.objective,
        **{key: compared[key] for key in ("change", "relative_change")},
        "lock": lock,
        **_proof(saved, result, model.sign, options.gap, lock is not None),
        **{key: compared[key] for key in ("components", "calendars", "tables")},
        "limits": list(_limits(saved, result, before, name, at, taken)),
        "diagnosis": result.diagnosis,
        "notes": [*saved.notes, *result.notes],
        "seconds": result.seconds,
    }
    return Counterfactual(summary, *sides, result)


def _own_locks(catalog: Catalog, plan: SavedResult) -> list[locks.Lock]:
    """The plan's, then those that were asked for now."""
    return [*plan._imprint.locks(catalog), *locks.locks_in_force(catalog)] if plan._imprint else []


def _reopened(catalog: Catalog, plan: SavedResult) -> Result:
    """Its bound is kept only if it was proven for these very inputs."""
    if plan.objective is None or plan.relaxed:
        raise error(
            f"`{os.fspath(plan)}` holds no plan to ask about",
            cure="name the output of a solve that found one",
        )
    catalog.read_all()
    check = verify(catalog, values := read_plan(catalog, Path(plan)))
    differing = differing_data(plan._imprint.inputs, digests(catalog)) if plan._imprint else {}
    if not check.passed:
        cure = (
            f"give the data that it was made from: {some(list(differing))} differ"
            if differing
            else "solve again, or see `cap verify`"
        )
        raise error(f"the plan does not hold for this model and data: {check.violations[0]}", cure=cure)
    sign = -1 if plan.summary()["sense"] == "maximize" else 1
    is_own = plan.summary()["model"] == catalog.program.name and not differing
    is_own = is_own and (
        plan._imprint is not None or np.isclose(check.objective, plan.objective, OPTIMALITY, 0)
    )
    bound = plan.bound if is_own else None
    bound = None if bound is None else sign * min(sign * bound, sign * check.objective)
    notes = (
        ()
        if is_own
        else (
            f"the plan's bound is for other inputs, and is not used: {some(list(differing)) or 'the model'}",
        )
    )
    return Result(
        "feasible",
        check.objective,
        bound,
        check.max_violation,
        0.0,
        0,
        0,
        SAVED,
        notes=notes,
        _catalog=catalog,
        _values=values,
    )


def _decision(catalog: Catalog, entry: str) -> tuple[str, int]:
    cure = "name one entry, as in 'NAME[label, label]'; give its other value with `--instead`"
    if "=" in entry.rpartition("]")[2]:
        raise error(f"`{entry}` is no entry of a variable", cure=cure)
    (lock,) = locks.from_lines(catalog, [with_quotes(catalog, f"{entry} = 0")])
    if len(lock.entries) != 1:
        raise error(f"`{entry}` names {len(lock.entries):,} entries", cure=cure)
    return lock.name, int(lock.entries[0])


def _alternative(saved: Result, name: str, at: int) -> float | None:
    """None stands for any other whole number."""
    variable, values = saved._catalog.program.variables.get(name), saved._of(name)
    if variable and variable.kind == "integer":
        return None
    if variable.kind == "binary" if variable else np.isin(values, (0, 1)).all():
        return float(1 - round(values[at]))
    if not abs(values[at]) > FEASIBILITY * abs(values).max():
        entry = saved._catalog.layout_of(name).keys.spell(name, at)
        raise error(f"{entry} is 0, and could be many other things", cure="say which with `--instead VALUE`")
    return 0.0


def _proof(saved: Result, result: Result, sign: float, gap: float, was_locked: bool) -> dict[str, Any]:
    """The best plan that decides otherwise is worse than the best that does not by `least` to `most`."""
    assert saved.objective is not None
    # The saved bound is on all plans, unless a lock ruled out those that decide otherwise.
    bounds = result.bound, None if was_locked else saved.bound
    bound = max((sign * each for each in bounds if each is not None), default=None)
    least = None if bound is None or result.status == "infeasible" else bound - sign * saved.objective
    if result.objective is None:
        return {"least": least, "most": None, "near_tie": False, "proven": result.status == "infeasible"}
    most = None if saved.bound is None else sign * (result.objective - saved.bound)
    loss, noise = sign * (result.objective - saved.objective), OPTIMALITY * abs(saved.objective)
    # A gap that the time limit left wide makes the answer uncertain, and no tie.
    gaps = noise + (0 if saved.bound is None else abs(saved.objective - saved.bound))
    gaps += 0 if bound is None else min(abs(sign * result.objective - bound), gap * abs(result.objective))
    is_proven = (least is not None and least > noise) or (most is not None and most < -noise)
    return {"least": least, "most": most, "near_tie": abs(loss) <= gaps, "proven": is_proven}


def _limits(
    saved: Result,
    result: Result,
    before: Sequence[BindingLimit] | None,
    name: str,
    at: int,
    value: float | None,
) -> Iterator[dict[str, Any]]:
    """Those that the saved plan would break with just this entry changed, then those that become dearer."""
    assert saved._values is not None
    found = {}
    if name in saved._values and value is not None:
        changed = saved._values[name].copy()
        changed[at] = value
        found = {each["name"]: each for each in _broken(saved._catalog, {**saved._values, name: changed})}
    if before is not None:
        found |= {each["name"]: each for each in _dearer(saved, result, before)[:_MOST_DEARER]}
    return iter(found.values())


def _binding(result: Result) -> Sequence[BindingLimit] | None:
    with suppress(CapError):
        return None if result._values is None else binding_limits(result._plan.worth)
    return None


def _dearer(saved: Result, result: Result, limits: Sequence[BindingLimit]) -> list[dict[str, Any]]:
    before = {(each.name, each.description): each.gains for each in limits}
    held, found = locks.locks_of(result._catalog.program), []
    for each in (each for each in _binding(result) or () if each.name not in held):
        old = before.get((each.name, each.description), 0 * each.gains)
        if (rises := np.where(each.gains > (1 + NOTICEABLE) * old, each.gains - old, 0)).any():
            limit, top = _limit(saved._catalog, each.name, each.description, rises), rises.argmax()
            found.append((rises.max(), limit | {"worth": float(each.gains[top]), "before": float(old[top])}))
    return [limit for _, limit in sorted(found, key=lambda each: -each[0])]


def _broken(catalog: Catalog, values: Mapping[str, Floats]) -> Sequence[dict[str, Any]]:
    """An equation mostly keeps the books, so it is named only where nothing else breaks."""
    verifier, found = Verifier(catalog, values), {False: list[dict[str, Any]](), True: list[dict[str, Any]]()}
    for name, each in catalog.program.constraints.items():
        misses = np.nan_to_num(verifier.constraint_misses(each), nan=np.inf)
        if (misses > FEASIBILITY).any() and name not in locks.locks_of(catalog.program):
            found[is_an_equation(each.body)].append(
                _limit(catalog, name, each.description, np.where(misses > FEASIBILITY, misses, 0))
            )
    return found[False] or found[True]


def _limit(catalog: Catalog, name: str, description: str, amounts: Floats) -> dict[str, Any]:
    entry = catalog.layout_of(name).keys.spell(name, int(amounts.argmax()))
    count = int(np.count_nonzero(amounts))
    return {
        "name": name,
        "description": description,
        "entry": entry,
        "count": count,
        "worth": None,
        "before": None,
    }
