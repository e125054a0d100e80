"""The data that the benchmarks run on. What does not ship is made on first use, and kept under out/."""

import csv
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import ROOT, environment

CASE = ROOT / "models" / "case"
SHIPPED_SEED = 1
ONE_PLANT = ("suv", "midsuv", "vans")
FAMILIES = (*ONE_PLANT, "trucks", "cars")
# The number of parts in each size of the sourcing model.
SOURCING = {"sparse-small": 100, "sparse": 5000}


def has_seeds(name):
    return name in (*FAMILIES, "full", "full-x10", *SOURCING)


def model_of(name):
    return "sourcing" if name in SOURCING else "capacity"


class Datasets:
    def __init__(self, store):
        self._store = Path(store)

    def folder(self, name, seed=SHIPPED_SEED):
        if seed == SHIPPED_SEED and (CASE / name).is_dir():
            return CASE / name
        if name in SOURCING:
            return self.kept(f"{name}-{seed}", lambda path: _write_sourcing(path, SOURCING[name], seed))
        families = name if name in FAMILIES else ",".join(FAMILIES)
        options = "--families", families, "--seed", seed, "--copies", 10 if name == "full-x10" else 1
        return self.kept(f"{name}-{seed}", lambda path: python(CASE / "generate.py", path, *options))

    def mathprog(self, name):
        writer = "-m", "benchmarks.contenders.mathprog_data", model_of(name), self.folder(name)
        return self.kept(f"{name}.dat", lambda path: python(*writer, path))

    def kept(self, name, write):
        """What `write(path)` makes. It takes its name only when whole."""
        path = self._store / name
        if not path.exists():
            self._store.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._store) as scratch:
                write(Path(scratch, name))
                Path(scratch, name).rename(path)
        return path


def python(*arguments):
    subprocess.run([sys.executable, *map(str, arguments)], check=True, env=environment())


def _write_sourcing(folder, part_count, seed):
    """Each part has three suppliers, and is needed at two plants in ten weeks of the year."""
    rng = random.Random(seed)
    counts = {"part": part_count, "supplier": part_count * 2 // 5, "plant": part_count // 25, "carrier": 20}
    parts, suppliers, plants, carriers = ([f"{name}-{k}" for k in range(n)] for name, n in counts.items())
    offers, needs, links = [], [], {}
    for part in parts:
        sellers, users = rng.sample(suppliers, 3), rng.sample(plants, 2)
        offers += [(seller, part, rng.randint(20, 60), rng.randint(200, 600)) for seller in sellers]
        for plant in users:
            weeks = sorted(rng.sample(range(1, 53), 10))
            needs += [(part, plant, week, rng.randint(10, 90), rng.randint(80, 200)) for week in weeks]
            links |= dict.fromkeys((seller, plant) for seller in sellers)
    lanes = [
        (*link, carrier, rng.randint(2, 25), rng.randint(100, 400))
        for link in links
        for carrier in rng.sample(carriers, rng.randint(0, 2))
    ]
    folder.mkdir()
    for name, header, rows in (
        ("offer", "supplier part price supply", offers),
        ("need", "part plant week quantity penalty", needs),
        ("lane", "supplier plant carrier freight room", lanes),
    ):
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header.split(), *rows])
