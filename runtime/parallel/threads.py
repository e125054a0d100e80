"""The threads of one solve."""

import atexit
import threading
import time
from collections.abc import Callable
from weakref import WeakSet

_started: WeakSet[threading.Thread] = WeakSet()


def start(work: Callable[[], object]) -> threading.Thread:
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    _started.add(thread)
    return thread


@atexit.register
def _let_solvers_return() -> None:
    """A thread that is still inside a solver when the interpreter ends aborts the process."""
    _join(list(_started), 10)


def _join(threads: list[threading.Thread], seconds: float) -> None:
    patience = time.monotonic() + seconds
    for thread in threads:
        thread.join(max(0, patience - time.monotonic()))


class Threads:
    """Keeps what its threads raise, for `finish` to raise again."""

    def __init__(self) -> None:
        self._all: list[threading.Thread] = []
        self.faults: list[BaseException] = []

    def spawn(self, work: Callable[[], object]) -> threading.Thread:
        def guarded() -> None:
            try:
                work()
            except BaseException as fault:
                self.faults.append(fault)

        self._all.append(thread := start(guarded))
        return thread

    def wait(self, seconds: float = 0.02) -> bool:
        """Wait a moment, and say whether any thread was still running."""
        for thread in self._all:
            if thread.is_alive():
                thread.join(seconds)
                return True
        return False

    def finish(self, seconds: float = 1) -> None:
        """Give the threads a moment to hand in what they have."""
        _join(self._all.copy(), seconds)
        if self.faults:
            raise self.faults[0]
