"""A spec with its includes merged: the declarations, and what follows from them without data."""

from collections import Counter
from dataclasses import dataclass, field

from .diagnostics import Diagnostic, Source
from .syntax import tree

# The strategies that are built in.
AUTO, DIRECT = "auto", "direct"


@dataclass(frozen=True)
class Axis:
    """One subscript position of a declaration.

    `root` is the plain set that its labels belong to, and `over` the set written in the index list, which
    may be a relation or a subset. `name` is unique in the declaration: the root's, or where the root repeats,
    the index's. In lower case it heads the key column.
    """

    name: str
    root: str
    over: str
    index: str | None


@dataclass
class Program:
    """Each mapping is in declaration order. Strategies, reports and schedules have names of their own."""

    name: str
    sources: list[Source] = field(default_factory=list)
    sets: dict[str, tree.SetDecl] = field(default_factory=dict)
    params: dict[str, tree.ParamDecl] = field(default_factory=dict)
    variables: dict[str, tree.VarDecl] = field(default_factory=dict)
    expressions: dict[str, tree.ExprDecl] = field(default_factory=dict)
    constraints: dict[str, tree.ConstraintDecl] = field(default_factory=dict)
    objective: tree.Objective | None = None
    strategies: dict[str, tree.Strategy] = field(default_factory=dict)
    reports: dict[str, tree.Report] = field(default_factory=dict)
    rolling: tree.Rolling | None = None
    warnings: list[Diagnostic] = field(default_factory=list)
    # Filled in by the checker. A plain set is its own single root. So is a union of different plain sets,
    # whose labels are those of its parts.
    roots: dict[str, tuple[str, ...]] = field(default_factory=dict)
    ordered: set[str] = field(default_factory=set)
    # The variables, and the named expressions that hold one.
    varying: set[str] = field(default_factory=set)
    # For each union of different roots, the roots that it draws on, through other unions too.
    unions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # For each strategy that comes to no stage, the steps that it takes.
    idle: dict[str, float] = field(default_factory=dict)
    # How it differs from its text, a line for each change that was made in linopy.
    changes: tuple[str, ...] = ()
    # For a set that stands for a dimension in linopy, that dimension. Several sets may share one.
    dimensions: dict[str, str] = field(default_factory=dict)

    def declarations(self) -> dict[str, tree.Declaration]:
        """The names that expressions share: everything but strategies, reports and the rolling horizon."""
        objective = {self.objective.name: self.objective} if self.objective else {}
        return {
            **self.sets,
            **self.params,
            **self.variables,
            **self.expressions,
            **objective,
            **self.constraints,
        }

    @property
    def runnable(self) -> list[str]:
        """The names of its own strategies, and of those that are built in. Its own `auto` wins."""
        return list(dict.fromkeys([*self.strategies, AUTO, DIRECT]))

    def is_root(self, name: str) -> bool:
        return self.roots[name] == (name,)

    def axes(self, domain: tree.Domain) -> tuple[Axis, ...]:
        """The subscript positions of an index list. An index that selects in a later relation counts once."""
        found: list[tuple[str, str, str | None]] = []
        for binder in domain.binders:
            roots = self.roots[binder.over.name]
            for root, index in zip(roots, binder.names or (None,) * len(roots), strict=True):
                if index is None or all(index != earlier for _, _, earlier in found):
                    found.append((root, binder.over.name, index))
        repeats = Counter(root for root, _, _ in found)
        axes: list[Axis] = []
        for root, over, index in found:
            own_name = over if len(self.roots[over]) == 1 else root
            name = stem = self.dimensions.get(root, root) if repeats[root] == 1 else index or own_name
            count = 1
            while any(name.lower() == axis.name.lower() for axis in axes):
                count += 1
                name = f"{stem}{count}"
            axes.append(Axis(name, root, over, index))
        return tuple(axes)
