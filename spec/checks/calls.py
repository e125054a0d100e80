"""The built-in functions and the arguments that each takes."""

from itertools import pairwise

from ..syntax import tree
from .expressions import ExpressionChecker, Kind, Scope, literal_value
from .symbols import UNKNOWN

FUNCTIONS = {
    "sum": "sum(term for i in Set)",
    "min": "min(a, b) or min(term for i in Set)",
    "max": "max(a, b) or max(term for i in Set)",
    "abs": "abs(value)",
    "sqrt": "sqrt(value)",
    "exp": "exp(value)",
    "log": "log(value)",
    "floor": "floor(value)",
    "ceil": "ceil(value)",
    "card": "card(Set)",
    "ord": "ord(member)",
    "first": "first(Set)",
    "last": "last(Set)",
    "piecewise": "piecewise(x, (0, 0), (5, 2)) or piecewise(x, (at[k], value[k]) for k in Point)",
    "dual": "dual(constraint[i])",
}
# A name that a spec declares wins over these.
_YIELDING = "sqrt", "exp", "log"

_IN_ROUNDING = "`floor` or `ceil`", "declare an integer variable, and bound it by the value from both sides"
_IN_POINT = "a point of `piecewise`", "only the first argument may hold variables"


class CallChecker(ExpressionChecker):
    def call(self, node: tree.Call, scope: Scope) -> Kind:
        function = node.function
        values = [each for each in node.arguments if not isinstance(each, tree.Generator)]
        match function, node.arguments:
            case (("sum" | "min" | "max"), (tree.Generator(term, domain),)):
                return Kind(self.number(term, self.bind(domain, scope)))
            case (("min" | "max"), (_, _, *_)) if len(values) == len(node.arguments):
                return Kind(max([self.number(value, scope) for value in values]))
            case ("abs", (_,)) if values:
                return Kind(self.number(values[0], scope))
            case (("sqrt" | "exp" | "log"), (_,)) if values and function not in self.symbols.declared:
                return Kind(self.number(values[0], scope))
            case (("floor" | "ceil"), (_,)) if values:
                return Kind(self.number(values[0], scope.barring(_IN_ROUNDING)))
            case ("card", (tree.Ref(subscripts=()) as over,)):
                self.symbols.roots(over)
                return Kind()
            case (("first" | "last"), (tree.Ref(subscripts=()) as over,)):
                root = self.symbols.single_root(over, f"`{function}`")
                self.symbols.need_order(root, f"`{function}`", node.span)
                return Kind(root=root)
            case ("ord", (_,)) if values:
                self._position(values[0], scope)
                return Kind()
            case ("piecewise", (_, tree.Generator(point, domain))):
                self._point(point, self.bind(domain, scope))
                return Kind(self.number(values[0], scope))
            case ("piecewise", (_, _, _, *_)) if len(values) == len(node.arguments):
                self._points(values[1:], scope)
                return Kind(self.number(values[0], scope))
            case ("dual", (tree.Ref() as row,)):
                if not scope.duals:
                    self.refuse(
                        "`dual` is known in strategies only", node.span, "use it in a `try` or a `for`"
                    )
                elif self.symbols.expect(row, tree.ConstraintDecl):
                    self.subscripts(row, scope)
                return Kind()
        self._misused(node)
        return Kind(root=UNKNOWN)

    def _misused(self, node: tree.Call) -> None:
        function = node.function
        if function in FUNCTIONS and (function not in _YIELDING or function not in self.symbols.declared):
            forms = FUNCTIONS[function].replace(" or ", "` or `")
            self.refuse(f"`{function}` does not take these arguments", node.span, f"write `{forms}`")
            return
        cure = self.symbols.suggest(function, FUNCTIONS) or f"the functions are {', '.join(FUNCTIONS)}"
        if function in self.symbols.declared:
            cure = f"write subscripts in square brackets, `{function}[...]`, and a product with `*`"
        self.refuse(f"`{function}` is not a function", node.span, cure)

    def _position(self, node: tree.Expr, scope: Scope) -> None:
        root = self.moved(node, UNKNOWN, scope).root
        if root is None:
            cure = "pass an index, as in `ord(t)`"
            self.refuse("`ord` needs a member of an ordered set", node.span, cure)
        elif not isinstance(node, tree.Add):
            self.symbols.need_order(root, "`ord`", node.span)

    def _point(self, node: tree.Expr, scope: Scope) -> float | None:
        """Gives the point's place on the axis, where that is written as a number."""
        if not isinstance(node, tree.Tuple) or len(node.items) != 2:
            self.refuse("a point of `piecewise` is a pair", node.span, "write `(x, y)`")
            return None
        for item in node.items:
            self.number(item, scope.barring(_IN_POINT))
        return literal_value(node.items[0])

    def _points(self, nodes: list[tree.Expr], scope: Scope) -> None:
        places = [(self._point(node, scope), node) for node in nodes]
        for (before, _), (place, node) in pairwise(places):
            if before is not None and place is not None and place <= before:
                message = "this point of `piecewise` is not to the right of the one before"
                self.refuse(message, node.span, "list the points by increasing first value")
