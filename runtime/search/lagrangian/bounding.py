"""A bound for a block from MIPs over its parts, which meet only through the relaxation's prices.

The first pass solves each part alone, and the parts' integer values together make a plan. After that,
the two clusters that disagree most about what they share are solved as one, again and again.
"""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from ....compiler.base.arrays import Floats, Ints
from ....compiler.base.tolerances import OPTIMALITY, ROUNDING
from ....compiler.ir.bounds import implied_bounds
from ...parallel.threads import Threads
from ...solvers.job import Job, Outcome, Watcher
from ..leases import Lease
from ..repair import Repairer
from . import partition
from .partition import Decomposition

STAGE = "bound"
# The share of the gap that the clusters' own MIPs may leave open between them.
_OWN_GAP = 0.25
# The share of the time left that the first pass may take, and the least time that a later MIP is given.
_FIRST_PASS = 0.6
_LATER_SECONDS = 120.0
_PLAN_ACCURACY = 1e-5


@dataclass(eq=False)
class _Cluster:
    """`x` has its best solution over the master's columns, with NaN for those that it does not hold.

    It changes only under the Lagrangian's lock, and only by the thread that has made it `busy`.
    """

    parts: tuple[int, ...]
    bound: float
    x: Floats
    # How far `bound` may be below the cluster's optimum, and the time that went into it.
    open_gap: float = math.inf
    seconds: float = 0.0
    busy: bool = False


class Lagrangian:
    def __init__(self, declared: Ints, relaxation: Outcome, lease: Lease, repairer: Repairer) -> None:
        """`declared` has the owner of each of the master's columns, where the spec gives one."""
        assert relaxation.x is not None and relaxation.duals is not None
        self._lease, self._repairer = lease, repairer
        self._state, self._block, self._master = lease.state, lease.block, repairer.master
        problem, self._relaxed = self._master.problem, relaxation.x
        self._declared = partition.with_definitions(problem, declared)
        self._owners = partition.column_owners(problem, self._declared, relaxation.x)
        self._box = implied_bounds(problem, rounds=3)
        decomposition = self._decomposition()
        self._prices = decomposition.prices(relaxation.duals)
        self._clusters = [_Cluster((part,), -math.inf, relaxation.x) for part in range(decomposition.parts)]
        for cluster in self._clusters:
            # At these prices the relaxation's solution is optimal for each part's relaxation.
            subproblem, columns = decomposition.subproblem(cluster.parts, self._prices)
            cluster.bound = subproblem.value(relaxation.x[columns])
        self._parts, self._scale = decomposition.parts, abs(relaxation.bound)
        self._lock = threading.RLock()

    @property
    def _is_done(self) -> bool:
        return self._lease.is_done

    def first_pass(self, threads: Threads) -> None:
        pending = self._clusters.copy()
        ends = time.monotonic() + _FIRST_PASS * self._state.seconds_left

        def work() -> None:
            while not self._is_done:
                with self._lock:
                    if not pending:
                        return
                    turns, cluster = math.ceil(len(pending) / self._lease.cores), pending.pop()
                self._solve(cluster, (ends - time.monotonic()) * min(1, 2 / (turns + 1)))

        for thread in [threads.spawn(work) for _ in range(self._lease.cores)]:
            thread.join()
        self._try_plan(self._clusters)

    def improve(self) -> None:
        """Go on until the gap is closed or one cluster is left. Several threads may do so at once."""
        while not self._is_done and (cluster := self._next()):
            # A MIP that is cut short has mostly proved less than its parts had, so it gets ample time.
            half = self._state.seconds_left / 2 if self._state.seconds_left < math.inf else 0
            self._solve(cluster, max(half, _LATER_SECONDS, 3 * cluster.seconds))
            self._try_plan([cluster])

    def _raise_bound(self, cluster: _Cluster, bound: float) -> None:
        with self._lock:
            cluster.bound = max(cluster.bound, bound)
            total = self._master.problem.offset + sum(each.bound for each in self._clusters)
        self._state.prove(self._block, total, STAGE)

    def _decomposition(self) -> Decomposition:
        """With the cuts that the master has by now."""
        problem = self._master.problem
        rows = partition.row_owners(problem, self._owners, self._declared, self._relaxed)
        return Decomposition(problem, self._owners, rows, self._box)

    def _next(self) -> _Cluster | None:
        """The cluster with the most to gain from more time, or else the best merger of two."""
        with self._lock:
            idle = [cluster for cluster in self._clusters if not cluster.busy]
            unfinished = [cluster for cluster in idle if cluster.open_gap > 2 * self._own_gap(cluster)]
            if singles := [cluster for cluster in unfinished if len(cluster.parts) == 1]:
                chosen = max(singles, key=lambda cluster: cluster.open_gap / (1 + cluster.seconds))
            elif (pair := self._best_pair([c for c in idle if c not in unfinished])) is not None:
                a, b = pair
                x = np.where(np.isin(self._owners, a.parts), a.x, b.x)
                chosen = _Cluster(a.parts + b.parts, a.bound + b.bound, x)
                self._clusters = [cluster for cluster in self._clusters if cluster not in pair] + [chosen]
            elif unfinished:
                chosen = min(unfinished, key=lambda cluster: cluster.seconds)
            else:
                return None
            chosen.busy = True
            return chosen

    def _best_pair(self, clusters: list[_Cluster]) -> tuple[_Cluster, _Cluster] | None:
        weights = abs(self._prices).max(axis=0).toarray()
        weights = np.maximum(weights, ROUNDING * (weights.max(initial=0) or 1))

        def promise(pair: tuple[_Cluster, _Cluster]) -> float:
            a, b = pair
            disagreement = np.nansum(weights * abs(a.x - b.x))
            return float(disagreement / (len(a.parts + b.parts) ** 2 * (1 + a.seconds + b.seconds)))

        promising = (pair for pair in combinations(clusters, 2) if promise(pair) > 0)
        return max(promising, key=promise, default=None)

    def _own_gap(self, cluster: _Cluster) -> float:
        part = _OWN_GAP * len(cluster.parts) / self._parts
        gap = max(part * self._state.allowance(self._block), OPTIMALITY)
        return gap * self._scale + self._block.problem.least_noise

    def _solve(self, cluster: _Cluster, seconds: float) -> None:
        subproblem, columns = self._decomposition().subproblem(cluster.parts, self._prices)
        last: deque[Floats] = deque(maxlen=1)
        watcher = Watcher(last.append, partial(self._raise_bound, cluster), lambda: self._is_done)
        with self._lease.core(STAGE) as solve:
            if self._is_done:
                # The block may be reopened.
                with self._lock:
                    cluster.busy = False
                return
            began, seconds = time.monotonic(), min(seconds, self._state.seconds_left)
            job = Job(subproblem, None, self._start(cluster, columns), seconds)
            outcome = solve(replace(job, absolute_gap=self._own_gap(cluster), proving=True), watcher)
        x = outcome.x if outcome.x is not None else next(iter(last), None)
        self._raise_bound(cluster, outcome.bound)
        with self._lock:
            cluster.seconds += time.monotonic() - began
            if x is not None:
                cluster.x = np.full(len(self._owners), np.nan)
                cluster.x[columns] = x
                cluster.open_gap = subproblem.value(x) - cluster.bound
            if outcome.status != "stopped":
                cluster.open_gap = 0.0
            cluster.busy = False

    def _start(self, cluster: _Cluster, columns: Ints) -> Floats | None:
        plan = self._state.of(self._block).incumbent
        if cluster.seconds and cluster.open_gap < math.inf:
            return np.nan_to_num(cluster.x[columns])
        return None if plan is None else self._master.point(plan)[columns]

    def _try_plan(self, clusters: list[_Cluster]) -> None:
        """Put the clusters' integer values into the incumbent, and solve for the rest."""
        plan, problem = self._state.of(self._block).incumbent, self._master.problem
        x = self._relaxed if plan is None else self._master.point(plan)
        known = x.copy()
        with self._lock:
            for cluster in clusters:
                if cluster.open_gap < math.inf:
                    x = np.where(np.isin(self._owners, cluster.parts), cluster.x, x)
        if not self._is_done and (np.round(x) != np.round(known))[problem.integer].any():
            with self._lease.core(STAGE):
                for repaired in self._repairer.repair(x, problem.lower, problem.upper, _PLAN_ACCURACY):
                    self._state.offer(self._block, repaired, STAGE)
