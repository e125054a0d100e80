"""Give `abs`, `min`, `max` and `piecewise` the rows that need no bounds.

Where monotonicity agrees with a function's convexity, its epigraph is enough. These rows come first,
outermost function first, so that `abs(x) <= 5` helps to bound x. `functions.py` takes the other entries.
"""

from ..base.arrays import mask_of
from ..ir.definitions import Absolute, Extreme, Function, Indicator, Piecewise
from ..ir.model import GroundModel
from ..ir.polynomial import Terms, marked
from .parts import extremes, piecewise
from .parts.context import Context
from .parts.monotonicity import Monotonicity

FORMULATIONS = {Absolute: extremes, Extreme: extremes, Piecewise: piecewise}


def accepts(context: Context) -> bool:
    model = context.model
    return bool(model.nonlinear) or not all(isinstance(each, Indicator) for each in model.definitions)


def apply(context: Context) -> None:
    model, functions = context.model, context.functions
    _mark_whole_factors(model, functions)
    for function in functions:
        function.tighten(model.lower, model.upper)
    context.monotonicity = Monotonicity(model)
    context.unsettled = {
        function: FORMULATIONS[type(function)].add_convex_rows(function, model, context.monotonicity)
        for function in reversed(functions)
    }


def _mark_whole_factors(model: GroundModel, functions: list[Function]) -> None:
    """A product of two continuous columns has no exact form, so a factor like `abs(n)` is made an integer."""
    arguments = (terms for function in functions for terms in function.arguments.chunks if terms.width > 1)
    factors = Terms.join([*model.products, *arguments]).factors
    continuous = marked(factors, ~model.integer)
    paired = mask_of(factors[continuous & (continuous.sum(axis=1) > 1)[:, None]], model.columns)
    for function in functions:
        model.integer[function.columns] = function.whole and paired[function.columns].any()
