"""A program bound to its data: every set, parameter and index list, each worked out once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...spec.diagnostics import did_you_mean, error
from ...spec.program import Axis, Program
from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, Ints, distinct
from ..base.depth import recursive
from ..base.faults import Faults
from ..data.provider import Label, Provider
from . import sets
from .evaluator import Evaluator
from .frame import Frame, Members, Root, Tuples, index_names
from .parameters import Parameter

Setting = str | int | float


@dataclass(frozen=True, eq=False)
class Layout:
    """The entries of an index list, in the order of its sets, the last varying fastest.

    `factors` has each set of the list with the axes that it spreads into.
    """

    axes: tuple[Axis, ...]
    keys: Tuples
    factors: tuple[tuple[str, Tuples, tuple[int, ...]], ...]

    @property
    def size(self) -> int:
        return self.keys.size

    def frame(self) -> Frame:
        return Frame.of(self.axes, self.keys)

    def find(self, key: Sequence[Members], size: int) -> Ints:
        return self.keys.find(
            [part.codes_in(root) for part, root in zip(key, self.keys.roots, strict=True)], size
        )

    def positions(self) -> list[Ints]:
        """Each entry's position in each set of the list."""
        parts = self.keys.parts
        return [table.find([parts[at].codes for at in axes], self.size) for _, table, axes in self.factors]


class Catalog:
    def __init__(
        self, program: Program, data: Provider, settings: Mapping[str, Setting] | None = None
    ) -> None:
        self.program = program
        self.data = data
        self.settings = dict(settings or {})
        self.evaluator = Evaluator(self)
        self._tables: dict[str, Tuples] = {}
        self._parameters: dict[str, Parameter] = {}
        self._expressions: dict[str, Floats] = {}
        self._layouts: dict[tree.Domain, Layout] = {}
        self._layouts_by_name: dict[str, Layout] = {}
        for name in self.settings:
            if name not in program.params:
                cure = did_you_mean(name, program.params) or "only a `param` of the spec can be set"
                raise error(f"there is no parameter `{name}` to set", cure=cure)

    def read_all(self) -> None:
        """Read and check all the data, and report every fault together."""
        with Faults() as faults:
            for name in self.program.sets:
                with faults.collect():
                    self.table(name)
        with Faults() as faults:
            for name in self.program.params:
                with faults.collect():
                    self.parameter(name).check()

    @recursive
    def table(self, name: str) -> Tuples:
        if name not in self._tables:
            self._tables[name] = sets.members(self, self.program.sets[name])
        return self._tables[name]

    def root(self, name: str) -> Root:
        return self.table(name).roots[0]

    def labels_of(self, name: str) -> Sequence[Label]:
        return self.root(name).labels

    def parameter(self, name: str) -> Parameter:
        if name not in self._parameters:
            self._parameters[name] = Parameter(self, self.program.params[name])
        return self._parameters[name]

    def expression(self, name: str) -> Floats:
        """The values of a named expression that holds no variable."""
        if name not in self._expressions:
            body = self.program.expressions[name].body
            self._expressions[name] = self.evaluator.number(body, self.layout_of(name).frame())
        return self._expressions[name]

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
                for part in sets.united(pending.pop().definition):
                    (root,) = self.program.roots[part]
                    if name not in unions.setdefault(root, set()):
                        unions[root].add(name)
                        pending.append(self.program.sets[root])
        return unions

    def layout_of(self, name: str) -> Layout:
        if name not in self._layouts_by_name:
            self._layouts_by_name[name] = self.layout(self.declaration(name).domain)
        return self._layouts_by_name[name]

    @recursive
    def layout(self, domain: tree.Domain) -> Layout:
        if (layout := self._layouts.get(domain)) is None:
            axes = self.program.axes(domain)
            keys = self.evaluator.expand(self.named(domain), Frame()).table(index_names(axes))
            factors = tuple((name, self.table(name), positions) for name, positions in self.factors(domain))
            order, _ = distinct(Layout(axes, keys, factors).positions(), keys.size)
            compact = [Members(part.root, part.codes[order].astype(np.int32)) for part in keys.parts]
            layout = self._layouts[domain] = Layout(axes, Tuples(compact, keys.size), factors)
        return layout

    def factors(self, domain: tree.Domain) -> list[tuple[str, tuple[int, ...]]]:
        """Each set of an index list, with the axes that it spreads into."""
        names = index_names(self.program.axes(domain))
        return [(b.over.name, tuple(map(names.index, b.names))) for b in self.named(domain).binders]

    def within(self, domain: tree.Domain, frame: Frame) -> Bools:
        """Whether each row of a frame over an index list's axes is an entry of that list."""
        inside = np.zeros(frame.size, bool)
        inside[self.evaluator.expand(self.named(domain), frame).rows_from(frame)] = True
        return inside

    def evident_size(self, domain: tree.Domain) -> int:
        """The size of an index list that is a plain product, and 0 for one that must be enumerated."""
        names = [name for binder in domain.binders for name in binder.names]
        if domain.conditions or len(set(names)) < len(names):
            return 0
        return math.prod(self.table(binder.over.name).size for binder in domain.binders)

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
