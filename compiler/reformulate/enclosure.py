"""Give an envelope to each column that has no exact linear form.

One that is only pushed the way that its tangents hold it is convex, and needs no bounds. Of an integer with
few values it is even exact, by the chords between neighbours. The factors of any other need bounds, which
may come from the rows, or from the cost of a plan once there is one.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import Bools, Ints, runs, unique
from ..base.limits import MAX_BOUND
from ..base.shapes import CONE, PRODUCT
from ..base.tolerances import FAR
from ..ir.bounds import Inequalities, propagate
from ..ir.envelopes import envelope
from ..ir.model import OBJECTIVE, Origin
from ..ir.nonlinear import Nonlinear
from ..ir.polynomial import Poly
from .parts import monomials
from .parts.context import Context
from .parts.monotonicity import Monotonicity
from .parts.treatments import record_at
from .parts.unbounded import require_finite_entries

NAME, CHORDS = monomials.BILINEAR, "integer chords"
# The most chords of one integer, and of all.
_MOST_CHORDS = 1024, 100_000


def accepts(context: Context) -> bool:
    return context.model.nonlinear is not None


def apply(context: Context) -> None:
    model, terms = context.model, context.model.nonlinear
    assert terms
    pressure = Monotonicity(model)
    is_opposed = np.where(terms.curvature > 0, pressure.up[terms.result], pressure.down[terms.result])
    terms = model.nonlinear = replace(terms, is_convex=terms.is_convex | (terms.curvature != 0) & ~is_opposed)
    _bound_factors(context, terms)
    bounds, others = context.bounds, terms.result[terms.shape != PRODUCT]
    given = np.setdiff1d(terms.factors, terms.result)
    for ends, endless in (bounds.lower, -np.inf), (bounds.upper, np.inf):
        ends[given[ends[given] * np.sign(endless) >= MAX_BOUND]] = endless
    model.lower[others] = np.maximum(model.lower[others], bounds.lower[others])
    model.upper[others] = np.minimum(model.upper[others], bounds.upper[others])

    terms = terms.take(~_add_chords(context, terms))
    model.nonlinear = terms or None
    record_at(model, "convex, held by tangents", terms.result[terms.is_convex & (terms.shape != CONE)])
    record_at(model, "an envelope, refined by branching", terms.result[~terms.is_convex])
    body, which = envelope(terms, bounds.lower, bounds.upper)
    model.add_rows(Origin("envelope", NAME, about=terms.result[:, None]), body, "<=", which)


def _bound_factors(context: Context, terms: Nonlinear) -> None:
    model, bounds = context.model, context.bounds
    if bounds.is_endless[terms.columns].any() or not (terms.is_square | (terms.shape == PRODUCT)).all():
        propagate(model, (), bounds)
    # A product that must be 0 has a factor that is, and branching on which needs no bounds.
    is_either = (terms.shape == PRODUCT) & (bounds.upper[terms.result] <= 0)
    is_either &= (bounds.lower[terms.left] >= 0) & (bounds.lower[terms.right] >= 0)
    needy = terms.take(~terms.is_convex & ~is_either)
    bounds = model.inferred = context.with_finite_bounds(bounds, needy.factors)
    if bounds.is_endless[needy.factors].any():
        # Any side will tell whether a plan's cost bounds them, and these bounds serve for nothing else.
        cost = csr_array(model.sign * model.cost[None])
        cutoff = Inequalities(cost, FAR * abs(cost.data).sum(keepdims=True), np.array([OBJECTIVE]))
        bounds = bounds.extended(model)
        propagate(model, [cutoff], bounds)
        require_finite_entries(model, context.with_finite_bounds(bounds, needy.factors, cutoff), needy)


def _add_chords(context: Context, terms: Nonlinear) -> Bools:
    """Returns the entries that are now exact."""
    model, lower, upper = context.model, context.bounds.lower[terms.left], context.bounds.upper[terms.left]
    is_exact = (
        terms.is_convex & terms.is_curve & model.integer[terms.left] & (upper - lower <= _MOST_CHORDS[0])
    )
    is_exact &= terms.is_square | (np.maximum(abs(terms.curve(lower)), abs(terms.curve(upper))) <= FAR)
    counts = (upper - lower)[is_exact].astype(np.int64).clip(min=1)
    if counts.sum() > _MOST_CHORDS[1] or not len(counts):
        return np.zeros(len(terms), bool)
    owner, steps = runs(np.zeros(len(counts), np.int64), counts)
    each = terms.repeated(np.flatnonzero(is_exact)[owner])
    at = lower[is_exact][owner] + steps
    slopes = each.curve(np.minimum(at + 1, upper[is_exact][owner])) - each.curve(at)
    body = ((Poly.of(each.left) - at) * slopes + each.curve(at) - Poly.of(each.result)) * each.curvature
    model.add_rows(Origin("chord", CHORDS, about=terms.result[is_exact, None]), body, "<=", owner)
    _keep_within_bounds(context, unique(terms.left[is_exact]))
    record_at(model, "convex, and exact by chords", terms.result[is_exact])
    return is_exact


def _keep_within_bounds(context: Context, columns: Ints) -> None:
    """A bound may have come from the curve itself, and beyond it the last chord falls short of the curve."""
    model, bounds = context.model, context.bounds
    for sign, inferred, declared in (-1, bounds.lower, model.lower), (1, bounds.upper, model.upper):
        at = columns[inferred[columns] != declared[columns]]
        model.add_rows(Origin("reach", CHORDS, about=at[:, None]), (Poly.of(at) - inferred[at]) * sign, "<=")
