"""The arguments that several commands share, and what they are read into."""

import argparse
import shlex
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ...spec.diagnostics import Diagnostic
from ...spec.program import Program

if TYPE_CHECKING:
    from ...compiler.bind.catalog import Catalog
    from ...compiler.ir.model import Form, GroundModel
    from ...runtime.solvers.job import Solver


def add_model_and_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a .cap file, or the name of a bundled model")
    parser.add_argument(
        "data", metavar="DATA", nargs="?", help="a folder of tables, a workbook, or a bundled data set's name"
    )
    parser.add_argument("--sources", metavar="FILE", help="says where things are in the data")
    parser.add_argument(
        "--set",
        dest="settings",
        metavar="NAME=VALUE",
        type=assignment,
        action="append",
        default=[],
        help="give every entry of a parameter this value",
    )
    for flag, text in (
        ("--change", """change some of the data, as in 'demand[i, t] *= 1.1 if t >= "2016-06"'"""),
        ("--fix", """lock a decision, as in 'down["plant-11", "2016-05"] = 2'"""),
    ):
        parser.add_argument(flag, metavar="LINE", action="append", default=[], help=text)


def add_linearize(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--linearize",
        choices=("tight", "textbook"),
        default="tight",
        help="how to expand products (default: tight)",
    )


def add_limits(
    parser: argparse.ArgumentParser,
    time_limit: str = "wall time for the whole command",
    seed: bool = True,
    gap: float = 0.001,
) -> None:
    parser.add_argument(
        "--strategy",
        metavar="NAME",
        help="a strategy of the spec, `auto` or `direct` (default: `default`, else `auto`)",
    )
    parser.add_argument("--gap", type=float, default=gap, help=f"stop at this proven gap (default: {gap:g})")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help=time_limit)
    parser.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")
    parser.add_argument(
        "--solver", metavar="NAME", default="highs", type=str.lower, help="a solver that linopy finds"
    )
    parser.add_argument("--log", action="store_true", help="show the solver's own log")
    if seed:
        parser.add_argument("--seed", dest="solver_seed", type=int, metavar="N", help="the solver's seed")
    parser.add_argument(
        "--option",
        dest="options",
        metavar="NAME=VALUE",
        type=assignment,
        action="append",
        default=[],
        help="an option of the solver's own",
    )


def solver(args: argparse.Namespace) -> "Solver":
    from ...runtime.solvers.job import Solver

    return Solver(args.solver, vars(args).get("solver_seed"), tuple(args.options), args.log)


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"`{text}` is not of the form NAME=VALUE")
    return name.strip(), value.strip()


def load(args: argparse.Namespace) -> Program:
    from ...spec.loader import load_program

    program = load_program(args.model)
    warn(program.warnings)
    return program


def bind(args: argparse.Namespace, program: Program | None = None) -> "Catalog":
    program = program or load(args)
    from ...compiler import pipeline

    catalog = pipeline.bind(
        program, args.data or None, dict(args.settings), args.sources, args.change, args.fix
    )
    warn(catalog.data.warnings)
    return catalog


def compiled(catalog: "Catalog", form: "Form" = "tight") -> "GroundModel":
    from ...compiler.pipeline import compile_model

    try:
        return compile_model(catalog, form)
    finally:
        warn(catalog.warnings)


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        say(f"{diagnostic}\n")


def say(message: str) -> None:
    print(message, file=sys.stderr)


def command_line(words: Iterable[str]) -> str:
    """To be pasted. Windows' shell knows double quotes only, and its backslashes need none."""
    if sys.platform == "win32":
        return " ".join(f'"{word}"' if " " in word else word for word in words)
    return shlex.join(words)
