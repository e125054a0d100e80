"""Binary expansion: write integer factors in binaries, until no product has two factors that are not binary.

    n = sum_v v * b_v,  sum_v b_v = 1    for a narrow range: a one-hot group, in which n**k is exact
    n = low + sum_k 2**k * b_k           for a wide one

The factor that is left is the continuous one, or else the integer with the widest range.
"""

import numpy as np

from ...spec.diagnostics import error
from ..base.arrays import Bools, Floats, Ints, runs
from ..base.limits import MAX_INTEGER_RANGE, NARROW_RANGE
from ..ir.groups import Groups, binaries
from ..ir.model import Bounds, GroundModel, Origin
from ..ir.polynomial import ONE, Poly, Terms, marked
from ..ir.substitution import simplify, substitute_once
from .parts.context import Context

NAME = "integer expansion"


def accepts(context: Context) -> bool:
    model, others = context.model, ~binaries(context.model)
    return model.multiplies(others) and bool((model.factors() & model.integer & others).any())


def apply(context: Context) -> None:
    model, bounds = context.model, context.bounds
    terms, general = model.take_products(), model.integer & ~binaries(model)
    widths = np.where(general, bounds.upper - bounds.lower, 0)
    doomed = _to_expand(model, terms, general, widths)
    term, position = np.nonzero(doomed)
    columns, first = np.unique(terms.factors[term, position], return_index=True)
    if (widest := widths[columns].max(initial=0)) > MAX_INTEGER_RANGE:
        at = int(widths[columns].argmax())
        raise error(
            f"{model.column_name(int(columns[at]))} has {widest + 1:,.0f} values, too many to multiply",
            model.row_span(int(terms.row[term[first[at]]])),
            f"narrow its bounds to {MAX_INTEGER_RANGE:,} values, or make it continuous",
        )
    first_row = model.rows
    values = _digits(model, columns, bounds)
    groups = Groups.find(model, np.arange(first_row, model.rows))
    # Factors to expand are numbered past the columns, which tells them from the factor that is to stay.
    past = model.columns
    terms = Terms(terms.row, terms.coefficient, np.where(doomed, past + terms.factors, terms.factors))
    while (chosen := terms.factors.max(axis=1, initial=ONE) >= past).any():
        todo = terms.take(chosen)
        position = todo.factors.argmax(axis=1)
        which = np.searchsorted(columns, todo.factors.max(axis=1) - past)
        replaced = substitute_once(todo, position, values, which, model.row_span)
        terms = simplify(model, Terms.join([terms.take(~chosen), replaced]), groups)
    model.add_terms(terms)


def _to_expand(model: GroundModel, terms: Terms, general: Bools, widths: Floats) -> Bools:
    doomed = marked(terms.factors, general)
    spared = np.flatnonzero(doomed.any(axis=1) & ~marked(terms.factors, ~model.integer).any(axis=1))
    factors = terms.factors[spared]
    position = np.where(doomed[spared], widths[factors], -1).argmax(axis=1)
    widest = factors[np.arange(len(spared)), position]
    is_narrow_power = ((factors == widest[:, None]).sum(axis=1) > 1) & (widths[widest] <= NARROW_RANGE)
    doomed[spared, position] = is_narrow_power
    return doomed


def _digits(model: GroundModel, columns: Ints, bounds: Bounds) -> Poly:
    """Each column as an affine function of new binaries."""
    low = bounds.lower[columns]
    width = (bounds.upper[columns] - low).astype(np.int64)
    narrow = width <= NARROW_RANGE
    counts = np.where(narrow, width + 1, np.ceil(np.log2(width + 1)).astype(np.int64))
    owner, place = runs(np.zeros(len(columns), np.int64), counts)
    origin = Origin("digit", NAME, about=columns[owner, None])
    digits = model.add_binaries(origin, len(owner))
    weights = np.where(narrow[owner], low[owner] + place, 2.0**place)
    values = (digits * weights).into(owner, len(columns)) + np.where(narrow, 0, low)
    origin = Origin("digits", NAME, about=columns[:, None])
    model.add_rows(origin, values - Poly.of(columns), "==")
    one_hot = np.flatnonzero(narrow)
    origin = Origin("one_digit", NAME, about=columns[one_hot, None])
    model.add_rows(origin, digits.into(owner, len(columns)).take(one_hot) - 1, "==")
    return values.combined()
