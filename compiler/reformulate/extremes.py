"""The largest of several values, v = max(a_1, ..., a_n). The smallest is -max(-a_1, ..., -a_n).

    v >= a_i                    for each i, where v is pushed down
    v <= a_i + M_i (1 - z_i)    for each i, where v is pushed up, with binary z and sum_i z_i = 1

M_i is the most by which another argument can exceed a_i. The last z is written as 1 less the others, and an
argument that its bounds keep from being the largest is left out.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, best_in_group, largest_by, mask_of
from ..ir.bounds import poly_range
from ..ir.model import Bounds, GroundModel, Origin
from ..ir.polynomial import Poly
from .function import Function, add_free_columns, has_whole_factors, require_upper_bounds
from .monotonicity import Monotonicity

NAME = "extreme"


@dataclass(frozen=True, eq=False)
class Extreme(Function):
    """`sign` times the column is the largest of the arguments."""

    sign: int

    @classmethod
    def define(cls, model: GroundModel, origin: Origin, arguments: Poly, owner: Ints, sign: int) -> Ints:
        """Columns for the largest of each owner's arguments, or with sign -1, for the smallest."""
        whole = has_whole_factors(model, arguments).all() and all(
            (terms.coefficient == terms.coefficient.round()).all() for terms in arguments.chunks
        )
        columns = add_free_columns(model, origin)
        model.whole[columns] = whole
        model.definitions.append(cls(origin, columns, arguments * sign, owner, bool(whole), sign))
        return columns

    def range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        least, most = (self._largest(end) for end in poly_range(self.arguments, lower, upper))
        return (least, most) if self.sign > 0 else (0.0 - most, 0.0 - least)

    def add_convex_rows(self, model: GroundModel, monotonicity: Monotonicity) -> Bools:
        down, up = (side[self.columns] for side in (monotonicity.down, monotonicity.up)[:: self.sign])
        kept = self._contenders(*poly_range(self.arguments, model.lower, model.upper))
        monotonicity.pass_on(self.arguments, kept & down[self.owner], kept & up[self.owner])
        rows = np.flatnonzero(kept & down[self.owner])
        model.add_rows(self.part("covers"), self._margins(rows), ">=", self.owner[rows])
        return up

    def add_choices(self, model: GroundModel, bounds: Bounds, chosen: Bools) -> None:
        least, most = poly_range(self.arguments, bounds.lower, bounds.upper)
        # One that the declared bounds leave out has had no pressure passed to it, so it must stay out.
        kept = self._contenders(*poly_range(self.arguments, model.lower, model.upper))
        kept &= self._contenders(np.where(kept, least, -np.inf), np.where(kept, most, -np.inf))
        rows = np.flatnonzero(kept & chosen[self.owner])
        owner, least, most, size = self.owner[rows], least[rows], most[rows], len(self.columns)

        is_top = mask_of(best_in_group(owner, -most), len(rows))
        rival = np.where(
            is_top,
            largest_by(owner[~is_top], most[~is_top], size)[owner],
            largest_by(owner, most, size)[owner],
        )
        ceiling = (bounds.upper if self.sign > 0 else -bounds.lower)[self.columns[owner]]
        several = np.flatnonzero(np.bincount(owner)[owner] > 1)
        arguments, entries = self.arguments.take(rows[several]), owner[several]
        require_upper_bounds(model, bounds, -arguments, -least[several], self.origin, entries)
        require_upper_bounds(
            model, bounds, arguments, np.minimum(most, ceiling)[several], self.origin, entries
        )
        reach = np.zeros(len(rows))
        reach[several] = (np.minimum(rival, ceiling)[several] - least[several]).clip(min=0)

        own = np.flatnonzero(~is_top)
        origin = self.part("is", owner[own])
        picks = Poly.of(model.add_columns(origin, np.zeros(len(own)), np.ones(len(own)), integer=True))
        picked = picks.into(owner[own], size)
        tops = np.flatnonzero(is_top)
        off = (-picks + 1).into(own, len(rows)) + picked.take(owner[tops]).into(tops, len(rows))
        model.add_rows(self.part("meets"), self._margins(rows) - off * reach, "<=", owner)
        crowded = np.flatnonzero(picked.term_counts() > 1)
        model.add_rows(self.part("one"), picked.take(crowded) - 1, "<=", crowded)

    def _largest(self, values: Floats) -> Floats:
        return largest_by(self.owner, values, len(self.columns))

    def _contenders(self, least: Floats, most: Floats) -> Bools:
        """The argument with the highest lower bound, and those that can exceed that."""
        leader = np.lexsort((-most, -least, self.owner))
        leader = leader[np.flatnonzero(np.diff(self.owner[leader], prepend=-1))]
        return np.asarray(mask_of(leader, len(least)) | (most > least[leader][self.owner]))

    def _margins(self, rows: Ints) -> Poly:
        return Poly.of(self.columns[self.owner[rows]]) * self.sign - self.arguments.take(rows)
