"""Tasks on a `dask.distributed` cluster. Calls and answers travel in memory, so no disk is shared."""

import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ...spec.diagnostics import CapError, error
from . import tasks

_CONNECT_SECONDS = 10


class Cluster(tasks.TaskPool):
    """`cores` is the number that each task may use."""

    def __init__(self, address: str, cores: int, say: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            cure = "install it with `pip install 'caplang[cluster]'`"
            raise error("`--scheduler` needs dask.distributed", cure=cure) from None
        self._dask: Any = distributed
        self._cores, self._submitting = cores, threading.Lock()
        cure = "give the address that `dask scheduler` prints, such as tcp://10.0.0.5:8786"
        # Given no address, Dask would start a cluster of its own.
        if not address.strip():
            raise error("the scheduler's address is empty", cure=cure)
        try:
            self._client = self._dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as fault:
            raise error(f"cannot reach a scheduler at `{address}`: {fault}", cure=cure) from None
        if not self._client.nthreads():
            say(f"waiting for a worker to join {address}")

    def cores_for_each(self, tasks: int) -> int:
        return self._cores

    def slots(self) -> int:
        """How many tasks can run at once."""
        return max(1, int(sum(self._client.nthreads().values())))

    def _answers(self, calls: Sequence[bytes]) -> Iterator[tuple[int, bytes | CapError]]:
        """Each answer as it comes. The scheduler gives the calls of a lost worker to another."""
        batch = uuid.uuid4().hex
        with self._submitting, warnings.catch_warnings():
            # Scattered data would be lost with its worker, while the scheduler keeps what is in the call.
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = {
                self._client.submit(tasks.answer, call, key=f"caplang-{batch}-{number}"): number
                for number, call in enumerate(calls)
            }
        for future in self._dask.as_completed(futures, loop=self._client.loop):
            answer: bytes | CapError
            try:
                answer = future.result()
            except Exception as fault:
                cure = "check that the cluster is up, and that its workers have this release of caplang"
                reason = f"{type(fault).__name__}: {fault}"
                answer = error(f"the cluster gave no answer ({reason})", cure=cure)
            yield futures[future], answer

    def close(self) -> None:
        self._client.close()
