"""Synthetic data for the specs beside this file. Each function gives its tables as a header and rows."""

import csv
import math
import random
from itertools import permutations, product


def names(prefix, count):
    return [f"{prefix}{k + 1}" for k in range(count)]


def depots(r):
    sites, customers, years = names("d", 40), names("c", 300), range(1, 9)
    place = {name: (r.random(), r.random()) for name in sites + customers}
    base = {c: (r.uniform(5, 60), r.uniform(0.95, 1.25)) for c in customers}
    room = {"small": 500, "medium": 1000, "large": 2000}
    land = {d: r.uniform(0.8, 1.2) for d in sites}
    return {
        "demand": (
            "customer year demand",
            [(c, y, round(base[c][0] * base[c][1] ** y)) for c, y in product(customers, years)],
        ),
        "freight": (
            "depot customer freight",
            [(d, c, round(100 * math.dist(place[d], place[c]), 1)) for d, c in product(sites, customers)],
        ),
        "room": ("size room", room.items()),
        "rent": (
            "depot size rent",
            [(d, s, round(150 * land[d] * room[s] ** 0.7)) for d, s in product(sites, room)],
        ),
        "settings": ("name value", [("moving_cost", 12000), ("lost_sale", 200)]),
    }


def batches(r):
    items, machines, weeks = names("i", 60), names("m", 5), range(1, 27)
    mean = {i: r.uniform(40, 160) for i in items}
    return {
        "item": ("item holding", [(i, round(r.uniform(0.5, 2), 2)) for i in items]),
        "machine": ("machine hours", [(m, 168) for m in machines]),
        "fits": (
            "item machine pace setup_time setup_cost",
            [
                (i, m, r.randint(8, 12), r.randint(3, 8), r.randint(200, 900))
                for i in items
                for m in r.sample(machines, 2)
            ],
        ),
        "demand": (
            "item week demand",
            [
                (i, w, round(mean[i] * r.uniform(0.4, 1.6)) * (r.random() < min(w / 5, 1)))
                for i, w in product(items, weeks)
            ],
        ),
    }


def hedge(r):
    sites, products, scenarios = names("s", 10), names("p", 20), names("w", 200)
    mean = {p: (r.uniform(300, 1200), r.uniform(20, 40)) for p in products}
    mood = {w: r.gauss(0, 0.15) for w in scenarios}
    return {
        "site": ("site module_cost", [(s, r.randint(7000, 10000)) for s in sites]),
        "line": (
            "site product margin tooling",
            [
                (s, p, round(mean[p][1] * r.uniform(0.9, 1.1), 1), r.randint(1200, 2400))
                for s, p in product(sites, products)
            ],
        ),
        "demand": (
            "product scenario demand",
            [
                (p, w, round(mean[p][0] * r.lognormvariate(mood[w], 0.5)))
                for p, w in product(products, scenarios)
            ],
        ),
        "settings": ("name value", [("module_size", 600)]),
    }


def turbines(r):
    units = []
    for unit in names("u", 80):
        most = r.choice([50, 100, 200, 400]) * r.uniform(0.8, 1.2)
        sizes = (round(most * share) for share in (r.uniform(0.3, 0.5), 1, r.uniform(0.15, 0.4)))
        costs = round(r.uniform(18, 45), 1), round(most * r.uniform(2, 6)), round(most * r.uniform(20, 60))
        units.append((unit, *sizes, r.randint(2, 8), *costs))
    peak = 0.8 * sum(unit[2] for unit in units)
    load = [
        (h, round(peak * (0.7 + 0.25 * math.sin(h * math.pi / 12) + r.uniform(-0.05, 0.05))))
        for h in range(1, 121)
    ]
    return {
        "unit": ("unit least most ramp rest fuel idle_cost start_cost", units),
        "load": ("hour load", load),
    }


def lanes(r):
    hubs = names("h", 30)
    place = {hub: (r.random(), r.random()) for hub in hubs}
    ring = {(a, b) for a, b in zip(hubs, hubs[1:] + hubs[:1], strict=True)}
    rows = []
    for a, b in permutations(hubs, 2):
        distance = math.dist(place[a], place[b])
        if (a, b) in ring or r.random() < 0.7 - 0.7 * distance:
            room = 3000 if (a, b) in ring else r.randint(100, 300)
            rows.append(
                (a, b, round(1 + 10 * distance, 1), round(r.uniform(300, 600) * (1 + 4 * distance)), room)
            )
    shipments = [(name, *r.sample(hubs, 2), r.randint(5, 25)) for name in names("s", 100)]
    return {
        "hub": ("hub", [(hub,) for hub in hubs]),
        "lane": ("hub hub2 freight fee room", rows),
        "shipment": ("shipment origin destination weight", shipments),
    }


def projects(r):
    jobs, teams = names("p", 150), names("t", 6)
    length = {job: r.randint(2, 9) for job in jobs}
    effort = {(job, team): r.randint(2, 12) for job in jobs for team in r.sample(teams, 3)}
    size = {job: length[job] * sum(effort.get((job, team), 0) for team in teams) for job in jobs}
    return {
        "project": (
            "project length worth",
            [(job, length[job], round(size[job] * r.uniform(7, 13))) for job in jobs],
        ),
        "team": ("team people", [(team, r.randint(30, 45)) for team in teams]),
        "month": ("month", [(month,) for month in range(1, 37)]),
        "effort": ("project team effort", [(*key, people) for key, people in effort.items()]),
        "follows": (
            "project project2",
            [(job, r.choice(jobs[:at])) for at, job in enumerate(jobs) if at and r.random() < 0.5],
        ),
    }


WORKLOADS = {each.__name__: each for each in (depots, batches, hedge, turbines, lanes, projects)}


def write(name, folder, seed):
    folder.mkdir(parents=True)
    for table, (header, rows) in WORKLOADS[name](random.Random(seed)).items():
        with (folder / f"{table}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header.split(), *rows])
