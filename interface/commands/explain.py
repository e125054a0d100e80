"""`cap explain`: show what the compiler made of a spec."""

import argparse
import os

from ...spec.program import Program
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_and_data(parser)
    parser.add_argument(
        "target", metavar="NAME", nargs="?", help="a declaration, or one entry of it: 'NAME[label, ...]'"
    )
    options.add_linearize(parser)
    parser.add_argument("--all", action="store_true", help="cut no row or list short")


def run(args: argparse.Namespace) -> int:
    program = options.load(args)
    if args.target is None and args.data and _is_target(args.data, program):
        args.data, args.target = None, args.data
    catalog = options.bind(args, program)
    from ...compiler.explain.explanation import explain

    print(explain(catalog, args.linearize, args.target, args.all))
    return 0


def _is_target(word: str, program: Program) -> bool:
    """Where `DATA` is left out, `NAME` takes its place."""
    return not os.path.exists(word) and ("[" in word or word in program.declarations())
