"""`cap solve`: find a verified plan."""

import argparse
import json
import sys
from dataclasses import replace

from ...spec.diagnostics import error
from . import options, studies


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_and_data(parser)
    parser.add_argument("-o", "--output", metavar="OUT", help="a result folder, or a .xlsx workbook")
    options.add_limits(parser)
    options.add_linearize(parser)
    parser.add_argument("--start", metavar="OUT", help="continue from a saved plan")
    parser.add_argument(
        "--keep-edits", action="store_true", help="lock the entries of --start that were edited"
    )
    parser.add_argument(
        "--duals",
        action="store_true",
        help="save duals, slacks and reduced costs, and list the limits that bind",
    )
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
    if args.keep_edits and args.start is None:
        raise error("there are no edits to keep", cure="name the edited plan with `--start`")
    catalog = options.bind(args)
    from ...compiler.bind.locks import locked
    from ...compiler.pipeline import compile_model
    from ...runtime.report.limits import limits_text
    from ...runtime.results import showing
    from ...runtime.results.display import LiveLine, describe
    from ...runtime.results.edits import StartingPlan
    from ...runtime.solving import solve, start_worker

    showing.check_names(catalog.program, args.show or ())
    model = options.compiled(catalog, args.linearize)
    start = None if args.start is None else StartingPlan.read(catalog, args.start)
    if start and args.keep_edits:
        model = compile_model(locked(catalog, start.as_locks()), args.linearize)
    asked = replace(
        studies.begin(args), relax=args.relax, out=args.output, began=args.began, dual_tables=args.duals
    )
    asked.check()
    # The first worker starts up while linopy is imported.
    start_worker(model, asked)
    from ...compiler.emit.compiled import Compiled

    compiled = Compiled(model)
    del model
    with LiveLine(sys.stderr) as live:
        result = solve(compiled.read(), replace(asked, progress=None if args.log else live.show), start)
    options.say(describe(result))
    if args.duals and result.objective is not None:
        options.say(f"\n{limits_text(result._plan.worth)}")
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
