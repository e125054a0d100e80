"""linopy by hand, on its sparse path, with each relation as one flat dimension."""

import warnings
from contextlib import contextmanager

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.contenders import MOST_DOWN
from benchmarks.contenders.loaded import InHighs
from benchmarks.contenders.tables import read_capacity, read_sourcing


@contextmanager
def _v1_semantics():
    with linopy.options:
        linopy.options["semantics"] = "v1"
        yield


class FlatLines:
    """The pairs of product and plant, as the dimension `line`."""

    mask = None

    def __init__(self, data):
        self.coords = [pd.RangeIndex(len(data.makes), name="line")]
        self._data = data
        self._keys = {
            key: self._along(data.makes.index.get_level_values(key)) for key in ("product", "plant")
        }

    def _along(self, values):
        return xr.DataArray(np.asarray(values), self.coords)

    def column(self, series):
        return self._along(series.reindex(self._data.makes.index))

    def spread(self, array, key):
        """What is known for each product or plant, for each line."""
        with warnings.catch_warnings(action="ignore"):  # That this small expression is made dense.
            return array.sel({key: self._keys[key]}).drop_vars(key)

    def total(self, expression, key):
        """The sum over the lines of each product or plant."""
        totals = expression.groupby(self._keys[key].rename(key)).sum()
        return totals.sel({key: getattr(self._data, key).index})


@_v1_semantics()
def capacity(folder, layout=FlatLines):
    data = read_capacity(folder)
    lines, m = layout(data), linopy.Model(sparse=True)
    sets = product, plant, market, month, shift, rate = [
        getattr(data, name).index for name in ("product", "plant", "market", "month", "shift", "rate")
    ]
    labels = {index.name: index for index in sets}

    def array(series):
        return series.to_xarray().reindex({name: labels[name] for name in series.index.names})

    of_product, of_plant, of_month, of_shift, of_plant_shift = (
        array(table) for table in (data.product, data.plant, data.month, data.shift, data.plant_shift)
    )
    wide = data.demand.reindex(pd.MultiIndex.from_product([product, market]), fill_value=0)[month]
    demand = xr.DataArray(
        wide.to_numpy(float).reshape(len(product), len(market), -1), [product, market, month]
    )
    ratio, weeks, workdays = array(data.rate.rate_ratio), of_month.weeks, of_month.workdays
    shift_lead, rate_lead = data.settings.value[["shift_lead", "rate_lead"]]
    is_first = xr.DataArray(np.arange(len(month)) == 0, [month])
    early, late = {"month": month[:-1]}, {"month": month[1:]}

    def variable(name, *coords, **options):
        if "binary" not in options:
            options["lower"] = 0
        return m.add_variables(coords=list(coords), name=name, **options)

    def previous(x, dimension="month"):
        return (1 * x).shift({dimension: 1}).fillna(0)

    regular, overtime, stock = (
        variable(name, *lines.coords, month, mask=lines.mask).fillna(0)
        for name in ("regular", "overtime", "stock")
    )
    ship = variable("ship", *lines.coords, market, month, mask=lines.mask).fillna(0)
    short = variable("short", product, market, month)
    under, over = variable("under", product, month), variable("over", product, month)
    staffed, added, dropped = (
        variable(name, shift, plant, month, binary=True) for name in ("staffed", "added", "dropped")
    )
    running = variable("running", rate, plant, month, binary=True)
    sped_up, slowed, restaffed = (
        variable(name, plant, month, binary=True) for name in ("sped_up", "slowed", "restaffed")
    )
    down = variable("down", plant, month, upper=MOST_DOWN, integer=True)
    add = m.add_constraints

    down_at = variable("down_at", rate, plant, month)
    add(down_at.sum("rate") == down)
    add(down_at <= MOST_DOWN * running)

    def split(x):
        x_at, x_down = (variable(f"{x.name}_{end}", rate, shift, plant, month) for end in ("at", "down"))
        add(x_at.sum("rate") == x)
        add(x_at <= running)
        add(x_down <= MOST_DOWN * x_at)
        add(x_down <= down_at)
        add(x_down >= down_at - MOST_DOWN * (running - x_at))
        return x_at, x_down

    (staffed_at, staffed_down), (added_at, added_down) = split(staffed), split(added)
    pace = of_plant.base_rate * ratio * workdays
    working, ramping = staffed_at - staffed_down / weeks, added_at - added_down / weeks
    regular_capacity = ((working - ramping * of_shift.ramp_loss) * (pace * of_shift.shift_hours)).sum(
        ["rate", "shift"]
    )
    overtime_capacity = (working * (pace * of_shift.overtime_hours)).sum(["rate", "shift"])
    hours = ((staffed - added * of_shift.ramp_loss) * of_shift.shift_hours).sum("shift")

    made, held, wanted = regular + overtime, lines.total(stock, "product"), demand.sum("market")
    opening = lines.column(data.makes.opening_stock) * is_first
    add(lines.total(ship, "product") + short == demand)
    add(previous(stock) + made - ship.sum("market") - stock == -opening, mask=lines.mask)
    add((held + under).sel(early) >= (of_product.min_cover * wanted).sel(early))
    add((held - over).sel(early) <= (of_product.max_cover * wanted).sel(early))
    add(held.isel(month=-1, drop=True) == of_product.final_stock)
    plant_regular, plant_overtime = lines.total(regular, "plant"), lines.total(overtime, "plant")
    add(plant_regular <= regular_capacity)
    add(plant_overtime <= overtime_capacity)
    excess = plant_overtime - overtime_capacity * of_plant.overtime_limit
    add((excess + previous(excess)).sel(late) <= 0)
    share, max_rate = lines.column(data.makes.max_share), lines.column(data.makes.max_rate)
    output = lines.spread(plant_regular + plant_overtime, "plant")
    add(made - output * share <= 0, mask=(share > 0) & (share < 1))
    add(regular - lines.spread(hours, "plant") * (max_rate * workdays) <= 0, mask=lines.mask)

    initial = 1.0 * (xr.DataArray(np.arange(1, len(shift) + 1), [shift]) <= of_plant.initial_shifts)
    is_open = staffed.isel(shift=0, drop=True)
    add(staffed.isel(month=slice(shift_lead)) == initial)
    add((staffed - previous(staffed, "shift")).isel(shift=slice(1, None)) <= 0)
    add(staffed - previous(staffed) - added + dropped == initial * is_first)
    add(added + dropped <= restaffed)
    add((1 * restaffed).rolling(month=shift_lead, min_periods=1).sum() <= 1)
    add(running.sum("rate") == 1)
    add(running.isel(month=slice(rate_lead)) == 1, mask=ratio.rate == of_plant.initial_rate)
    speed = (running * ratio).sum("rate")
    rise, top = speed - previous(speed), float(ratio.max())
    add((rise - top * sped_up).sel(late) <= 0)
    add((rise + top * slowed).sel(late) >= 0)
    add((sped_up + slowed).rolling(month=rate_lead, min_periods=1).sum() <= 1)
    add(down <= is_open * weeks)
    add(down >= is_open * array(data.required_down.required_down).fillna(0))

    overtime_pay = (1 + of_plant.overtime_premium) * of_plant.overtime_unit_cost
    labor = array(data.variable_labor.variable_labor)
    costs = [
        made * lines.column(data.inbound_cost.inbound_cost),
        stock * lines.spread(of_product.holding_cost, "product"),
        overtime * lines.spread(overtime_pay, "plant"),
        ship * lines.spread(array(data.outbound_cost.outbound_cost), "plant"),
        short * of_product.shortage_cost,
        (under + over) * of_product.deviation_cost,
        staffed * of_plant_shift.fixed_labor,
        added * of_plant_shift.add_cost + dropped * of_plant_shift.drop_cost,
        (staffed_at - staffed_down * (of_plant.down_saving / weeks)) * labor,
        sped_up * of_plant.rate_up_cost + slowed * of_plant.rate_down_cost,
        added.isel(shift=0, drop=True) * of_plant.reopen_cost,
    ]
    m.add_objective(linopy.merge([cost.sum() for cost in costs]))
    return m


@_v1_semantics()
def sourcing(folder):
    offers, needs, lanes = (
        table.rename_axis(name).reset_index()
        for name, table in zip(("offer", "need", "lane"), read_sourcing(folder), strict=True)
    )
    routes = needs.merge(offers, on="part").merge(lanes, on=["supplier", "plant"]).rename_axis("route")
    needs = needs.set_index("need")
    m = linopy.Model(sparse=True)
    flow = m.add_variables(0, coords=[routes.index], name="flow")
    unmet = m.add_variables(0, coords=[needs.index], name="unmet")

    def total(key):
        return (1 * flow).groupby(routes[key].to_xarray()).sum()

    delivered = total("need").reindex(need=needs.index).fillna(0)
    m.add_constraints(delivered + unmet >= needs.quantity.to_xarray())
    for key, limit in (("offer", "supply"), ("lane", "room")):
        m.add_constraints(total(key) <= routes.groupby(key)[limit].first().to_xarray())
    unit_cost = (routes.price + routes.freight).to_xarray()
    m.add_objective((flow * unit_cost).sum() + (unmet * needs.penalty.to_xarray()).sum())
    return m


def load(model):
    return InHighs(model.to_highspy(set_names=False))
