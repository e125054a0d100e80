"""Measure a factor from its own origin before it is multiplied out.

Multiplied out, (x - 1e9) * (y - 1e9) is a difference of numbers near 1e18, which has no digits left. With
d = x - 1e9 and e = y - 1e9 as columns of their own it is d * e. The same goes for a square that may come
near 0: in (x - 50000) ** 2 or (y - x ** 2) ** 2, the terms cancel just where the answer is.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints, largest_by
from ..base.limits import NARROW_RANGE
from ..base.tolerances import ROUNDOFF
from ..ir.groups import binaries
from ..ir.model import CENTRED, FIRST_SUM, GroundModel, Origin
from ..ir.polynomial import Poly, Terms, marked

# An origin is far if it is this many times its column's range, or this large where the range does not tell.
_RANGES_AWAY, _FAR = 2**12, 2**20
# A power of a sum is multiplied out to so many terms at most, and to this degree unless it is of binaries.
_MOST_TERMS, _MOST_DEGREE = 600, 8


class Centres:
    """A column gets at most one centred twin, which all its products share."""

    def __init__(self) -> None:
        self._written: dict[int, float] = {}
        self._twins: dict[int, tuple[int, float]] = {}

    def notice(self, model: GroundModel, difference: Poly) -> None:
        """Remember a far origin that the spec takes from a variable, as in `at - now`."""
        terms, roots = _roots(difference)
        lower, upper = model.lower[terms.factors[:, 0]], model.upper[terms.factors[:, 0]]
        # What is left of a budget, `budget - spent`, is no origin.
        is_left = (lower == 0) & (upper == roots)
        is_near = np.maximum(lower - roots, roots - upper) * _RANGES_AWAY < abs(roots)
        far = (abs(roots) >= _FAR) & is_near & ~is_left
        for column, root in zip(terms.factors[far, 0].tolist(), roots[far].tolist(), strict=True):
            self._written.setdefault(column, root)

    def from_origins(self, model: GroundModel, factor: Poly) -> Poly:
        """The factor, with each column that is far from 0 measured from its origin."""
        terms = factor.of_degree(1)
        at = np.flatnonzero(terms.factors[:, 0] < FIRST_SUM)
        columns = terms.factors[at, 0]
        lower, upper = model.lower[columns], model.upper[columns]
        origins = np.clip(0, lower, upper)
        origins[abs(origins) <= _RANGES_AWAY * (upper - lower)] = 0
        if self._written:
            origins = np.array([*map(self._written.get, columns.tolist(), origins.tolist())])
        far = (origins != 0) & (lower < upper)
        return self._measured(model, factor, at[far], origins[far])

    def as_base(self, model: GroundModel, base: Poly, exponent: int, origin: Origin) -> Poly:
        """The base of a power, as one column where its terms could cancel, or are too many."""
        base = self.from_origins(model, base).combined()
        base = as_columns(model, base, _stays_whole(model, base, exponent), origin, keeps_integers=True)
        is_exact = model.integer | model.whole | (model.lower == model.upper)
        loose = np.zeros(base.size)
        for chunk in base.chunks:
            counts = (~marked(chunk.factors, is_exact)).sum(axis=1, dtype=float)
            loose = np.maximum(loose, largest_by(chunk.row, counts, base.size, empty=0))
        constants = base.constants()
        cancels = np.where(loose > 1, base.term_counts() > 1, (loose > 0) & (constants != 0))
        cancels &= np.isfinite(constants)

        terms, roots = _roots(base)
        columns = terms.factors[:, 0]
        shared = cancels[terms.row] & (model.lower[columns] <= roots) & (roots <= model.upper[columns])
        shared &= ~np.isin(columns, [twin for twin, _ in self._twins.values()])
        cancels[terms.row] = False
        at = np.flatnonzero(np.isin(base.of_degree(1).row, terms.row[shared]))
        return as_columns(model, self._measured(model, base, at, roots[shared]), cancels, origin)

    def _measured(self, model: GroundModel, poly: Poly, at: Ints, origins: Floats) -> Poly:
        """With the columns of the linear terms `at` replaced by their twins, new ones at these origins."""
        if not len(at):
            return poly
        terms = poly.of_degree(1)
        columns, first = np.unique(terms.factors[at, 0], return_index=True)
        is_new = np.array([column not in self._twins for column in columns.tolist()])
        for integer in (False, True):
            chosen = is_new & (model.integer[columns] == integer)
            self._add_twins(model, columns[chosen], origins[first[chosen]], integer)
        twins, origins = np.array([self._twins[column] for column in terms.factors[at, 0].tolist()]).T
        factors = terms.factors.copy()
        factors[at, 0] = twins
        moved = Poly.constant(terms.coefficient[at] * origins).into(terms.row[at], poly.size)
        constants = Poly(poly.size, [poly.of_degree(0)]) + moved
        left = constants.exact_constants()[0]
        cancelled = moved.present() & (abs(left) <= ROUNDOFF * constants.magnitudes())
        others = [replace(terms, factors=factors), *(chunk for chunk in poly.chunks if chunk.width > 1)]
        return Poly(poly.size, others) + Poly.constant(left).only(constants.present() & ~cancelled)

    def _add_twins(self, model: GroundModel, columns: Ints, origins: Floats, integer: bool) -> None:
        origins = np.round(origins) if integer else origins
        origin = Origin("centred", CENTRED, about=columns[:, None])
        twins = model.add_free_columns(origin, len(columns), integer)
        model.add_rows(origin, Poly.of(columns) - Poly.of(twins) - origins, "==")
        self._twins |= zip(columns.tolist(), zip(twins.tolist(), origins.tolist(), strict=True), strict=True)


def _roots(poly: Poly) -> tuple[Terms, Floats]:
    """For the rows that are `a * x + b`, the linear term and the `x` that makes them 0."""
    terms = poly.of_degree(1)
    varying = Poly(poly.size, (chunk for chunk in poly.chunks if chunk.width)).term_counts()
    terms = terms.take((varying[terms.row] == 1) & (terms.factors[:, 0] < FIRST_SUM))
    with np.errstate(all="ignore"):
        roots = -poly.constants()[terms.row] / terms.coefficient
    return terms, np.where(np.isfinite(roots), roots, 0)


def _stays_whole(model: GroundModel, base: Poly, exponent: int) -> Bools:
    """A power of one column is convex or nearly so, which the products of a sum's terms are not."""
    counts, (has_others, has_wide) = base.term_counts(), np.zeros((2, base.size), bool)
    if exponent == 2 and base.degree == 1 and counts.max(initial=0) ** 2 < _MOST_TERMS:
        return has_others
    is_wide = model.integer & (model.upper - model.lower > NARROW_RANGE)
    for chunk in base.chunks:
        has_others[chunk.row[~marked(chunk.factors, binaries(model)).all(axis=1)]] = True
        has_wide[chunk.row[marked(chunk.factors, is_wide).any(axis=1)]] |= chunk.width > 1
    # With fractions and integers alone, the products stay exact where the column would not.
    loses_nothing = model.is_whole(base) | ~model.has_whole_factors(base)
    is_high = has_wide | has_others & (
        (exponent > 2) & loses_nothing | (base.degree * exponent > _MOST_DEGREE)
    )
    terms = np.prod([(counts + k) / (k + 1) for k in range(exponent)], axis=0)
    return np.asarray((is_high | (terms > _MOST_TERMS)) & (counts > 1) & np.isfinite(base.constants()))


def as_columns(
    model: GroundModel, poly: Poly, chosen: Bools, origin: Origin, keeps_integers: bool = False
) -> Poly:
    """With a new column for each chosen row. A product of integers stays exact if it `keeps_integers`."""
    if not chosen.any():
        return poly
    is_integer = model.is_whole(poly) if keeps_integers else np.zeros(poly.size, bool)
    result = poly.only(~chosen)
    for integer in False, True:
        if (rows := np.flatnonzero(chosen & (is_integer == integer))).size:
            own = replace(origin, keys=origin.keys and origin.keys.take(rows))
            columns = Poly.of(model.add_free_columns(own, len(rows), integer))
            model.add_rows(own, columns - poly.take(rows), "==")
            result += columns.into(rows, poly.size)
    return result
