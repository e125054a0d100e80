"""The largest of several values, v = max(a_1, ..., a_n). The smallest is -max(-a_1, ..., -a_n).

    v >= a_i                    for each i, where v is pushed down: the epigraph
    v <= a_i + M_i (1 - z_i)    for each i, where v is pushed up, with binary z and sum_i z_i = 1

The big-M, M_i, is the most by which another argument can exceed a_i. The last z is written as 1 less the
others, and an argument that its bounds keep from being the largest is left out.

The absolute value is max(a, -a). Pushed up, with L <= a <= U, that gives v <= a - 2 L (1 - z) and
v <= -a + 2 U z. Where the bounds of a fix its sign, there is no binary.
"""

import numpy as np

from ...base.arrays import Bools, Floats, Ints, best_in_group, largest_by, mask_of
from ...ir.bounds import poly_range
from ...ir.definitions import Extreme
from ...ir.model import GroundModel
from ...ir.polynomial import Poly
from .context import Context
from .monotonicity import Monotonicity
from .unbounded import require_upper_bounds


def add_convex_rows(function: Extreme, model: GroundModel, monotonicity: Monotonicity) -> Bools:
    """Add the rows that need no bounds, and pass the pressure on. Returns the entries that need more."""
    down, up = (side[function.columns] for side in (monotonicity.down, monotonicity.up)[:: function.sign])
    kept = _contenders(function, *poly_range(function.arguments, model.lower, model.upper))
    monotonicity.pass_on(function.arguments, kept & down[function.owner], kept & up[function.owner])
    rows = np.flatnonzero(kept & down[function.owner])
    model.add_rows(function.part("covers"), _margins(function, rows), ">=", function.owner[rows])
    return up


def add_choices(function: Extreme, context: Context, chosen: Bools) -> None:
    model, bounds = context.model, context.big_m_bounds
    least, most = poly_range(function.arguments, bounds.lower, bounds.upper)
    # One that the declared bounds leave out has had no pressure passed to it, so it must stay out.
    kept = _contenders(function, *poly_range(function.arguments, model.lower, model.upper))
    kept &= _contenders(function, np.where(kept, least, -np.inf), np.where(kept, most, -np.inf))
    rows = np.flatnonzero(kept & chosen[function.owner])
    owner, least, most, size = function.owner[rows], least[rows], most[rows], len(function.columns)

    is_top = mask_of(best_in_group(owner, -most), len(rows))
    runner_up = largest_by(owner[~is_top], most[~is_top], size)
    rival = np.where(is_top, runner_up[owner], largest_by(owner, most, size)[owner])
    ceiling = (bounds.upper if function.sign > 0 else -bounds.lower)[function.columns[owner]]
    several = np.flatnonzero(np.bincount(owner)[owner] > 1)
    arguments, entries = function.arguments.take(rows[several]), owner[several]
    require_upper_bounds(context, -arguments, -least[several], function.origin, entries)
    require_upper_bounds(context, arguments, np.minimum(most, ceiling)[several], function.origin, entries)
    reach = np.zeros(len(rows))
    reach[several] = (np.minimum(rival, ceiling)[several] - least[several]).clip(min=0)

    own = np.flatnonzero(~is_top)
    picks = model.add_binaries(function.part("is", owner[own]), len(own))
    picked = picks.into(owner[own], size)
    tops = np.flatnonzero(is_top)
    off = (-picks + 1).into(own, len(rows)) + picked.take(owner[tops]).into(tops, len(rows))
    model.add_rows(function.part("meets"), _margins(function, rows) - off * reach, "<=", owner)
    crowded = np.flatnonzero(picked.term_counts() > 1)
    model.add_rows(function.part("one"), picked.take(crowded) - 1, "<=", crowded)


def _contenders(function: Extreme, least: Floats, most: Floats) -> Bools:
    """The argument with the highest lower bound, and those that can exceed that."""
    leader = np.lexsort((-most, -least, function.owner))
    leader = leader[np.flatnonzero(np.diff(function.owner[leader], prepend=-1))]
    return np.asarray(mask_of(leader, len(least)) | (most > least[leader][function.owner]))


def _margins(function: Extreme, rows: Ints) -> Poly:
    return Poly.of(function.columns[function.owner[rows]]) * function.sign - function.arguments.take(rows)
