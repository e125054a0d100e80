"""What runs on a Dask worker. Dask cannot end a task that has begun, so each watches over a process."""

import math
import pickle
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from ..solvers.job import Watcher
from .cores import Core, Cores
from .worker import Call, Done, Fault

Work = Callable[[Core, Watcher], object]
# A command's processes are kept for so long after its last task here, in case another follows.
_LINGER_SECONDS = 3.0

# By the command, since a process keeps models alive under numbers that another command would use again.
_pools: dict[str, Cores] = {}
_users: Counter[str] = Counter()
_lock = threading.Lock()


def serve(packed: bytes, command: str, log: bool) -> bytes:
    """The work's news goes to the queue that has the command's name. It stops if its task is cancelled."""
    import distributed

    dask: Any = distributed
    worker = dask.get_worker()
    key = worker.get_current_task()

    def is_cancelled() -> bool:
        return getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"

    with ExitStack() as stack:

        @cache
        def queue() -> Any:
            opened = dask.Queue(command, dask.get_client())
            stack.callback(opened.close)
            return opened

        def tell(news: object) -> None:
            if not is_cancelled():
                queue().put((key, pickle.dumps(news, pickle.HIGHEST_PROTOCOL)))

        core = stack.enter_context(stack.enter_context(_pool(command, log)).take())
        answer = pickle.loads(packed)(core, Watcher(tell, tell, is_cancelled))
    return pickle.dumps(answer, pickle.HIGHEST_PROTOCOL)


def run(call: Call, core: Core, watcher: Watcher) -> Done | Fault | None:
    """The caller keeps the time, since machines share no clock."""
    return core.run(call, math.inf, watcher)


@contextmanager
def _pool(command: str, log: bool) -> Iterator[Cores]:
    with _lock:
        # Dask decides how many tasks run at once.
        cores = _pools.setdefault(command, Cores(sys.maxsize, isolated=True, log=log))
        _users[command] += 1
    try:
        yield cores
    finally:
        timer = threading.Timer(_LINGER_SECONDS, _leave, [command])
        timer.daemon = True
        timer.start()


def _leave(command: str) -> None:
    with _lock:
        _users[command] -= 1
        if not _users[command]:
            del _users[command]
            _pools.pop(command).close()
