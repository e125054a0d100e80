"""Find the terms of a sum that are a number times scalar variables, as in a model that a program wrote out.

Evaluated one at a time they would each cost as much as a whole indexed sum, so they are taken together.
"""

from collections.abc import Container

from ...spec.syntax import tree

Monomial = tuple[float, tuple[str, ...]]


def monomial(expr: tree.Expr, scalars: Container[str]) -> Monomial | None:
    """Its coefficient and its factors, if it is one."""
    match expr:
        case tree.Number(value):
            return float(value), ()
        case tree.Ref(name, ()) if name in scalars:
            return 1.0, (name,)
        case tree.Negate(operand) if inner := monomial(operand, scalars):
            return -inner[0], inner[1]
        case tree.Power(tree.Ref(name, ()), tree.Number(2)) if name in scalars:
            return 1.0, (name, name)
        case tree.Multiply(factors, operators) if set(operators) == {"*"}:
            coefficient, names = 1.0, list[str]()
            for factor in factors:
                if (part := monomial(factor, scalars)) is None:
                    return None
                coefficient *= part[0]
                names += part[1]
            return coefficient, tuple(names)
    return None
