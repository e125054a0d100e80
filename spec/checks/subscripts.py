"""What may pick a member of a set: its own members, lags, labels, and members of a set that agrees."""

from ..syntax import tree
from .literals import label_key, literal_label, literal_value
from .scopes import DATA, IN_SUBSCRIPT, Kind, Scope
from .symbols import UNKNOWN, Symbols, counted


class SubscriptChecker:
    def __init__(self, symbols: Symbols) -> None:
        self.symbols, self.program = symbols, symbols.program
        self.refuse = symbols.refuse
        # How many lags have been met that no `??` has claimed.
        self.lags = 0

    def kind(self, node: tree.Expr, scope: Scope) -> Kind:
        raise NotImplementedError

    def condition(self, node: tree.Expr, scope: Scope) -> None:
        raise NotImplementedError

    def as_number(self, kind: Kind, node: tree.Expr, scope: Scope) -> int:
        raise NotImplementedError

    def subscripts(self, node: tree.Ref, scope: Scope) -> None:
        roots = self.symbols.positions.get(node.name)
        cure = (
            f"it is declared as `{node.name}[{', '.join(roots)}]`"
            if roots
            else f"it is declared as `{node.name}`"
        )
        if roots is not None and len(roots) != len(node.subscripts):
            given = len(node.subscripts) or "none"
            message = f"`{node.name}` takes {counted(len(roots), 'subscript')}, and has {given}"
            self.refuse(message, node.span, cure)
            return
        roots, known = roots or (UNKNOWN,) * len(node.subscripts), len(self.symbols.problems)
        inner = scope.barring(IN_SUBSCRIPT)
        found = [
            self.member(item, root, inner, cure) for item, root in zip(node.subscripts, roots, strict=True)
        ]
        if len(self.symbols.problems) == known:
            self.refuse_swaps(node.subscripts, found, roots, cure)

    def refuse_swaps(
        self, items: tuple[tree.Expr, ...], found: list[str | None], roots: tuple[str, ...], cure: str
    ) -> None:
        """Labels may settle each of two subscripts, but not that each is of the other's set."""
        strays = [each for each in zip(items, found, roots, strict=True) if each[1] and each[1] != each[2]]
        pairs = {(root, wanted) for _, root, wanted in strays}
        for item, root, wanted in strays:
            if root and (wanted, root) in pairs and not self.symbols.related(root, wanted):
                sets = self.program.all_sets
                are_alike = sets[root].definition == sets[wanted].definition
                report = self.symbols.warn if are_alike else self.refuse
                report(_misplaced(item, root, wanted), item.span, cure)

    def member(self, node: tree.Expr, root: str, scope: Scope, cure: str) -> str | None:
        """Checks a value that picks a member of `root`, and gives its own root if it has one."""
        match node:
            case tree.Conditional(then, condition, otherwise):
                self.member(then, root, scope, cure)
                self.condition(condition, scope)
                self.member(otherwise, root, scope, cure)
            case tree.Fallback(value, otherwise):
                before = self.lags
                self.member(value, root, scope, cure)
                self.close_fallback(node, before)
                self.member(otherwise, root, scope, cure)
            case tree.Ref(name, ()) if name not in scope.indices and name not in self.symbols.declared:
                self.undeclared(node, scope, root)
            case _:
                kind = self.moved(node, root, scope)
                self.fits(node, kind, root, scope, cure)
                return kind.root
        return None

    def close_fallback(self, node: tree.Fallback, lags_before: int) -> None:
        if self.lags == lags_before and not self.symbols.problems:
            cure = "`??` catches a lag that moves off the end; for missing data, declare a `default`"
            if isinstance(node.value, tree.Number):
                cure = "`??` binds tighter than `+` and `*`, so put its left side in parentheses"
            message = "this `??` never applies, since nothing on its left moves along a set"
            self.symbols.warn(message, node.span, cure)
        self.lags = lags_before

    def undeclared(self, node: tree.Ref, scope: Scope, root: str = UNKNOWN) -> None:
        known = [*self.symbols.declared, *([] if node.subscripts else scope.indices)]
        cure = self.symbols.suggest(node.name, known) if len(node.name) > 1 or not root else ""
        if root:
            binding = f"bind it with `{node.name} in {root}`, or put it in double quotes if it is a label"
            self.refuse(f"`{node.name}` is not a bound index or a declared name", node.span, cure or binding)
        else:
            cure = cure or "declare it with `param`, `var` or `expr`"
            self.refuse(f"`{node.name}` is not declared", node.span, cure)
        for subscript in node.subscripts:
            self.member(subscript, UNKNOWN, scope, "")

    def moved(self, node: tree.Expr, root: str, scope: Scope) -> Kind:
        """The kind of a subscript. In a sum, a member that is added moves by the other terms."""
        if not isinstance(node, tree.Add):
            return self.kind(node, scope)
        symbols, added = self.symbols, [sign == "+" for sign in ("+", *node.operators)]
        kinds = [
            self.moved(term, root, scope) if is_added else self.kind(term, scope)
            for is_added, term in zip(added, node.terms, strict=True)
        ]
        members = [at for at, kind in enumerate(kinds) if added[at] and kind.root is not None]
        parts = self.program.unions.get(root, ())
        base = min(
            members, key=lambda at: (kinds[at].root != root, kinds[at].root not in parts), default=None
        )
        along = UNKNOWN if base is None else kinds[base].root or UNKNOWN
        is_foreign = not symbols.related(along, root)
        # In `start + a`, a member of another set is a distance. In `a + 1` it is a lag along the wrong set.
        if is_foreign and sum(literal_value(term) is None for term in node.terms) > 1:
            base = base if symbols.has_text(along) else None
        for at, term in enumerate(node.terms):
            if at != base:
                self.as_number(kinds[at], term, scope)
        self.lags += base is not None or any(isinstance(each, tree.Ref) for each in tree.walk(node))
        if base is None:
            return DATA
        if root in self.program.unions.get(along, ()):
            message = f"this moves along the union `{along}`, where a member of `{root}` belongs"
            self.refuse(message, node.span, f"move an index of `{root}`")
        elif not is_foreign and not isinstance(node.terms[base], tree.Add):
            symbols.need_order(along, "a lag", node.span)
        elif is_foreign and symbols.has_text(along) and symbols.agree(along, root):
            symbols.need_order(root, "a lag", node.span)
        return kinds[base]

    def fits(self, node: tree.Expr, kind: Kind, root: str, scope: Scope, cure: str) -> None:
        self.known_label(node, root)
        if kind.root is None or self.symbols.related(kind.root, root):
            return
        names = [each.name for each in tree.walk(node) if isinstance(each, tree.Ref)]
        if not self.symbols.agree(kind.root, root) and not any((name, root) in scope.also for name in names):
            if len(names) == 1 and names[0] in scope.indices:
                cure += f"; for the labels that both have, range over `{kind.root} & {root}`"
            self.refuse(_misplaced(node, kind.root, root), node.span, cure)
            return
        cut, sets = [name for name in names if name in scope.windows], self.program.all_sets
        if cut and sets[kind.root].definition != sets[root].definition:
            message = f"the range of `{cut[0]}` is cut off at the ends of `{kind.root}`, not of `{root}`"
            cure = f"to range over numbers, write its ends as `1 * t`; or derive one set from `{root}`"
            self.symbols.warn(message, node.span, cure)

    def known_label(self, node: tree.Expr, root: str) -> None:
        if (label := literal_label(node)) is None or (members := self.symbols.written_members(root)) is None:
            return
        if label_key(label) not in members:
            shown = [f"{member:g}" if isinstance(member, float) else member for member in members]
            cure = self.symbols.suggest(str(label), shown)
            cure = cure or f"its members are {', '.join(shown[:12]) or 'none'}"
            self.refuse(f"{node.span.text} is not a member of `{root}`", node.span, cure)


def _misplaced(node: tree.Expr, root: str, wanted: str) -> str:
    return f"`{' '.join(node.span.text.split())}` is a member of `{root}`, where one of `{wanted}` belongs"
