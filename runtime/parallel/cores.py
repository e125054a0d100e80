"""The one pool of workers, for a solve's jobs and a study's tasks. Each core runs one call at a time."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from ..solvers.job import Watcher
from . import processes, threads
from .worker import STOP, Call, Done, Fault, Worker

_POLL_SECONDS = 0.05
# How long a call has to answer a request to stop.
_GRACE_SECONDS = 3.0


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Thread:
    """Starts at once, which suits small problems, but cannot be killed."""

    def __init__(self) -> None:
        self.replies: SimpleQueue[Any] = SimpleQueue()
        self._worker = Worker(self.replies.put)
        self._thread = threads.start(self._worker.serve)

    def send(self, request: Call | str) -> None:
        self._worker.receive(request)

    def close(self) -> None:
        self._worker.receive(None)
        self._thread.join(0.5)
        self.replies.put(Fault())


class _Host(Protocol):
    """Where a worker lives: in a thread, in a process or on a cluster."""

    replies: SimpleQueue[Any]

    def send(self, request: Call | str) -> None: ...

    def close(self) -> None: ...


class Core:
    def __init__(self, start: Callable[[], _Host], closed: threading.Event) -> None:
        self._start, self._closed = start, closed
        self._host: _Host | None = None
        self._lock = threading.Lock()

    def ready(self) -> _Host | None:
        """Start a worker, unless there is one or the pool is closed."""
        with self._lock:
            if not self._host and not self._closed.is_set():
                self._host = self._start()
            return self._host

    def run(self, call: Call, seconds: float, watcher: Watcher) -> Done | Fault | None:
        """None if the worker had to be killed, because it was overdue or the pool has closed."""
        if (host := self.ready()) is None:
            return None
        answer, is_lost = None, True
        try:
            host.send(call)
            answer = _await(host, seconds, watcher)
            is_lost = answer is None or (isinstance(answer, Fault) and answer.died)
        finally:
            # A worker that has not answered would send its answer to the next call.
            if is_lost:
                self.discard()
        return None if is_lost and self._closed.is_set() else answer

    def discard(self) -> None:
        with self._lock:
            host, self._host = self._host, None
        if host:
            host.close()


def _await(host: _Host, seconds: float, watcher: Watcher) -> Done | Fault | None:
    overdue, asked = time.monotonic() + seconds + _GRACE_SECONDS, False
    while time.monotonic() < overdue or not host.replies.empty():
        with suppress(Empty):
            match host.replies.get(timeout=_POLL_SECONDS):
                case Done() | Fault() as answer:
                    return answer
                case float(bound):
                    watcher.proved(bound)
                case x:
                    watcher.found(x)
        # The watcher may take its time, so it is asked only when it has seen the latest.
        if not asked and host.replies.empty() and watcher.wants_stop():
            host.send(STOP)
            overdue, asked = min(overdue, time.monotonic() + _GRACE_SECONDS), True
    return None


class Cores:
    def __init__(self, count: int, isolated: bool, log: bool = False) -> None:
        """The workers are processes if `isolated`, and with `log`, what they print goes to standard error."""
        self.count = count
        self._start: Callable[[], _Host] = partial(processes.take, log) if isolated else _Thread
        self._all: list[Core] = []
        self._idle: list[Core] = []
        self._waiting: list[tuple[float, ...]] = []
        self._changed, self._closed = threading.Condition(), threading.Event()

    @property
    def contended(self) -> bool:
        """Whether anyone waits who would not make do with a spare core."""
        return any(not is_spare for is_spare, *_ in self._waiting.copy())

    @property
    def is_short(self) -> bool:
        return bool(self._waiting)

    @contextmanager
    def take(self, rank: tuple[float, ...] = (), is_spare: bool = False) -> Iterator[Core]:
        """Wait for a core. The lowest rank goes first, and those who want a spare one last."""
        rank = is_spare, *rank
        with self._changed:
            self._waiting.append(rank)
            self._changed.wait_for(
                lambda: (self._idle or len(self._all) < self.count) and rank == min(self._waiting)
            )
            self._waiting.remove(rank)
            if not self._idle:
                self._all.append(Core(self._start, self._closed))
                self._idle.append(self._all[-1])
            core = self._idle.pop()
            self._changed.notify_all()
        try:
            # Its process starts up while the caller prepares the call.
            core.ready()
            yield core
        finally:
            with self._changed:
                self._idle.append(core)
                self._changed.notify_all()

    def grow(self, count: int) -> None:
        with self._changed:
            self.count = max(self.count, count)
            self._changed.notify_all()

    def close(self) -> None:
        self._closed.set()
        for core in self._all:
            core.discard()
