"""Runs jobs for another thread or, as `python -m`, for another process."""

import contextlib
import ctypes
import math
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from queue import SimpleQueue

from caplang.compiler.arrays import Floats
from caplang.runtime.solvers import others
from caplang.runtime.solvers.highs import Session
from caplang.runtime.solvers.job import Job, Outcome

STOP = "stop"
Request = Job | str
# A solution, a bound, the end of a job, or None once the worker is gone.
Reply = Floats | float | Outcome | None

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
                outcome = self._session(job).solve(job, self) if job.solver == "highs" else others.solve(job)
            except Exception as fault:
                outcome = Outcome("failed", detail=f"{type(fault).__name__}: {fault}")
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


def _main() -> None:
    if sys.platform == "linux":
        # Some solvers hold the interpreter while they run, so that only the kernel can end an orphan.
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def reply(message: Reply) -> None:
        pickle.dump(message, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    def listen() -> None:
        with contextlib.suppress(EOFError, pickle.UnpicklingError, OSError):
            while True:
                worker.receive(pickle.load(sys.stdin.buffer))
        os._exit(0)

    worker = Worker(reply)
    threading.Thread(target=listen, daemon=True).start()
    worker.serve()


if __name__ == "__main__":
    _main()
