"""The `cap` command. Only the command that is asked for is imported."""

import argparse
import os
import sys
import threading
import time
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from ..compiler.base.limits import explaining_memory_errors
from ..spec.diagnostics import CapError, did_you_mean
from . import streams

COMMANDS = {
    "check": "check a spec, and its data if given",
    "compile": "write the linear model as an MPS, LP or netCDF file",
    "solve": "find a verified plan",
    "verify": "check a saved or edited plan against the spec",
    "explain": "show what the compiler made of a spec",
    "report": "write a result or a study as one HTML page",
    "compare": "set two results side by side",
    "why": "tell what it costs to make one decision of a plan otherwise",
    "sweep": "solve a model under several scenarios",
    "roll": "plan on a rolling horizon",
    "example": "copy a bundled model and its data",
    "template": "write an empty workbook for a model's data",
    "render": "typeset a spec as LaTeX or Markdown",
    "fmt": "put specs in the canonical layout",
    "lsp": "run the language server for editors",
}
FAULT = 2
INTERRUPTED = 130


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from importlib.metadata import version

        print(f"cap {version('caplang')}")
        parser.exit()


def main(arguments: Sequence[str] | None = None, began: float | None = None) -> int:
    """Run a command and return its exit status. `began` is when a time limit starts to count."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    began = time.monotonic() if began is None else began
    parser = argparse.ArgumentParser(
        prog="cap",
        description="Compile and solve models written in .cap files.",
        epilog="MODEL is a path or a bundled model. Try: cap solve capacity tiny",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    parsers = {
        name: commands.add_parser(name, help=text, description=text) for name, text in COMMANDS.items()
    }
    name = arguments[0] if arguments else ""
    if name not in COMMANDS:
        if name and not name.startswith("-"):
            parser.error(f"there is no command `{name}`. {did_you_mean(name, COMMANDS)}")
        parser.parse_args(arguments)
        parser.print_help(sys.stderr)
        return FAULT
    command = import_module(f"{__package__}.commands.{name}")
    command.add_arguments(parsers[name])
    args = parsers[name].parse_intermixed_args(arguments[1:], argparse.Namespace(began=began))
    try:
        with explaining_memory_errors():
            status = command.run(args)
        sys.stdout.flush()
        return int(status)
    except CapError as fault:
        print(fault, file=sys.stderr)
    except OSError as fault:
        print(f"error: {fault.strerror or fault}: {fault.filename or ''}".rstrip(": "), file=sys.stderr)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    return FAULT


def run() -> NoReturn:
    # Nothing here gains from threads in linear algebra, and they would compete with the solvers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # xarray would spend half a second on importing these arrays, only to learn that it has been given none.
    sys.modules["dask.array"] = None  # type: ignore[assignment]
    streams.protect()
    warnings.formatwarning = lambda message, *_, **__: f"{message}\n"
    status = main(began=time.monotonic() - time.process_time())
    if any(thread.daemon for thread in threading.enumerate()):
        # A solver that is still winding down in a thread would crash an orderly exit.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
