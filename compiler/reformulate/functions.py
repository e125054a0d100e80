"""Give binaries to the entries of `abs`, `min`, `max` and `piecewise` for which an epigraph is not enough.

`parts/extremes.py` and `parts/piecewise.py` have the rows of each kind.
"""

import numpy as np

from ..base.arrays import Bools, unique
from ..ir.definitions import Function
from ..ir.polynomial import ONE, Poly, Terms
from .epigraphs import FORMULATIONS
from .parts.context import Context
from .parts.unbounded import require_upper_bounds


def accepts(context: Context) -> bool:
    return any(isinstance(each, Function) for each in context.model.definitions)


def apply(context: Context) -> None:
    model, unsettled = context.model, context.unsettled
    arguments = (each.arguments.only(unsettled[each][each.owner]) for each in context.functions)
    factors = Terms.join([terms for each in arguments for terms in each.chunks]).factors
    context.big_m_bounds = context.with_finite_bounds(context.big_m_bounds, unique(factors[factors != ONE]))
    for function in context.functions:
        if unsettled[function].any():
            FORMULATIONS[type(function)].add_choices(function, context, unsettled[function])
    _keep_bounds(context, unsettled)
    model.definitions = [each for each in model.definitions if not isinstance(each, Function)]


def _keep_bounds(context: Context, unsettled: dict[Function, Bools]) -> None:
    """Later passes see only rows, which bound a function's column on one side, or loosely."""
    model, bounds = context.model, context.big_m_bounds
    is_factor = model.factors()
    # A sum that stays whole takes its bounds from those of its terms.
    is_wanted = is_factor | bool(model.nonlinear)
    if context.sums:
        is_wanted[context.sums[1].indices] = True
    for function, chosen in unsettled.items():
        columns = function.columns[chosen | is_wanted[function.columns]]
        model.lower[columns], model.upper[columns] = bounds.lower[columns], bounds.upper[columns]
        entries = np.flatnonzero(is_factor[function.columns])
        columns = function.columns[entries]
        for sign, most in ((1, bounds.upper), (-1, -bounds.lower)):
            require_upper_bounds(context, Poly.of(columns) * sign, most[columns], function.origin, entries)
