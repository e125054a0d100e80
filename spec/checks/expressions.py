"""What each expression stands for (a number, a member of a set or a text), and where variables may appear."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from ..syntax import tokens, tree
from .symbols import UNKNOWN, Symbols, counted, noun

_IN_CONDITION = "a condition", "state it in a constraint with `implies`, or multiply by a binary variable"
_IN_SUBSCRIPT = "a subscript", "index a binary variable by the set, and sum over the choices"
_IN_REMAINDER = "`//` or `%`", "declare an integer variable for the quotient, and constrain it"
_IN_EXPONENT = "an exponent", "write `a ** x` as `exp(x * log(a))`"
_IN_TRUTH = "a comparison or logic that is used as a number", "tie a binary variable to it with `implies`"


@dataclass(frozen=True)
class Kind:
    """A number, unless it is a text or has the `root` of a member. With variables its `degree` is 1."""

    degree: int = 0
    root: str | None = None
    is_text: bool = False


_DATA = Kind()
_FAULTY = Kind(root=UNKNOWN)


@dataclass(frozen=True)
class Scope:
    """`indices` gives each bound index its root. `barred` is a place that takes no variables, and the cure.

    Where the model is `solved` (strategies, reports, rolling horizons) variables stand for their values.
    """

    indices: Mapping[str, str] = field(default_factory=dict)
    barred: tuple[str, str] | None = None
    solved: bool = False
    duals: bool = False

    def barring(self, place: tuple[str, str]) -> "Scope":
        return self if self.barred else replace(self, barred=place)

    def binding(self, indices: Mapping[str, str]) -> "Scope":
        return replace(self, indices={**self.indices, **indices})


class ExpressionChecker:
    """Everything but calls, which the subclass in calls.py adds."""

    def __init__(self, symbols: Symbols) -> None:
        self.symbols = symbols
        self.refuse = symbols.refuse
        self._lags = 0

    def call(self, node: tree.Call, scope: Scope) -> Kind:
        raise NotImplementedError

    def bind(self, domain: tree.Domain, scope: Scope) -> Scope:
        """The scope inside an index list or a run of `for` clauses."""
        for clause in domain.clauses:
            if isinstance(clause, tree.Binder):
                scope = scope.binding(self._new_indices(clause, scope))
            else:
                self.condition(clause, scope)
        return scope

    def _new_indices(self, binder: tree.Binder, scope: Scope) -> dict[str, str]:
        over, roots = binder.over.name, self.symbols.roots(binder.over)
        if roots and binder.names and len(roots) != len(binder.names):
            self.refuse(
                f"`{over}` has {counted(len(roots), 'part')}, and this names {len(binder.names)}",
                binder.span,
                f"name one index for each of its parts: {', '.join(roots)}",
            )
            roots = None
        new: dict[str, str] = {}
        for name, root in zip(binder.names, roots or (UNKNOWN,) * len(binder.names), strict=False):
            bound = new.get(name, scope.indices.get(name))
            if bound is None:
                new[name] = root
            elif roots and len(roots) == 1:
                cure = f"choose another name, or test the one that is bound with `if {name} in {over}`"
                self.refuse(f"the index `{name}` is already bound", binder.span, cure)
            elif bound and root and bound != root:
                message = (
                    f"`{name}` is a member of `{bound}`, so it cannot select the `{root}` part of `{over}`"
                )
                self.refuse(message, binder.span, f"check the order of the parts, {', '.join(roots or ())}")
        return new

    def condition(self, node: tree.Expr, scope: Scope) -> None:
        self.number(node, scope.barring(_IN_CONDITION))

    def number(self, node: tree.Expr, scope: Scope) -> int:
        """Checks a value that arithmetic is done on, and gives its degree."""
        return self._as_number(self.kind(node, scope), node)

    def _as_number(self, kind: Kind, node: tree.Expr) -> int:
        if kind.is_text:
            self.refuse(
                "a text is not a number", node.span, "use a label as a subscript, or compare it with `==`"
            )
        elif kind.root and not all(map(_reads_as_number, self.symbols.written_members(kind.root) or ())):
            message = f"the members of `{kind.root}` are not numbers"
            self.refuse(message, node.span, "use `ord(...)` for a member's position")
        return kind.degree

    def kind(self, node: tree.Expr, scope: Scope) -> Kind:
        match node:
            case tree.Number():
                return _DATA
            case tree.Text():
                return Kind(is_text=True)
            case tree.Ref():
                return self._reference(node, scope)
            case tree.Call():
                return self.call(node, scope)
            case tree.Negate(operand):
                return Kind(self.number(operand, scope))
            case tree.Add(terms):
                return Kind(max([self.number(term, scope) for term in terms]))
            case tree.Multiply():
                return self._product(node, scope)
            case tree.Power():
                return self._power(node, scope)
            case tree.Fallback(value, otherwise):
                before = self._lags
                kind = self.kind(value, scope)
                self._close_fallback(node, before)
                return self._either(kind, value, self.kind(otherwise, scope), otherwise)
            case tree.Conditional(then, condition, otherwise):
                kind = self.kind(then, scope)
                self.condition(condition, scope)
                return self._either(kind, then, self.kind(otherwise, scope), otherwise)
            case tree.Compare():
                self.comparison(node, scope.barring(_IN_TRUTH))
            case tree.Membership():
                self._membership(node, scope.barring(_IN_CONDITION))
            case tree.Not() | tree.Logic() | tree.Implies():
                for operand in logical_operands(node):
                    self.number(operand, scope.barring(_IN_TRUTH))
            case tree.Tuple():
                cure = (
                    "a tuple goes before `in`, or is a point of `piecewise`; subscripts need no parentheses"
                )
                self.refuse("a tuple is not a value", node.span, cure)
                return _FAULTY
        return _DATA

    def _close_fallback(self, node: tree.Fallback, lags_before: int) -> None:
        if self._lags == lags_before and not self.symbols.problems:
            cure = "`??` catches a lag that moves off the end; for missing data, declare a `default`"
            if isinstance(node.value, tree.Number):
                cure = "`??` binds tighter than `+` and `*`, so put its left side in parentheses"
            message = "this `??` never applies, since nothing on its left moves along a set"
            self.symbols.warn(message, node.span, cure)
        self._lags = lags_before

    def _either(self, one: Kind, one_node: tree.Expr, other: Kind, other_node: tree.Expr) -> Kind:
        if one == other:
            return one
        if _FAULTY in (one, other):
            return _FAULTY
        if (one.is_text and other.root) or (one.root and other.is_text):
            return Kind(is_text=True)
        return Kind(max(self._as_number(one, one_node), self._as_number(other, other_node)))

    def _product(self, node: tree.Multiply, scope: Scope) -> Kind:
        last_remainder = max(
            (k for k, sign in enumerate(node.operators, 1) if sign in ("//", "%")), default=-1
        )
        degree = 0
        for position, factor in enumerate(node.factors):
            inner = scope.barring(_IN_REMAINDER) if position <= last_remainder else scope
            degree = max(degree, self.number(factor, inner))
        return Kind(degree)

    def _power(self, node: tree.Power, scope: Scope) -> Kind:
        degree = self.number(node.base, scope)
        self.number(node.exponent, scope.barring(_IN_EXPONENT))
        return Kind(degree)

    def _reference(self, node: tree.Ref, scope: Scope) -> Kind:
        name, symbols = node.name, self.symbols
        declaration = symbols.declared.get(name)
        if name in scope.indices:
            if not node.subscripts:
                return Kind(root=scope.indices[name])
            cure = (
                f"rename the index: it hides {noun(declaration)} `{name}`" if declaration else "remove them"
            )
            self.refuse(f"`{name}` is an index here, and takes no subscripts", node.span, cure)
            return _FAULTY
        match declaration:
            case None:
                self._undeclared(node, scope)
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
            case tree.ParamDecl(member_of=tree.Ref() as over):
                self.subscripts(node, scope)
                return Kind(root=symbols.program.roots.get(over.name, (UNKNOWN,))[0])
            case _:
                self.subscripts(node, scope)
                degree = 1 if isinstance(declaration, tree.VarDecl) else symbols.degrees.get(name, 0)
                if scope.solved or not degree:
                    return _DATA
                if not scope.barred:
                    return Kind(degree)
                what = "is a variable" if isinstance(declaration, tree.VarDecl) else "holds variables"
                self.refuse(
                    f"`{name}` {what}, which cannot appear in {scope.barred[0]}", node.span, scope.barred[1]
                )
        return _FAULTY

    def _undeclared(self, node: tree.Ref, scope: Scope, root: str = UNKNOWN) -> None:
        known = [*self.symbols.declared, *([] if node.subscripts else scope.indices)]
        cure = self.symbols.suggest(node.name, known) if len(node.name) > 1 or not root else ""
        if root:
            binding = f"bind it with `{node.name} in {root}`, or put it in double quotes if it is a label"
            self.refuse(f"`{node.name}` is not a bound index or a declared name", node.span, cure or binding)
        else:
            self.refuse(
                f"`{node.name}` is not declared",
                node.span,
                cure or "declare it with `param`, `var` or `expr`",
            )
        for subscript in node.subscripts:
            self.member(subscript, UNKNOWN, scope, "")

    def subscripts(self, node: tree.Ref, scope: Scope) -> None:
        roots = self.symbols.positions.get(node.name)
        shape = f"`{node.name}[{', '.join(roots)}]`" if roots else f"`{node.name}`"
        if roots is not None and len(roots) != len(node.subscripts):
            given = len(node.subscripts) or "none"
            message = f"`{node.name}` takes {counted(len(roots), 'subscript')}, and has {given}"
            self.refuse(message, node.span, f"it is declared as {shape}")
            return
        for position, subscript in enumerate(node.subscripts):
            root = roots[position] if roots else UNKNOWN
            self.member(subscript, root, scope.barring(_IN_SUBSCRIPT), f"it is declared as {shape}")

    def member(self, node: tree.Expr, root: str, scope: Scope, cure: str) -> None:
        """Checks a value that picks a member of `root`: a member, a lag, a label or a number."""
        match node:
            case tree.Conditional(then, condition, otherwise):
                self.member(then, root, scope, cure)
                self.condition(condition, scope)
                self.member(otherwise, root, scope, cure)
            case tree.Fallback(value, otherwise):
                before = self._lags
                self.member(value, root, scope, cure)
                self._close_fallback(node, before)
                self.member(otherwise, root, scope, cure)
            case tree.Ref(name, ()) if name not in scope.indices and name not in self.symbols.declared:
                self._undeclared(node, scope, root)
            case _:
                self._fits(node, self.moved(node, root, scope), root, cure)

    def moved(self, node: tree.Expr, root: str, scope: Scope) -> Kind:
        """The kind of a subscript. In a sum, a member that is added moves by the other terms."""
        if not isinstance(node, tree.Add):
            return self.kind(node, scope)
        added = [sign == "+" for sign in ("+", *node.operators)]
        kinds = [
            self.moved(term, root, scope) if is_added else self.kind(term, scope)
            for is_added, term in zip(added, node.terms, strict=True)
        ]
        members = [at for at, kind in enumerate(kinds) if added[at] and kind.root is not None]
        parts = self.symbols.program.unions.get(root, ())
        base = min(
            members, key=lambda at: (kinds[at].root != root, kinds[at].root not in parts), default=None
        )
        for at, term in enumerate(node.terms):
            if at != base:
                self._as_number(kinds[at], term)
        if base is None:
            return _DATA
        self._lags += 1
        along = kinds[base].root or UNKNOWN
        if root in self.symbols.program.unions.get(along, ()):
            message = f"this moves along the union `{along}`, where a member of `{root}` belongs"
            self.refuse(message, node.span, f"move an index of `{root}`")
        elif self.symbols.related(along, root) and not isinstance(node.terms[base], tree.Add):
            self.symbols.need_order(along, "a lag", node.span)
        return kinds[base]

    def _fits(self, node: tree.Expr, kind: Kind, root: str, cure: str) -> None:
        if kind.root is not None and not self.symbols.related(kind.root, root):
            shown = " ".join(node.span.text.split())
            sets = self.symbols.program.sets
            if all(isinstance(sets[each].definition, tree.Range) for each in (kind.root, root)):
                cure += (
                    f"; for one range inside another, write `set {kind.root} = {{k for k in {root} if ...}}`"
                )
            self.refuse(
                f"`{shown}` is a member of `{kind.root}`, where one of `{root}` belongs", node.span, cure
            )
        self._known_label(node, root)

    def _known_label(self, node: tree.Expr, root: str) -> None:
        members = self.symbols.written_members(root)
        label = node.value if isinstance(node, tree.Text) else literal_value(node)
        if members is None or label is None or label_key(label) in map(label_key, members):
            return
        shown = [f"{member:g}" if isinstance(member, float) else member for member in members]
        cure = self.symbols.suggest(str(label), shown) or f"its members are {', '.join(shown[:12]) or 'none'}"
        self.refuse(f"{node.span.text} is not a member of `{root}`", node.span, cure)

    def comparison(self, node: tree.Compare, scope: Scope) -> Sequence[int]:
        """Checks each neighbouring pair, and gives the degree of each operand."""
        kinds = [self.kind(operand, scope) for operand in node.operands]
        pairs = pairwise(zip(kinds, node.operands, strict=True))
        for operator, ((left, left_node), (right, right_node)) in zip(node.operators, pairs, strict=True):
            equality = operator in ("==", "!=")
            if _FAULTY in (left, right):
                continue
            if left.root and right.root and self.symbols.related(left.root, right.root):
                if not equality and left.root == right.root:
                    self.symbols.need_order(left.root, f"`{operator}`", node.span)
                elif not equality:
                    message = f"members of `{left.root}` and `{right.root}` have no common order"
                    self.refuse(message, node.span, "compare them with `==` or `!=`")
            elif (left.is_text or right.is_text) and all(each.is_text or each.root for each in (left, right)):
                if not equality:
                    self.refuse(
                        f"`{operator}` cannot compare a text", node.span, "use `==`, `!=` or `in {...}`"
                    )
                self._known_label(left_node, right.root or UNKNOWN)
                self._known_label(right_node, left.root or UNKNOWN)
            else:
                self._as_number(left, left_node)
                self._as_number(right, right_node)
        return [kind.degree for kind in kinds]

    def _membership(self, node: tree.Membership, scope: Scope) -> None:
        if isinstance(node.collection, tree.SetLiteral):
            kind = self.kind(node.element, scope)
            for member in node.collection.members:
                if kind.root is None and kind.is_text != isinstance(member, tree.Text):
                    self.refuse("a number cannot equal a text", member.span, "list labels of the same kind")
                self._known_label(member, kind.root or UNKNOWN)
            return
        items = node.element.items if isinstance(node.element, tree.Tuple) else (node.element,)
        name, roots = node.collection.name, self.symbols.roots(node.collection)
        cure = f"the members of `{name}` come from {' * '.join(roots or ())}"
        if roots and len(roots) != len(items):
            self.refuse(
                f"`{name}` has {counted(len(roots), 'part')}, and this tests {len(items)}", node.span, cure
            )
            roots = None
        for item, root in zip(items, roots or (UNKNOWN,) * len(items), strict=True):
            # A lag that moves off the end is in no set, so `??` has nothing to catch.
            lags = self._lags
            kind = (
                self.moved(item, root, scope)
                if root in self.symbols.program.ordered
                else self.kind(item, scope)
            )
            self._lags = lags
            if kind.root is not None:
                self._fits(item, kind, root, cure)


def logical_operands(node: tree.Not | tree.Logic | tree.Implies) -> tuple[tree.Expr, ...]:
    if isinstance(node, tree.Logic):
        return node.operands
    return (node.operand,) if isinstance(node, tree.Not) else (node.premise, node.conclusion)


def literal_value(node: tree.Expr | None) -> float | None:
    match node:
        case tree.Number(value):
            return value
        case tree.Negate(tree.Number(value)):
            return -value
    return None


def label_key(label: float | str) -> float | str:
    """What tells labels apart. In a table, the label "1" cannot be told from the number."""
    return float(label) if isinstance(label, str) and re.fullmatch("-?(0|[1-9][0-9]{0,14})", label) else label


def _reads_as_number(label: float | str) -> bool:
    return not isinstance(label, str) or bool(re.fullmatch(f"-?{tokens.NUMBER}", label))
