"""`cap solve`: find a verified plan."""

import argparse
import json
import sys
from dataclasses import replace

from . import options, studies


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_and_data(parser)
    parser.add_argument("-o", "--output", metavar="OUT", help="a result folder, or a .xlsx workbook")
    options.add_limits(parser)
    options.add_linearize(parser)
    parser.add_argument("--start", metavar="OUT", help="continue from a saved plan")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the solver on this Dask cluster")
    parser.add_argument("--relax", action="store_true", help="solve the linear relaxation")
    parser.add_argument(
        "--show",
        metavar="NAME,NAME",
        type=lambda text: [name.strip() for name in text.split(",")],
        action="extend",
        help="print these variables or named expressions (default: all, of a small model with no -o)",
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON on standard output")


def run(args: argparse.Namespace) -> int:
    catalog = options.bind(args)
    from ...runtime.results import showing
    from ...runtime.results.display import LiveLine, describe
    from ...runtime.results.plans import read_plan
    from ...runtime.solving import solve, start_worker

    showing.check_names(catalog.program, args.show or ())
    model = options.compiled(catalog, args.linearize)
    start = None if args.start is None else read_plan(catalog, args.start, whole=False)
    asked = replace(studies.begin(args), relax=args.relax, start=start, out=args.output, began=args.began)
    asked.check()
    # The first worker starts up while linopy is imported.
    start_worker(model, asked)
    from ...compiler.emit.compiled import Compiled

    compiled = Compiled(model)
    del model
    with LiveLine(sys.stderr) as live:
        result = solve(compiled.read(), replace(asked, progress=None if args.log else live.show))
    options.say(describe(result))
    if args.show and result.objective is not None:
        print(showing.shown(result, args.show), file=sys.stderr if args.json else sys.stdout)
    elif result.objective is not None and not (args.output or args.json):
        if text := showing.shown_if_small(result):
            options.say(f"\n{text}")
        else:
            options.say("\nto see values, add `--show NAME`, or save them with `-o OUT`")
    if args.output:
        options.say(f"saved in {args.output}")
    if args.json:
        print(json.dumps(result.summary(), indent=2))
    return int(result.objective is None)
