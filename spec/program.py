"""A spec with its includes merged: the declarations, and what follows from them without data."""

from collections import ChainMap, Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .diagnostics import Diagnostic, Source, Span
from .syntax import tree

# The strategies that are built in.
AUTO, DIRECT = "auto", "direct"
# In place of a root, for values that are members of no set and subscript by their labels.
NUMBERS, LABELS = "numbers written in place", "labels written in place"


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


@dataclass(frozen=True)
class Assignment:
    """A line of `--fix` or `--change`: `target <operator> value if condition`."""

    text: str
    target: tree.Ref
    operator: str
    value: tree.Expr
    condition: tree.Expr | None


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
    later_objectives: list[tree.Objective] = field(default_factory=list)
    checks: dict[str, tree.Check] = field(default_factory=dict)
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
    # The sets that have no declaration: one for each that a declaration has in place, which `places` finds,
    # and a root for each part of a relation that is drawn from no set.
    unnamed: dict[str, tree.SetDecl] = field(default_factory=dict)
    places: dict[Span, str] = field(default_factory=dict)
    # For each root among those, whether it has NUMBERS or LABELS.
    loose: dict[str, str] = field(default_factory=dict)
    # Those that only gather the members which occur, so that the index list picks among them.
    gathered: set[str] = field(default_factory=set)
    # For each range with a member at an end, the root that it runs along.
    along: dict[Span, str] = field(default_factory=dict)
    # For each union and each list in braces, the root of each part of its members.
    drawn_from: dict[Span, tuple[str, ...]] = field(default_factory=dict)
    # The parameters that are defined by their own other entries, each with the axes that it moves along.
    recursive: dict[str, tuple[int, ...]] = field(default_factory=dict)
    # The comparisons of variables that the model uses as numbers.
    counted: set[Span] = field(default_factory=set)
    # For each strategy that comes to no stage, the steps that it takes.
    idle: dict[str, float] = field(default_factory=dict)
    # How it differs from its text, a line for each change that was made in linopy.
    changes: tuple[str, ...] = ()
    # The changes to its data, in order, and the lines that asked for locks.
    alterations: tuple[Assignment, ...] = ()
    fixes: tuple[str, ...] = ()
    # For a set that stands for a dimension in linopy, that dimension. Several sets may share one.
    dimensions: dict[str, str] = field(default_factory=dict)

    def declarations(self) -> dict[str, tree.Declaration]:
        """The names that expressions share: everything but strategies, reports and the rolling horizon."""
        return {
            **self.sets,
            **self.params,
            **self.variables,
            **self.expressions,
            **self.objectives,
            **self.constraints,
        }

    @property
    def objectives(self) -> dict[str, tree.Objective]:
        """In the order of their ranks."""
        return {each.name: each for each in (self.objective, *self.later_objectives) if each}

    def aiming_at(self, name: str) -> "Program":
        """With one of its objectives in the first place."""
        others = [each for each in self.objectives.values() if each.name != name]
        return replace(self, objective=self.objectives[name], later_objectives=others)

    @property
    def all_sets(self) -> Mapping[str, tree.SetDecl]:
        return ChainMap(self.unnamed, self.sets)

    def set_name(self, over: tree.SetExpr) -> str:
        """For a set that a declaration ranges over, or takes its values from."""
        return over.name if tree.is_name(over) else self.places[over.span]

    def is_product(self, domain: tree.Domain) -> bool:
        """Whether an index list has every combination of its sets' members."""
        return not domain.conditions and all(
            tree.is_name(each.over) or self.set_name(each.over) not in self.gathered
            for each in domain.binders
        )

    def is_written(self, root: str) -> bool:
        """Whether the spec gives a root's labels, and not the data."""
        return root in (NUMBERS, LABELS) or (
            self.all_sets[root].definition is not None
            and all(map(self.is_written, self.unions.get(root, ())))
        )

    @property
    def runnable(self) -> list[str]:
        """The names of its own strategies, and of those that are built in. Its own `auto` wins."""
        return list(dict.fromkeys([*self.strategies, AUTO, DIRECT]))

    def changes_to(self, parameter: str) -> list[Assignment]:
        return [each for each in self.alterations if each.target.name == parameter]

    def is_root(self, name: str) -> bool:
        return self.roots[name] == (name,)

    def axes(self, domain: tree.Domain) -> tuple[Axis, ...]:
        """The subscript positions of an index list. An index that selects in a later relation counts once."""
        found: list[tuple[str, str, str | None]] = []
        for binder in domain.binders:
            roots = self.roots[over := self.set_name(binder.over)]
            for root, index in zip(roots, binder.names or (None,) * len(roots), strict=True):
                if index is None or all(index != earlier for _, _, earlier in found):
                    found.append((root, over, index))
        repeats = Counter(root for root, _, _ in found)
        axes: list[Axis] = []
        for root, over, index in found:
            own_name = over if len(self.roots[over]) == 1 else root
            name = stem = self.dimensions.get(root, root) if repeats[root] == 1 else index or own_name
            if stem in self.unnamed:
                name = stem = index or ("index" if root in self.unnamed else root)
            count = 1
            while any(name.lower() == axis.name.lower() for axis in axes):
                count += 1
                name = f"{stem}{count}"
            axes.append(Axis(name, root, over, index))
        return tuple(axes)
