"""What `cap solve`, `cap sweep` and `cap roll` share."""

import argparse
import signal
import threading
from typing import TYPE_CHECKING

from ...spec.diagnostics import printable
from . import options

if TYPE_CHECKING:
    from ...runtime.options import Options


def add_limits(parser: argparse.ArgumentParser, seed: bool = True) -> None:
    options.add_limits(parser, time_limit="wall time for each solve", seed=seed)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this dask.distributed cluster")
    parser.add_argument("--json", action="store_true", help="print the summary as JSON on standard output")


def begin(args: argparse.Namespace) -> "Options":
    """From here on, a request to end is handled like Ctrl-C, so that what is done is saved."""
    from ...runtime.options import Options

    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    limits = args.strategy, args.gap, args.time_limit, args.jobs
    return Options(*limits, solver=options.solver(args), scheduler=args.scheduler, say=say, duals=False)


def say(message: str) -> None:
    options.say("\n".join(map(printable, message.split("\n"))))
