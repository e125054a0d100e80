"""The roots of a set, wherever it is written, and the indices that range over it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..program import LABELS, NUMBERS
from ..syntax import tree
from .expressions import ExpressionChecker
from .literals import label_key, literal_label, literal_value
from .scopes import FAULTY, IN_SET, Kind, Scope
from .symbols import UNKNOWN, counted


class Shape(NamedTuple):
    """The roots of a set expression. Where it `unites` different roots, they are the parts of a new one.

    `also` has the other roots of an intersection.
    """

    roots: tuple[str, ...]
    unites: bool = False
    also: frozenset[str] = frozenset()

    @property
    def parts(self) -> int:
        return 1 if self.unites else len(self.roots)


class SetChecker(ExpressionChecker):
    def bind(self, domain: tree.Domain, scope: Scope) -> Scope:
        """The scope inside an index list or a run of `for` clauses."""
        for clause in domain.clauses:
            if isinstance(clause, tree.Binder):
                scope = self.bind_over(clause, self.shape(clause.over, scope), scope)
            else:
                self.condition(clause, scope)
        return scope

    def bind_over(self, binder: tree.Binder, shape: Shape | None, scope: Scope) -> Scope:
        over, roots = tree.written(binder.over), shape and self.roots_in_place(shape)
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
                self._mind_hiding(name, root, binder)
            elif roots and len(roots) == 1:
                cure = f"choose another name, or test the one that is bound with `if {name} in {over}`"
                self.refuse(f"the index `{name}` is already bound", binder.span, cure)
            elif bound and root and bound != root and not any(map(self.symbols.looseness, (bound, root))):
                message = (
                    f"`{name}` is a member of `{bound}`, so it cannot select the `{root}` part of `{over}`"
                )
                self.refuse(message, binder.span, f"check the order of the parts, {', '.join(roots or ())}")
        also = {(name, root) for name in new for root in (shape.also if shape else ())}
        windows = new if binder.over.span in self.program.along else ()
        return replace(scope.binding(new), also=scope.also | also, windows=scope.windows.union(windows))

    def _mind_hiding(self, name: str, root: str, binder: tree.Binder) -> None:
        hidden, symbols = self.program.params.get(name), self.symbols
        if hidden and not hidden.domain.clauses and root:
            own = symbols.value_roots.get(name, UNKNOWN) if hidden.member_of else None
            is_number = own is None and hidden.kind != "text"
            if not (is_number and symbols.has_text(root)) and (
                own is None or symbols.related(own, root) or symbols.agree(own, root)
            ):
                symbols.warn_of_hiding(hidden, binder.span)

    def roots_in_place(self, shape: Shape) -> tuple[str, ...]:
        """A union that has no name has no root, so its members go by their labels."""
        if not shape.unites:
            return shape.roots
        return (NUMBERS if all(map(self.symbols.has_numbers, shape.roots)) else LABELS,)

    def shape(self, node: tree.SetExpr, scope: Scope) -> Shape | None:
        """None where the set has an error."""
        scope = scope.barring(IN_SET)
        match node:
            case tree.Ref():
                return self._named(node, scope)
            case tree.Range():
                return self._range(node, scope)
            case tree.SetLiteral(members):
                self._refuse_repeats(members)
                shape = self._listed(node, [tree.items_of(member) for member in members], scope)
            case tree.Comprehension(items, domain):
                return self._listed(node, [items], self.bind(domain, scope))
            case tree.SetOperation():
                left, right = self.shape(node.left, scope), self.shape(node.right, scope)
                shape = self._combined(node, left, right) if left and right else None
        if shape:
            roots = self.roots_in_place(shape)
            self.program.drawn_from[node.span] = tuple(self.symbols.looseness(root) or root for root in roots)
        return shape

    def _named(self, node: tree.Ref, scope: Scope) -> Shape | None:
        if node.name in scope.indices and node.name not in self.program.sets:
            cure = f"for the set of just that member, write `{{{node.name}}}`"
            self.refuse(f"`{node.name}` is an index, not a set", node.span, cure)
            return None
        if not (roots := self.symbols.roots(node)):
            return None
        if node.subscripts:
            self.symbols.positions.setdefault(node.name, ())
            self.subscripts(node, scope)
            if len(node.subscripts) != len(self.symbols.positions[node.name]):
                return None
        return Shape(roots[len(node.subscripts) :], also=self.symbols.also.get(node.name, frozenset()))

    def numeric_range(self, node: tree.Range, kinds: Sequence[Kind], scope: Scope) -> Shape:
        for end, kind in zip((node.low, node.high), kinds, strict=True):
            self.as_number(kind, end, scope)
            if (value := literal_value(end)) is not None and not value.is_integer():
                self.refuse("the ends of a range are whole numbers", end.span, "write a range like `0..4`")
        self._step(node, scope)
        low, high = literal_value(node.low), literal_value(node.high)
        if low is not None and high is not None and low > high and node.step is None:
            cure = f"write `{tree.written(node)} step -1` to count down"
            self.symbols.warn(f"the range `{tree.written(node)}` is empty", node.span, cure)
        return Shape((NUMBERS,))

    def _step(self, node: tree.Range, scope: Scope) -> None:
        if node.step:
            self.number(node.step, scope)
            if (step := literal_value(node.step)) is not None and not (step and step.is_integer()):
                cure = "range over whole numbers, and scale the index"
                self.refuse("a step is a whole number other than 0", node.step.span, cure)

    def _range(self, node: tree.Range, scope: Scope) -> Shape | None:
        lags, ends = self.lags, (node.low, node.high)
        kinds = [self.moved(end, UNKNOWN, scope) for end in ends]
        self.lags = lags
        if FAULTY in kinds:
            return None
        root, *others = list(dict.fromkeys(kind.root for kind in kinds if kind.root)) or [UNKNOWN]
        if not root and any(kind.is_text for kind in kinds):
            cure = 'make one end a member, such as `first(Month)`, or test `if t >= "2016-04"`'
            self.refuse("labels alone do not say which set this range runs along", node.span, cure)
            return None
        if not root:
            return self.numeric_range(node, kinds, scope)
        if others:
            cure = "take both ends from one set, or make them numbers: `1 * a..1 * b`"
            self.refuse(f"this range runs from `{root}` to `{others[0]}`", node.span, cure)
            return None
        if not any(isinstance(end, tree.Add) and kind.root for end, kind in zip(ends, kinds, strict=True)):
            self.symbols.need_order(root, "a range from or to a member", node.span)
        for end in ends:
            if isinstance(end, tree.Text) or self.symbols.has_text(root):
                self.known_label(end, root)
        self._step(node, scope)
        self.program.along[node.span] = root
        return Shape((root,))

    def _refuse_repeats(self, members: Sequence[tree.Expr]) -> None:
        seen = set()
        for member in members:
            labels = [literal_label(item) for item in tree.items_of(member)]
            key = tuple(label_key(label) for label in labels if label is not None)
            if any(label in (math.inf, -math.inf, "") for label in labels):
                self.refuse(
                    f"{member.span.text} cannot be a member of a set", member.span, "give it another label"
                )
            elif len(key) == len(labels) and key in seen:
                self.refuse(f"{member.span.text} is listed twice", member.span, "remove one of them")
            seen.add(key)

    def _listed(self, node: tree.Node, members: Sequence[Sequence[tree.Expr]], scope: Scope) -> Shape | None:
        if len(set(map(len, members))) > 1:
            self.refuse("these members have different numbers of parts", node.span, "give each the same")
            return None
        roots = tuple(self._common_root(items, scope) for items in zip(*members, strict=True))
        return Shape(roots or (LABELS,)) if all(roots) else None

    def _common_root(self, items: Sequence[tree.Expr], scope: Scope) -> str:
        for item in items:
            if tree.is_name(item) and item.name not in (*scope.indices, *self.symbols.declared):
                cure = f'put a label in double quotes, `"{item.name}"`, or add `for {item.name} in ...`'
                self.refuse(f"`{item.name}` is not bound here", item.span, cure)
                return UNKNOWN
        kinds = {self.kind(item, scope) for item in items}
        if FAULTY in kinds:
            return UNKNOWN
        if len(kinds) == 1 and (root := next(iter(kinds)).root):
            return root
        is_numeric = all(
            self.symbols.has_numbers(kind.root) if kind.root else not kind.is_text for kind in kinds
        )
        return NUMBERS if is_numeric else LABELS

    def _combined(self, node: tree.SetOperation, left: Shape, right: Shape) -> Shape | None:
        symbols = self.symbols
        if node.operator == "*":
            return Shape(self.roots_in_place(left) + self.roots_in_place(right))
        if node.operator != "|" and isinstance(node.right, tree.SetLiteral) and left.parts == right.parts:
            for member in node.right.members if not left.unites else ():
                for item, root in zip(tree.items_of(member), left.roots, strict=True):
                    self.known_label(item, root)
        if left.parts == right.parts == 1 and node.operator != "|":
            shared = right.also.union(() if right.unites else right.roots) if node.operator == "&" else ()
            return left._replace(also=left.also.union(shared))
        if left[:2] == right[:2]:
            return left._replace(also=left.also & right.also)
        if left.parts == right.parts == 1:
            # Labels that are added to a part of a set are taken to be of that set.
            for part, side, added in ((left, node.left, right), (right, node.right, left)):
                is_whole = part.unites or (tree.is_name(side) and side.name == part.roots[0])
                if (
                    not is_whole
                    and not symbols.looseness(part.roots[0])
                    and added.roots in ((LABELS,), (NUMBERS,))
                ):
                    return Shape(part.roots)
            return Shape(left.roots + right.roots, unites=True)
        pairs = list(zip(left.roots, right.roots, strict=False))
        if left.parts == right.parts and all(a == b or any(map(symbols.looseness, (a, b))) for a, b in pairs):
            if node.operator != "|":
                return left
            return Shape(tuple(symbols.looseness(b) or b if symbols.looseness(a) else a for a, b in pairs))
        sides = [(" | " if side.unites else " * ").join(side.roots) for side in (left, right)]
        message = f"`{node.operator}` needs the same parts on both sides, and has {sides[0]} and {sides[1]}"
        self.refuse(message, node.span, "reorder or pick parts with `{(j, i) for (i, j) in Relation}`")
        return None

    def membership(self, node: tree.Membership, scope: Scope) -> None:
        collection, items = node.collection, tree.items_of(node.element)
        if isinstance(collection, tree.SetLiteral):
            self._among(items, collection, scope)
            return
        name, shape = tree.written(collection), self.shape(collection, scope)
        roots = shape and self.roots_in_place(shape)
        cure = f"the members of `{name}` come from {' * '.join(roots or ())}"
        if roots and len(roots) != len(items):
            self.refuse(
                f"`{name}` has {counted(len(roots), 'part')}, and this tests {len(items)}", node.span, cure
            )
            roots = None
        # A lag that moves off the end is in no set, so `??` has nothing to catch.
        lags, found, known = self.lags, [], len(self.symbols.problems)
        for item, root in zip(items, roots := roots or (UNKNOWN,) * len(items), strict=True):
            kind = self.moved(item, root, scope) if root in self.program.ordered else self.kind(item, scope)
            if root == NUMBERS:
                self.as_number(kind, item, scope)
            elif kind.root is not None:
                self.fits(item, kind, root, replace(scope, windows=frozenset()), cure)
            found.append(kind.root)
        self.lags = lags
        if len(self.symbols.problems) == known:
            self.refuse_swaps(items, found, roots, cure)

    def _among(self, items: Sequence[tree.Expr], listed: tree.SetLiteral, scope: Scope) -> None:
        kinds = [self.kind(item, scope) for item in items]
        for member in listed.members:
            if len(parts := tree.items_of(member)) != len(items):
                message = f"this has {counted(len(parts), 'part')}, and is compared with {len(items)}"
                self.refuse(message, member.span, "give both the same")
                return
            if not self._common_root([each for each in parts if tree.is_name(each)] or parts, scope):
                return
            for kind, part in zip(kinds, parts, strict=True):
                other = self.kind(part, scope)
                if kind.root is None and other.root is None and kind.is_text != other.is_text:
                    self.refuse("a number cannot equal a text", part.span, "list labels of the same kind")
                self.known_label(part, kind.root or UNKNOWN)
