"""`cap compare`: set two results side by side."""

import argparse
import json

from ...spec.diagnostics import printable
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("base", metavar="OUT1", help="the result that changes are measured from")
    parser.add_argument("other", metavar="OUT2", help="the result to set beside it")
    parser.add_argument("-o", "--output", metavar="OUT", help="a folder for the comparison, for `cap report`")
    parser.add_argument("--json", action="store_true", help="print the comparison as JSON")


def run(args: argparse.Namespace) -> int:
    from ...runtime.report.figures import as_text
    from ...runtime.studies import compare

    summary = compare.compare(args.base, args.other)
    if args.output:
        compare.save(summary, args.output)
        options.say(f"saved in {args.output}")
    if args.json:
        print(json.dumps(summary, indent=2))
        return 0
    parts = [compare.verdict(summary)]
    if differing := [f"{t['name']} ({t['differing']:,})" for t in summary["tables"] if t["differing"]]:
        parts.append(f"Entries that differ: {', '.join(differing)}")
    tables = compare.solves(summary), compare.objectives(summary)
    print(*map(as_text, tables), *map(printable, parts), sep="\n\n")
    return 0
