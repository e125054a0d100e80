"""Give rows to the columns that stand for functions, and switches to the rows that logic calls for.

The rows that need no bounds come first, outermost function first, so that `abs(x) <= 5` helps to bound x.
"""

import numpy as np

from ..base.arrays import Bools, mask_of
from ..ir.bounds import infer
from ..ir.model import Bounds, GroundModel
from ..ir.polynomial import ONE, Poly, Terms
from .big_m import BigM
from .function import Function, functions_of, require_upper_bounds
from .monotonicity import Monotonicity
from .substitution import marked


def rewrite(model: GroundModel) -> None:
    if not model.definitions:
        return
    functions = functions_of(model)
    _mark_whole_factors(model, functions)
    for function in functions:
        function.tighten(model.lower, model.upper)
    monotonicity = Monotonicity(model)
    unsettled = {function: function.add_convex_rows(model, monotonicity) for function in reversed(functions)}

    bounds = infer(model, np.arange(model.columns))
    for function in functions:
        if unsettled[function].any():
            function.add_choices(model, bounds, unsettled[function])
    for switch in model.definitions:
        if isinstance(switch, BigM):
            switch.add_terms(model, bounds)
    _keep_bounds(model, bounds, unsettled)
    model.definitions, model.switched_rows = [], np.empty(0, np.int64)


def _mark_whole_factors(model: GroundModel, functions: list[Function]) -> None:
    """A product of two continuous columns has no exact form, so a factor like `abs(n)` is made an integer."""
    arguments = (terms for function in functions for terms in function.arguments.chunks if terms.width > 1)
    factors = Terms.join([*model.products, *arguments]).factors
    continuous = marked(factors, ~model.integer)
    paired = mask_of(factors[continuous & (continuous.sum(axis=1) > 1)[:, None]], model.columns)
    for function in functions:
        model.integer[function.columns] = function.whole and paired[function.columns].any()


def _keep_bounds(model: GroundModel, bounds: Bounds, unsettled: dict[Function, Bools]) -> None:
    """Later rewrites see only rows, which bound a function's column on one side, or loosely."""
    factors = Terms.join(model.products).factors
    is_factor = mask_of(factors[factors != ONE], model.columns)
    for function, chosen in unsettled.items():
        columns = function.columns[chosen | is_factor[function.columns]]
        model.lower[columns], model.upper[columns] = bounds.lower[columns], bounds.upper[columns]
        entries = np.flatnonzero(is_factor[function.columns])
        columns = function.columns[entries]
        for sign, most in ((1, bounds.upper), (-1, -bounds.lower)):
            require_upper_bounds(
                model, bounds, Poly.of(columns) * sign, most[columns], function.origin, entries
            )
