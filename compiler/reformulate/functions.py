"""Give rows to the columns that stand for `abs`, `min`, `max` and `piecewise`.

Where monotonicity agrees with a function's convexity, its epigraph is enough, and that needs no bounds. Those
rows come first, outermost function first, so that `abs(x) <= 5` helps to bound x. The other entries then get
binaries. `parts/extremes.py` and `parts/piecewise.py` have the rows of each kind.
"""

import numpy as np

from ..base.arrays import Bools, mask_of
from ..ir.definitions import Absolute, Extreme, Function, Piecewise
from ..ir.model import GroundModel
from ..ir.polynomial import Poly, Terms, marked
from .parts import extremes, piecewise
from .parts.context import Context
from .parts.monotonicity import Monotonicity
from .parts.unbounded import require_upper_bounds

_FORMULATIONS = {Absolute: extremes, Extreme: extremes, Piecewise: piecewise}


def accepts(context: Context) -> bool:
    return any(isinstance(each, Function) for each in context.model.definitions)


def apply(context: Context) -> None:
    model, functions = context.model, context.functions
    _mark_whole_factors(model, functions)
    for function in functions:
        function.tighten(model.lower, model.upper)
    monotonicity = Monotonicity(model)
    unsettled = {
        function: _FORMULATIONS[type(function)].add_convex_rows(function, model, monotonicity)
        for function in reversed(functions)
    }
    for function in functions:
        if unsettled[function].any():
            _FORMULATIONS[type(function)].add_choices(function, context, unsettled[function])
    _keep_bounds(context, unsettled)
    model.definitions = [each for each in model.definitions if not isinstance(each, Function)]


def _mark_whole_factors(model: GroundModel, functions: list[Function]) -> None:
    """A product of two continuous columns has no exact form, so a factor like `abs(n)` is made an integer."""
    arguments = (terms for function in functions for terms in function.arguments.chunks if terms.width > 1)
    factors = Terms.join([*model.products, *arguments]).factors
    continuous = marked(factors, ~model.integer)
    paired = mask_of(factors[continuous & (continuous.sum(axis=1) > 1)[:, None]], model.columns)
    for function in functions:
        model.integer[function.columns] = function.whole and paired[function.columns].any()


def _keep_bounds(context: Context, unsettled: dict[Function, Bools]) -> None:
    """Later passes see only rows, which bound a function's column on one side, or loosely."""
    model, bounds = context.model, context.big_m_bounds
    is_factor = model.factors()
    for function, chosen in unsettled.items():
        columns = function.columns[chosen | is_factor[function.columns]]
        model.lower[columns], model.upper[columns] = bounds.lower[columns], bounds.upper[columns]
        entries = np.flatnonzero(is_factor[function.columns])
        columns = function.columns[entries]
        for sign, most in ((1, bounds.upper), (-1, -bounds.lower)):
            require_upper_bounds(context, Poly.of(columns) * sign, most[columns], function.origin, entries)
