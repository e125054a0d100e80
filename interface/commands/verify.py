"""`cap verify`: check a plan against the spec as it was written."""

import argparse
from collections import Counter

from ...spec.diagnostics import Span
from . import options

_SHOWN = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_and_data(parser)
    parser.add_argument("plan", metavar="OUT", help="a result folder or a plan workbook")


def run(args: argparse.Namespace) -> int:
    catalog = options.bind(args)
    from ...compiler.explain.wording import figure
    from ...runtime.results.plans import read_plan
    from ...runtime.results.verification import verify

    catalog.read_all()
    options.warn(catalog.warnings)
    check = verify(catalog, read_plan(catalog, args.plan))
    if check.passed:
        largest = f"largest violation {check.max_violation:.1e}"
        options.say(f"the plan holds: objective {figure(check.objective)}, {largest}")
        return 0
    options.say(f"the plan fails {check.count:,} of its constraints and bounds:")
    # The worst of each declaration come first, so that no constraint is hidden by another's many rows.
    seen: Counter[Span] = Counter()
    places = []
    for violation in check.violations:
        seen[violation.span] += 1
        places.append(seen[violation.span])
    shown = sorted(zip(places, range(len(places)), strict=True))[:_SHOWN]
    for at in sorted(at for _, at in shown):
        options.say(f"  {check.violations[at]}")
    if check.count > _SHOWN:
        options.say(f"  and {check.count - _SHOWN:,} more")
    return 1
