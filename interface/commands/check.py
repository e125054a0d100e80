"""`cap check`: find the faults of a spec and its data."""

import argparse
from pathlib import Path

from ...spec.checks.symbols import counted
from ...spec.diagnostics import CapError, error
from ...spec.program import Program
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
    if args.data is None and not (args.settings or args.receipt or args.sources or args.change or args.fix):
        if _is_self_contained(program):
            _ground(program)
        declared = (
            counted(len(program.variables), "variable"),
            counted(len(program.constraints), "constraint"),
        )
        options.say(f"{program.name}: the spec is sound, with {' and '.join(declared)}")
        return 0
    from ...compiler.bind.catalog import Catalog
    from ...compiler.data.dataset import open_data
    from ...compiler.pipeline import bind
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
    catalog = bind(program, data, dict(args.settings), None, args.change, args.fix)
    options.warn(data.warnings)
    if not args.receipt and (unused := data.unused()):
        options.say("not read by this model:\n" + "".join(f"  {each}\n" for each in unused))
    model = options.compiled(catalog)
    options.warn(report_warnings(catalog))
    size = f"{model.rows:,} rows, {model.columns:,} columns"
    count = counted(len(data.warnings) + len(catalog.warnings), "warning")
    if data.warnings or catalog.warnings:
        options.say(f"{program.name}: the spec is sound, and its data is read with {count}: {size}")
    else:
        options.say(f"{program.name}: the spec and its data are sound: {size}")
    return 0


def _is_self_contained(program: Program) -> bool:
    return all(each.definition for each in program.sets.values()) and all(
        each.definition or (each.default and not each.domain.clauses) for each in program.params.values()
    )


def _ground(program: Program) -> None:
    """A fault may come of a default that the data is meant to replace, and then it is none of the spec's."""
    from ...compiler.ground.grounding import ground
    from ...compiler.pipeline import bind

    catalog = bind(program, None)
    try:
        ground(catalog)
    except CapError:
        if program.checks or all(each.definition for each in program.params.values()):
            raise
    options.warn(catalog.warnings)
