"""pyoframe by hand, on polars, with the settings that favour speed. Months are numbered from 1."""

from dataclasses import dataclass

import polars as pl
import pyoframe as pf
import pyoptinterface.highs  # noqa: F401  (pyoframe would import it late, inside the timing)

from benchmarks.contenders import MOST_DOWN
from benchmarks.contenders.loaded import GAP

pf.Config.maintain_order = False


def _model():
    m = pf.Model("highs", print_uses_variable_names=False)
    m.attr.Silent = True
    return m


def capacity(folder):
    def read(name):
        return pl.read_csv(folder / f"{name}.csv", infer_schema_length=None)

    product, plant, shift, rate, makes, plant_shift = map(
        read, ("product", "plant", "shift", "rate", "makes", "plant_shift")
    )
    calendar, settings = read("month"), dict(read("settings").iter_rows())
    last, month = len(calendar), pl.col("month")
    numbered = month.replace_strict(calendar["month"], range(1, last + 1), return_dtype=pl.Int64)
    calendar = calendar.with_columns(numbered)
    products, plants, shifts, rates = product[["product"]], plant[["plant"]], shift[["shift"]], rate[["rate"]]
    markets, months, lines = read("market"), calendar[["month"]], makes[["product", "plant"]]
    demand = read("demand").unpivot(index=["product", "market"], variable_name="month", value_name="demand")
    demand = pf.Param(demand.with_columns(numbered))

    def param(table, *columns):
        return pf.Param(table.select(columns))

    def of(table, name):
        return param(table, table.columns[0], name)

    def previous(x):
        return x.to_expr().with_columns(month + 1).filter(month <= last)

    def window(x, length):
        pairs = months.join(months.rename({"month": "end"}), how="cross")
        pairs = pairs.filter((pl.col("end") - month).is_between(0, length - 1))
        return x.map(pairs).rename({"end": "month"})

    m = _model()
    for name in ("regular", "overtime", "stock"):
        setattr(m, name, pf.Variable(lines, months, lb=0))
    m.ship = pf.Variable(lines, markets, months, lb=0)
    m.short = pf.Variable(products, markets, months, lb=0)
    m.under, m.over = (pf.Variable(products, months, lb=0) for _ in range(2))
    m.staffed, m.added, m.dropped = (pf.Variable(shifts, plants, months, vtype="binary") for _ in range(3))
    m.running = pf.Variable(rates, plants, months, vtype="binary")
    m.sped_up, m.slowed, m.restaffed = (pf.Variable(plants, months, vtype="binary") for _ in range(3))
    m.down = pf.Variable(plants, months, lb=0, ub=MOST_DOWN, vtype="integer")
    m.down_at = pf.Variable(rates, plants, months, lb=0)
    m.staffed_at, m.staffed_down, m.added_at, m.added_down = (
        pf.Variable(rates, shifts, plants, months, lb=0) for _ in range(4)
    )

    m.down_split = m.down_at.sum("rate") == m.down
    m.down_share = m.down_at <= MOST_DOWN * m.running
    for name in ("staffed", "added"):
        x, x_at, x_down = (getattr(m, name + end) for end in ("", "_at", "_down"))
        rows = {
            "split": x_at.sum("rate") == x,
            "share": x_at <= m.running.over("shift"),
            "off": x_down <= MOST_DOWN * x_at,
            "most": x_down <= m.down_at.over("shift"),
            "least": x_down - MOST_DOWN * x_at >= (m.down_at - MOST_DOWN * m.running).over("shift"),
        }
        for end, row in rows.items():
            setattr(m, f"{name}_{end}", row)

    ratio, workdays = of(rate, "rate_ratio"), of(calendar, "workdays")
    per_week = param(calendar, "month", 1 / pl.col("weeks"))
    shift_hours, ramp_loss = of(shift, "shift_hours"), of(shift, "ramp_loss")
    pace = of(plant, "base_rate") * ratio * workdays
    working, ramping = m.staffed_at - m.staffed_down * per_week, m.added_at - m.added_down * per_week
    regular_capacity = ((working - ramping * ramp_loss) * (pace * shift_hours)).sum("rate", "shift")
    overtime_capacity = (working * (pace * of(shift, "overtime_hours"))).sum("rate", "shift")
    hours = ((m.staffed - m.added * ramp_loss) * shift_hours).sum("shift")

    made, held, wanted = m.regular + m.overtime, m.stock.sum("plant"), demand.sum("market")
    in_first = pl.lit(1, pl.Int64).alias("month")
    had = previous(m.stock) | param(makes, "product", "plant", in_first, "opening_stock")
    m.demand_met = m.ship.sum("plant") + m.short == demand
    m.balance = had + made == m.ship.sum("market") + m.stock
    m.stock_floor = (held + m.under - wanted * of(product, "min_cover")).filter(month < last) >= 0
    m.stock_ceiling = (held - m.over - wanted * of(product, "max_cover")).filter(month < last) <= 0
    m.ending = held.pick(month=last) == of(product, "final_stock")
    m.regular_fits = m.regular.sum("product") <= regular_capacity
    m.overtime_fits = m.overtime.sum("product") <= overtime_capacity
    excess = m.overtime.sum("product") - overtime_capacity * of(plant, "overtime_limit")
    m.rest = excess.filter(month > 1) + previous(excess) <= 0
    limited = makes.filter(pl.col("max_share") < 1)
    if len(limited):
        m.mix = made.drop_extras() <= made.sum("product") * param(limited, "product", "plant", "max_share")
    m.tool_rate = m.regular <= hours * workdays * param(makes, "product", "plant", "max_rate")

    is_initial = (pl.col("shift") <= pl.col("initial_shifts")).cast(pl.Float64).alias("initial")
    initial = plant.join(shifts, how="cross").with_columns(is_initial)
    was_staffed = previous(m.staffed) | param(initial, "shift", "plant", in_first, "initial")
    firm, is_open = m.staffed.to_expr().filter(month <= settings["shift_lead"]), m.staffed.pick(shift=1)
    m.shifts_firm = firm == param(initial, "shift", "plant", "initial").over("month")
    m.shift_order = m.staffed.next("shift") <= m.staffed.drop_extras()
    m.shift_change = m.staffed - was_staffed == m.added - m.dropped
    m.shift_event = m.added + m.dropped <= m.restaffed.over("shift")
    m.shift_spacing = window(m.restaffed, settings["shift_lead"]) <= 1
    m.one_rate = m.running.sum("rate") == 1
    initial_rate = plant.select("plant", rate="initial_rate")
    m.rate_firm = m.running.to_expr().within(initial_rate).filter(month <= settings["rate_lead"]) == 1
    speed, top = (m.running * ratio).sum("rate"), rate["rate_ratio"].max()
    rise = speed.filter(month > 1) - previous(speed)
    m.rate_rise = rise <= (top * m.sped_up).drop_extras()
    m.rate_fall = -rise <= (top * m.slowed).drop_extras()
    m.rate_spacing = window(m.sped_up + m.slowed, settings["rate_lead"]) <= 1
    m.down_if_open = m.down <= is_open * of(calendar, "weeks")
    m.down_required = m.down.drop_extras() >= is_open * pf.Param(read("required_down").with_columns(numbered))

    overtime_pay = param(plant, "plant", (1 + pl.col("overtime_premium")) * pl.col("overtime_unit_cost"))
    paid = m.staffed_at - m.staffed_down * (of(plant, "down_saving") * per_week)
    # The largest terms come last, so that the sums before them stay small.
    costs = [
        m.sped_up * of(plant, "rate_up_cost") + m.slowed * of(plant, "rate_down_cost"),
        m.added.pick(shift=1) * of(plant, "reopen_cost"),
        m.staffed * param(plant_shift, "plant", "shift", "fixed_labor")
        + m.added * param(plant_shift, "plant", "shift", "add_cost")
        + m.dropped * param(plant_shift, "plant", "shift", "drop_cost"),
        (m.under + m.over) * of(product, "deviation_cost"),
        made * pf.Param(read("inbound_cost"))
        + m.stock * of(product, "holding_cost")
        + m.overtime * overtime_pay,
        paid * pf.Param(read("variable_labor")),
        m.short * of(product, "shortage_cost"),
        m.ship * pf.Param(read("outbound_cost")),
    ]
    m.minimize = sum(cost.sum() for cost in costs)
    return m


def sourcing(folder):
    offers, needs, lanes = (pl.read_csv(folder / f"{name}.csv") for name in ("offer", "need", "lane"))
    offer, need, lane = ["supplier", "part"], ["part", "plant", "week"], ["supplier", "plant", "carrier"]
    route = ["supplier", "part", "plant", "carrier", "week"]
    routes = needs.join(offers, on="part").join(lanes, on=["supplier", "plant"])
    m = _model()
    m.flow, m.unmet = pf.Variable(routes[route], lb=0), pf.Variable(needs[need], lb=0)
    m.covered = (m.flow.sum_by(*need) | m.unmet) >= pf.Param(needs[[*need, "quantity"]])
    m.supplied = m.flow.sum_by(*offer) <= pf.Param(offers[[*offer, "supply"]]).drop_extras()
    m.carried = m.flow.sum_by(*lane) <= pf.Param(lanes[[*lane, "room"]]).drop_extras()
    unit_cost = pf.Param(routes.select(*route, pl.col("price") + pl.col("freight")))
    m.minimize = (m.flow * unit_cost).sum() + (m.unmet * pf.Param(needs[[*need, "penalty"]])).sum()
    return m


@dataclass
class InPyoframe:
    model: pf.Model

    def size(self):
        rows, columns = self.model.constraints, self.model.variables
        return sum(map(len, rows)), sum(map(len, columns)), sum(len(row.lhs.variable_terms) for row in rows)

    def optimum(self):
        self.model.params.mip_rel_gap = GAP
        self.model.params.threads = 1
        self.model.optimize()
        return self.model.objective.value


def load(model):
    return InPyoframe(model)
