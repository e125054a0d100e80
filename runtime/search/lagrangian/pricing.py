"""The parts' MIPs at one set of prices, alone or merged into clusters. Their bounds add up to the block's."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

from ....compiler.base.arrays import Floats, Ints
from ....compiler.base.tolerances import ROUNDING


@dataclass(eq=False)
class PartCluster:
    """`x` has its best solution over the master's columns, with NaN for those that it does not hold.

    It changes only under the Lagrangian's lock, and only by the thread that has made it `busy`.
    """

    parts: tuple[int, ...]
    bound: float
    x: Floats
    # Whether `x` meets its rows with whole integers, and is not just a guess.
    is_solution: bool = False
    # How far `bound` may be below the cluster's optimum, and the time that went into it.
    open_gap: float = math.inf
    seconds: float = 0.0
    busy: bool = False


@dataclass(eq=False)
class Pricing:
    prices: csr_array
    clusters: list[PartCluster]

    @property
    def bound(self) -> float:
        return sum(cluster.bound for cluster in self.clusters)

    @property
    def seconds(self) -> float:
        return sum(cluster.seconds for cluster in self.clusters)

    @property
    def unsolved(self) -> list[PartCluster]:
        return [cluster for cluster in self.clusters if not cluster.busy and not cluster.seconds]

    def at(self, prices: csr_array) -> "Pricing":
        """The same clusters, yet to be solved, and the slowest first."""
        clusters = sorted(self.clusters, key=lambda cluster: -cluster.seconds)
        return Pricing(prices, [PartCluster(c.parts, -math.inf, c.x, c.is_solution) for c in clusters])

    def most_promising(self, owners: Ints, own_gap: Callable[[PartCluster], float]) -> PartCluster | None:
        """The cluster with the most to gain from more time, or else a merger of two that disagree."""
        idle = [cluster for cluster in self.clusters if not cluster.busy]
        unfinished = [cluster for cluster in idle if cluster.open_gap > 2 * own_gap(cluster)]
        if singles := [cluster for cluster in unfinished if len(cluster.parts) == 1]:
            return max(singles, key=lambda cluster: cluster.open_gap / (1 + cluster.seconds))
        if (pair := self._best_pair([each for each in idle if each not in unfinished])) is None:
            return min(unfinished, key=lambda cluster: cluster.seconds, default=None)
        a, b = pair
        merged = PartCluster(
            a.parts + b.parts, a.bound + b.bound, np.where(np.isin(owners, a.parts), a.x, b.x)
        )
        self.clusters = [cluster for cluster in self.clusters if cluster not in pair] + [merged]
        return merged

    def _best_pair(self, clusters: list[PartCluster]) -> tuple[PartCluster, PartCluster] | None:
        weights = abs(self.prices).max(axis=0).toarray()
        weights = np.maximum(weights, ROUNDING * (weights.max(initial=0) or 1))

        def promise(pair: tuple[PartCluster, PartCluster]) -> float:
            a, b = pair
            disagreement = np.nansum(weights * abs(a.x - b.x))
            return float(disagreement / (len(a.parts + b.parts) ** 2 * (1 + a.seconds + b.seconds)))

        promising = (pair for pair in combinations(clusters, 2) if promise(pair) > 0)
        return max(promising, key=promise, default=None)
