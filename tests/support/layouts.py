"""One small data set, laid out at random as planners do, and saved as their spreadsheets would."""

import csv
import io
from dataclasses import dataclass, field
from datetime import datetime

from openpyxl import Workbook

SPEC = """
set Plant  set Product  set Month ordered  set Truck = {"small", "large"}
set Makes within Product * Plant
param demand[Plant, Month] default 0
param capacity[Plant] default 0
param cost[Plant] default 0
param budget default 0
"""
PLANTS, PRODUCTS = ["Köln", "north", "New York", "NA"], ["van", "car", "bus"]
MONTHS = [datetime(2016, 10, 1), datetime(2016, 11, 1), datetime(2016, 12, 1), datetime(2017, 1, 1)]


@dataclass(frozen=True)
class Locale:
    decimal: str
    thousands: str
    delimiters: str
    date: str
    total: str = "Total"
    average: str = "Average"
    pivot: tuple[str, str, str] = "Sum of demand", "Row Labels", "Grand Total"
    flags: tuple[str, str] = "yes", "no"
    months: tuple[str, ...] = "Oct", "Nov", "Dec", "Jan"


_GERMAN_PIVOT = "Summe von demand", "Zeilenbeschriftungen", "Gesamtergebnis"
LOCALES = [
    Locale(".", ",", ",\t", "%m/%d/%Y"),
    Locale(".", ",", ",", "%d/%m/%Y"),
    Locale(
        ",",
        ".",
        ";,\t",
        "%d.%m.%Y",
        "Summe",
        "Mittelwert",
        _GERMAN_PIVOT,
        ("ja", "nein"),
        ("Okt", "Nov", "Dez", "Jan"),
    ),
    Locale(",", "\u202f", ";", "%d/%m/%Y", average="Moyenne", flags=("oui", "non")),
    Locale(".", "'", ";", "%d.%m.%Y"),
]


@dataclass
class Saved:
    """`truth` has each month by its position. `told` names the choices that were made."""

    truth: dict
    sheets: dict = field(default_factory=dict)
    told: list = field(default_factory=list)

    def __repr__(self):
        lines = (
            " | ".join(map(str, row)) for name, rows in self.sheets.items() for row in [[f"## {name}"], *rows]
        )
        return "\n".join([", ".join(self.told), *lines])


class _Planner:
    def __init__(self, random):
        self.random, self.locale = random, random.choice(LOCALES)
        self.is_typed = random.random() < 0.3
        self.style = random.choice(["plain", "grouped", "grouped", "accounting"])
        pattern = random.choice(["%Y-%m", "%Y-%m-%d", self.locale.date, "%b-%y", "%m/%Y"])
        self.months = MONTHS if self.is_typed else [f"{month:{pattern}}" for month in MONTHS]
        self.demand = {
            plant: [random.choice([0, *[random.randrange(20, 9000)] * 9]) for _ in MONTHS] for plant in PLANTS
        }
        self.capacity = {plant: random.randrange(5, 400) * 100 for plant in PLANTS}
        self.cost = {plant: random.randrange(100, 200_000) / 100 for plant in PLANTS}
        self.makes = {(product, plant) for product in PRODUCTS for plant in random.sample(PLANTS, 2)}
        by_month = {
            (plant, at): amount for plant, row in self.demand.items() for at, amount in enumerate(row)
        }
        truth = {"Plant": set(PLANTS), "Product": set(PRODUCTS), "Month": len(MONTHS), "Makes": self.makes}
        truth |= {"demand": by_month, "capacity": self.capacity, "cost": self.cost, "budget": {(): 2500}}
        self.saved = Saved(truth)

    def choose(self, *ways):
        way = self.random.choice(ways)
        self.saved.told.append(way.__name__)
        return way()

    def maybe(self):
        return self.random.random() < 0.5

    def plants(self):
        return self.random.sample(PLANTS, len(PLANTS))

    def number(self, value):
        if self.is_typed:
            return value
        if self.style == "accounting" and not value:
            return " -   "
        text = f"{round(value, 2):{'' if self.style == 'plain' else ','}}".removesuffix(".0")
        text = text.translate(str.maketrans(".,", self.locale.decimal + self.locale.thousands))
        return f" {text} " if self.style == "accounting" else text

    def numbers(self, values):
        return [self.number(value) for value in values]

    def key(self):
        return self.random.choice(["plant", "Plant", "Plant", "Site"])

    def by_month(self):
        return [sum(column) for column in zip(*self.demand.values(), strict=True)]

    # The ways to lay out demand.

    def long(self):
        rows = [
            [p, m, self.number(v)]
            for p in self.plants()
            for m, v in zip(self.months, self.demand[p], strict=True)
        ]
        heading = self.random.choice(["demand", "Demand (units)", "value", "Demand [t]"])
        total = [[self.locale.total, "", self.number(sum(self.by_month()))]] * self.maybe()
        return [[self.key(), "Month", heading], *rows, *total]

    def outline(self):
        rows, has_subtotals = [["Plant", "Month", "Demand"]], self.maybe()
        for plant in self.plants():
            amounts = self.numbers(self.demand[plant])
            rows += [[plant * (not at), month, amounts[at]] for at, month in enumerate(self.months)]
            rows += [
                [f"{plant} {self.locale.total}", "", self.number(sum(self.demand[plant]))]
            ] * has_subtotals
        totals = self.numbers(self.by_month())
        return (
            rows
            + [[self.locale.total * (not at), m, totals[at]] for at, m in enumerate(self.months)]
            * self.maybe()
        )

    def wide(self):
        rows = [
            [self.random.choice([self.key(), ""]), *self.months],
            *([p, *self.numbers(self.demand[p])] for p in PLANTS),
        ]
        extras = [
            (self.locale.total, 5, sum),
            (self.locale.average, 5, lambda row: sum(row) / len(row)),
            ("Q4", 4, lambda row: sum(row[:3])),
        ]
        if self.maybe():
            title, at, how = self.random.choice(extras)
            for row, cell in zip(
                rows, [title, *(self.number(how(self.demand[p])) for p in PLANTS)], strict=True
            ):
                row.insert(at, cell)
        elif self.maybe():
            title, share = self.random.choice(
                [(self.locale.total, 1), (self.locale.average, 1 / len(PLANTS))]
            )
            rows.append([title, *self.numbers(share * each for each in self.by_month())])
        return rows

    def turned(self):
        plants = self.plants()
        rows = [
            [month, *(self.number(self.demand[p][at]) for p in plants)]
            for at, month in enumerate(self.months)
        ]
        if self.maybe():
            rows.insert(3, ["Q4", *(self.number(sum(self.demand[p][:3])) for p in plants)])
        return [["Month", *plants], *rows]

    def two_rows(self):
        years = [2016, *self.random.choice([["", ""], [2016, 2016]]), 2017]
        corner = self.random.choice([["Plant", ""], ["", "Plant"], ["Plant", "Plant"]])
        rows = [[plant, *self.numbers(self.demand[plant])] for plant in self.plants()]
        return [[corner[0], *years], [corner[1], *self.locale.months], *rows]

    def year_by_year(self):
        rows = []
        for year, part in ((2016, slice(3)), (2017, slice(3, 4))):
            body = ([plant, *self.numbers(self.demand[plant][part])] for plant in self.plants())
            rows += [[year], ["Plant", *self.locale.months[part]], *body, []]
        return rows

    def pivot(self):
        title, labels, total = self.locale.pivot
        rows = [
            [plant, *self.numbers([*self.demand[plant], sum(self.demand[plant])])] for plant in sorted(PLANTS)
        ]
        last = [total, *self.numbers([*self.by_month(), sum(self.by_month())])]
        return [[title, "Column Labels"], [labels, *self.months, total], *rows, last]

    def nested_pivot(self):
        title, labels, total = self.locale.pivot
        rows = [[labels, title]]
        for plant in sorted(PLANTS):
            rows.append([plant, self.number(sum(self.demand[plant]))])
            rows += map(list, zip(self.months, self.numbers(self.demand[plant]), strict=True))
        return [*rows, [total, self.number(sum(self.by_month()))]]

    # For capacity and cost.

    def one_of(self, name, key="Plant"):
        values = getattr(self, name)
        heading = name + self.random.choice(["", "", " (EUR)"])
        return [[key, heading], *([plant, self.number(values[plant])] for plant in self.plants())]

    def together(self):
        units = [["", "units", "EUR"]] * self.maybe()
        rows = [[plant, *self.numbers([self.capacity[plant], self.cost[plant]])] for plant in self.plants()]
        return [[self.key(), "Capacity", "Cost"], *units, *rows]

    def side_by_side(self):
        gap, drop = self.random.choice([(1, 0), (1, 0), (0, 0), (2, 1), (1, 2)])
        left, right = self.one_of("capacity"), self.one_of("cost", self.key() if gap else "Plant")
        left, right = left + [["", ""]] * drop, [["", ""]] * drop + right
        return [one + [""] * gap + other for one, other in zip(left, right, strict=True)]

    def stacked(self):
        titles = [[["Limits"]], [["What a unit costs"]]] if self.maybe() else [[], []]
        gap = [[]] * self.random.choice([1, 1, 3, bool(titles[0])])
        return [*titles[0], *self.one_of("capacity"), *gap, *titles[1], *self.one_of("cost")]

    # For the relation.

    def listed(self):
        return [["Product", self.key()], *map(list, sorted(self.makes))]

    def flagged(self):
        yes, no = self.random.choice([(1, 0), ("x", ""), self.locale.flags, ("TRUE", "FALSE")])
        rows = [[i, j, yes if (i, j) in self.makes else no] for i in PRODUCTS for j in PLANTS]
        return [["Product", "Plant", self.random.choice(["Makes", "Active"])], *rows]

    def grid(self):
        yes, no = self.random.choice([(1, 0), ("x", ""), (1, "")])
        return [
            ["Product", *PLANTS],
            *([i, *(yes if (i, j) in self.makes else no for j in PLANTS)] for i in PRODUCTS),
        ]

    def dressed(self, rows):
        title = self.random.choice([[], [], [["Plan 2017"]], [["Plan 2017"], ["Saved", "today"], []]])
        note = self.random.choice(
            [[], [], [[], ["Source: the sales office"]], [[], ["All figures are as of May"]]]
        )
        margin = [""] * self.random.choice([0, 0, 1, 2])
        return title + [margin + row for row in rows] + note

    def lay_out(self):
        demand = self.choose(
            self.long,
            self.outline,
            self.wide,
            self.turned,
            self.two_rows,
            self.year_by_year,
            self.pivot,
            self.nested_pivot,
        )
        sheets = {"demand": demand, "inputs": self.choose(self.together, self.side_by_side, self.stacked)}
        sheets["makes"] = self.choose(self.listed, self.flagged, self.grid)
        sheets["settings"] = [["name", "value"], ["budget", self.number(2500)]]
        if self.maybe():
            self.saved.told.append("on one sheet")
            sheets["inputs"] += [[], *sheets.pop("settings")]
        if self.maybe():
            sheets["trucks"] = [["truck", "capacity"], ["small", 20], ["large", 20]]
        for name, labels in (("plant", PLANTS), ("month", [f"{month:%Y-%m}" for month in MONTHS])):
            if self.maybe():
                sheets[name] = [[name], *([label] for label in labels)]
        self.saved.sheets = {name: self.dressed(rows) for name, rows in sheets.items()}


def save_at_random(random, folder):
    """Returns what was saved, and the path to give as data."""
    planner = _Planner(random)
    planner.lay_out()
    saved = planner.saved
    if planner.is_typed or random.random() < 0.1:
        book = Workbook()
        book.active.title, book.active.sheet_state = "old", "hidden"
        book.active.append(["plant", "cost"])
        book.active.append([PLANTS[0], 1])
        for name, rows in saved.sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append([None if cell == "" else cell for cell in row])
        book.active = 1
        book.save(folder / "data.xlsx")
        return saved, folder / "data.xlsx"
    delimiter, is_padded = random.choice(planner.locale.delimiters), random.random() < 0.8
    saved.told.append(repr(delimiter))
    for name, rows in saved.sheets.items():
        text, width = io.StringIO(), max(map(len, rows)) * is_padded
        csv.writer(text, delimiter=delimiter).writerows(row + [""] * (width - len(row)) for row in rows)
        (folder / f"{name}.csv").write_bytes(text.getvalue().encode(random.choice(["utf-8", "utf-8-sig"])))
    return saved, folder


def as_truth(found):
    """What was read, in the form of `Saved.truth`."""
    position = {month: at for at, month in enumerate(found["Month"])}
    same = {name: found[name] for name in ("capacity", "cost", "budget")}
    demand = {(plant, position[month]): amount for (plant, month), amount in found["demand"].items()}
    sets = {name: set(found[name]) for name in ("Plant", "Product", "Makes")}
    return {**sets, "Month": len(position), "demand": demand, **same}
