"""A solver's job on a core, with its solutions and bounds sent back as they are found."""

import math
import time
from functools import partial

from ..solvers import backends, first_order
from ..solvers.job import Job, Outcome, Watcher
from ..solvers.session import Session
from .cores import Core
from .worker import Fault, Worker

# A worker keeps so many models alive, with so many rows and columns in all.
_LIVE_MODELS, _LIVE_SIZE = 8, 300_000
_SECONDS_BETWEEN_BOUNDS = 0.05


def solve_on(core: Core, job: Job, watcher: Watcher) -> Outcome:
    """If the worker dies or hangs, the watcher still has all that was found until then."""
    answer = core.run(partial(_solve, job), job.seconds, watcher)
    if isinstance(answer, Fault):
        return Outcome("failed", detail=answer.detail, trace=answer.trace)
    return answer.value if answer and answer.value else Outcome("stopped")


def _solve(job: Job, worker: Worker) -> Outcome:
    if job.iterations:
        return first_order.estimate(job)
    if backends.capabilities(job.solver).runs_programs:
        worker.guard_programs()
    session, live = Session(), worker.kept
    if job.lineage is not None:
        session, _ = live.pop(job.lineage, (session, 0))
        size = job.problem.rows + job.problem.columns
        while live and (len(live) >= _LIVE_MODELS or size + sum(n for _, n in live.values()) > _LIVE_SIZE):
            live.pop(next(iter(live)))[0].park()
        live[job.lineage] = session, size
    best, sent = -math.inf, 0.0

    def proved(bound: float) -> None:
        nonlocal best, sent
        if bound > best and time.monotonic() > sent + _SECONDS_BETWEEN_BOUNDS:
            best, sent = bound, time.monotonic()
            worker.reply(float(bound))

    return session.solve(job, Watcher(worker.reply, proved, lambda: worker.is_stopping))
