"""A solver's job on a core, with its solutions and bounds sent back as they are found."""

import math
import time
from functools import partial

from ...compiler.base.arrays import Floats
from ..solvers import backends
from ..solvers.job import Job, Outcome, Watcher
from ..solvers.session import Session
from .cores import Core
from .worker import Fault, Worker

_LIVE_MODELS = 8
_SECONDS_BETWEEN_BOUNDS = 0.05


def solve_on(core: Core, job: Job, watcher: Watcher) -> Outcome:
    """If the worker dies or hangs, the watcher still has all that was found until then."""

    def hear(news: Floats | float) -> None:
        return watcher.proved(news) if isinstance(news, float) else watcher.found(news)

    answer = core.run(partial(_solve, job), job.seconds, hear, watcher.wants_stop)
    if isinstance(answer, Fault):
        return Outcome("failed", detail=answer.detail, trace=answer.trace)
    return answer.value if answer else Outcome("stopped")


def _solve(job: Job, worker: Worker) -> Outcome:
    if backends.capabilities(job.solver).runs_programs:
        worker.guard_programs()
    session, live = Session(), worker.kept
    if job.lineage is not None:
        session = live[job.lineage] = live.pop(job.lineage, session)
        if len(live) > _LIVE_MODELS:
            del live[next(iter(live))]
    return session.solve(job, _Reporter(worker))


class _Reporter:
    def __init__(self, worker: Worker) -> None:
        self._worker, self._bound, self._bound_sent = worker, -math.inf, 0.0

    def found(self, x: Floats) -> None:
        self._worker.reply(x)

    def proved(self, bound: float) -> None:
        if bound > self._bound and time.monotonic() > self._bound_sent + _SECONDS_BETWEEN_BOUNDS:
            self._bound, self._bound_sent = bound, time.monotonic()
            self._worker.reply(float(bound))

    def wants_stop(self) -> bool:
        return self._worker.is_stopping
