"""Run independent tasks on local processes or on a cluster."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from .cluster import Cluster
from .cores import available_cores
from .processes import Processes
from .tasks import Failure, pack

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Say = Callable[[str], None]


def quiet(message: str) -> None:
    """A `Say` for when nobody listens."""


class Workers:
    """`jobs` is the number of local cores, or with a `scheduler`, the number that each task may use."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None, say: Say = quiet) -> None:
        self.is_local = scheduler is None
        self._place = (
            Processes(jobs or available_cores()) if scheduler is None else Cluster(scheduler, jobs or 1, say)
        )

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *details: object) -> None:
        self._place.close()

    def cores_for_each(self, tasks: int) -> int:
        return self._place.cores_for_each(tasks)

    def slots(self) -> int:
        """How many tasks can run at once."""
        return self._place.slots()

    def run(
        self, function: Callable[[Task], Answer], tasks: Sequence[Task]
    ) -> Iterator[tuple[int, Answer | Failure]]:
        """Each task's position with its answer, in the order in which they end."""
        for number, answer in self._place.run([pack(function, task) for task in tasks]):
            yield number, answer if isinstance(answer, Failure) else pickle.loads(answer)
