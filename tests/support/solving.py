"""Solve a few lines of spec, and make networks of sites that share a market."""

from random import Random

from caplang.interface.api import Spec
from caplang.spec.loader import load_text


def model_of(text, data=None, **options):
    return Spec(load_text(text)).compile(data, **options)


def solved(text, data=None, strategy=None, **options):
    return model_of(text, data).solve(strategy, **{"gap": 0, "jobs": 2} | options)


NETWORK = """
set Site
set Customer
set Size
set Serves within Site * Customer
param capacity[Size]
param rent[Site, Size]
param freight[Serves]
param demand[Customer]
param penalty[Customer]
param most_short[Customer]
var built[Site, Size] binary
var crews[Site] integer >= 0 <= 2
var ship[Serves] >= 0
var short[c in Customer] >= 0 <= most_short[c]
minimize cost: sum(rent[s, z] * built[s, z] * (1 + crews[s]) for s in Site for z in Size)
    + sum(freight[s, c] * ship[s, c] for (s, c) in Serves) + sum(penalty[c] * short[c] for c in Customer) + 7
constraint one_size[s in Site]: sum(built[s, z] for z in Size) == 1
constraint fits[s in Site]:
    sum(ship[s, c] for c in Customer) <= crews[s] * sum(capacity[z] * built[s, z] for z in Size)
constraint met[c in Customer]: sum(ship[s, c] for s in Site) + short[c] == demand[c]
"""


def network(seed, regions=1):
    """Regions share nothing. Some customers must be served in full, which calls for feasibility cuts."""
    random, sites, customers, serves = Random(seed), [], [], []
    for region in range(regions):
        ours = [f"s{region}{k}" for k in range(3)]
        sites += ours
        for k in range(5):
            customers.append(f"c{region}{k}")
            serves += [(site, customers[-1]) for site in random.sample(ours, 2)]
    return {
        "Site": sites,
        "Customer": customers,
        "Size": ["small", "large"],
        "Serves": serves,
        "capacity": {"small": random.randint(3, 9), "large": 24},
        "rent": {(s, z): random.randint(5, 20) * k for s in sites for z, k in (("small", 1), ("large", 3))},
        "freight": {pair: random.randint(-2, 6) for pair in serves},
        "demand": {c: random.randint(2, 12) for c in customers},
        "penalty": {c: random.randint(3, 15) for c in customers},
        "most_short": {c: random.choice([0, 3, 100]) for c in customers},
    }
