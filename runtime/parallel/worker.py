"""Runs jobs for another thread or, as `python -m`, for another process."""

import contextlib
import ctypes
import faulthandler
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from functools import cache
from queue import SimpleQueue

from ...compiler.base.arrays import Floats
from ..solvers import backends
from ..solvers.job import Job, Outcome
from ..solvers.session import Session

STOP = "stop"
Request = Job | str
# A solution, a bound, or the end of a job.
Reply = Floats | float | Outcome

_LIVE_MODELS = 8
_SECONDS_BETWEEN_BOUNDS = 0.05


class Worker:
    def __init__(self, reply: Callable[[Reply], None]) -> None:
        self._reply = reply
        self._jobs: SimpleQueue[Job | None] = SimpleQueue()
        self._sessions: dict[int, Session] = {}
        self._stopping = False
        self._bound, self._bound_sent = -math.inf, 0.0

    def receive(self, request: Request | None) -> None:
        """Takes a job, `STOP` for the one that runs, or None to end."""
        self._stopping = not isinstance(request, Job)
        if not isinstance(request, str):
            self._jobs.put(request)

    def serve(self) -> None:
        while job := self._jobs.get():
            self._bound = -math.inf
            try:
                outcome = self._session(job).solve(job, self)
            except Exception as fault:
                outcome = Outcome(
                    "failed", detail=f"{type(fault).__name__}: {fault}", trace=traceback.format_exc()
                )
            self._reply(outcome)

    def found(self, x: Floats) -> None:
        self._reply(x)

    def proved(self, bound: float) -> None:
        if bound > self._bound and time.monotonic() > self._bound_sent + _SECONDS_BETWEEN_BOUNDS:
            self._bound, self._bound_sent = bound, time.monotonic()
            self._reply(float(bound))

    def wants_stop(self) -> bool:
        return self._stopping

    def _session(self, job: Job) -> Session:
        if job.lineage is None:
            return Session()
        session = self._sessions.pop(job.lineage) if job.lineage in self._sessions else Session()
        self._sessions[job.lineage] = session
        if len(self._sessions) > _LIVE_MODELS:
            del self._sessions[next(iter(self._sessions))]
        return session


@cache
def _watchdog() -> object:
    """A solver may be a program of its own. However this process ends, a shell then ends its whole group."""
    if sys.platform == "win32" or os.getpgrp() != os.getpid():
        return None
    return subprocess.Popen(["/bin/sh", "-c", "read _; kill -s KILL 0"], stdin=subprocess.PIPE)


def _main() -> None:
    if sys.platform == "linux":
        # Some solvers hold the interpreter while they run, so that only the kernel can end an orphan.
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
    faulthandler.enable()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def reply(message: Reply) -> None:
        pickle.dump(message, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    def listen() -> None:
        with contextlib.suppress(EOFError, pickle.UnpicklingError, OSError):
            while True:
                request = pickle.load(sys.stdin.buffer)
                if isinstance(request, Job) and not backends.is_built_in(request.solver):
                    _watchdog()
                worker.receive(request)
        os._exit(0)

    worker = Worker(reply)
    threading.Thread(target=listen, daemon=True).start()
    worker.serve()


if __name__ == "__main__":
    _main()
