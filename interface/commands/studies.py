"""What `cap sweep` and `cap roll` share."""

import argparse
import signal
import threading
from typing import TYPE_CHECKING

from . import options

if TYPE_CHECKING:
    from ...runtime.studies.settings import StudySettings


def add_limits(parser: argparse.ArgumentParser, seed: bool = True) -> None:
    options.add_limits(parser, time_limit="wall time for each solve", seed=seed)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this dask.distributed cluster")
    parser.add_argument("--json", action="store_true", help="print the summary as JSON on standard output")


def begin(args: argparse.Namespace) -> "StudySettings":
    """From here on, a request to end is handled like Ctrl-C, so that what is done is saved."""
    from ...runtime.studies.settings import StudySettings

    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    return StudySettings(
        args.strategy, args.gap, args.time_limit, options.solver(args), args.jobs, args.scheduler
    )


def say(message: str) -> None:
    from ...runtime.studies.terminal import printable

    options.say(printable(message))
