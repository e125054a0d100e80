"""The LPs of a tree, which differ in their entries and start from their parents' bases.

Nothing that HiGHS says of them is taken on trust: a bound comes from the duals by weak duality, and
infeasibility from a Farkas ray in the same way.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from ...compiler.base.arrays import Bools, Floats, Ints
from ...compiler.base.tolerances import ACCUMULATED, EXACT, SAME, STRICT_TOLERANCE, WIDE
from ...compiler.ir.problem import Problem
from .highs import MINIMIZE, ROWWISE, run
from .job import Outcome
from .scaling import cost_unit

_Status = highspy.HighsModelStatus
_DEVEX, _PRIMAL, _DUAL = 1, 4, 1
# A smaller LP is over before it is worth asking whether to stop.
_QUICK_NONZEROS = 10_000
_SMALLEST = 2.0**-60


@dataclass(frozen=True, eq=False)
class FlatRows:
    """As a sparse matrix with sides, but a tenth as slow to join and to cut."""

    lengths: Ints
    indices: Ints
    data: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, matrix: csr_array, lower: Floats, upper: Floats) -> "FlatRows":
        return cls(np.diff(matrix.indptr), matrix.indices, matrix.data, lower, upper)

    @classmethod
    def at_most(cls, columns: Ints, coefficients: Floats, sides: Floats) -> "FlatRows":
        """From tables with a line for each row. A column may be repeated with a coefficient of 0."""
        is_entry = coefficients != 0
        entries = columns[is_entry], coefficients[is_entry]
        return cls(is_entry.sum(axis=1), *entries, np.full(len(sides), -np.inf), sides)

    @classmethod
    def joined(cls, parts: Sequence["FlatRows"]) -> "FlatRows":
        return cls(
            *map(np.concatenate, zip(*(vars(part).values() for part in (NO_ROWS, *parts)), strict=True))
        )

    def __len__(self) -> int:
        return len(self.lengths)

    @property
    def starts(self) -> Ints:
        return np.concatenate([[0], np.cumsum(self.lengths)])

    def take(self, kept: Bools) -> "FlatRows":
        at = np.repeat(kept, self.lengths)
        return FlatRows(
            self.lengths[kept], self.indices[at], self.data[at], self.lower[kept], self.upper[kept]
        )

    def matrix(self, columns: int) -> csr_array:
        return csr_array((self.data, self.indices, self.starts), (len(self), columns))


NO_ROWS = FlatRows(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), np.empty(0), np.empty(0))


def magnitudes(lower: Floats, upper: Floats) -> Floats:
    """A power of two for the size of each column's values in a box, where that is below 1."""
    sizes = np.maximum(-lower, upper)
    return np.ldexp(1.0, np.frexp(np.where(sizes > 0, sizes.clip(_SMALLEST, 0.5), 0.5))[1])


class NodeLp:
    """A curve's values can shrink by many orders down a tree, so each LP has units of its own."""

    def __init__(self, problem: Problem, wants_stop: Callable[[], bool]) -> None:
        """Only the problem's costs count."""
        self._problem, self._continuous = problem, np.zeros(problem.columns, np.int32)
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._set(output_flag=False, presolve="off", threads=1, small_matrix_value=SAME)
        self._set(simplex_dual_edge_weight_strategy=_DEVEX)
        self._set_tolerance(STRICT_TOLERANCE)
        if problem.matrix.nnz > _QUICK_NONZEROS:
            self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(wants_stop()))
        # After a solve that gave a bound, what it gains for each unit that a column moves from its bound.
        self.reduced_costs = np.zeros(problem.columns)

    def load(self, rows: FlatRows, lower: Floats, upper: Floats, basis: Any, seconds: float) -> None:
        """The `basis` must be that of an LP with as many rows."""
        highs, self._units = self._highs, magnitudes(lower, upper)
        self._lower, self._upper = lower / self._units, upper / self._units
        self._cost_unit = cost_unit(cost := self._problem.cost * self._units)
        self._cost, self._given = cost / self._cost_unit, rows
        rows, self._row_units = self._scaled(rows)
        self._rows = rows
        shape = len(lower), len(rows), len(rows.data), ROWWISE, MINIMIZE
        bounds, entries = (
            (self._lower, self._upper, rows.lower, rows.upper),
            (rows.starts, rows.indices, rows.data),
        )
        highs.passModel(*shape, 0.0, self._cost, *bounds, *entries, self._continuous)
        self._set(time_limit=max(seconds, 0.0) + highs.getRunTime())
        if basis is not None and basis.valid:
            highs.setBasis(basis)

    def add(self, given: FlatRows) -> None:
        rows, units = self._scaled(given)
        self._given, self._rows = FlatRows.joined([self._given, given]), FlatRows.joined([self._rows, rows])
        self._row_units = np.append(self._row_units, units)
        self._highs.addRows(
            len(rows), rows.lower, rows.upper, len(rows.data), rows.starts, rows.indices, rows.data
        )

    def drop_slack_rows(self, first: int) -> FlatRows:
        """Of the rows from the `first` on, those that the last solution rests on, which alone are kept."""
        given, activity = self._given, np.array(self._highs.getSolution().row_value)
        is_ours = np.arange(len(given)) >= first
        is_kept = ~is_ours | (self._rows.upper - activity <= EXACT * 100 * np.maximum(1, abs(activity)))
        if not is_kept.all():
            self._highs.deleteRows(int((~is_kept).sum()), np.flatnonzero(~is_kept).astype(np.int32))
            self._given, self._rows = given.take(is_kept), self._rows.take(is_kept)
            self._row_units = self._row_units[is_kept]
        return given.take(is_ours & is_kept)

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    def solve(self) -> Outcome:
        """The bound of an `optimal` LP may be well below its value, if its duals are poor."""
        if (outcome := self._solve(self._cost, self._cost_unit)).status == "failed":
            self._highs.clearSolver()
            self._set_tolerance(100 * STRICT_TOLERANCE)
            outcome = self._solve(self._cost, self._cost_unit)
            self._set_tolerance(STRICT_TOLERANCE)
        return Outcome(outcome.status, outcome.x, outcome.bound + self._problem.offset, outcome.duals)

    def value_within(self, column: int, lower: float, upper: float) -> float:
        """With other bounds on one column. It is only a guide."""
        highs, unit = self._highs, self._units[column]
        highs.changeColBounds(column, lower / unit, upper / unit)
        run(highs)
        is_infeasible, value = highs.getModelStatus() == _Status.kInfeasible, highs.getObjectiveValue()
        highs.changeColBounds(column, self._lower[column], self._upper[column])
        return math.inf if is_infeasible else float(value * self._cost_unit + self._problem.offset)

    def least(self, column: int, sign: float) -> Outcome:
        """Of `sign` times a column. The LP must be loaded again before its own costs count."""
        cost = np.zeros(len(self._cost))
        cost[column] = sign
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        self._set(simplex_strategy=_PRIMAL)
        outcome = self._solve(cost, self._units[column])
        self._set(simplex_strategy=_DUAL)
        return outcome

    def _scaled(self, rows: FlatRows) -> tuple[FlatRows, Floats]:
        """Each row's largest entry is brought between 1 and `WIDE`."""
        data, largest = rows.data * self._units[rows.indices], np.ones(len(rows))
        if (is_filled := rows.lengths > 0).any():
            largest[is_filled] = np.maximum.reduceat(abs(data), rows.starts[:-1][is_filled]).clip(
                _SMALLEST**2
            )
        units = np.ldexp(1.0, np.frexp(largest / largest.clip(1, WIDE))[1] - 1)
        data /= np.repeat(units, rows.lengths)
        return FlatRows(rows.lengths, rows.indices, data, rows.lower / units, rows.upper / units), units

    def _solve(self, cost: Floats, unit: float) -> Outcome:
        highs = self._highs
        # HiGHS takes no model or row with a number that is out of its range.
        if highs.getNumRow() != len(self._rows) or highs.getNumCol() != len(cost):
            return Outcome("failed")
        run(highs)
        if (status := highs.getModelStatus()) == _Status.kOptimal:
            solution = highs.getSolution()
            x, duals = np.array(solution.col_value), np.array(solution.row_dual)
            return Outcome(
                "optimal",
                x * self._units,
                unit * self._dual_bound(cost, duals, x),
                unit * duals / self._row_units,
            )
        if status == _Status.kInfeasible:
            _, has_ray, ray = highs.getDualRay()
            if has_ray and ray.any():
                nearest = np.clip(0, self._lower, self._upper)
                if self._dual_bound(0 * cost, ray / abs(ray).max(), nearest) > 0:
                    return Outcome("infeasible", bound=math.inf)
        if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
            return Outcome("unbounded")
        return Outcome("stopped" if status in (_Status.kTimeLimit, _Status.kInterrupt) else "failed")

    def _dual_bound(self, cost: Floats, duals: Floats, x: Floats) -> float:
        rows = self._rows
        sides = np.where(duals > 0, rows.lower, rows.upper)
        duals, sides = np.where(np.isfinite(sides), [duals, sides], 0)
        pulls = rows.data * np.repeat(duals, rows.lengths)
        reduced = cost - np.bincount(rows.indices, pulls, len(cost))
        gross = abs(cost) + np.bincount(rows.indices, abs(pulls), len(cost))
        # What is rounding must not be multiplied by an idle bound.
        is_rounding = abs(reduced) <= STRICT_TOLERANCE * gross + SAME
        ends = np.where(is_rounding, x, np.where(reduced > 0, self._lower, self._upper))
        self.reduced_costs = np.where(is_rounding, 0, reduced * self._cost_unit / self._units)
        terms = np.append(duals * sides, reduced * ends)
        return float(terms.sum() - ACCUMULATED * abs(terms).sum() / 10)

    def _set_tolerance(self, tolerance: float) -> None:
        self._set(primal_feasibility_tolerance=tolerance, dual_feasibility_tolerance=tolerance)

    def _set(self, **options: float | str) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
