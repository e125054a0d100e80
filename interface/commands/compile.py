"""`cap compile`: write the linear model to a file."""

import argparse

from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_and_data(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a .mps, .lp or .nc file")
    parser.add_argument("--names", action="store_true", help="name rows and columns as the spec does")
    options.add_linearize(parser)


def run(args: argparse.Namespace) -> int:
    program = options.load(args)
    from ...compiler.emit.compiled import Compiled
    from ...compiler.emit.files import check_target, write
    from ...compiler.explain.overview import enclosed

    check_target(args.output)
    model = Compiled(options.compiled(options.bind(args, program), args.linearize)).read()
    write(model, args.output, args.names)
    size = f"{model.rows:,} rows, {model.columns:,} columns, {model.matrix().nnz:,} nonzeros"
    options.say(f"wrote {args.output}: {size}")
    if program.objective and program.later_objectives:
        options.say(
            f"It has the first objective only, `{program.objective.name}`. `cap solve` goes on to the others."
        )
    if model.nonlinear:
        options.say(
            f"This is a relaxation: it only encloses {enclosed(model.nonlinear)}, so its optimum is a "
            "bound and not a plan. `cap solve` finds true plans."
        )
    return 0
