"""`cap sweep`: solve a model under several scenarios."""

import argparse
import json

from ...spec.diagnostics import did_you_mean, error
from . import options, studies


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_and_data(parser)
    parser.add_argument("-o", "--output", metavar="OUT", required=True, help="the study's folder")
    parser.add_argument(
        "--vary",
        metavar="NAME=V1,V2",
        type=options.assignment,
        action="extend",
        nargs="+",
        default=[],
        help="a scenario for each value, and with several names, for each combination",
    )
    parser.add_argument("--scenarios", metavar="FILE", help="a .toml file, or the name of a bundled study")
    parser.add_argument("--base", metavar="NAME", help="the scenario that changes are measured from")
    studies.add_limits(parser)


def run(args: argparse.Namespace) -> int:
    catalog = options.bind(args)
    from ...runtime.report.figures import as_text
    from ...runtime.studies.sweep.scenarios import combine, read_scenarios
    from ...runtime.studies.sweep.study import TABLE, sweep
    from ...runtime.studies.sweep.views import overview

    listed = [] if args.scenarios is None else read_scenarios(args.scenarios)
    for name, _ in args.vary:
        if name not in catalog.program.params and not any(each.model for each in listed):
            cure = did_you_mean(name, catalog.program.params) or "only a `param` of the spec can be varied"
            raise error(f"there is no parameter `{name}` to vary", cure=cure)
    scenarios = combine(listed, [(name, [v.strip() for v in text.split(",")]) for name, text in args.vary])
    summary = sweep(catalog, scenarios, args.output, studies.begin(args), args.base)
    for row in summary["scenarios"]:
        if row["error"]:
            studies.say(f"\nin scenario `{row['name']}`:\n{row['error']}")
        elif row["diagnosis"]:
            studies.say("\n".join([f"\nin scenario `{row['name']}`:", *row["diagnosis"]["text"]]))
    studies.say(f"\n{as_text(overview(summary))}\n\nsaved in {args.output}, with the figures in {TABLE}")
    if args.json:
        print(json.dumps(summary, indent=2))
    if all(row["error"] for row in summary["scenarios"]):
        raise error("no scenario could be solved", cure="correct the faults above")
    return int(any(row["objective"] is None for row in summary["scenarios"]))
