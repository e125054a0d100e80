"""A naive reading of a spec, one entry at a time. It shares the parser with the compiler, and nothing else.

A plan maps `(variable, labels)` to a value. None is the value of a variable that does not exist.
With an array for each value, one reading gives the answers for many plans.
"""

import math
import operator
from decimal import ROUND_HALF_UP, Decimal
from functools import reduce
from itertools import combinations, pairwise, product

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
_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.divide,
    "%": operator.mod,
    "//": operator.floordiv,
}
_OF_ONE = {"abs": abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log}
_REDUCTIONS = {"sum": operator.add, "min": np.minimum, "max": np.maximum}
_SET_OPERATIONS = {
    "|": lambda a, b: a + [each for each in b if each not in a],
    "&": lambda a, b: [each for each in a if each in b],
    "-": lambda a, b: [each for each in a if each not in b],
    "*": lambda a, b: [_labels(one) + _labels(other) for one in a for other in b],
}


class _OffTheEnd(Exception):
    pass


class _Member:
    """A label that knows its root's labels, in their order. Arithmetic on it gives a plain number."""

    root: list

    def moved(self, steps):
        if not 0 <= (position := self.root.index(self) + int(steps)) < len(self.root):
            raise _OffTheEnd
        return self.root[position]


class _Number(_Member, int):
    pass


class _Text(_Member, str):
    pass


def _as_root(labels):
    root = [(_Text if isinstance(label, str) else _Number)(label) for label in labels]
    for member in root:
        member.root = root
    return root


def _labels(member):
    return member if isinstance(member, tuple) else (member,)


def _member(labels):
    return labels if len(labels) > 1 else labels[0]


class Interpreter:
    """`data` has a list for each set, and for each parameter a number or a dict by labels."""

    def __init__(self, program, data):
        self.program, self.data, self.plan = program, data, {}
        self._entries, self._known = {}, {}

    def members(self, name):
        if name not in self._known:
            self._known[name] = self._members(name)
        return self._known[name]

    def _members(self, name):
        program, declaration = self.program, self.program.sets[name]
        if program.is_root(name):
            return _as_root(
                self.listed(declaration.definition, {}) if declaration.definition else self.data[name]
            )
        if declaration.definition is None:
            members = self.data[name]
        elif isinstance(declaration.definition, tree.InlineTable):
            tables = self._table(declaration.definition, self.listed).items()
            members = [key + _labels(each) for key, own in tables for each in own]
        else:
            scopes = self.entries(declaration) if declaration.domain else [{}]
            members = [
                (*scope.values(), *_labels(each))
                for scope in scopes
                for each in self.listed(declaration.definition, scope)
            ]
        return [_member(tuple(map(self._in_root, _labels(each), program.roots[name]))) for each in members]

    def _in_root(self, label, name):
        if name not in self.program.sets:
            return label
        return (root := self.members(name))[root.index(label)]

    def _table(self, table, read):
        return {
            tuple(self.value(key, {}) for key in keys): read(pair.value, {})
            for keys, pair in table.flattened()
        }

    def listed(self, node, scope):
        match node:
            case tree.Ref(name, subscripts):
                key, count = tuple(self._subscript(each, scope) for each in subscripts), len(subscripts)
                rows = map(_labels, self.members(name))
                return [_member(row[count:]) for row in rows if row[:count] == key]
            case tree.Range(low, high, step):
                (root, start), (other, end) = self._end(low, scope), self._end(high, scope)
                step = int(self.number(step, scope)) if step else 1
                if root or other:
                    start, end = start if root else other.index(start), end if other else root.index(end)
                values = range(int(start), int(end) + (1 if step > 0 else -1), step)
                root = root or other
                return [root[at] for at in values if 0 <= at < len(root)] if root else list(values)
            case tree.SetLiteral(members):
                rows = [(tree.items_of(member), scope) for member in members]
            case tree.Comprehension(items, domain):
                rows = [(items, inner) for inner in self.bindings(domain.clauses, scope)]
            case tree.SetOperation(symbol, left, right):
                return _SET_OPERATIONS[symbol](self.listed(left, scope), self.listed(right, scope))
        return list(
            dict.fromkeys(_member(tuple(self.value(each, at) for each in items)) for items, at in rows)
        )

    def _end(self, expr, scope):
        """A root and a position in it, or None and a label."""
        (_, first), *others = tree.signed_terms(expr)
        if isinstance(start := self.value(first, scope), _Member):
            return start.root, start.root.index(start) + sum(
                sign * self.number(each, scope) for sign, each in others
            )
        return None, self.value(expr, scope)

    def _subscript(self, expr, scope):
        if isinstance(expr, tree.Add):
            root, position = self._end(expr, scope)
            return root[0].moved(position) if root else position
        return self.value(expr, scope)

    def bindings(self, clauses, scope):
        if not clauses:
            yield scope
        elif isinstance(clauses[0], tree.Binder):
            for member in self.listed(clauses[0].over, scope):
                bound = dict(zip(clauses[0].names, _labels(member), strict=True))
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
            case tree.SetCall(function, over):
                members = self.listed(over, scope)
                if function == "card":
                    return len(members)
                return {"first": min, "last": max}[function](members, key=lambda each: each.root.index(each))
            case tree.Call() if not tree.is_condition(expr):
                return self._call(expr, scope)
        return 1 * self._holds(expr, scope)

    def _holds(self, expr, scope):
        match expr:
            case tree.Compare(operands, symbols):
                sides = pairwise(self.number(operand, scope) for operand in operands)
                return _every(_compared(symbol, *pair) for symbol, pair in zip(symbols, sides, strict=True))
            case tree.Membership(element, collection, negated):
                labels = tuple(self.value(item, scope) for item in tree.items_of(element))
                return (_member(labels) in self.listed(collection, scope)) != negated
            case tree.Call("all"):
                return _every(0 if value is None else value for value in self._arguments(expr, scope))
            case tree.Call("any"):
                return _every(value is None or value == 0 for value in self._arguments(expr, scope)) == 0
            case tree.Call("alldifferent"):
                values = [value for value in self._arguments(expr, scope) if value is not None]
                return _every(_compared("!=", *pair) for pair in combinations(values, 2))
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
        labels = tuple(self._subscript(subscript, scope) for subscript in ref.subscripts)
        if ref.name in program.variables:
            return self.plan.get((ref.name, labels))
        axes = program.axes(declaration.domain)
        own = {axis.index: self._in_root(label, axis.root) for axis, label in zip(axes, labels, strict=True)}
        if ref.name in program.expressions:
            return self.value(declaration.body, own)
        if isinstance(declaration.definition, tree.InlineTable):
            value = self._table(declaration.definition, self.value).get(labels)
            value = self.value(declaration.default, own) if value is None else value
        elif declaration.definition:
            if (ref.name, labels) not in self._known:
                self._known[ref.name, labels] = self.value(declaration.definition, own)
            value = self._known[ref.name, labels]
        else:
            value = self.data[ref.name][_member(labels)] if labels else self.data[ref.name]
        return self._in_root(value, declaration.member_of.name) if declaration.member_of else value

    def _arguments(self, call, scope):
        subject, *others = call.arguments
        if isinstance(subject, tree.Generator):
            return [self.value(subject.term, inner) for inner in self.bindings(subject.domain.clauses, scope)]
        return [self.number(each, scope) if others else self.value(each, scope) for each in call.arguments]

    def _call(self, call, scope):
        subject, *others = call.arguments
        if call.function == "piecewise":
            points = sorted(tuple(self.number(item, scope) for item in point.items) for point in others)
            at = self.number(subject, scope)
            lines = [y0 + (at - x0) * (y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)]
            return np.choose(sum(at > x for x, _ in points[1:-1]), lines)
        values = self._arguments(call, scope)
        match call.function:
            case "prod":
                return None if any(value is None for value in values) else reduce(operator.mul, values, 1)
            case "ord":
                return values[0].root.index(values[0]) + 1
            case "next" | "prev":
                return values[0].moved((*values, 1)[1] * (1 if call.function == "next" else -1))
            case "round":
                unit = Decimal(1).scaleb(-int((*values, 0)[1]))
                return float(Decimal(f"{values[0]:.14g}").quantize(unit, ROUND_HALF_UP))
        values = [value for value in values if value is not None]
        if not values:
            return None
        if call.function in _OF_ONE:
            return _OF_ONE[call.function](values[0])
        return reduce(_REDUCTIONS[call.function], values)


def _compared(symbol, a, b):
    if isinstance(a, str) or isinstance(b, str):
        if symbol in ("==", "!="):
            return (a == b) == (symbol == "==")
        root = (a if isinstance(a, _Member) else b).root
        a, b = root.index(a), root.index(b)
    return _COMPARISONS[symbol](a, b)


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
