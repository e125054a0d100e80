"""`cap check`: find the faults of a spec and its data."""

import argparse
from pathlib import Path

from ...spec.diagnostics import error
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_and_data(parser)
    parser.add_argument("--receipt", action="store_true", help="list what was read, and what was passed over")
    parser.add_argument(
        "--write-sources", metavar="FILE", type=Path, help="write where things were found, as a sources file"
    )


def run(args: argparse.Namespace) -> int:
    program = options.load(args)
    if args.write_sources and not args.data:
        raise error("there is no data to write the sources of", cure="give DATA after the model")
    if args.data is None and not (args.settings or args.receipt or args.sources):
        declared = f"{len(program.variables)} variables and {len(program.constraints)} constraints"
        options.say(f"{program.name}: the spec is sound, with {declared}")
        return 0
    from ...compiler.bind.catalog import Catalog
    from ...compiler.data.dataset import open_data
    from ...compiler.pipeline import bind, compile_model
    from ...runtime.report.declared import report_warnings
    from ...runtime.report.inputs import receipt
    from ...spec.writing import create_files

    # Both are of most use where the data has faults, so they come first.
    data = open_data(program, args.data or None, args.sources)
    if args.write_sources:
        create_files({args.write_sources: data.as_sources().encode(errors="replace")})
        options.say(f"wrote {args.write_sources}")
    if args.receipt:
        print(receipt(Catalog(program, data, dict(args.settings))), end="\n\n", flush=True)
    catalog = bind(program, data, dict(args.settings))
    options.warn(data.warnings)
    if not args.receipt and (unused := data.unused()):
        options.say("not read by this model:\n" + "".join(f"  {each}\n" for each in unused))
    model = compile_model(catalog)
    options.warn(report_warnings(catalog))
    size = f"{model.rows:,} rows, {model.columns:,} columns"
    if data.warnings:
        count = f"{len(data.warnings)} warning{'s' * (len(data.warnings) > 1)}"
        options.say(f"{program.name}: the spec is sound, and its data is read with {count}: {size}")
    else:
        options.say(f"{program.name}: the spec and its data are sound: {size}")
    return 0
