"""`cap compare`: set two results side by side."""

import argparse
import json

from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("base", metavar="OUT1", help="the result that changes are measured from")
    parser.add_argument("other", metavar="OUT2", help="the result to set beside it")
    parser.add_argument("-o", "--output", metavar="OUT", help="a folder for the comparison, for `cap report`")
    parser.add_argument("--json", action="store_true", help="print the comparison as JSON")


def run(args: argparse.Namespace) -> int:
    from ...runtime.studies import compare

    summary = compare.compare(args.base, args.other, args.output or None)
    if args.output:
        options.say(f"saved in {args.output}")
    print(json.dumps(summary, indent=2) if args.json else compare.describe(summary))
    return 0
