"""The far end of a core: runs one call at a time for another thread or, through `main`, another process."""

import ctypes
import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from queue import SimpleQueue
from typing import Any

STOP = "stop"
Call = Callable[["Worker"], object]


@dataclass(frozen=True)
class Done:
    value: Any


@dataclass(frozen=True)
class Fault:
    """In place of a call's value. `trace` is its traceback, or the last words of a worker that `died`."""

    detail: str = "its process died"
    trace: str = ""
    died: bool = True

    @classmethod
    def of(cls, fault: Exception) -> "Fault":
        return cls(f"{type(fault).__name__}: {fault}", "".join(traceback.format_exception(fault)), died=False)


class Worker:
    """A call gets its worker, to `reply` with news, to see if it `is_stopping`, and for what is `kept`."""

    def __init__(self, reply: Callable[[object], None], leads_a_group: bool = False) -> None:
        self.reply, self.is_stopping = reply, False
        self.kept: dict[int, Any] = {}
        self._calls: SimpleQueue[Call | None] = SimpleQueue()
        self._leads_a_group = leads_a_group
        self._watchdog: object = None

    def receive(self, request: Call | str | None) -> None:
        """Takes a call, `STOP` for the one that runs, or None to end."""
        self.is_stopping = not callable(request)
        if not isinstance(request, str):
            self._calls.put(request)

    def serve(self) -> None:
        while call := self._calls.get():
            try:
                self.reply(Done(call(self)))
            except Exception as fault:
                self.reply(Fault.of(fault))

    def guard_programs(self) -> None:
        """For a call that starts programs. However this process ends, a shell then ends its whole group."""
        if self._leads_a_group and not self._watchdog:
            command = ["/bin/sh", "-c", "read _; kill -s KILL 0"]
            self._watchdog = subprocess.Popen(command, stdin=subprocess.PIPE)


def main(*modules: str) -> None:
    """Import the modules, then serve the parent until its pipe closes, as it does however the parent ends."""
    if sys.platform == "linux":
        # Some solvers hold the interpreter while they run, so that only the kernel can end an orphan.
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
    faulthandler.enable()
    # The pipes leave the standard streams. A library may print, and on Windows, loading numpy or scipy
    # probes standard input, which hangs for as long as another thread waits to read it.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    for module in modules:
        import_module(module)

    def reply(message: object) -> None:
        pickle.dump(message, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    def listen() -> None:
        try:
            while True:
                worker.receive(pickle.load(requests))
        finally:
            os._exit(0)

    worker = Worker(reply, leads_a_group=sys.platform != "win32" and os.getpgrp() == os.getpid())
    threading.Thread(target=listen, daemon=True).start()
    worker.serve()
