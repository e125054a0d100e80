"""Recognize convex quadratic forms, and write them as sums of squares.

A form is rewritten where it is pushed the way that tangents hold it, where that bounds its columns, as in
x ** 2 - 2 * x <= 3, and where it shows the argument of a function not to be negative. A form of binaries,
or of a few integers, keeps its exact linear form.
"""

import numpy as np

from ..base.arrays import Bools, Floats, mask_of
from ..ir.defined import Defined
from ..ir.definitions import Quotient
from ..ir.groups import binaries
from ..ir.model import Bounds
from ..ir.polynomial import ONE, Terms, marked
from .cones import lone_opposite_terms
from .parts.context import Context
from .parts.monotonicity import Monotonicity
from .parts.quadratic_forms import NEARLY, Forms, as_squares, forms_in, linear_terms
from .parts.treatments import record

# A form of integers stays exact up to so many products of digits.
_FEW_DIGITS = 64
# With switches, this share of the least eigenvalue stays with single columns, which get perspective cuts.
_DIAGONAL = 0.95


def accepts(context: Context) -> bool:
    model = context.model
    return model.squares(~binaries(model) | bool(model.nonlinear))


def apply(context: Context) -> None:
    model = context.model
    down, up = Monotonicity(model, context.monotonicity).of_rows()
    terms = Terms.join(model.products, width=3).combined()
    # A product with a binary is exact, so the rest of its form may be convex without it.
    is_squared = mask_of(terms.factors[terms.factors[:, 0] == terms.factors[:, 1], 0], model.columns)
    is_live = marked(terms.factors[:, :2], (model.lower < model.upper) & (is_squared | ~binaries(model))).all(
        axis=1
    )
    quadratic = np.flatnonzero((terms.factors[:, 2] == ONE) & is_live & (terms.coefficient != 0))
    bounds = context.infer(np.flatnonzero(model.factors()))
    is_argument = _defines_argument(context)
    is_cone = mask_of(terms.row[lone_opposite_terms(model, terms, 1.0 * down - up, bounds)], model.rows + 1)
    is_replaced, parts = np.zeros(len(terms), bool), []
    for forms in list(forms_in(terms.take(quadratic))):
        columns, least = forms.columns, forms.spectrum()[1][:, 0]
        is_eased, is_opposed = np.where(
            forms.signs > 0, [down[forms.rows], up[forms.rows]], [up[forms.rows], down[forms.rows]]
        )
        is_endless = bounds.is_endless[columns].any(axis=1)
        is_completed = (is_endless | is_cone[forms.rows]) & is_eased | is_argument[forms.rows]
        is_worthwhile = context.tight & is_eased & ~is_opposed & ~_stays_exact(context, forms, bounds)
        is_continuous = ~model.integer[columns].any(axis=1)
        is_taken = (least >= 0) & (is_completed | is_worthwhile)
        is_taken |= (least >= -NEARLY) & is_worthwhile & is_continuous & ~is_endless
        if columns.shape[1] == 1:
            is_taken &= is_completed & (linear_terms(model, forms)[:, 0] != 0)
        if is_taken.any():
            share: Floats = _DIAGONAL * (
                model.integer.any() & is_continuous & ~is_completed & (least > 10 * NEARLY)
            )
            forms = forms.take(is_taken)
            is_replaced[quadratic[forms.terms]] = True
            parts.append((forms.rows, as_squares(model, forms, is_completed[is_taken], share[is_taken])))
            if columns.shape[1] > 1:
                record(model, "quadratic form", "a sum of squares", forms.rows)
    if parts:
        model.take_products(combine=False)
        model.add_terms(terms.take(~is_replaced))
        for rows, squares in parts:
            model.add_to_rows(rows, squares)


def _defines_argument(context: Context) -> Bools:
    """For each row and the objective, whether its value must be shown to be in a function's domain."""
    model, defined = context.model, Defined.of(context.model)
    is_argument = np.zeros(model.columns, bool)
    if model.nonlinear:
        is_argument[model.nonlinear.left[model.nonlinear.least_argument == 0]] = True
    for each in model.definitions:
        if isinstance(each, Quotient):
            is_argument[each.by] = True
    return mask_of(defined.rows[is_argument[defined.columns]], model.rows + 1)


def _stays_exact(context: Context, forms: Forms, bounds: Bounds) -> Bools:
    """Whether it has only integers, and they take few digits."""
    model, columns = context.model, forms.columns
    is_integer, widths = model.integer[columns], (bounds.upper - bounds.lower)[columns]
    digits = np.where(is_integer & ~binaries(model)[columns], np.log2(widths + 1), 0).sum(axis=1)
    return np.asarray(is_integer.all(axis=1) & (digits * max(1, columns.shape[1] - 1) / 2 <= _FEW_DIGITS))
