"""A call packed as bytes for another process or machine. As `python -m`, a process that answers them."""

import os
import pickle
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

from ...spec.diagnostics import CapError, error
from . import traces


@dataclass(frozen=True)
class Failure:
    """In place of the answer of a task that raised an error or lost its worker."""

    error: CapError


def pack(function: Callable[[Any], object], task: object) -> bytes:
    return pickle.dumps((function, task), pickle.HIGHEST_PROTOCOL)


def answer(call: bytes) -> bytes:
    try:
        function, task = pickle.loads(call)
        outcome = function(task)
    except CapError as fault:
        outcome = Failure(fault)
    except Exception as fault:
        where = traces.kept(traceback.format_exc())
        outcome = Failure(error(f"the worker failed with {type(fault).__name__}: {fault}{where}"))
    return pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL)


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    calls: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        # The pipe closes however the parent ends, so no worker outlives it.
        with suppress(EOFError, pickle.UnpicklingError, OSError):
            while True:
                calls.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(answer(calls.get()), answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


if __name__ == "__main__":
    # Under its own name, so that a pickled `Failure` is not of the class `__main__.Failure`.
    from . import tasks

    tasks._serve()
