"""Run a command in its own process, and measure its wall time and the peak memory of its process tree.

A child's recorded peak starts from its parent's, so the harness itself imports nothing large.
"""

import contextlib
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[2]
CAP = (sys.executable, "-m", "caplang")
MEGABYTE = 1e6

_SAMPLE_SECONDS = 0.1
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def environment():
    paths = [str(ROOT / "tests"), os.environ.get("PYTHONPATH")]
    # The peers were compiled to bytecode when they were installed, which an editable install is not.
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths)), "PYTHONDONTWRITEBYTECODE": ""}


def measure(command, timeout, memory_limit=math.inf, cancelled=None):
    """The figures that the command prints as JSON, with `wall`, `cpu`, `megabytes` and perhaps `failure`.

    `wall` runs to the command's exit, or to the reading of `time.monotonic` that it gives as `ended`.
    Setting the event `cancelled` ends the command from another thread.
    """
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.monotonic()
        process = subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
            env=environment(),
            process_group=0,
        )
        watch = _Watch(process.pid, timeout, memory_limit, cancelled or threading.Event())
        try:
            _, status, usage = os.wait4(process.pid, 0)
            ended = time.monotonic()
        finally:
            watch.stop()
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        figures, complaint = _json_in(output.read()), errors.read().strip()
    figures |= {
        "wall": figures.pop("ended", ended) - began,
        "cpu": usage.ru_utime + usage.ru_stime,
        "megabytes": max(watch.peak, usage.ru_maxrss * _MAXRSS_BYTES) / MEGABYTE,
    }
    # `cap solve` exits with 1 when it has no plan, which is a result.
    if watch.failure or (process.returncode and "status" not in figures):
        figures |= {"failure": watch.failure or "failed", "stderr": complaint[-2000:]}
    return figures


def _json_in(text):
    """The object that starts a line, among whatever a solver has printed."""
    start = f"\n{text}".rfind("\n{")
    with contextlib.suppress(ValueError):
        return {} if start < 0 else json.JSONDecoder().raw_decode(text, start)[0]
    return {}


class _Watch:
    """Samples a process tree's resident memory, and kills the tree at a limit."""

    def __init__(self, pid, timeout, memory_limit, cancelled):
        self.peak, self.failure, self._cancelled = 0, None, cancelled
        self._root, self._stopped = psutil.Process(pid), threading.Event()
        self._thread = threading.Thread(target=self._follow, args=(timeout, memory_limit), daemon=True)
        self._thread.start()

    def stop(self):
        self._stopped.set()
        self._thread.join()
        self._kill()

    def _follow(self, timeout, memory_limit):
        deadline = time.monotonic() + timeout
        while not self.failure and not self._stopped.wait(_SAMPLE_SECONDS):
            with contextlib.suppress(psutil.Error):
                tree = [self._root, *self._root.children(recursive=True)]
                self.peak = max(self.peak, sum(process.memory_info().rss for process in tree))
            if self.peak > memory_limit:
                self.failure = f"stopped at {memory_limit / 1e9:.3g} GB"
            elif time.monotonic() > deadline:
                self.failure = f"timed out at {timeout:g} s"
            elif self._cancelled.is_set():
                self.failure = "cancelled"
        if self.failure:
            self._kill()

    def _kill(self):
        with contextlib.suppress(psutil.Error):
            for process in self._root.children(recursive=True):
                process.kill()
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._root.pid, signal.SIGKILL)
