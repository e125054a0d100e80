"""`cap why`: what it costs to make one decision of a saved plan otherwise."""

import argparse
import json
from dataclasses import replace

from . import options, studies


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_and_data(parser)
    parser.add_argument("plan", metavar="OUT", help="a result folder or a plan workbook")
    parser.add_argument("entry", metavar="ENTRY", help="the decision, as in 'staffed[3, plant-06, 2016-07]'")
    parser.add_argument(
        "--instead",
        type=float,
        metavar="VALUE",
        help="its other value (default: any other whole number, or 0)",
    )
    parser.add_argument(
        "-o", "--output", metavar="FOLDER", help="keep the answer and the other plan, for `cap report`"
    )
    options.add_limits(parser, "wall time for the whole command (default: 25)", gap=1e-6)
    parser.add_argument("--json", action="store_true", help="print the answer as JSON on standard output")
    parser.set_defaults(time_limit=25.0, scheduler=None)


def run(args: argparse.Namespace) -> int:
    from ...runtime.results.saved import SavedResult
    from ...runtime.studies import storage, why_views
    from ...runtime.studies.why import why

    plan = SavedResult(args.plan)
    out = None if args.output is None else storage.check_folder(args.output, "why")
    # The question is about the plan as it was asked for.
    program, asked = options.load(args), plan.summary()
    args.settings = [
        *(each for each in asked["settings"].items() if each[0] in program.params),
        *args.settings,
    ]
    args.change = args.change or asked.get("data_changes", [])
    catalog = options.bind(args, program)
    answer = why(catalog, plan, args.entry, args.instead, replace(studies.begin(args), began=args.began))
    if args.json:
        print(json.dumps(answer.summary, indent=2))
    else:
        print(why_views.describe(answer.summary))
    if out:
        why_views.save(answer, out)
        options.say(f"saved in {out}")
    return int(answer.summary["instead"] is None)
