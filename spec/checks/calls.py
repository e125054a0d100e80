"""The built-in functions and the arguments that each takes."""

from itertools import pairwise

from ..syntax import tree
from .literals import literal_value
from .scopes import CONTINUOUS, DATA, FAULTY, IN_SUBSCRIPT, WHOLE, Kind, Scope
from .set_expressions import SetChecker
from .symbols import UNKNOWN

FUNCTIONS = {
    "sum": "sum(term for i in Set)",
    "prod": "prod(factor for i in Set)",
    "any": "any(condition for i in Set)",
    "all": "all(condition for i in Set)",
    "alldifferent": "alldifferent(x[i] for i in Set) or alldifferent(a, b, c)",
    "min": "min(a, b) or min(term for i in Set)",
    "max": "max(a, b) or max(term for i in Set)",
    "abs": "abs(value)",
    "sqrt": "sqrt(value)",
    "exp": "exp(value)",
    "log": "log(value)",
    "floor": "floor(value)",
    "ceil": "ceil(value)",
    "round": "round(value) or round(value, decimals)",
    "card": "card(Set)",
    "ord": "ord(member)",
    "first": "first(Set)",
    "last": "last(Set)",
    "next": "next(member) or next(member, positions)",
    "prev": "prev(member) or prev(member, positions)",
    "piecewise": "piecewise(x, (0, 0), (5, 2)) or piecewise(x, (at[k], value[k]) for k in Point)",
    "dual": "dual(constraint[i])",
    "slack": "slack(constraint[i])",
}
# A name that a spec declares wins over these.
YIELDING = "sqrt", "exp", "log", "prod", "any", "all", "alldifferent", "round", "next", "prev", "slack"

_IN_ROUNDING = (
    "`floor`, `ceil` or `round`",
    "declare an integer variable, and bound it by the value from both sides",
)
_IN_POINT = "a point of `piecewise`", "only the first argument may hold variables"


class CallChecker(SetChecker):
    def call(self, node: tree.Call | tree.SetCall, scope: Scope) -> Kind:
        if isinstance(node, tree.SetCall):
            return self._of_a_set(node, scope)
        function = node.function
        values = [each for each in node.arguments if not isinstance(each, tree.Generator)]
        match function, node.arguments:
            case _ if function in YIELDING and function in self.symbols.declared:
                pass
            case (("any" | "all"), (tree.Generator(term, domain),)):
                return Kind(self.claim(term, self.bind(domain, scope)))
            case ("alldifferent", (tree.Generator(),) | (_, _, *_)):
                return self._all_different(node, scope)
            case ("round", (_,) | (_, _)) if len(values) == len(node.arguments):
                return Kind(max([self.number(value, scope.barring(_IN_ROUNDING)) for value in values]))
            case (("next" | "prev"), (_,) | (_, _)) if len(values) == len(node.arguments):
                for steps in values[1:]:
                    self.number(steps, scope.barring(IN_SUBSCRIPT))
                self.lags += 1
                return Kind(root=self._position(function, values[0], scope))
            case (("sum" | "prod" | "min" | "max"), (tree.Generator(term, domain),)):
                return Kind(self.number(term, self.bind(domain, scope)))
            case (("min" | "max"), (_, _, *_)) if len(values) == len(node.arguments):
                return Kind(max([self.number(value, scope) for value in values]))
            case ("abs", (_,)) if values:
                return Kind(self.number(values[0], scope))
            case (("sqrt" | "exp" | "log"), (_,)) if values:
                return Kind(self.number(values[0], scope) and CONTINUOUS)
            case (("floor" | "ceil"), (_,)) if values:
                return Kind(self.number(values[0], scope.barring(_IN_ROUNDING)))
            case ("ord", (_,)) if values:
                self._position(function, values[0], scope)
                return DATA
            case ("piecewise", (_, tree.Generator(point, domain))):
                self._point(point, self.bind(domain, scope))
                return Kind(self.number(values[0], scope))
            case ("piecewise", (_, _, _, *_)) if len(values) == len(node.arguments):
                self._points(values[1:], scope)
                return Kind(self.number(values[0], scope))
            case (("dual" | "slack"), (tree.Ref() as row,)):
                if not scope.duals:
                    self.refuse(
                        f"`{function}` is known in strategies and reports only",
                        node.span,
                        "it has a value once there is a plan",
                    )
                elif self.symbols.expect(row, tree.ConstraintDecl):
                    self.subscripts(row, scope)
                return Kind()
        self._misused(node)
        return FAULTY

    def _of_a_set(self, node: tree.SetCall, scope: Scope) -> Kind:
        shape, user = self.shape(node.over, scope), f"`{node.function}`"
        if node.function == "card":
            return DATA
        if shape is None:
            return FAULTY
        root, *others = self.roots_in_place(shape)
        if others:
            message = f"{user} needs a set of single members, and `{tree.written(node.over)}` is a relation"
            self.refuse(message, node.over.span, f"use one of its parts: {', '.join(shape.roots)}")
            return FAULTY
        if not self.symbols.looseness(root):
            self.symbols.need_order(root, user, node.span)
        return self.member_kind(root)

    def _all_different(self, node: tree.Call, scope: Scope) -> Kind:
        kinds = []
        for item in node.arguments:
            term = item.term if isinstance(item, tree.Generator) else item
            inner = self.bind(item.domain, scope) if isinstance(item, tree.Generator) else scope
            kinds.append((self.kind(term, inner), term, inner))
        if not any(kind.varies for kind, _, _ in kinds):
            return DATA
        for kind, term, inner in kinds:
            if self.as_number(kind, term, inner) == CONTINUOUS:
                cure = "declare the variables `integer`, or keep them apart with `a <= b - 1 or a >= b + 1`"
                self.refuse("`alldifferent` cannot hold continuous variables apart", term.span, cure)
        return Kind(WHOLE)

    def _misused(self, node: tree.Call) -> None:
        function = node.function
        if function in FUNCTIONS and (function not in YIELDING or function not in self.symbols.declared):
            forms = FUNCTIONS[function].replace(" or ", "` or `")
            self.refuse(f"`{function}` does not take these arguments", node.span, f"write `{forms}`")
            return
        cure = self.symbols.suggest(function, FUNCTIONS) or f"the functions are {', '.join(FUNCTIONS)}"
        if function in self.symbols.declared:
            cure = f"write subscripts in square brackets, `{function}[...]`, and a product with `*`"
        self.refuse(f"`{function}` is not a function", node.span, cure)

    def _position(self, function: str, node: tree.Expr, scope: Scope) -> str:
        root = self.moved(node, UNKNOWN, scope).root
        if root is None:
            cure = (
                f"pass an index of a named set, as in `{function}(t)`; one over a range is a number already"
            )
            self.refuse(f"`{function}` needs a member of an ordered set", node.span, cure)
        elif not isinstance(node, tree.Add):
            self.symbols.need_order(root, f"`{function}`", node.span)
        return root or UNKNOWN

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
