"""`cap explain`: show what the compiler made of a spec."""

import argparse
import os

from ...spec.diagnostics import error
from ...spec.program import AUTO, Program
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_and_data(parser)
    parser.add_argument(
        "target", metavar="NAME", nargs="?", help="a declaration, or one entry of it: 'NAME[label, ...]'"
    )
    options.add_linearize(parser)
    parser.add_argument(
        "--strategy", choices=[AUTO], help="show what this built-in strategy would do instead"
    )
    parser.add_argument("--all", action="store_true", help="cut no row or list short")


def run(args: argparse.Namespace) -> int:
    program = options.load(args)
    if args.target is None and args.data and _is_target(args.data, program):
        args.data, args.target = None, args.data
    if args.strategy and args.target:
        raise error(
            f"`--strategy` is about the whole model, and not `{args.target}`", cure="give one of the two"
        )
    catalog = options.bind(args, program)
    if args.strategy:
        from ...runtime.search.automatic import spelt

        print(spelt(options.compiled(catalog, args.linearize)))
        return 0
    from ...compiler.explain.explanation import explain

    text = explain(catalog, args.linearize, args.target, args.all)
    options.warn(catalog.warnings)
    print(text)
    return 0


def _is_target(word: str, program: Program) -> bool:
    """Where `DATA` is left out, `NAME` takes its place."""
    return not os.path.exists(word) and (
        "[" in word or word in program.declarations() or word in program.checks
    )
