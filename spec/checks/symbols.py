"""What the checks share: the declared names, what is known of each so far, and the problems found."""

from collections.abc import Iterable

from .. import limits
from ..diagnostics import Diagnostic, Span, did_you_mean
from ..program import Axis, Program
from ..syntax import tree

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
        self.degrees: dict[str, int] = {}
        # The root of each subscript position, for the declarations whose index lists are sound.
        self.positions: dict[str, tuple[str, ...]] = {}

    def refuse(self, message: str, span: Span, cure: str) -> None:
        self.problems.append(Diagnostic(message, span, cure))

    def warn(self, message: str, span: Span | None, cure: str) -> None:
        self.program.warnings.append(Diagnostic(message, span, cure, severity="warning"))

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
        return self.program.roots.get(ref.name) if self.expect(ref, tree.SetDecl) else None

    def axes(self, domain: tree.Domain) -> tuple[Axis, ...] | None:
        """The positions of an index list, unless it has an error."""
        for binder in domain.binders:
            roots = self.program.roots.get(binder.over.name)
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

    def written_members(self, root: str) -> list[float | str] | None:
        """The members of a set that lists them in the spec."""
        declaration = self.program.sets.get(root)
        if declaration and isinstance(declaration.definition, tree.SetLiteral):
            return [member.value for member in declaration.definition.members]
        return None
