"""Second-order cones, which are convex although a sum of squares under a root, or below a product, is not.

    t >= sqrt(z_1 ** 2 + ... + z_n ** 2)      is   s_1 + ... + s_n <= t
    z_1 ** 2 + ... + z_n ** 2 <= u * t        is   s_1 + ... + s_n <= u,   for u and t that are not negative

with s_k >= z_k ** 2 / t. Tangents hold each of those far better than they would hold the sum.
"""

import numpy as np

from ..base.arrays import Bools, Floats, Ints, mask_of, total_by
from ..base.shapes import POWER
from ..base.tolerances import SAME
from ..ir.defined import Defined
from ..ir.groups import binaries
from ..ir.model import OBJECTIVE, Bounds, GroundModel, Origin
from ..ir.polynomial import ONE, Poly, Terms, marked
from .parts.context import Context
from .parts.monomials import CONIC, cone_columns
from .parts.monotonicity import Monotonicity
from .parts.treatments import record, record_at


def accepts(context: Context) -> bool:
    model = context.model
    return model.squares(~binaries(model) | bool(model.nonlinear))


def apply(context: Context) -> None:
    if context.model.nonlinear:
        _rewrite_norms(context)
    _rewrite_rows(context)


def lone_opposite_terms(model: GroundModel, terms: Terms, way: Floats, bounds: Bounds) -> Ints:
    """The terms that could be the `u * t` of a row, which is pushed down where its `way` is 1."""
    eases = terms.coefficient * way[terms.row] < 0
    pairs = (terms.factors[:, 2] == ONE) & marked(terms.factors[:, :2], bounds.lower >= 0).all(axis=1)
    is_square = (terms.factors[:, 0] == terms.factors[:, 1]) & ~eases
    is_loose = is_square & marked(terms.factors[:, 0], ~model.integer)
    # The objective's row number, -1, comes first.
    count, squares = (
        total_by(terms.row + 1, each, model.rows + 1)[terms.row + 1] for each in (eases, is_loose)
    )
    is_other = (terms.row == OBJECTIVE) | np.isin(terms.row, [*model.switched_rows, *Defined.of(model).rows])
    return np.flatnonzero(eases & pairs & (count == 1) & (squares > 0) & ~is_other)


def _rewrite_norms(context: Context) -> None:
    model, defined, entries = context.model, Defined.of(context.model), context.model.nonlinear
    assert entries
    pressure = Monotonicity(model, context.monotonicity)
    position = np.full(model.columns, -1)
    position[defined.columns] = np.arange(len(defined.columns))
    is_root = (entries.shape == POWER) & (entries.exponent == 0.5) & (position[entries.left] >= 0)
    is_root &= pressure.down[entries.result] & ~pressure.up[entries.result]
    is_root &= np.bincount(np.append(entries.left, entries.right))[entries.left] == 2
    is_root[is_root] = [model.column_section(int(each)).name == "argument" for each in entries.left[is_root]]
    roots = np.flatnonzero(is_root)
    bases, owner, is_norm = _bases(defined.formulas.take(position[entries.left[roots]]))
    if not is_norm.any():
        return
    norms, rows = entries.result[roots[is_norm]], defined.rows[position[entries.left[roots[is_norm]]]]
    model.lower[norms], model.upper[norms] = 0, context.infer(norms).upper[norms]
    model.nonlinear = entries.take(~mask_of(roots[is_norm], len(entries))) or None
    _drop_products(model, rows)
    shares = cone_columns(model, bases, norms[owner]).into(owner, len(norms))
    model.add_rows(Origin("norm", CONIC, about=norms[:, None]), shares - Poly.of(norms), "<=")
    record_at(model, "convex, as a cone", norms)


def _rewrite_rows(context: Context) -> None:
    model = context.model
    terms = Terms.join(model.products, width=3).combined()
    way = np.append(1.0 * np.isfinite(model.row_upper) - np.isfinite(model.row_lower), 0)
    # Where every factor may be as it likes, the candidates show whether bounds are worth inferring.
    hopeful = Bounds.declared(np.zeros(model.columns), model.upper)
    if not len(lone_opposite_terms(model, terms, way, hopeful)):
        return
    opposite = terms.take(
        lone_opposite_terms(model, terms, way, context.infer(np.flatnonzero(model.factors())))
    )
    rows, (u, t), weights = opposite.row, opposite.factors[:, :2].T, abs(opposite.coefficient)
    sides = np.where(way[rows] > 0, model.row_upper[rows], model.row_lower[rows])
    others = (model.bodies(rows).take(rows) - sides) * way[rows] + Poly.of(u).times(Poly.of(t)) * weights
    bases, owner, is_cone = _bases(others.combined() * (1 / weights))
    if not is_cone.any():
        return
    rows, u, t, weights, sides = rows[is_cone], u[is_cone], t[is_cone], weights[is_cone], sides[is_cone]
    _drop_products(model, rows)
    shares = cone_columns(model, bases, t[owner]).into(owner, len(rows))
    model.add_to_rows(rows, (shares - Poly.of(u)) * (weights * way[rows]) + sides)
    model.multiplied_rows.append(rows)
    record(model, "squares below a product", "convex, as a cone", rows)


def _bases(values: Poly) -> tuple[Poly, Ints, Bools]:
    """Which rows are sums of squares, and for those the bases, each with its position among them."""
    terms = Terms.join(values.chunks, width=3)
    is_constant = terms.factors[:, 0] == ONE
    is_square = (terms.factors[:, 0] == terms.factors[:, 1]) & (terms.factors[:, 2] == ONE)
    # Completing the squares leaves rounding where the constant cancels.
    noise = SAME * total_by(terms.row, abs(terms.coefficient), values.size)[terms.row]
    is_void = is_constant & (abs(terms.coefficient) <= noise)
    misfits = total_by(terms.row, ~is_void & ~(is_square & (terms.coefficient > 0)), values.size)
    is_sum = (misfits == 0) & (total_by(terms.row, ~is_constant, values.size) > 0)
    terms = terms.take(is_sum[terms.row] & ~is_void)
    return (
        Poly.of(terms.factors[:, 0]) * np.sqrt(terms.coefficient),
        (np.cumsum(is_sum) - 1)[terms.row],
        is_sum,
    )


def _drop_products(model: GroundModel, rows: Ints) -> None:
    terms = model.take_products(combine=False)
    model.add_terms(terms.take(~np.isin(terms.row, rows)))
