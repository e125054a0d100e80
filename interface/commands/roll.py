"""`cap roll`: plan on a rolling horizon."""

import argparse
import json

from . import options, studies


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_and_data(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="OUT", help="the study's folder, which holds the stitched plan too")
    add("--forecast", metavar="DATA", help="the forecasts (default: perfect ones)")
    add("--error", metavar="KIND:SIZE", help="draw forecasts: normal:0.1, uniform:0.2 or lognormal:0.1")
    add("--seed", type=int, default=0, metavar="N", help="for the drawn forecasts (default: 0)")
    add("--replications", type=int, default=1, metavar="N", help="passes, each with its own draws")
    add("--steps", type=int, metavar="N", help="the periods to roll through (default: all)")
    add("--window", type=int, metavar="N", help="the periods that a step plans (default: the spec's)")
    add("--baseline", metavar="OUT", help="a plan to compare with (default: the firm decisions held still)")
    studies.add_limits(parser, seed=False)


def run(args: argparse.Namespace) -> int:
    catalog = options.bind(args)
    from ...runtime.report.figures import as_text
    from ...runtime.studies.rolling import views
    from ...runtime.studies.rolling.study import Design, roll

    forecasts = args.forecast, args.error, args.seed, args.replications
    design = Design(args.window, args.steps, *forecasts, args.baseline)
    summary = roll(catalog, design, args.output, studies.begin(args))
    for note in views.notes(summary):
        studies.say(f"note: {note}")
    if summary["objective"] is None:
        studies.say(f"{summary['status']}: there is no stitched plan")
    else:
        costs = views.costs(summary)
        studies.say(f"\n{summary['status']}: the stitched plan is verified against the actual data")
        studies.say(f"{costs.description}\n\n{as_text(costs)}")
    if args.output:
        studies.say(f"\nsaved in {args.output}")
    if args.json:
        print(json.dumps(summary, indent=2))
    return int(summary["rolled"]["plans"] < args.replications)
