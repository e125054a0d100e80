"""Pyomo by hand: a concrete model over sparse index sets, with data in plain dictionaries."""

from collections import defaultdict
from contextlib import contextmanager
from itertools import pairwise, product

import highspy
import numpy as np
import pyomo.environ as pyo
import scipy.sparse  # noqa: F401  (Pyomo would import it late, inside the timing)
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from benchmarks.contenders import MOST_DOWN
from benchmarks.contenders.loaded import InHighs, quiet_highs
from benchmarks.contenders.tables import read_capacity, read_sourcing


@contextmanager
def _without_collector():
    """It only slows a build that makes millions of objects and frees none."""
    with PauseGC():
        yield


@_without_collector()
def capacity(folder):
    data = read_capacity(folder)
    products, plants, markets, months, shifts, rates, lines = (
        getattr(data, name).index.tolist()
        for name in ("product", "plant", "market", "month", "shift", "rate", "makes")
    )
    tables = data.product, data.plant, data.month, data.shift, data.rate, data.makes, data.plant_shift
    tables += data.inbound_cost, data.outbound_cost, data.variable_labor, data.required_down
    p = {name: column.to_dict() for table in tables for name, column in table.items()}
    demand = data.demand.to_dict("index")
    wanted = data.demand.groupby("product").sum().to_dict("index")
    shift_lead, rate_lead = data.settings.value[["shift_lead", "rate_lead"]]
    before = {later: earlier for earlier, later in pairwise(months)}
    plants_of, products_of = defaultdict(list), defaultdict(list)
    for i, j in lines:
        plants_of[i].append(j)
        products_of[j].append(i)

    m = pyo.ConcreteModel()

    def variable(name, *sets, within=pyo.NonNegativeReals, **options):
        m.add_component(name, pyo.Var(*sets, within=within, **options))
        return m.component(name)

    def add(name, rows):
        m.add_component(name, pyo.ConstraintList(rule=rows))

    regular, overtime, stock = (variable(name, lines, months) for name in ("regular", "overtime", "stock"))
    ship, short = variable("ship", lines, markets, months), variable("short", products, markets, months)
    under, over = variable("under", products, months), variable("over", products, months)
    staffed, added, dropped = (
        variable(name, shifts, plants, months, within=pyo.Binary) for name in ("staffed", "added", "dropped")
    )
    running = variable("running", rates, plants, months, within=pyo.Binary)
    sped_up, slowed, restaffed = (
        variable(name, plants, months, within=pyo.Binary) for name in ("sped_up", "slowed", "restaffed")
    )
    down = variable("down", plants, months, within=pyo.Integers, bounds=(0, MOST_DOWN))
    down_at = variable("down_at", rates, plants, months)
    staffed_at, staffed_down, added_at, added_down = (
        variable(name, rates, shifts, plants, months)
        for name in ("staffed_at", "staffed_down", "added_at", "added_down")
    )

    def splits():
        for j, t in product(plants, months):
            yield sum(down_at[r, j, t] for r in rates) == down[j, t]
            for r in rates:
                yield down_at[r, j, t] <= MOST_DOWN * running[r, j, t]
        for x, x_at, x_down in ((staffed, staffed_at, staffed_down), (added, added_at, added_down)):
            for s, j, t in product(shifts, plants, months):
                yield sum(x_at[r, s, j, t] for r in rates) == x[s, j, t]
                for r in rates:
                    at, both = x_at[r, s, j, t], x_down[r, s, j, t]
                    yield at <= running[r, j, t]
                    yield both <= MOST_DOWN * at
                    yield both <= down_at[r, j, t]
                    yield both >= down_at[r, j, t] - MOST_DOWN * running[r, j, t] + MOST_DOWN * at

    def output(x_at, x_down, hours, j, t):
        pace = p["base_rate"][j] * p["workdays"][t]
        scales = (((r, s, j, t), pace * p["rate_ratio"][r] * hours[s]) for r in rates for s in shifts)
        return sum(term for k, a in scales for term in (a * x_at[k], -a / p["weeks"][t] * x_down[k]))

    def flow():
        for i, k, t in product(products, markets, months):
            yield sum(ship[i, j, k, t] for j in plants_of[i]) + short[i, k, t] == demand[i, k][t]
        for (i, j), t in product(lines, months):
            had = stock[i, j, before[t]] if t in before else p["opening_stock"][i, j]
            shipped = sum(ship[i, j, k, t] for k in markets)
            yield had + regular[i, j, t] + overtime[i, j, t] == shipped + stock[i, j, t]
        for i in products:
            for t in months[:-1]:
                held = sum(stock[i, j, t] for j in plants_of[i])
                yield held + under[i, t] >= p["min_cover"][i] * wanted[i][t]
                yield held - over[i, t] <= p["max_cover"][i] * wanted[i][t]
            yield sum(stock[i, j, months[-1]] for j in plants_of[i]) == p["final_stock"][i]

    def limits(j):
        lost = {s: p["shift_hours"][s] * p["ramp_loss"][s] for s in shifts}
        extra = {t: output(staffed_at, staffed_down, p["overtime_hours"], j, t) for t in months}
        used = {t: sum(overtime[i, j, t] for i in products_of[j]) for t in months}
        for t in months:
            plain = sum(regular[i, j, t] for i in products_of[j])
            ramp = output(added_at, added_down, lost, j, t)
            yield plain + ramp <= output(staffed_at, staffed_down, p["shift_hours"], j, t)
            yield used[t] <= extra[t]
            hours = sum(p["shift_hours"][s] * staffed[s, j, t] - lost[s] * added[s, j, t] for s in shifts)
            for i in products_of[j]:
                yield regular[i, j, t] <= p["max_rate"][i, j] * p["workdays"][t] * hours
                if p["max_share"][i, j] < 1:
                    yield regular[i, j, t] + overtime[i, j, t] <= p["max_share"][i, j] * (plain + used[t])
        for t, u in pairwise(months):
            yield used[t] + used[u] <= p["overtime_limit"][j] * (extra[t] + extra[u])

    def levers(j):
        speed = {t: sum(p["rate_ratio"][r] * running[r, j, t] for r in rates) for t in months}
        top = max(p["rate_ratio"].values())
        for done, t in enumerate(months, 1):
            for number, s in enumerate(shifts, 1):
                initial = int(number <= p["initial_shifts"][j])
                if done <= shift_lead:
                    yield staffed[s, j, t] == initial
                had = staffed[s, j, before[t]] if t in before else initial
                yield staffed[s, j, t] - had == added[s, j, t] - dropped[s, j, t]
                yield added[s, j, t] + dropped[s, j, t] <= restaffed[j, t]
            for earlier, s in pairwise(shifts):
                yield staffed[s, j, t] <= staffed[earlier, j, t]
            yield sum(restaffed[j, u] for u in months[:done][-shift_lead:]) <= 1
            yield sum(running[r, j, t] for r in rates) == 1
            if done <= rate_lead:
                yield running[p["initial_rate"][j], j, t] == 1
            if t in before:
                yield speed[t] - speed[before[t]] <= top * sped_up[j, t]
                yield speed[before[t]] - speed[t] <= top * slowed[j, t]
            yield sum(sped_up[j, u] + slowed[j, u] for u in months[:done][-rate_lead:]) <= 1
            yield down[j, t] <= p["weeks"][t] * staffed[shifts[0], j, t]
            yield down[j, t] >= p["required_down"].get((j, t), 0) * staffed[shifts[0], j, t]

    def costs():
        for (i, j), t in product(lines, months):
            pay = (1 + p["overtime_premium"][j]) * p["overtime_unit_cost"][j]
            yield p["inbound_cost"][i, j] * regular[i, j, t]
            yield (p["inbound_cost"][i, j] + pay) * overtime[i, j, t]
            yield p["holding_cost"][i] * stock[i, j, t]
        outbound_cost, shortage_cost = p["outbound_cost"], p["shortage_cost"]
        yield from (outbound_cost[j, k] * x for (_, j, k, _), x in ship.items())
        yield from (shortage_cost[i] * x for (i, _, _), x in short.items())
        yield from (p["deviation_cost"][i] * x[i, t] for x in (under, over) for i, t in x)
        for x, cost in ((staffed, "fixed_labor"), (added, "add_cost"), (dropped, "drop_cost")):
            yield from (p[cost][s, j] * x[s, j, t] for s, j, t in x)
        for r, s, j, t in staffed_at:
            yield p["variable_labor"][r, j] * staffed_at[r, s, j, t]
            yield -p["variable_labor"][r, j] * p["down_saving"][j] / p["weeks"][t] * staffed_down[r, s, j, t]
        for j, t in product(plants, months):
            yield p["rate_up_cost"][j] * sped_up[j, t]
            yield p["rate_down_cost"][j] * slowed[j, t]
            yield p["reopen_cost"][j] * added[shifts[0], j, t]

    add("splits", splits())
    add("flow", flow())
    add("limits", (row for j in plants for row in limits(j)))
    add("levers", (row for j in plants for row in levers(j)))
    m.total_cost = pyo.Objective(expr=pyo.quicksum(costs()))
    return m


@_without_collector()
def sourcing(folder):
    offers, needs, lanes = read_sourcing(folder)
    routes = needs.reset_index(names="need").merge(offers.reset_index(names="offer"), on="part")
    routes = routes.merge(lanes.reset_index(names="lane"), on=["supplier", "plant"])
    m = pyo.ConcreteModel()
    m.flow = pyo.Var(range(len(routes)), within=pyo.NonNegativeReals)
    m.unmet = pyo.Var(range(len(needs)), within=pyo.NonNegativeReals)

    def grouped(key):
        groups = defaultdict(list)
        for member, flow in zip(routes[key].tolist(), m.flow.values(), strict=True):
            groups[member].append(flow)
        return groups

    def at_most(key, limits):
        return pyo.ConstraintList(rule=(sum(flows) <= limits[k] for k, flows in grouped(key).items()))

    delivered = grouped("need")
    quantities = enumerate(needs.quantity.tolist())
    m.covered = pyo.ConstraintList(rule=(sum(delivered[k]) + m.unmet[k] >= q for k, q in quantities))
    m.supplied = at_most("offer", offers.supply.tolist())
    m.carried = at_most("lane", lanes.room.tolist())
    costs = (routes.price + routes.freight).tolist() + needs.penalty.tolist()
    variables = [*m.flow.values(), *m.unmet.values()]
    m.cost = pyo.Objective(expr=pyo.quicksum(c * x for c, x in zip(costs, variables, strict=True)))
    return m


@_without_collector()
def load(model):
    solver = Highs()
    solver.set_instance(model)
    return InHighs(solver._solver_model)


@_without_collector()
def load_matrix(model):
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    matrix, side = form.A, np.array(form.rhs, float)
    sense = np.array([row.bound_type for row in form.rows])
    sides = np.where(sense <= 0, side, -np.inf), np.where(sense >= 0, side, np.inf)
    lower, upper = np.array([x.bounds for x in form.columns], float).T
    bounds = np.nan_to_num(lower, nan=-np.inf), np.nan_to_num(upper, nan=np.inf)
    integer = np.array([x.is_integer() for x in form.columns], np.int32)
    shape = len(integer), len(side), matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize
    costs, entries = (form.c_offset[0], form.c.toarray()[0]), (matrix.indptr, matrix.indices, matrix.data)
    highs = quiet_highs()
    highs.passModel(*map(int, shape), *costs, *bounds, *sides, *entries, integer)
    return InHighs(highs)
