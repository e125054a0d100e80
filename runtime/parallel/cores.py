"""The cores that a solve may use. Each runs one job at a time, in a worker of its own."""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from queue import Empty, SimpleQueue

from ..solvers.job import Job, Outcome, Watcher
from . import threads
from .worker import STOP, Reply, Request, Worker

_POLL_SECONDS = 0.05
# How long a solver has to answer a request to stop.
_GRACE_SECONDS = 3.0
_DIED = "its process died"
_LAST_WORDS_BYTES = 20_000


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Thread:
    """Starts at once, which suits small problems, but cannot be killed."""

    def __init__(self) -> None:
        self.replies: SimpleQueue[Reply] = SimpleQueue()
        self._worker = Worker(self.replies.put)
        self._thread = threads.start(self._worker.serve)

    def send(self, request: Request) -> None:
        self._worker.receive(request)

    def close(self) -> None:
        self._worker.receive(None)
        self._thread.join(0.5)
        self.replies.put(Outcome("failed", detail=_DIED))


class _Process:
    """Can be killed at a deadline, and can die without harm. It ends when this process does."""

    def __init__(self, log: bool) -> None:
        self.replies: SimpleQueue[Reply] = SimpleQueue()
        self._log = log
        started: SimpleQueue[subprocess.Popen[bytes] | OSError] = SimpleQueue()
        threading.Thread(target=self._run, args=(started,), daemon=True).start()
        if isinstance(process := started.get(), OSError):
            raise process
        self._process = process

    def send(self, request: Request) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):
            pickle.dump(request, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()

    def _run(self, started: "SimpleQueue[subprocess.Popen[bytes] | OSError]") -> None:
        # Linux ties a child's life to the thread that started it, so that must be the one that outlasts it.
        with contextlib.ExitStack() as stack:
            try:
                printed = stack.enter_context(tempfile.TemporaryFile())
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", Worker.__module__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=None if self._log else printed,
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                    start_new_session=True,
                )
            except OSError as fault:
                started.put(fault)
                return
            started.put(process)
            assert process.stdout
            with contextlib.suppress(EOFError, pickle.UnpicklingError, OSError), process:
                while True:
                    self.replies.put(pickle.load(process.stdout))
            printed.seek(max(0, printed.seek(0, os.SEEK_END) - _LAST_WORDS_BYTES))
            self.replies.put(Outcome("failed", detail=_DIED, trace=printed.read().decode(errors="replace")))


def _await(worker: _Process | _Thread, job: Job, watcher: Watcher) -> Outcome | None:
    overdue, asked = time.monotonic() + job.seconds + _GRACE_SECONDS, False
    while time.monotonic() < overdue or not worker.replies.empty():
        with contextlib.suppress(Empty):
            match worker.replies.get(timeout=_POLL_SECONDS):
                case Outcome() as outcome:
                    return outcome
                case float(bound):
                    watcher.proved(bound)
                case x:
                    watcher.found(x)
        # The watcher may take its time, so it is asked only when it has seen the latest.
        if not asked and worker.replies.empty() and watcher.wants_stop():
            worker.send(STOP)
            overdue, asked = min(overdue, time.monotonic() + _GRACE_SECONDS), True
    return None


class Core:
    def __init__(self, start: Callable[[], _Process | _Thread]) -> None:
        self._start = start
        self._worker: _Process | _Thread | None = self._start()
        self._closed = False
        self._lock = threading.Lock()

    def solve(self, job: Job, watcher: Watcher) -> Outcome:
        """If the worker dies or hangs, the watcher still has all that was found until then."""
        with self._lock:
            if self._closed:
                return Outcome("stopped")
            worker = self._worker = self._worker or self._start()
        outcome = None
        try:
            worker.send(job)
            outcome = _await(worker, job, watcher)
        finally:
            # A worker that has not answered would send its answer to the next job.
            if outcome is None or outcome.detail == _DIED:
                self._discard()
        return (
            Outcome("stopped") if outcome is None or (outcome.detail == _DIED and self._closed) else outcome
        )

    def close(self) -> None:
        self._closed = True
        self._discard()

    def _discard(self) -> None:
        with self._lock:
            worker, self._worker = self._worker, None
        if worker:
            worker.close()


class Cores:
    def __init__(self, count: int, isolated: bool, log: bool = False) -> None:
        """With `log`, what the solvers print goes to standard error."""
        self.count = count
        self._start: Callable[[], _Process | _Thread] = partial(_Process, log) if isolated else _Thread
        self._all = [Core(self._start)]
        self._idle = self._all.copy()
        self._waiting: list[tuple[float, ...]] = []
        self._changed = threading.Condition()
        self._closed = False

    @property
    def contended(self) -> bool:
        return bool(self._waiting)

    @contextlib.contextmanager
    def take(self, rank: tuple[float, ...]) -> Iterator[Core]:
        """Wait for a core. The lowest rank goes first."""
        with self._changed:
            self._waiting.append(rank)
            if not self._idle and len(self._all) < self.count and not self._closed:
                self._all.append(Core(self._start))
                self._idle.append(self._all[-1])
            self._changed.wait_for(lambda: self._idle and rank == min(self._waiting))
            self._waiting.remove(rank)
            core = self._idle.pop()
            self._changed.notify_all()
        try:
            yield core
        finally:
            with self._changed:
                self._idle.append(core)
                self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
        for core in self._all:
            core.close()
