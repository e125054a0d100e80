"""The CSV tables in pandas, for the peers that read with it."""

from types import SimpleNamespace

import pandas as pd

_CAPACITY_KEYS = {
    "product": ["product"],
    "plant": ["plant"],
    "market": ["market"],
    "month": ["month"],
    "shift": ["shift"],
    "rate": ["rate"],
    "makes": ["product", "plant"],
    "demand": ["product", "market"],
    "inbound_cost": ["product", "plant"],
    "outbound_cost": ["plant", "market"],
    "plant_shift": ["shift", "plant"],
    "variable_labor": ["rate", "plant"],
    "required_down": ["plant", "month"],
    "settings": ["name"],
}


def read_capacity(folder):
    """Each table that `capacity` needs, indexed by its keys."""
    return SimpleNamespace(
        **{name: pd.read_csv(folder / f"{name}.csv").set_index(keys) for name, keys in _CAPACITY_KEYS.items()}
    )


def read_sourcing(folder):
    """The offers, needs and lanes."""
    return [pd.read_csv(folder / f"{name}.csv") for name in ("offer", "need", "lane")]
