"""A naive reading of a spec, one entry at a time. It shares the parser with the compiler, and nothing else.

A plan maps `(variable, labels)` to a value. None is the value of a variable that does not exist.
With an array for each value, one reading gives the answers for many plans.
"""

import math
import operator
from functools import reduce
from itertools import pairwise, product

import numpy as np

from caplang.spec.syntax import tree

TOLERANCE = 1e-6
_COMPARISONS = {
    "<=": lambda a, b: a <= b + TOLERANCE,
    ">=": lambda a, b: a >= b - TOLERANCE,
    "==": lambda a, b: abs(a - b) <= TOLERANCE,
    "<": lambda a, b: a < b - TOLERANCE,
    ">": lambda a, b: a > b + TOLERANCE,
    "!=": lambda a, b: abs(a - b) > TOLERANCE,
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": np.divide}
_OF_ONE = {"abs": abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log}
_REDUCTIONS = {"sum": operator.add, "min": np.minimum, "max": np.maximum}


class _OffTheEnd(Exception):
    pass


class Interpreter:
    """`data` has a list for each set, and for each parameter a number or a dict by labels."""

    def __init__(self, program, data):
        self.program, self.data, self.plan = program, data, {}
        self._entries = {}

    def members(self, name):
        match self.program.sets[name].definition:
            case tree.Range(low, high):
                return list(range(int(self.number(low, {})), int(self.number(high, {})) + 1))
        return self.data[name]

    def bindings(self, clauses, scope):
        if not clauses:
            yield scope
        elif isinstance(clauses[0], tree.Binder):
            for member in self.members(clauses[0].over.name):
                labels = member if isinstance(member, tuple) else (member,)
                bound = dict(zip(clauses[0].names, labels, strict=True))
                if all(scope.get(name, label) == label for name, label in bound.items()):
                    yield from self.bindings(clauses[1:], scope | bound)
        elif self.number(clauses[0], scope):
            yield from self.bindings(clauses[1:], scope)

    def entries(self, declaration):
        """The bindings of each entry of a declaration whose indices all have names."""
        if declaration.name not in self._entries:
            self._entries[declaration.name] = list(self.bindings(declaration.domain.clauses, {}))
        return self._entries[declaration.name]

    def evaluate(self, expr, plan, scope=None):
        self.plan = plan
        with np.errstate(all="ignore"):
            return self.number(expr, scope or {})

    def objective(self, plan):
        return self.evaluate(self.program.objective.body, plan)

    def is_feasible(self, plan):
        self.plan, met = plan, []
        for name, variable in self.program.variables.items():
            for scope in self.entries(variable):
                value, (lower, upper) = plan[name, tuple(scope.values())], self.bounds(variable, scope)
                met += [lower - TOLERANCE <= value, value <= upper + TOLERANCE]
                if variable.kind != "continuous":
                    met.append(abs(value - np.rint(value)) <= TOLERANCE)
        for constraint in self.program.constraints.values():
            met += [self.evaluate(constraint.body, plan, scope) for scope in self.entries(constraint)]
        return _every(met)

    def bounds(self, variable, scope):
        if variable.kind == "binary":
            return 0, 1
        lower = self.number(variable.lower, scope) if variable.lower else -math.inf
        return lower, self.number(variable.upper, scope) if variable.upper else math.inf

    def number(self, expr, scope):
        return 0 if (value := self.value(expr, scope)) is None else value

    def value(self, expr, scope):
        match expr:
            case tree.Number(value) | tree.Text(value):
                return value
            case tree.Ref():
                return self._reference(expr, scope)
            case tree.Negate(operand):
                return None if (value := self.value(operand, scope)) is None else -value
            case tree.Add(operands, symbols) | tree.Multiply(operands, symbols):
                values = [self.value(operand, scope) for operand in operands]
                if (all if isinstance(expr, tree.Add) else any)(value is None for value in values):
                    return None
                result, *others = (0 if value is None else value for value in values)
                for symbol, value in zip(symbols, others, strict=True):
                    result = _ARITHMETIC[symbol](result, value)
                return result
            case tree.Power(base, exponent):
                return (
                    None
                    if (value := self.value(base, scope)) is None
                    else np.power(1.0 * value, self.number(exponent, scope))
                )
            case tree.Fallback(value, otherwise):
                try:
                    return self.value(value, scope)
                except _OffTheEnd:
                    return self.value(otherwise, scope)
            case tree.Conditional(then, condition, otherwise):
                return self.value(then if self.number(condition, scope) else otherwise, scope)
            case tree.Call():
                return self._call(expr, scope)
        return 1 * self._holds(expr, scope)

    def _holds(self, expr, scope):
        match expr:
            case tree.Compare(operands, symbols):
                sides = pairwise(self.number(operand, scope) for operand in operands)
                return _every(
                    _COMPARISONS[symbol](*pair) for symbol, pair in zip(symbols, sides, strict=True)
                )
            case tree.Membership(tree.Tuple(items), tree.Ref(name), negated):
                return (tuple(self.value(item, scope) for item in items) in self.members(name)) != negated
            case tree.Not(operand):
                return self.number(operand, scope) == 0
            case tree.Logic("and", operands):
                return _every(self.number(operand, scope) for operand in operands)
            case tree.Logic("or", operands):
                return _every(self.number(operand, scope) == 0 for operand in operands) == 0
            case tree.Implies(premise, conclusion):
                broken = (
                    (self.number(part, scope) != 0) == true for part, true in ((premise, 1), (conclusion, 0))
                )
                return _every(broken) == 0
        raise NotImplementedError(expr)

    def _reference(self, ref, scope):
        if ref.name in scope:
            return scope[ref.name]
        program = self.program
        declaration = (
            program.variables.get(ref.name) or program.params.get(ref.name)
        ) or program.expressions[ref.name]
        labels = tuple(self.value(subscript, scope) for subscript in ref.subscripts)
        for position, subscript in enumerate(ref.subscripts):
            # The only ordered sets are ranges, in which a move by position is a move by value.
            is_lag = isinstance(subscript, tree.Add)
            if is_lag and labels[position] not in self.members(
                program.axes(declaration.domain)[position].root
            ):
                raise _OffTheEnd
        if ref.name in program.variables:
            return self.plan.get((ref.name, labels))
        if ref.name in program.expressions:
            names = [name for binder in declaration.domain.binders for name in binder.names]
            return self.value(declaration.body, dict(zip(names, labels, strict=True)))
        given = self.data[ref.name]
        return given[labels if len(labels) > 1 else labels[0]] if labels else given

    def _call(self, call, scope):
        subject, *others = call.arguments
        if call.function == "piecewise":
            points = sorted(tuple(self.number(item, scope) for item in point.items) for point in others)
            at = self.number(subject, scope)
            lines = [y0 + (at - x0) * (y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)]
            return np.choose(sum(at > x for x, _ in points[1:-1]), lines)
        if isinstance(subject, tree.Generator):
            values = [
                self.value(subject.term, inner) for inner in self.bindings(subject.domain.clauses, scope)
            ]
        else:
            values = [
                self.number(each, scope) if others else self.value(each, scope) for each in call.arguments
            ]
        values = [value for value in values if value is not None]
        if not values:
            return None
        if call.function in _OF_ONE:
            return _OF_ONE[call.function](values[0])
        return reduce(_REDUCTIONS[call.function], values)


def _every(conditions):
    """As `all`, plan by plan. It stops at a condition that the data makes false."""
    result = True
    for condition in conditions:
        result = result & (condition != 0)
        if np.ndim(result) == 0 and not result:
            break
    return result


def side_by_side(plans):
    """One plan with an array for each value."""
    return {key: np.array([plan[key] for plan in plans], float) for key in plans[0]}


def every_plan(choices):
    """Each way to take one partial plan from every list."""
    for parts in product(*choices):
        yield {key: value for part in parts for key, value in part.items()}
