"""Start, feed and kill a worker's process. Importing this takes only the standard library.

It is a fresh interpreter, so the caller's script needs no `__main__` guard, and it ends with its parent,
even one that is killed. The standard library's pools do neither.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from typing import Any

from . import worker

_RUNTIME = __name__.rsplit(".", 2)[0]
# What nearly every call needs is imported before the first one comes.
_PROGRAM = f"import {worker.__name__} as w; w.main('{_RUNTIME}.parallel.jobs', '{_RUNTIME}.solvers.highs')"
_LAST_WORDS_BYTES = 20_000


class Process:
    """Can be killed at a deadline, and can die without harm. With `log` it prints to standard error."""

    def __init__(self, log: bool) -> None:
        self.replies: SimpleQueue[Any] = SimpleQueue()
        started: Future[subprocess.Popen[bytes]] = Future()
        self.reader = threading.Thread(target=self._run, args=(started, log), daemon=True)
        self.reader.start()
        self._process = started.result()

    def send(self, request: worker.Call | str) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):
            # Whole before any is written, since a write lets other threads add to the objects' caches.
            self._process.stdin.write(pickle.dumps(request, pickle.HIGHEST_PROTOCOL))
            self._process.stdin.flush()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()

    def _run(self, started: Future[subprocess.Popen[bytes]], log: bool) -> None:
        # Linux ties a child's life to the thread that started it, so that must be the one that outlasts it.
        with ExitStack() as stack:
            try:
                printed = stack.enter_context(tempfile.TemporaryFile())
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _PROGRAM],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=None if log else printed,
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                    # Ctrl-C must reach only the parent. The first does that on POSIX, the second on Windows.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            except OSError as fault:
                started.set_exception(fault)
                return
            started.set_result(process)
            assert process.stdout
            with suppress(EOFError, pickle.UnpicklingError, OSError), process:
                while True:
                    self.replies.put(pickle.load(process.stdout))
            printed.seek(max(0, printed.seek(0, os.SEEK_END) - _LAST_WORDS_BYTES))
            self.replies.put(worker.Fault(trace=printed.read().decode(errors="replace")))


_spares: dict[bool, Process] = {}
_lock = threading.Lock()


def warm(log: bool = False) -> None:
    """Start a process ahead of time, unless one is waiting. If no core takes it, it ends with this one."""
    with _lock:
        _spares[log] = _spare_or_new(log)


def take(log: bool) -> Process:
    with _lock:
        return _spare_or_new(log)


def _spare_or_new(log: bool) -> Process:
    # A spare has no reader if it has died, or if this process is a fork of its parent.
    spare = _spares.pop(log, None)
    return spare if spare and spare.reader.is_alive() else Process(log)
