"""Workers on this machine.

They are fresh interpreters, so the caller's script needs no `__main__` guard, and each ends when its pipe
closes, so none is left behind by a parent that is killed. The standard library's pools do neither.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from queue import SimpleQueue

from ...spec.diagnostics import error
from . import tasks

_ATTEMPTS = 3

Process = subprocess.Popen[bytes]


class Processes:
    def __init__(self, count: int) -> None:
        self._count = count
        self._started: list[Process] = []
        self._idle: list[Process] = []

    def cores_for_each(self, calls: int) -> int:
        return max(1, self._count // max(calls, 1))

    def slots(self) -> int:
        return self._count

    def run(self, calls: Sequence[bytes]) -> Iterator[tuple[int, bytes | tasks.Failure]]:
        """Each answer as it comes. A call whose worker dies is given to a new one."""
        waiting, attempts, running = deque(range(len(calls))), [0] * len(calls), 0
        answers: SimpleQueue[tuple[int, Process, bytes | None]] = SimpleQueue()

        def ask(number: int, process: Process) -> None:
            answers.put((number, process, _exchange(process, calls[number])))

        while waiting or running:
            while waiting and running < self._count:
                process = self._idle.pop() if self._idle else self._start()
                threading.Thread(target=ask, args=(waiting.popleft(), process), daemon=True).start()
                running += 1
            number, process, answer = answers.get()
            running, attempts[number] = running - 1, attempts[number] + 1
            if answer is not None:
                self._idle.append(process)
                yield number, answer
                continue
            _end(process)
            if attempts[number] < _ATTEMPTS:
                waiting.appendleft(number)
            else:
                cure = "if memory ran out, lower `--jobs`"
                yield number, tasks.Failure(error(f"its worker died {_ATTEMPTS} times", cure=cure))

    def close(self) -> None:
        for process in self._started:
            _end(process)

    def _start(self) -> Process:
        # In a session of its own, Ctrl-C reaches only the parent, which then ends its workers.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", tasks.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        self._started.append(process)
        return process


def _exchange(process: Process, call: bytes) -> bytes | None:
    assert process.stdin and process.stdout
    with suppress(EOFError, pickle.UnpicklingError, OSError, ValueError):
        pickle.dump(call, process.stdin, pickle.HIGHEST_PROTOCOL)
        process.stdin.flush()
        return bytes(pickle.load(process.stdout))
    return None


def _end(process: Process) -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
