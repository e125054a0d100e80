"""The plan that a rolling schedule is measured against."""

import numpy as np

from ....compiler.bind.catalog import Catalog
from ....compiler.ground.grounding import ground
from ....compiler.reformulate.passes import linearize
from ...options import Options
from ...results.verification import verify
from ...search.masks import columns_with
from .holding import Conflict, hold
from .replication import Plan, Rolled, solve_or_stop
from .schedule import Schedule


def complete(actual: Catalog, held: Plan, options: Options) -> Rolled:
    """Find the best plan for the actual data that has the `held` values, where they are not NaN."""
    model = ground(actual)
    try:
        hold(model, columns_with(model, held))
    except Conflict as conflict:
        return Rolled("infeasible", notes=[f"in the baseline, {conflict}"])
    result = solve_or_stop(linearize(model), options)
    if result.objective is None:
        return Rolled(result.status, notes=[f"the baseline has no plan: its status is {result.status}"])
    return Rolled(plan=result._values, rows=result.rows, columns=result.columns)


def is_a_plan(actual: Catalog, given: Plan) -> bool:
    return all(np.isfinite(values).all() for values in given.values()) and verify(actual, given).passed


def decisions(actual: Catalog, schedule: Schedule, given: Plan) -> Plan:
    """What to keep of a plan that is partial, or was made for other data: if it has any, its levers."""
    variables = actual.program.variables
    present = {name: values for name, values in given.items() if not np.isnan(values).all()}
    if len(present) < sum(len(values) > 0 for values in given.values()):
        return present
    return {n: v for n, v in present.items() if n in schedule.leads or variables[n].kind != "continuous"}


def held_still(actual: Catalog, schedule: Schedule, stitched: Plan) -> Plan:
    """Each firm variable at its value in the first period, in every period."""
    still = {}
    for name in schedule.leads:
        keys = actual.layout_of(name).keys
        axes = schedule.axes(actual.program, actual.program.variables[name])
        first = [part.codes * (at not in axes) for at, part in enumerate(keys.parts)]
        still[name] = np.append(stitched[name], np.nan)[keys.find(first, keys.size)]
    return still
