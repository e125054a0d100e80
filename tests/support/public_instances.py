"""Public instances with published optima, as data for the gallery's models.

The files are other people's, and are read from the folder that CAP_INSTANCES names, or else from
shared/public beside the checkout.
"""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FOLDER = Path(os.environ.get("CAP_INSTANCES") or Path(__file__).resolve().parents[3] / "shared" / "public")
ABSENT = "the public instances are absent; set CAP_INSTANCES to their folder"
needs_public_instances = pytest.mark.skipif(not FOLDER.is_dir(), reason=ABSENT)


@dataclass(frozen=True)
class Instance:
    """`optimum` is the published value in the sense of the model's own objective."""

    model: str
    name: str
    optimum: float
    data: dict


def facility_location(name):
    numbers = _numbers(FOLDER / "cflp" / f"{name}.txt")
    sites, customers = map(int, numbers[:2])
    capacity, fixed_cost = numbers[2 : 2 + 2 * sites].reshape(sites, 2).T
    rows = numbers[2 + 2 * sites :].reshape(customers, sites + 1)
    return {
        "Site": _table(["site"], capacity=capacity, fixed_cost=fixed_cost),
        "Customer": _table(["customer"], demand=rows[:, 0]),
        "unit_cost": _table(["customer", "site"], unit_cost=rows[:, 1:] / rows[:, :1]),
    }


def lot_sizing(name):
    numbers = _numbers(FOLDER / "lotsizing" / f"{name}.DAT")
    items, periods = map(int, numbers[:2])
    columns = numbers[4 : 4 + 4 * items].reshape(items, 4).T
    names = "unit_time", "holding_cost", "setup_time", "setup_cost"
    return {
        "Item": _table(["item"], **dict(zip(names, columns, strict=True))),
        "Period": _table(["period"], capacity=np.full(periods, numbers[3])),
        "demand": _table(["period", "item"], demand=numbers[4 + 4 * items :].reshape(periods, items)),
    }


def quadratic_assignment(name):
    (path,) = (FOLDER / "qap").glob(f"{name}.*")
    numbers = _numbers(path)
    size = int(numbers[0])
    traffic, distance = numbers[-2 * size * size :].reshape(2, size, size)
    return {
        "Department": list(range(1, size + 1)),
        "Room": list(range(1, size + 1)),
        "traffic": _table(["sender", "receiver"], traffic=traffic),
        "distance": _table(["origin", "destination"], distance=distance),
    }


def quadratic_knapsack(name):
    numbers = _numbers(FOLDER / "qkp" / f"{name}.txt", skip=1)
    size = int(numbers[0])
    synergy = np.zeros((size, size))
    synergy[np.triu_indices(size, 1)] = numbers[1 + size : 1 + size * (size + 1) // 2]
    pairs = _table(["project", "partner"], synergy=synergy)
    return {
        "Project": _table(["project"], benefit=numbers[1 : 1 + size], price=numbers[-size:]),
        "Pair": pairs[pairs.synergy != 0],
        "budget": numbers[-size - 1],
    }


def pooling(name):
    given = json.loads((FOLDER / "pooling" / f"{name}.json").read_text())
    sources, products = given["components"], given["products"]
    assert not any(each["lower"] or each.get("quality_lower") for each in sources + products)

    def rows(key, **columns):
        return pd.DataFrame(given[key], columns=list(columns)).rename(columns=columns)

    return {
        "Source": rows("components", name="source", upper="supply", price="cost"),
        "Pool": pd.DataFrame(given["pool_size"].items(), columns=["pool", "pool_size"]),
        "Product": rows("products", name="product", upper="demand", price="price"),
        "Quality": list(sources[0]["quality"]),
        "Inlet": rows("component_to_pool_fraction", component="source", pool="pool", fraction="max_share"),
        "Outlet": rows("pool_to_product_bound", pool="pool", product="product", bound="max_flow"),
        "Bypass": rows(
            "component_to_product_bound", component="source", product="product", bound="max_direct"
        ),
        "content": {(each["name"], q): level for each in sources for q, level in each["quality"].items()},
        "max_content": {
            (each["name"], q): top for each in products for q, top in each["quality_upper"].items()
        },
    }


# The pooling optima are published as cost less revenue, and the model maximizes profit.
OPTIMA = {
    facility_location: {"cap41": 1040444.375, "cap92": 855733.5, "cap124": 946051.325},
    lot_sizing: {"G53": 74634, "G62": 61746},
    quadratic_assignment: {"nug6": 86, "nug8": 214, "tai7a": 53976, "chr12a": 9552},
    quadratic_knapsack: {"jeu_100_25_1": 18558, "jeu_100_25_2": 56525},
    pooling: {"haverly1": 400, "haverly2": 600, "bental4": 450, "foulds2": 1100, "adhya1": 549.80305},
}
NAMES = [name for optima in OPTIMA.values() for name in optima]


def instance(name):
    (convert,) = (convert for convert, optima in OPTIMA.items() if name in optima)
    return Instance(convert.__name__, name, OPTIMA[convert][name], convert(name))


def _numbers(path, skip=0):
    """The numbers of a file, up to the remarks at its end."""
    numbers = []
    for word in path.read_text().split()[skip:]:
        if word[0].isalpha():
            break
        numbers.append(float(word))
    return np.array(numbers)


def _table(keys, **values):
    """Arrays of one shape in long form, with labels from 1."""
    shape = next(iter(values.values())).shape
    labels = dict(zip(keys, np.indices(shape).reshape(len(shape), -1) + 1, strict=True))
    return pd.DataFrame(labels | {name: array.ravel() for name, array in values.items()})
