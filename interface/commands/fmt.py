"""`cap fmt`: put specs in the canonical layout."""

import argparse
import sys
from pathlib import Path

from ...spec.diagnostics import CapError, Diagnostic


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a .cap file, rewritten in place")
    parser.add_argument(
        "--check", action="store_true", help="change nothing; exit with 1 if a file would change"
    )


def run(args: argparse.Namespace) -> int:
    from ...spec.format.formatter import format_file

    changed = False
    problems: list[Diagnostic] = []
    for path in args.files:
        try:
            if format_file(path, write=not args.check):
                changed = True
                print(f"{'would reformat' if args.check else 'reformatted'} {path}", file=sys.stderr)
        except CapError as failure:
            problems += failure.diagnostics
    if problems:
        raise CapError(*problems)
    return int(changed and args.check)
