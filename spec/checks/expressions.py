"""What each expression stands for (a number, a member of a set or a text), and where variables may appear."""

from collections.abc import Sequence
from itertools import pairwise

from ..program import NUMBERS
from ..syntax import tree
from .scopes import CONTINUOUS, DATA, FAULTY, FIXED, IN_CONDITION, TEXT, WHOLE, Kind, Scope
from .subscripts import SubscriptChecker
from .symbols import UNKNOWN, noun

_IN_REMAINDER = "`//` or `%`", "declare an integer variable for the quotient, and constrain it"
_IN_EXPONENT = "an exponent", "write `a ** x` as `exp(x * log(a))`"
_IN_MEMBERSHIP = "a test with `in`", "to hold it to some values, write `any(x == v for v in {1, 3, 7})`"


class ExpressionChecker(SubscriptChecker):
    """Everything but sets and calls, which the subclasses add."""

    def call(self, node: tree.Call | tree.SetCall, scope: Scope) -> Kind:
        raise NotImplementedError

    def membership(self, node: tree.Membership, scope: Scope) -> None:
        raise NotImplementedError

    def condition(self, node: tree.Expr, scope: Scope) -> None:
        self.number(node, scope.barring(IN_CONDITION))

    def number(self, node: tree.Expr, scope: Scope) -> int:
        """Checks a value that arithmetic is done on, and gives how it varies."""
        return self.as_number(self.kind(node, scope), node, scope)

    def as_number(self, kind: Kind, node: tree.Expr, scope: Scope) -> int:
        if kind.is_text:
            self.refuse(
                "a text is not a number", node.span, "use a label as a subscript, or compare it with `==`"
            )
        elif kind.root and self.symbols.has_text(kind.root):
            message = f"the members of `{kind.root}` are not numbers"
            self.refuse(message, node.span, "use `ord(...)` for a member's position")
        elif tree.is_name(node) and node.name in scope.indices:
            hidden = self.symbols.declared.get(node.name)
            if isinstance(hidden, tree.VarDecl | tree.ExprDecl) and not hidden.domain.clauses:
                self.symbols.warn_of_hiding(hidden, node.span)
        return kind.varies

    def member_kind(self, root: str) -> Kind:
        loose = self.symbols.looseness(root)
        return Kind(root=root) if loose is None else DATA if loose == NUMBERS else TEXT

    def kind(self, node: tree.Expr, scope: Scope) -> Kind:
        match node:
            case tree.Text():
                return TEXT
            case tree.Ref():
                return self._reference(node, scope)
            case tree.Call() | tree.SetCall():
                return self.call(node, scope)
            case tree.Negate(operand):
                return Kind(self.number(operand, scope))
            case tree.Add(terms):
                return Kind(max([self.number(term, scope) for term in terms]))
            case tree.Multiply():
                return self._product(node, scope)
            case tree.Power(base, exponent):
                varies = self.number(base, scope)
                self.number(exponent, scope.barring(_IN_EXPONENT))
                return Kind(varies)
            case tree.Fallback(value, otherwise):
                before = self.lags
                kind = self.kind(value, scope)
                self.close_fallback(node, before)
                return self._either(kind, value, otherwise, scope)
            case tree.Conditional(then, condition, otherwise):
                kind = self.kind(then, scope)
                self.condition(condition, scope)
                return self._either(kind, then, otherwise, scope)
            case tree.Compare():
                return Kind(min(max(self.comparison(node, scope)), WHOLE))
            case tree.Membership():
                self.membership(node, scope.barring(_IN_MEMBERSHIP))
            case tree.Not() | tree.Logic() | tree.Implies():
                return Kind(max([self.claim(operand, scope) for operand in logical_operands(node)]))
            case tree.Tuple():
                cure = (
                    "test it with `in`, or with `==` or `!=` against one tuple of its length; "
                    "subscripts need no parentheses"
                )
                self.refuse("a tuple is not a value", node.span, cure)
                return FAULTY
        return DATA

    def claim(self, node: tree.Expr, scope: Scope) -> int:
        """Checks a value that is true or false, and gives how it varies."""
        if isinstance(node, tree.Conditional):
            varies = self.claim(node.then, scope)
            self.condition(node.condition, scope)
            return max(varies, self.claim(node.otherwise, scope))
        if (varies := self.number(node, scope)) and not self.is_truth(node):
            message = "only a binary variable is true or false by itself"
            self.refuse(message, node.span, "compare this with `<=`, `>=` or `==`")
        return min(varies, WHOLE)

    def is_truth(self, node: tree.Expr) -> bool:
        """Whether a value is 0 or 1 by its form."""
        if isinstance(node, tree.Ref):
            return node.name in self.symbols.truths
        return tree.is_condition(node)

    def _either(self, one: Kind, one_node: tree.Expr, other_node: tree.Expr, scope: Scope) -> Kind:
        if one == (other := self.kind(other_node, scope)):
            return one
        if FAULTY in (one, other):
            return FAULTY
        if (one.is_text and other.root) or (one.root and other.is_text):
            return TEXT
        return Kind(max(self.as_number(one, one_node, scope), self.as_number(other, other_node, scope)))

    def _product(self, node: tree.Multiply, scope: Scope) -> Kind:
        last_remainder = max(
            (k for k, sign in enumerate(node.operators, 1) if sign in ("//", "%")), default=-1
        )
        varies = FIXED
        for position, factor in enumerate(node.factors):
            inner = scope.barring(_IN_REMAINDER) if position <= last_remainder else scope
            varies = max(varies, self.number(factor, inner))
        return Kind(varies)

    def _reference(self, node: tree.Ref, scope: Scope) -> Kind:
        name, symbols = node.name, self.symbols
        declaration = symbols.declared.get(name)
        if name in scope.indices:
            if not node.subscripts:
                return self.member_kind(scope.indices[name])
            cure = (
                f"rename the index: it hides {noun(declaration)} `{name}`" if declaration else "remove them"
            )
            self.refuse(f"`{name}` is an index here, and takes no subscripts", node.span, cure)
            return FAULTY
        match declaration:
            case None:
                self.undeclared(node, scope)
            case tree.SetDecl():
                cure = f"range over it with `for i in {name}`, or count it with `card({name})`"
                self.refuse(f"`{name}` is a set, not a value", node.span, cure)
            case tree.ConstraintDecl():
                cure = (
                    f"write `dual({name}[...])`"
                    if scope.duals
                    else "name its formula with `expr`, and use that"
                )
                self.refuse(f"`{name}` is a constraint, not a value", node.span, cure)
            case tree.Objective() if not scope.solved:
                cure = "name its formula with `expr`, and use that in both places"
                self.refuse(f"`{name}` is the objective, which the model cannot refer to", node.span, cure)
            case tree.ParamDecl(kind="text"):
                self.subscripts(node, scope)
                return TEXT
            case tree.ParamDecl(member_of=tree.Node()):
                self.subscripts(node, scope)
                return self.member_kind(symbols.value_roots.get(name, UNKNOWN))
            case _:
                self.subscripts(node, scope)
                varies = symbols.varies.get(name, FIXED)
                if isinstance(declaration, tree.VarDecl):
                    varies = CONTINUOUS if declaration.kind == "continuous" else WHOLE
                if scope.solved or not varies:
                    return DATA
                if not scope.barred:
                    return Kind(varies)
                what = "is a variable" if isinstance(declaration, tree.VarDecl) else "holds variables"
                self.refuse(
                    f"`{name}` {what}, which cannot appear in {scope.barred[0]}", node.span, scope.barred[1]
                )
        return FAULTY

    def comparison(self, node: tree.Compare, scope: Scope) -> Sequence[int]:
        """Checks each neighbouring pair, and gives how each operand varies."""
        kinds = [self.kind(operand, scope) for operand in node.operands]
        pairs = pairwise(zip(kinds, node.operands, strict=True))
        for operator, sides in zip(node.operators, pairs, strict=True):
            if FAULTY not in (sides[0][0], sides[1][0]) and not self._compares_labels(node, operator, sides):
                for kind, operand in sides:
                    self.as_number(kind, operand, scope)
        if node.operators.count("!=") > 1:
            message = "this compares neighbours only, so the first and the last may be equal"
            self.symbols.warn(message, node.span, "write `alldifferent(a, b, c)`, or join the pairs by `and`")
        if any(kind.varies for kind in kinds):
            self.program.counted.add(node.span)
        return [kind.varies for kind in kinds]

    def _compares_labels(
        self, node: tree.Compare, operator: str, sides: Sequence[tuple[Kind, tree.Expr]]
    ) -> bool:
        (left, left_node), (right, right_node), symbols = *sides, self.symbols
        equality, roots = operator in ("==", "!="), [each.root for each in (left, right) if each.root]
        if len(roots) == 2 and (
            symbols.related(*roots) or (any(map(symbols.has_text, roots)) and symbols.agree(*roots))
        ):
            if not equality and left.root == right.root:
                symbols.need_order(roots[0], f"`{operator}`", node.span)
            elif not equality:
                message = f"members of `{left.root}` and `{right.root}` have no common order"
                self.refuse(message, node.span, "compare them with `==` or `!=`")
            return True
        if len(roots) == 2 or not all(each.is_text or each.root for each in (left, right)):
            return False
        if not equality and roots:
            symbols.need_order(roots[0], f"`{operator}`", node.span)
        elif not equality:
            self.refuse(f"`{operator}` cannot compare a text", node.span, "use `==`, `!=` or `in {...}`")
        self.known_label(left_node, right.root or UNKNOWN)
        self.known_label(right_node, left.root or UNKNOWN)
        return True


def logical_operands(node: tree.Not | tree.Logic | tree.Implies) -> tuple[tree.Expr, ...]:
    if isinstance(node, tree.Logic):
        return node.operands
    return (node.operand,) if isinstance(node, tree.Not) else (node.premise, node.conclusion)
