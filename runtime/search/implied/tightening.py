"""The loop that adds implied rows where an estimate of the relaxation breaks them."""

import math
import time
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from ....compiler.base.arrays import Bools, Floats, Ints, by_row
from ....compiler.base.tolerances import NOTICEABLE, ROUNDING
from ....compiler.ir.bounds import all_rows, implied_bounds
from ....compiler.ir.problem import Problem
from ...solvers.first_order import dual_bound
from ...solvers.session import Session
from ..estimates import Estimate, estimated, solved
from ..leases import Lease
from .options import SharedNeed, SharedRoom
from .paths import Paths
from .switches import Switches

STAGE = "tighten"
_ITERATIONS = 400
# The simplex method goes on until it takes longer than this for the first LP, or for a later one.
_SIMPLEX_SECONDS = 4.0, 0.7
# The longest path in each round. Short ones are sparse, and do most of the good.
_LENGTHS = 1, 1, 2, 2, 3, 3, 4, 4, 6, 6, 8, 8, 12, 12, 16, 16
# Of the relaxation's value: a round that gains less is idle, and a bound that is closer will do.
_LITTLE = 5e-4


class ImpliedRows:
    """`sections` has the declaration that each row comes from."""

    def __init__(self, problem: Problem, sections: Ints) -> None:
        rows = all_rows(problem)
        is_turned = np.arange(len(rows.side)) >= np.isfinite(problem.row_upper).sum()
        switches, self.box = Switches.of(problem, rows), implied_bounds(problem, rounds=3)
        self._bounds = switches.variable_bounds(self.box[1])
        self._paths = Paths(problem, rows, 2 * sections[rows.source] + is_turned, switches)
        self._options = SharedRoom(rows, switches, self.box[1]), SharedNeed(problem, rows)

    def bounds_within(self, columns: Bools) -> csr_array:
        """The variable bounds not yet given that hold only these columns."""
        return self._bounds[by_row(np.logical_and, self._bounds, columns[self._bounds.indices])]

    def broken_at(self, x: Floats, length: int) -> csr_array:
        """The bodies of rows `body <= 0`. Each variable bound is given once."""
        is_broken = _breaks(x, self._bounds)
        broken, self._bounds = self._bounds[is_broken], self._bounds[~is_broken]
        options = (bodies[_breaks(x, bodies)] for bodies in (each.bodies_at(x) for each in self._options))
        return vstack([broken, *options, self._paths.broken_at(x, length)], format="csr")


def _breaks(x: Floats, bodies: csr_array) -> Bools:
    return np.asarray(bodies @ x > NOTICEABLE * (abs(bodies) @ abs(x)) + ROUNDING)


def tightened(lease: Lease, implied: ImpliedRows, seconds: float) -> tuple[csr_array, Estimate | None]:
    """The rows worth keeping, and an estimate for the problem with them. Proves a bound on the way."""
    original, ends = lease.block.problem, time.monotonic() + seconds
    problem, best, idle, session = original, None, 0, Session()
    for length in _LENGTHS:
        left, found = ends - time.monotonic(), None
        if best is None or best.is_exact:
            found = solved(lease, STAGE, problem, session, min(_SIMPLEX_SECONDS[best is not None], left / 2))
        if not (
            found := found or estimated(lease, STAGE, problem, best, _ITERATIONS, ends - time.monotonic())
        ):
            break
        before, best, value = best, found, problem.value(found.x)
        lease.state.prove(lease.block, dual_bound(problem, best.duals, *implied.box), STAGE)
        idle = idle + 1 if before and value - problem.value(before.x) < 4 * _LITTLE * abs(value) else 0
        if idle == 3:
            break
        problem = problem.with_rows(implied.broken_at(best.x, length), -np.inf, 0)
    if best is None:
        return problem.matrix[:0], None
    added, duals = problem.matrix[original.rows : len(best.duals)], best.duals[original.rows :]
    size = by_row(np.maximum, added, abs(added.data * best.x[added.indices]))
    is_kept = (duals < 0) | (added @ best.x > -NOTICEABLE * size)
    best = replace(best, duals=np.append(best.duals[: original.rows], duals[is_kept]))
    # As integers are rounded, the flows move to other columns of the core.
    is_core = ~best.outside_core(original.with_rows(added[is_kept], -np.inf, 0))
    rows = vstack([added[is_kept], implied.bounds_within(is_core)], format="csr")
    return rows, replace(best, duals=np.pad(best.duals, (0, rows.shape[0] - is_kept.sum())))


def converge(problem: Problem, implied: ImpliedRows, best: Estimate, lease: Lease, seconds: float) -> None:
    """Raise the bound towards the relaxation's value, for as long as that gains."""
    ends, most, idle = time.monotonic() + seconds, -math.inf, 0
    while idle < 2 and (
        found := estimated(lease, STAGE, problem, best, 4 * _ITERATIONS, ends - time.monotonic())
    ):
        best, value, bound = found, problem.value(found.x), dual_bound(problem, found.duals, *implied.box)
        lease.state.prove(lease.block, bound, STAGE)
        idle, most = 0 if bound > most + _LITTLE * abs(value) else idle + 1, max(most, bound)
        if abs(value - bound) <= _LITTLE * abs(value):
            return
