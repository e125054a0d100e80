"""`cap check`: find the faults of a spec and its data."""

import argparse

from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_and_data(parser)


def run(args: argparse.Namespace) -> int:
    program = options.load(args)
    if args.data is None and not args.settings:
        declared = f"{len(program.variables)} variables and {len(program.constraints)} constraints"
        options.say(f"{program.name}: the spec is sound, with {declared}")
        return 0
    from ...compiler.pipeline import compile_model
    from ...runtime.report.declared import report_warnings

    catalog = options.bind(args, program)
    if unused := catalog.data.unused():
        options.say("not read by this model:\n" + "".join(f"  {each}\n" for each in unused))
    model = compile_model(catalog)
    options.warn(report_warnings(catalog))
    options.say(
        f"{program.name}: the spec and its data are sound: {model.rows:,} rows, {model.columns:,} columns"
    )
    return 0
