"""Solve a public instance through the Python interface, and print the summary as JSON."""

import argparse
import json
import time

import caplang.compiler.pipeline
import caplang.runtime.solving  # noqa: F401  (both would be imported late, inside the timing)
from caplang.interface.api import load
from support.public_instances import instance

# Each on every core, with the tight form.
STRATEGIES = "auto", "direct"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name")
    parser.add_argument("form", choices=("tight", "textbook", *STRATEGIES))
    parser.add_argument("--gap", type=float, required=True)
    parser.add_argument("--time-limit", type=float, required=True)
    args = parser.parse_args()
    given = instance(args.name)
    spec = load(given.model)
    began = time.monotonic()
    form, strategy, jobs = ("tight", args.form, None) if args.form in STRATEGIES else (args.form, None, 1)
    model = spec.compile(given.data, linearize=form)
    result = model.solve(strategy, gap=args.gap, time_limit=args.time_limit, jobs=jobs)
    print(json.dumps(result.summary() | {"seconds": time.monotonic() - began}))


if __name__ == "__main__":
    main()
