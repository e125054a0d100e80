"""Bound propagation: what follows from the rows by interval arithmetic. No bound is ever invented."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import (
    Bools,
    Floats,
    Ints,
    best_in_group,
    by_row,
    entry_rows,
    mask_of,
    row_entries,
    tally,
    total_by,
    unique,
    without,
)
from ..base.cancellation import at_most, sum_of_others
from ..base.intervals import interval_product
from ..base.tolerances import ACCUMULATED, FEASIBILITY, WORTHWHILE
from .model import FIRST_SUM, OBJECTIVE, Bounds, GroundModel
from .polynomial import ONE, Poly, Terms, falling, marked
from .problem import Problem

# A model with more nonzeros than this is first searched only near the columns that need bounds.
_SEARCH_ALL = 100_000
# Rounds that go on after the last infinite bound became finite, since a cycle of rows can creep forever.
_POLISHING_ROUNDS = 8
# How far a round follows products within products.
_MOST_LEVELS = 64


@dataclass(frozen=True)
class Inequalities:
    """`matrix @ x <= side`. Row `k` is one side of the model's row `source[k]`."""

    matrix: csr_array
    side: Floats
    source: Ints

    @classmethod
    def of(cls, matrix: csr_array, lower: Floats, upper: Floats, rows: Ints) -> "Inequalities":
        above, below = rows[np.isfinite(upper[rows])], rows[np.isfinite(lower[rows])]
        both = matrix[source := np.concatenate([above, below])]
        both.data[both.indptr[len(above)] :] *= -1
        return cls(both, np.concatenate([upper[above], -lower[below]]), source)

    def least_terms(self, bounds: Bounds) -> Floats:
        """The smallest value of each nonzero's term."""
        data, columns = self.matrix.data, self.matrix.indices
        return np.asarray(data * np.where(data < 0, bounds.upper[columns], bounds.lower[columns]))

    def slack(self, bounds: Bounds) -> Floats:
        """What is left of each side with every term at its least."""
        return self.side - total_by(entry_rows(self.matrix), self.least_terms(bounds), len(self.side))

    def entries(self) -> tuple[Ints, Ints, Floats]:
        """The row, the column and the coefficient of each nonzero."""
        return entry_rows(self.matrix), self.matrix.indices.astype(np.int64), self.matrix.data


def term_ranges(terms: Terms, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    factors = falling(terms.factors)
    result = terms.coefficient, terms.coefficient
    for position, column in enumerate(factors.T):
        # A repeated factor is taken once, as a power, so that a square is known not to be negative.
        power = tally(factors == column[:, None]) * (column != ONE)
        power *= column != factors[:, position - 1] if position else 1
        known = (column < FIRST_SUM) & (column != ONE)
        low, high = np.full(len(terms), -np.inf), np.full(len(terms), np.inf)
        low[known], high[known] = lower[column[known]], upper[column[known]]
        with np.errstate(over="ignore"):
            ends = low**power, high**power
        through_zero = (power > 0) & (power % 2 == 0) & (low < 0) & (high > 0)
        result = interval_product(result, (np.where(through_zero, 0, np.minimum(*ends)), np.maximum(*ends)))
    return result


def poly_range(poly: Poly, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    sums = np.zeros((4, poly.size))
    for chunk in poly.combined().chunks:
        low, high = term_ranges(chunk, lower, upper)
        sums += [total_by(chunk.row, values, poly.size) for values in (low, abs(low), high, abs(high))]
    least, least_size, most, most_size = sums
    return 0.0 - at_most(-least, least_size, -most), at_most(most, most_size, least)


def inequalities(model: GroundModel, rows: Ints, bounds: Bounds) -> Inequalities:
    """What some rows say of their linear terms, whatever value their products take."""
    # The objective's row number, -1, picks the last entry.
    chosen = mask_of(rows, model.rows + 1)
    terms = Terms.join([each.take(chosen[each.row]) for each in model.products])
    low, high = term_ranges(terms, bounds.lower, bounds.upper)
    own, row = np.unique(terms.row, return_inverse=True)
    below, above = -model.row_lower, model.row_upper.copy()
    for side, least in ((below, -high), (above, low)):
        total, size = (total_by(row, values, len(own)) for values in (least, abs(least)))
        side[own] = at_most(side[own] - total, abs(side[own]) + size)
    above[model.switched_rows] = np.inf
    return Inequalities.of(model.matrix(), -below, above, rows)


def rows_with(matrix: csr_array, columns: Bools | Ints) -> Ints:
    pattern = csr_array((np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), matrix.shape)
    return np.flatnonzero(pattern @ mask_of(columns, matrix.shape[1]))


def room_for(row: Ints, least: Floats, side: Floats) -> Floats:
    """The most that each term can be, with the others of its row at their `least`."""
    others, size = sum_of_others(row, least, len(side))
    room = at_most(side[row] - others, abs(side[row]) + size, least)
    if not (is_none := room == 0).any():
        return room
    # Where big Ms cancel to 0, the small terms that they swallowed still make room.
    finite: Floats = np.where(np.isinf(least), 0, least)
    gross = np.abs(side) + total_by(row, np.abs(finite), len(side))
    swallowed = np.where(abs(finite) < ACCUMULATED * gross[row], -finite, 0).clip(min=0)
    return np.where(is_none, total_by(row, swallowed, len(side))[row] - swallowed, room)


def tighten(rows: Inequalities, bounds: Bounds, integer: Bools) -> None:
    """Narrow the bounds, in place, by one pass over the rows."""
    matrix, counts = rows.matrix, np.diff(rows.matrix.indptr)
    least = rows.least_terms(bounds)
    endless = np.isinf(least)
    slack = rows.side - by_row(np.add, matrix, np.where(endless, 0, least))
    missing = by_row(np.add, matrix, endless)
    # Only a term that can take up more than the row's slack has anything to learn from it.
    reach = abs(matrix.data) * (bounds.upper[matrix.indices] - bounds.lower[matrix.indices])
    usable = reach > np.repeat(np.where(missing == 0, slack, np.inf), counts)
    usable |= endless & np.repeat(missing == 1, counts)
    chosen = np.flatnonzero(by_row(np.logical_or, matrix, usable))
    row, at = row_entries(matrix, chosen)
    room = room_for(row, least[at], rows.side[chosen])[usable[at]]
    row, at = chosen[row[usable[at]]], at[usable[at]]
    data = matrix.data[at]
    _narrow(bounds, integer, matrix.indices[at], data > 0, room / abs(data), rows.source[row])


def _narrow(bounds: Bounds, integer: Bools, column: Ints, above: Bools, limit: Floats, row: Ints) -> None:
    """Take in that each `row` gives `column <= limit`, or where not `above`, `-column <= limit`."""
    limit = np.where(integer[column], np.floor(limit + FEASIBILITY), limit)
    for sign, ours, bound, other, reason in (
        (1, above, bounds.upper, bounds.lower, bounds.upper_row),
        (-1, ~above, bounds.lower, bounds.upper, bounds.lower_row),
    ):
        # The other bound may be idle, so a gain also counts by the size of the limit.
        extent = np.minimum(limit - sign * other[column], abs(limit)).clip(min=0)
        better = np.flatnonzero(ours & (limit + WORTHWHILE * extent < sign * bound[column]))
        best = better[best_in_group(column[better], limit[better])]
        # Crossed bounds mean that there is no solution, and then any bounds will do.
        narrowed = sign * np.maximum(limit[best], sign * other[column[best]]) + 0.0
        bound[column[best]], reason[column[best]] = narrowed, row[best]


def _tighten_factors(model: GroundModel, products: Terms, bounds: Bounds) -> None:
    """Bound a factor by the room that its row leaves for the product, where the rest of that is never 0."""
    rows = without(unique(products.row), np.append(model.switched_rows, OBJECTIVE))
    terms = Terms.join(model.bodies(rows).chunks)
    ends = term_ranges(terms, bounds.lower, bounds.upper)
    for sign, side, least in ((1, model.row_upper, ends[0]), (-1, -model.row_lower, -ends[1])):
        room = room_for(terms.row, least, side)
        usable = np.isfinite(room)
        part, room = terms.take(usable), room[usable]
        for column in part.factors.T:
            same = part.factors == column[:, None]
            rest = Terms(part.row, sign * part.coefficient, np.where(same, ONE, part.factors))
            low, high = term_ranges(rest, bounds.lower, bounds.upper)
            power = same.sum(axis=1)
            odd = power % 2 == 1
            at = np.flatnonzero((column != ONE) & (column < FIRST_SUM) & ((low > 0) | (odd & (high < 0))))
            quotient = np.maximum(room[at] / abs(low[at]), room[at] / abs(high[at]))
            limit = np.sign(quotient) * abs(quotient) ** (1 / power[at])
            _narrow(bounds, model.integer, column[at], low[at] > 0, limit, part.row[at])
            at, limit = at[~odd[at]], limit[~odd[at]]
            _narrow(bounds, model.integer, column[at], np.zeros(len(at), bool), limit, part.row[at])


def _tighten_nonlinear(model: GroundModel, bounds: Bounds) -> None:
    assert model.nonlinear
    lower, upper, columns = bounds.lower.copy(), bounds.upper.copy(), model.nonlinear.columns
    for _ in range(_MOST_LEVELS):
        before = np.append(lower[columns], upper[columns])
        model.nonlinear.narrow(lower, upper)
        if (lower > upper).any() or np.allclose(
            before, np.append(lower[columns], upper[columns]), WORTHWHILE, 0
        ):
            break
    limits = np.append(upper[columns], -lower[columns])
    at = np.flatnonzero(np.isfinite(limits))
    # A factor's bound is owed to the row that limits what it is a factor of.
    reason = np.full(len(lower), -1)
    for factors in model.nonlinear.left, model.nonlinear.right:
        reason[factors] = np.maximum(bounds.upper_row, bounds.lower_row)[model.nonlinear.result]
    column = np.tile(columns, 2)[at]
    _narrow(bounds, model.integer, column, at < len(columns), limits[at], reason[column])


def all_rows(problem: Problem) -> Inequalities:
    return Inequalities.of(problem.matrix, problem.row_lower, problem.row_upper, np.arange(problem.rows))


def implied_bounds(problem: Problem, rounds: int) -> tuple[Floats, Floats]:
    bounds, rows = Bounds.declared(problem.lower, problem.upper), all_rows(problem)
    for _ in range(rounds):
        tighten(rows, bounds, problem.integer)
    return bounds.lower, bounds.upper


def infer(model: GroundModel, wanted: Ints, implied: Sequence[Inequalities] = ()) -> Bounds:
    """Bounds for every column, with the effort spent on the `wanted` ones."""
    bounds, matrix = Bounds.declared(model.lower, model.upper), model.matrix()
    if matrix.nnz > _SEARCH_ALL and not model.definitions and not model.nonlinear:
        near = np.append(wanted, matrix[rows_with(matrix, wanted)].indices)
        _propagate(model, rows_with(matrix, near), implied, bounds)
        if np.isfinite(bounds.upper[wanted] - bounds.lower[wanted]).all():
            return bounds
    products, everywhere = Terms.join(model.products), np.arange(model.rows)
    _propagate(model, everywhere, implied, bounds)
    # Dividing through products is slow. It pays where they get an envelope, or as the last resort.
    loose = tally(marked(products.factors, ~model.integer) | (products.factors >= FIRST_SUM))
    if ((loose > 1) & (products.row != OBJECTIVE)).any():
        _tighten_factors(model, products, bounds)
        _propagate(model, everywhere, implied, bounds)
    while len(products) and np.isinf(bounds.upper[wanted] - bounds.lower[wanted]).any():
        endless = _endless(bounds)
        _tighten_factors(model, products, bounds)
        if _endless(bounds) == endless:
            break
        _propagate(model, everywhere, implied, bounds)
    return bounds


def propagate(model: GroundModel, implied: Sequence[Inequalities], bounds: Bounds) -> None:
    """Narrow the bounds further, in place."""
    _propagate(model, np.arange(model.rows), implied, bounds)


def _endless(bounds: Bounds) -> int:
    return int(np.count_nonzero(np.isinf(bounds.lower)) + np.count_nonzero(np.isinf(bounds.upper)))


def _propagate(model: GroundModel, scope: Ints, implied: Sequence[Inequalities], bounds: Bounds) -> None:
    part = model.matrix() if len(scope) == model.rows else model.matrix()[scope]
    in_scope = mask_of(scope, model.rows + 1)
    products = [terms.take(in_scope[terms.row]) for terms in model.products]
    active, rounds_left = scope, _POLISHING_ROUNDS
    while rounds_left:
        lower, upper, endless = bounds.lower.copy(), bounds.upper.copy(), _endless(bounds)
        stated = inequalities(model, active, bounds)
        for definition in model.definitions:
            definition.tighten(bounds.lower, bounds.upper)
        if model.nonlinear:
            _tighten_nonlinear(model, bounds)
        for rows in (stated, *implied):
            tighten(rows, bounds, model.integer)
        if not (changed := (lower != bounds.lower) | (upper != bounds.upper)).any():
            return
        rounds_left = _POLISHING_ROUNDS if _endless(bounds) < endless else rounds_left - 1
        active = scope[rows_with(part, changed)]
        if any(marked(terms.factors, changed).any() for terms in products):
            active = unique(np.concatenate([active, *(terms.row for terms in products)]))
