"""The limits that bind at a plan: inequalities, bounds and locks that it would pay to loosen."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...compiler.base.arrays import Floats
from ...compiler.bind.locks import locked_bounds, locks_of
from ...spec.syntax import tree
from .worth import Worth


@dataclass(frozen=True, eq=False)
class BindingLimit:
    """`gains` has, for each entry of the declaration `name`, what one more unit of room is worth."""

    name: str
    description: str
    gains: Floats


def binding_limits(worth: Worth) -> list[BindingLimit]:
    """The one with the dearest entry comes first."""
    return sorted((each for each in _limits(worth) if each.gains.any()), key=lambda each: -each.gains.max())


def _limits(worth: Worth) -> Iterator[BindingLimit]:
    catalog = worth.catalog
    program, locks, bounds = catalog.program, locks_of(catalog.program), locked_bounds(catalog)
    for name, constraint in program.constraints.items():
        if name in bounds:
            layout, held = catalog.layout_of(name), locks[name].function
            if program.variables[held].kind == "continuous":
                entries = catalog.layout_of(held).find(layout.keys.parts, layout.size)
                yield BindingLimit(name, constraint.description, abs(worth.reduced_cost(held)[entries]))
        elif name in locks or not is_an_equation(constraint.body):
            yield BindingLimit(name, constraint.description, abs(worth.dual(name)))
    sign = -1 if program.objective and program.objective.sense == "maximize" else 1
    for name, variable in program.variables.items():
        if variable.kind == "continuous":
            cost, (lower, upper) = sign * worth.reduced_cost(name), catalog.bounds(variable)
            # A variable's sign is part of its meaning, and no limit.
            at_lower = (cost > 0) & (lower != 0) & np.isclose(worth.values[name], lower)
            at_upper = (cost < 0) & np.isclose(worth.values[name], upper)
            for side, binds in ("lower", at_lower), ("upper", at_upper):
                said = f"{variable.description} Its {side} bound."
                yield BindingLimit(
                    name, said if variable.description else f"The {side} bound of {name}.", abs(cost) * binds
                )


def is_an_equation(body: tree.Expr) -> bool:
    return isinstance(body, tree.Compare) and set(body.operators) == {"=="}
