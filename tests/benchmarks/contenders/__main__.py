"""Compile one model by one route, and print the times and sizes as JSON."""

import argparse
import importlib
import json
import tempfile
import time
from pathlib import Path

from benchmarks.contenders import ROUTES


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.contenders", description=__doc__)
    parser.add_argument("route", choices=ROUTES)
    parser.add_argument("model", choices=("capacity", "sourcing"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--solve", action="store_true", help="also find the optimum, outside the timing")
    args = parser.parse_args()
    route = ROUTES[args.route]
    module = importlib.import_module(f"benchmarks.contenders.{route.module}")

    with tempfile.TemporaryDirectory() as tempfile.tempdir:
        began = time.monotonic()
        model = getattr(module, args.model)(args.folder)
        built = time.monotonic()
        loaded = getattr(module, route.load)(model)
        ended = time.monotonic()
        figures = {"build": built - began, "seconds": ended - began, "ended": ended}
        figures |= dict(zip(("rows", "columns", "nonzeros"), loaded.size(), strict=True))
        if args.solve:
            figures["objective"] = loaded.optimum()
    print(json.dumps(figures))


main()
