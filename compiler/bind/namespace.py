"""What the names of a program refer to. An evaluator asks, and the catalog answers by evaluating."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from ...spec.diagnostics import Diagnostic, Span
from ...spec.program import Program
from ...spec.syntax import tree
from ..base.arrays import Floats
from ..data.provider import Label, Provider
from .frame import Frame, Members, Root, Tuples, index_names


class Namespace(ABC):
    program: Program
    data: Provider
    # What the spec may not mean, as its data shows: at most one for each place.
    doubts: dict[Span, Diagnostic]

    def warn(self, message: str, span: Span, cure: str, place: str = "") -> None:
        self.doubts.setdefault(span, Diagnostic(message, span, cure, place, "warning"))

    @abstractmethod
    def table(self, name: str) -> Tuples:
        """The members of a set."""

    @abstractmethod
    def keys(self, domain: tree.Domain) -> Tuples:
        """The entries of an index list."""

    @abstractmethod
    def look_up(self, ref: tree.Ref, key: Sequence[Members], frame: Frame) -> Floats | Members:
        """A parameter, or a named expression that holds no variable, at the subscripts `key`."""

    def root(self, name: str) -> Root:
        return self.table(name).roots[0]

    def labels_of(self, name: str) -> Sequence[Label]:
        return self.root(name).labels

    def declaration(self, name: str) -> tree.Indexed:
        program = self.program
        return (
            program.params.get(name)
            or program.variables.get(name)
            or program.expressions.get(name)
            or program.constraints[name]
        )

    def roots_of(self, name: str) -> list[Root]:
        """The set that each subscript of a declaration ranges over."""
        domain = (
            self.program.sets[name].domain if name in self.program.sets else self.declaration(name).domain
        )
        return [self.root(axis.root) for axis in self.program.axes(domain)] if domain else []

    def is_part(self, part: Root, union: Root) -> bool:
        return part.name in self.program.unions.get(union.name, ())

    def are_related(self, one: Root, other: Root) -> bool:
        return one is other or self.is_part(one, other) or self.is_part(other, one)

    def factors(self, domain: tree.Domain) -> list[tuple[str, tuple[int, ...]]]:
        """Each set of an index list, with the axes that it spreads into."""
        names = index_names(self.program.axes(domain))
        return [
            (self.program.set_name(b.over), tuple(map(names.index, b.names)))
            for b in self.named(domain).binders
        ]

    def is_dense(self, domain: tree.Domain) -> bool:
        program = self.program
        return program.is_product(domain) and all(
            program.is_root(program.set_name(b.over)) for b in domain.binders
        )

    def named(self, domain: tree.Domain) -> tree.Domain:
        """The index list with a name for every index."""
        axes = self.program.axes(domain)
        unnamed = iter(name for name, axis in zip(index_names(axes), axes, strict=True) if not axis.index)
        clauses = tuple(
            replace(
                clause,
                names=tuple(next(unnamed) for _ in self.program.roots[self.program.set_name(clause.over)]),
            )
            if isinstance(clause, tree.Binder) and not clause.names
            else clause
            for clause in domain.clauses
        )
        return replace(domain, clauses=clauses)
