"""What the checks share: the declared names, what is known of each so far, and the problems found."""

from collections.abc import Iterable

from .. import limits
from ..diagnostics import Diagnostic, Span, did_you_mean
from ..program import LABELS, NUMBERS, Axis, Program
from ..syntax import tree
from .literals import label_key, literal_members, reads_as_number

# The root of an index whose set has an error of its own. It fits everywhere, so that one fault is one error.
UNKNOWN = ""

_NOUNS: dict[type[tree.Declaration], str] = {
    tree.SetDecl: "a set",
    tree.ParamDecl: "a parameter",
    tree.VarDecl: "a variable",
    tree.ExprDecl: "a named expression",
    tree.ConstraintDecl: "a constraint",
    tree.Objective: "the objective",
}


def noun(declaration: tree.Declaration) -> str:
    return _NOUNS[type(declaration)]


def counted(count: int, word: str) -> str:
    return f"{count or 'no'} {word}{'' if count == 1 else 's'}"


class Symbols:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.declared = program.declarations()
        self.problems: list[Diagnostic] = []
        # How each named expression varies, and the variables and expressions that are 0 or 1.
        self.varies: dict[str, int] = {}
        self.truths = {name for name, each in program.variables.items() if each.kind == "binary"}
        # For a parameter that is declared `in` a set, that set's root.
        self.value_roots: dict[str, str] = {}
        # The roots that are sure to be numbers, and for an intersection, its other roots.
        self.numeric: set[str] = set()
        self.also: dict[str, frozenset[str]] = {}
        self._members: dict[str, dict[float | str, None] | None] = {}
        # The root of each subscript position, for the declarations whose index lists are sound.
        self.positions: dict[str, tuple[str, ...]] = {}

    def refuse(self, message: str, span: Span, cure: str) -> None:
        self.problems.append(Diagnostic(message, span, cure))

    def warn(self, message: str, span: Span | None, cure: str) -> None:
        if (warning := Diagnostic(message, span, cure, severity="warning")) not in self.program.warnings[-9:]:
            self.program.warnings.append(warning)

    def warn_of_hiding(self, hidden: tree.Declaration, span: Span) -> None:
        message = f"the index `{hidden.name}` hides {noun(hidden)} of that name, at {hidden.name_span}"
        cure = (
            f"rename the index; to select the members that have `{hidden.name}`, add `if i == {hidden.name}`"
        )
        self.warn(message, span, cure if isinstance(hidden, tree.ParamDecl) else "rename the index")

    def suggest(self, name: str, known: Iterable[str]) -> str:
        """The search is slow in a large spec, so it is spared for errors that will not be shown."""
        return did_you_mean(name, known) if len(self.problems) < 4 * limits.ERRORS_SHOWN else ""

    def expect(self, ref: tree.Ref, kind: type[tree.Declaration]) -> bool:
        """Whether the name is declared as this kind of thing. Refuses it if not."""
        found = self.declared.get(ref.name)
        if isinstance(found, kind):
            return True
        cure = self.suggest(
            ref.name, (name for name, each in self.declared.items() if isinstance(each, kind))
        )
        if found:
            message = f"`{ref.name}` is {noun(found)}, not {_NOUNS[kind]}"
            self.refuse(message, ref.span, cure or f"name {_NOUNS[kind]} here")
        else:
            self.refuse(f"`{ref.name}` is not declared", ref.span, cure or f"declare it as {_NOUNS[kind]}")
        return False

    def roots(self, ref: tree.Ref) -> tuple[str, ...] | None:
        is_set = ref.name in self.program.unnamed or self.expect(ref, tree.SetDecl)
        return self.program.roots.get(ref.name) if is_set else None

    def axes(self, domain: tree.Domain) -> tuple[Axis, ...] | None:
        """The positions of an index list, unless it has an error."""
        for binder in domain.binders:
            over = binder.over
            roots = self.program.roots.get(
                over.name if tree.is_name(over) else self.program.places.get(over.span, "")
            )
            if not roots or len(binder.names) not in (0, len(roots)):
                return None
        return self.program.axes(domain)

    def single_root(self, ref: tree.Ref, user: str) -> str:
        roots = self.roots(ref)
        if roots and len(roots) > 1:
            message = f"{user} needs a set of single members, and `{ref.name}` is a relation"
            self.refuse(message, ref.span, f"use one of its parts: {', '.join(roots)}")
            return UNKNOWN
        return roots[0] if roots else UNKNOWN

    def need_order(self, root: str, user: str, span: Span) -> None:
        if root and root not in self.program.ordered:
            message = f"{user} needs an ordered set, and `{root}` is not ordered"
            self.refuse(message, span, f"declare it as `set {root} ordered`")

    def related(self, one: str, other: str) -> bool:
        """Whether members of one root can stand for those of the other: the same root, or a union of it."""
        unions = self.program.unions
        return not one or not other or one in (other, *unions.get(other, ())) or other in unions.get(one, ())

    def agree(self, source: str, target: str) -> bool:
        """Whether the spec's own labels settle that a member of one root may pick from another."""
        if self.looseness(source) or self.looseness(target):
            return not (self.has_text(source) and self.has_numbers(target))
        ours, theirs = self.written_members(source), self.written_members(target)
        if ours is not None and theirs is not None:
            return not ours.keys().isdisjoint(theirs)
        if self.has_text(source):
            return not self.has_numbers(target)
        return (
            self.program.is_written(source) and self.program.is_written(target) and not self.has_text(target)
        )

    def looseness(self, root: str) -> str | None:
        """NUMBERS or LABELS, for a root whose members are no more than that."""
        return root if root in (NUMBERS, LABELS) else self.program.loose.get(root)

    def has_numbers(self, root: str) -> bool:
        return root in self.numeric or self.looseness(root) == NUMBERS

    def has_text(self, root: str) -> bool:
        return not all(map(reads_as_number, self.written_members(root) or ()))

    def written_members(self, root: str) -> dict[float | str, None] | None:
        """The members of a set that lists them in the spec, in their order."""
        if root not in self._members:
            declaration = self.program.all_sets.get(root)
            labels = literal_members(declaration and declaration.definition)
            self._members[root] = None if labels is None else dict.fromkeys(map(label_key, labels))
        return self._members[root]
