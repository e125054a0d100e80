"""Independent tasks, such as a study's solves, packed as bytes for another process or machine."""

import math
import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from typing import TypeVar

from ...spec.diagnostics import CapError, error
from ..solvers.job import Watcher
from . import traces
from .cores import Core, Cores
from .worker import Done, Fault, Worker

Answer = TypeVar("Answer")
_ATTEMPTS = 3


def ask(call: bytes, core: Core, watcher: Watcher) -> bytes | CapError:
    """A task whose worker dies is given to a new one."""
    for _ in range(_ATTEMPTS):
        if isinstance(reply := core.run(partial(answer, call), math.inf, watcher), Done):
            return bytes(reply.value)
        if watcher.wants_stop():
            return error("it was cancelled")
    where = traces.kept(reply.trace) if isinstance(reply, Fault) else ""
    cure = "if memory ran out, lower `--jobs`"
    return error(f"its worker died {_ATTEMPTS} times{where}", cure=cure)


def answer(call: bytes, worker: Worker | None = None) -> bytes:
    try:
        outcome = pickle.loads(call)()
    except CapError as fault:
        outcome = fault
    except Exception as raised:
        crash = Fault.of(raised)
        outcome = error(f"the worker failed with {crash.detail}{traces.kept(crash.trace)}")
    return pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL)


class TaskPool(ABC):
    def run(self, tasks: Sequence[Callable[[], Answer]]) -> Iterator[tuple[int, Answer | CapError]]:
        """Each task's position with its answer or its error, in the order in which they end."""
        calls = [pickle.dumps(task, pickle.HIGHEST_PROTOCOL) for task in tasks]
        for number, found in self._answers(calls):
            yield number, found if isinstance(found, CapError) else pickle.loads(found)

    @abstractmethod
    def cores_for_each(self, tasks: int) -> int: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _answers(self, calls: Sequence[bytes]) -> Iterator[tuple[int, bytes | CapError]]: ...


class LocalPool(TaskPool):
    """On this machine's cores."""

    def __init__(self, count: int, log: bool = False) -> None:
        self._cores, self._callers = Cores(count, isolated=True, log=log), ThreadPoolExecutor(count)

    def cores_for_each(self, tasks: int) -> int:
        return max(1, self._cores.count // max(tasks, 1))

    def close(self) -> None:
        self._callers.shutdown(wait=False, cancel_futures=True)
        self._cores.close()

    def _answers(self, calls: Sequence[bytes]) -> Iterator[tuple[int, bytes | CapError]]:
        numbers = {self._callers.submit(self._ask, call): number for number, call in enumerate(calls)}
        for future in as_completed(numbers):
            yield numbers.pop(future), future.result()

    def _ask(self, call: bytes) -> bytes | CapError:
        with self._cores.take() as core:
            return ask(call, core, Watcher())
