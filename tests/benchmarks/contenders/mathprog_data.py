"""Write the tables as a MathProg data file, which is done outside the timing: MODEL FOLDER FILE."""

import re
import sys
from pathlib import Path

from benchmarks.contenders import FOLDER
from benchmarks.contenders.tables import read_capacity, read_sourcing


def _words(key):
    parts = key if isinstance(key, tuple) else (key,)
    return " ".join(f'"{part}"' if isinstance(part, str) else str(part) for part in parts)


def _set(name, members):
    return f"set {name} := {' '.join(map(_words, members))};"


def _param(name, series):
    return f"param {name} :=\n" + "\n".join(f"{_words(k)} {_words(v)}" for k, v in series.items()) + ";"


def capacity(folder):
    data = read_capacity(folder)
    declared = re.findall(r"param (\w+)", (FOLDER / "capacity.mod").read_text())
    number = {label: k for k, label in enumerate(data.month.index, 1)}
    data.month, data.required_down = data.month.rename(number), data.required_down.rename(number)
    for name in ("Product", "Plant", "Market", "Month", "Shift", "Rate"):
        yield _set(name, getattr(data, name.lower()).index)
    yield _set("Line", data.makes.index)
    for name, value in data.settings.value.items():
        yield f"param {name} := {value};"
    yield _param("demand", data.demand.rename(columns=number).stack())
    for table in vars(data).values():
        yield from (_param(name, column) for name, column in table.items() if name in declared)


def sourcing(folder):
    offers, needs, lanes = read_sourcing(folder)
    for name in ("Supplier", "Part", "Plant"):
        tables = [table for table in (offers, needs, lanes) if name.lower() in table]
        yield _set(name, dict.fromkeys(label for table in tables for label in table[name.lower()]))
    for name, table in (("Offer", offers), ("Need", needs), ("Lane", lanes)):
        indexed = table.set_index(list(table.columns[:-2]))
        yield _set(name, indexed.index)
        yield from (_param(*column) for column in indexed.items())
    for name, table, keys, members in (
        ("SuppliersOf", offers, ["part"], ["supplier"]),
        ("PartsOf", offers, ["supplier"], ["part"]),
        ("NeedsOf", needs, ["part"], ["plant", "week"]),
        ("WeeksOf", needs, ["part", "plant"], ["week"]),
        ("CarriersOf", lanes, ["supplier", "plant"], ["carrier"]),
    ):
        slices = {}
        for row in table[keys + members].itertuples(index=False, name=None):
            slices.setdefault(row[: len(keys)], []).append(row[len(keys) :])
        yield from (_set(f"{name}[{','.join(map(_words, key))}]", rows) for key, rows in slices.items())


def write(model, folder, target):
    statements = {"capacity": capacity, "sourcing": sourcing}[model](Path(folder))
    Path(target).write_text("\n".join(["data;", *statements, "end;\n"]))
    return target


if __name__ == "__main__":
    write(*sys.argv[1:])
