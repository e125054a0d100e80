"""A bound for a block from MIPs over its parts, which meet only through prices.

The first pass solves each part alone at the relaxation's prices, and the parts' integer values together make
a plan. Column generation then finds better prices, for as long as that pays. At the best of them, the two
clusters that disagree most about what they share are solved as one, again and again.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ....compiler.base.arrays import Floats, Ints
from ....compiler.base.tolerances import OPTIMALITY
from ....compiler.ir.bounds import implied_bounds
from ...parallel.threads import Threads
from ...solvers.job import Job, Outcome, Watcher
from ..benders.subproblems import NotProjectable
from ..leases import Lease
from ..repair import Repairer
from . import partition
from .columns import PartPlan
from .generation import Generation
from .partition import Decomposition
from .pricing import PartCluster, Pricing

STAGE, COLUMNS = "bound", "columns"
# The share of the gap that the clusters' own MIPs may leave open between them.
_OWN_GAP = 0.25
# The share of the time left that a pass over the parts may take, and the least time that a merger is given.
_PASS = 0.6
_LATER_SECONDS = 120.0
# Until there is a plan this close, the gap is taken to be this.
_WIDEST_GAP = 0.05
_PLAN_ACCURACY = 1e-5
_MOMENT = 0.02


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
        prices, clusters = decomposition.prices(relaxation.duals), []
        for part in range(decomposition.parts):
            # At these prices the relaxation's solution is optimal for each part's relaxation.
            subproblem, columns = decomposition.subproblem([part], prices)
            clusters.append(PartCluster((part,), subproblem.value(relaxation.x[columns]), relaxation.x))
        self._parts, self._scale = decomposition.parts, abs(relaxation.bound)
        self._relaxed_bound = relaxation.bound
        # The prices that are being tried, and the time by which their pass should end.
        self._pricing, self._pass_ends = Pricing(prices, clusters[::-1]), math.inf
        self._generation: Generation | None = Generation(self._pricing)
        self._is_choosing = False
        self._lock = threading.RLock()

    @property
    def _is_done(self) -> bool:
        return self._lease.is_done

    def first_pass(self, threads: Threads) -> None:
        self._pass_ends = time.monotonic() + _PASS * self._state.seconds_left

        def work() -> None:
            while not self._is_done and (task := self._next_in_pass(STAGE)):
                task()

        for thread in [threads.spawn(work) for _ in range(self._lease.cores)]:
            thread.join()
        self._try_plan(self._solutions(self._pricing.clusters), STAGE)

    def improve(self) -> None:
        """Go on until the gap is closed or one cluster is left. Several threads may do so at once."""
        while not self._is_done and (task := self._next()):
            task()

    def _next(self) -> Callable[[], object] | None:
        with self._lock:
            if self._generation is None:
                if (cluster := self._pricing.most_promising(self._owners, self._own_gap)) is None:
                    return None
                cluster.busy = True
                return partial(self._solve_further, cluster)
            if task := self._next_in_pass(COLUMNS):
                return task
            if self._is_choosing or any(cluster.busy for cluster in self._pricing.clusters):
                return partial(time.sleep, _MOMENT)
            self._is_choosing = True
            return partial(self._choose_prices, self._generation)

    def _next_in_pass(self, stage: str) -> Callable[[], object] | None:
        with self._lock:
            if not (pending := self._pricing.unsolved):
                return None
            turns, pending[0].busy = math.ceil(len(pending) / self._lease.cores), True
            seconds = (self._pass_ends - time.monotonic()) * min(1, 2 / (turns + 1))
            return partial(self._solve, pending[0], seconds, stage)

    def _choose_prices(self, generation: Generation) -> None:
        """A pass has ended. Begin the next, or else go back to the best for good."""
        tried, standing = self._pricing, self._state.of(self._block)
        gap = self._gap_in_reach(max(tried.bound, generation.best.bound))
        generation.judge(tried, gap)
        found = self._solutions(tried.clusters)
        columns = [*found, *self._solutions(generation.best.clusters)]
        if standing.incumbent is not None:
            point = self._master.point(standing.incumbent)
            columns += [PartPlan(part, point) for part in range(self._parts)]
        with self._lease.core(COLUMNS):
            watcher = Watcher(wants_stop=lambda: self._is_done)
            proposal = generation.propose(self._decomposition(), columns, gap, watcher)
        with self._lock:
            self._is_choosing, self._pricing = False, generation.best
            if proposal.prices is None:
                self._generation = None
            else:
                self._pricing = generation.best.at(proposal.prices)
                self._pass_ends = time.monotonic() + _PASS * self._state.seconds_left
        for choice in proposal.favourites, found:
            self._try_plan(choice, COLUMNS)

    def _gap_in_reach(self, parts: float) -> float:
        """While the plan is poor, what the parts have gained on the relaxation is the better guess."""
        bound, value = self._master.problem.offset + parts, self._state.of(self._block).value
        gap = min(value - bound, _WIDEST_GAP * self._scale)
        return max(min(gap, max(bound - self._relaxed_bound, gap / 10)), self._tolerance(1))

    def _solve_further(self, cluster: PartCluster) -> None:
        # A MIP that is cut short has mostly proved less than its parts had, so it gets ample time.
        half = self._state.seconds_left / 2 if self._state.seconds_left < math.inf else 0
        self._solve(cluster, max(half, _LATER_SECONDS, 3 * cluster.seconds), STAGE)
        self._try_plan(self._solutions([cluster]), STAGE)

    def _decomposition(self) -> Decomposition:
        """With the cuts that the master has by now."""
        problem = self._master.problem
        rows = partition.row_owners(problem, self._owners, self._declared, self._relaxed)
        return Decomposition(problem, self._owners, rows, self._box)

    def _own_gap(self, cluster: PartCluster) -> float:
        return self._tolerance(_OWN_GAP * len(cluster.parts) / self._parts)

    def _tolerance(self, share: float) -> float:
        gap = max(share * self._state.allowance(self._block), OPTIMALITY)
        return gap * self._scale + self._block.problem.least_noise

    def _solve(self, cluster: PartCluster, seconds: float, stage: str) -> None:
        # The prices do not change while a cluster is busy.
        pricing = self._pricing
        subproblem, columns = self._decomposition().subproblem(cluster.parts, pricing.prices)

        def proved(bound: float) -> None:
            with self._lock:
                cluster.bound = max(cluster.bound, bound)
                total = self._master.problem.offset + pricing.bound
            self._state.prove(self._block, total, stage)

        last: deque[Floats] = deque(maxlen=1)
        with self._lease.core(stage) as solve:
            if self._is_done:
                # The block may be reopened.
                with self._lock:
                    cluster.busy = False
                return
            began, seconds = time.monotonic(), min(seconds, self._state.seconds_left)
            job = Job(subproblem, None, self._start(cluster, columns), seconds)
            job = replace(job, absolute_gap=self._own_gap(cluster), proving=True)
            outcome = solve(job, Watcher(last.append, proved, lambda: self._is_done))
        x = outcome.x if outcome.x is not None else next(iter(last), None)
        proved(outcome.bound)
        with self._lock:
            cluster.seconds += max(time.monotonic() - began, _MOMENT)
            if x is not None:
                cluster.x, cluster.is_solution = np.full(len(self._owners), np.nan), True
                cluster.x[columns] = x
                cluster.open_gap = subproblem.value(x) - cluster.bound
            if outcome.status != "stopped":
                cluster.open_gap = 0.0
            cluster.busy = False

    def _start(self, cluster: PartCluster, columns: Ints) -> Floats | None:
        plan = self._state.of(self._block).incumbent
        if cluster.is_solution:
            return np.nan_to_num(cluster.x[columns])
        return None if plan is None else self._master.point(plan)[columns]

    def _solutions(self, clusters: Iterable[PartCluster]) -> list[PartPlan]:
        with self._lock:
            return [PartPlan(part, each.x) for each in clusters if each.is_solution for part in each.parts]

    def _try_plan(self, columns: Iterable[PartPlan], stage: str) -> None:
        """Put the columns' integer values into the incumbent, and solve for the rest."""
        plan, problem = self._state.of(self._block).incumbent, self._master.problem
        x = known = self._relaxed if plan is None else self._master.point(plan)
        for column in columns:
            x = np.where(self._owners == column.part, column.x, x)
        is_new = plan is None or (np.round(x) != np.round(known))[problem.integer].any()
        if is_new and not self._is_done:
            with self._lease.core(stage), suppress(NotProjectable):
                for repaired in self._repairer.repair(x, problem.lower, problem.upper, _PLAN_ACCURACY):
                    self._state.offer(self._block, repaired, stage)
