"""A `dask.distributed` cluster, as a pool for a study's tasks and as cores for a solve's jobs.

Calls, news and answers travel in memory, so no disk is shared. A lost worker's tasks go to another.
"""

import itertools
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any

from ...spec.diagnostics import CapError, error
from . import remote, tasks, threads
from .cores import Cores
from .worker import Call, Done, Fault

_CONNECT_SECONDS = 10
_POLL_SECONDS, _CENSUS_SECONDS = 0.02, 1.0
_CURE = "check that the cluster is up, and that its workers have this release of caplang"


class _Connection:
    """Closing it, or the end of this process, cancels its tasks."""

    def __init__(self, address: str, log: bool, say: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            cure = "install it with `pip install 'caplang[cluster]'`"
            raise error("`--scheduler` needs dask.distributed", cure=cure) from None
        self.dask: Any = distributed
        self.name, self._log = f"caplang-{uuid.uuid4().hex}", log
        self._numbers, self._submitting = itertools.count(), threading.Lock()
        cure = "give the address that `dask scheduler` prints, such as tcp://10.0.0.5:8786"
        # Given no address, Dask would start a cluster of its own.
        if not address.strip():
            raise error("the scheduler's address is empty", cure=cure)
        try:
            self.client = self.dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as fault:
            raise error(f"cannot reach a scheduler at `{address}`: {fault}", cure=cure) from None
        if not self.slots():
            say(f"waiting for a worker to join {address}")

    def slots(self) -> int:
        """How many tasks can run at once."""
        return int(sum(self.client.nthreads().values()))

    def submit(self, work: remote.Work) -> Any:
        """Returns a future of the work's answer, pickled."""
        packed = pickle.dumps(work, pickle.HIGHEST_PROTOCOL)
        with self._submitting, warnings.catch_warnings():
            # Scattered data would be lost with its worker, while the scheduler keeps what is in the call.
            warnings.filterwarnings("ignore", "Sending large graph")
            key = f"{self.name}-{next(self._numbers)}"
            return self.client.submit(remote.serve, packed, self.name, self._log, key=key)


def _no_answer(fault: Exception) -> str:
    return f"the cluster gave no answer ({type(fault).__name__}: {fault})"


def _failure(fault: Exception) -> str:
    """For a solve's notes. It is no error, as that would lose the plan so far."""
    return f"{_no_answer(fault)}; {_CURE}"


class Cluster(tasks.TaskPool):
    """`cores` is the number that each task may use."""

    def __init__(self, address: str, cores: int, log: bool, say: Callable[[str], None]) -> None:
        self._connection, self._cores = _Connection(address, log, say), cores

    def cores_for_each(self, tasks: int) -> int:
        return self._cores

    def _answers(self, calls: Sequence[bytes]) -> Iterator[tuple[int, bytes | CapError]]:
        connection = self._connection
        futures = {connection.submit(partial(tasks.ask, call)): number for number, call in enumerate(calls)}
        for future in connection.dask.as_completed(futures, loop=connection.client.loop):
            try:
                answer = pickle.loads(future.result())
            except Exception as fault:
                answer = error(_no_answer(fault), cure=_CURE)
            yield futures[future], answer

    def close(self) -> None:
        self._connection.client.close()


class ClusterCores(Cores):
    """A core for each of the cluster's threads, those that join later among them. Each call is a task."""

    def __init__(self, address: str, log: bool, say: Callable[[str], None]) -> None:
        self._connection = connection = _Connection(address, log, say)
        super().__init__(max(1, connection.slots()), isolated=True)
        self._start = partial(_Slot, self)
        self._news = connection.dask.Queue(connection.name, connection.client)
        # By its key, each task's future and the replies of the core that waits for it.
        self._running: dict[str, tuple[Any, SimpleQueue[Any]]] = {}
        self._lock, self._fault = threading.Lock(), ""
        self._listener = threads.start(self._listen)

    def begin(self, call: Call, replies: SimpleQueue[Any]) -> None:
        with self._lock:
            try:
                if not self._fault and not self._closed.is_set():
                    future = self._connection.submit(partial(remote.run, call))
                    self._running[future.key] = future, replies
                    return
            except Exception as fault:
                self._fault = _failure(fault)
            replies.put(Fault(self._fault))

    def abandon(self, replies: SimpleQueue[Any]) -> None:
        """Dask cancels a task whose future is released."""
        with self._lock:
            for key in [key for key, (_, theirs) in self._running.items() if theirs is replies]:
                self._running.pop(key)[0].release()
                replies.put(Done(None))

    def close(self) -> None:
        super().close()
        self._listener.join(1)
        with suppress(Exception):
            self._news.close()
        self._connection.client.close()

    def _listen(self) -> None:
        census = time.monotonic()
        try:
            while not self._closed.wait(_POLL_SECONDS):
                self._deliver()
                if time.monotonic() > census + _CENSUS_SECONDS:
                    census = time.monotonic()
                    self.grow(self._connection.slots())
        except Exception as fault:
            with self._lock:
                self._fault = _failure(fault)
            for key in list(self._running):
                self._reply(key, Fault(self._fault))

    def _deliver(self) -> None:
        """A task has sent all its news by the time that it is done, so its answer comes last."""
        done = [future for future, _ in list(self._running.values()) if future.done()]
        for key, news in self._news.get(batch=True):
            self._reply(key, pickle.loads(news))
        for future in done:
            try:
                answer = pickle.loads(future.result()) or Done(None)
            except Exception as fault:
                answer = Fault(_failure(fault))
            self._reply(future.key, answer)

    def _reply(self, key: str, message: object) -> None:
        with self._lock:
            if key in self._running:
                self._running[key][1].put(message)
                if isinstance(message, Done | Fault):
                    del self._running[key]


class _Slot:
    """A core's host. A call that is stopped answers at once, with nothing beyond the news so far."""

    def __init__(self, cores: ClusterCores) -> None:
        self.replies: SimpleQueue[Any] = SimpleQueue()
        self._cores = cores

    def send(self, request: Call | str) -> None:
        if isinstance(request, str):
            self.close()
        else:
            self._cores.begin(request, self.replies)

    def close(self) -> None:
        self._cores.abandon(self.replies)
