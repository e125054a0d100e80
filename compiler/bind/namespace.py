"""What the names of a program refer to. An evaluator asks, and the catalog answers by evaluating."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from ...spec.program import Program
from ...spec.syntax import tree
from ..base.arrays import Floats
from ..data.provider import Label, Provider
from .frame import Frame, Members, Root, Tuples, index_names


class Namespace(ABC):
    program: Program
    data: Provider

    @abstractmethod
    def table(self, name: str) -> Tuples:
        """The members of a set."""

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
        return [self.root(axis.root) for axis in self.program.axes(self.declaration(name).domain)]

    def unions_of(self, root: str) -> set[str]:
        """The unions of different sets that a set is part of."""
        return self._unions.get(root, set())

    @cached_property
    def _unions(self) -> dict[str, set[str]]:
        unions: dict[str, set[str]] = {}
        for name, declaration in self.program.sets.items():
            pending = [declaration] if self.program.is_root(name) else []
            while pending:
                for part in _united(pending.pop().definition):
                    (root,) = self.program.roots[part]
                    if name not in unions.setdefault(root, set()):
                        unions[root].add(name)
                        pending.append(self.program.sets[root])
        return unions

    def factors(self, domain: tree.Domain) -> list[tuple[str, tuple[int, ...]]]:
        """Each set of an index list, with the axes that it spreads into."""
        names = index_names(self.program.axes(domain))
        return [(b.over.name, tuple(map(names.index, b.names))) for b in self.named(domain).binders]

    def is_dense(self, domain: tree.Domain) -> bool:
        return not domain.conditions and all(self.program.is_root(b.over.name) for b in domain.binders)

    def named(self, domain: tree.Domain) -> tree.Domain:
        """The index list with a name for every index."""
        axes = self.program.axes(domain)
        unnamed = iter(name for name, axis in zip(index_names(axes), axes, strict=True) if not axis.index)
        clauses = tuple(
            replace(clause, names=tuple(next(unnamed) for _ in self.program.roots[clause.over.name]))
            if isinstance(clause, tree.Binder) and not clause.names
            else clause
            for clause in domain.clauses
        )
        return replace(domain, clauses=clauses)


def _united(definition: tree.Node | None) -> list[str]:
    """The named sets that a definition draws its members from."""
    match definition:
        case tree.Ref(name):
            return [name]
        case tree.SetOperation(operator, left, right):
            return _united(left) + (_united(right) if operator == "|" else [])
        case tree.Comprehension(items, domain):
            return [binder.over.name for binder in domain.binders if binder.names == (items[0].name,)]
    return []
