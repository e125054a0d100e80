"""`cap template`: an empty workbook for a model's data."""

import argparse
import sys
from pathlib import Path

from ...spec.diagnostics import error
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a .cap file, or the name of a bundled model")
    parser.add_argument(
        "-o", "--output", metavar="FILE.xlsx", type=Path, required=True, help="the new workbook to write"
    )


def run(args: argparse.Namespace) -> int:
    from ...compiler.data.template import empty_workbook
    from ...spec.loader import load_program
    from ...spec.writing import create_files

    if args.output.suffix.lower() != ".xlsx":
        raise error(
            f"a template is a workbook, and `{args.output}` does not end in .xlsx", cure="try -o data.xlsx"
        )
    create_files({args.output: empty_workbook(load_program(args.model))})
    check = options.command_line(["cap", "check", args.model, str(args.output)])
    print(f"Wrote {args.output}. Fill it in, then run:\n  {check}", file=sys.stderr)
    return 0
