"""Declarations for what comes from linopy, so that it is compiled, verified and diagnosed like the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, count
from typing import Any

import numpy as np
import pandas as pd
from linopy.csr import Grid

from ...spec.diagnostics import Source, Span
from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, Ints, distinct
from ..bind.catalog import Catalog
from ..bind.frame import Members, Tuples, index_names
from ..bind.labelled import Coordinate
from ..bind.tabulated import Tabulated, TabulatedTerms
from ..ir.polynomial import Poly


@dataclass(frozen=True)
class Indexing:
    """The index list of a declaration, and the means to write its values entry by entry."""

    domain: tree.Domain
    indices: tuple[tree.Expr, ...]
    keys: Tuples
    span: Span

    @property
    def place(self) -> dict[str, Any]:
        return {"span": self.span, "name_span": self.span}

    def values(self, title: str, values: Floats | Bools) -> tree.Expr:
        if len(values) and (values == values[0]).all():
            return tree.Number(float(values[0]), span=self.span)
        return Tabulated(title, self.indices, self.keys, values.astype(float), span=self.span)

    def only(self, chosen: Bools) -> tree.Domain:
        conditions = () if chosen.all() else (self.values("kept", chosen),)
        return replace(self.domain, clauses=(*self.domain.clauses, *conditions))

    def choice(self, chosen: Bools, then: tree.Expr, otherwise: tree.Expr) -> tree.Expr:
        if chosen.all() or not chosen.any():
            return then if chosen.any() else otherwise
        return tree.Conditional(then, self.values("chosen", chosen), otherwise, span=self.span)

    def total(self, poly: Poly, starts: dict[str, int], first: Sequence[tree.Expr] = ()) -> tree.Expr:
        """The terms that have variables, which `starts` tells apart by their first columns."""
        parts, names, firsts = list(first), list(starts), np.array(list(starts.values()))
        for terms in (each.by_row(poly.size)[0] for each in poly.merged() if each.width):
            owners = np.searchsorted(firsts, terms.factors, side="right") - 1
            heads, group = distinct(list(owners.T), len(terms))
            for number, owner in enumerate(owners[heads]):
                own = terms.take(group == number)
                arguments = (*self.indices, *(tree.Ref(names[at], span=self.span) for at in owner))
                table = self.keys, own.coefficient, own.row, own.factors - firsts[owner]
                parts.append(TabulatedTerms("terms", arguments, *table, span=self.span))
        if len(parts) < 2:
            return parts[0] if parts else tree.Number(0, span=self.span)
        return tree.Add(tuple(parts), tuple("+" for _ in parts[1:]), span=self.span)

    def compare(self, left: tree.Expr, sign: Any, right: tree.Expr) -> tree.Expr:
        return tree.Compare((left, right), ("==" if sign == "=" else sign,), span=self.span)


class ExtendedCatalog(Catalog):
    """Has a program of its own to change, and a set for each of linopy's dimensions."""

    def __init__(self, base: Catalog) -> None:
        own = {
            name: value.copy() for name, value in vars(base.program).items() if isinstance(value, dict | set)
        }
        super().__init__(replace(base.program, **own), base.data, base.settings)  # type: ignore[arg-type]
        self._base, self._dimensions = base, dict[str, Tuples]()

    def table(self, name: str) -> Tuples:
        return self._dimensions.get(name) or self._base.table(name)

    def unused_name(self, name: str, others: Sequence[str] = ()) -> str:
        taken, numbered = {*self.program.declarations(), *others}, (f"{name}.{n}" for n in count(2))
        return next(each for each in chain([name], numbered) if each not in taken)

    def as_declared(self, name: str) -> Indexing:
        layout, declaration = self._base.layout_of(name), self._base.declaration(name)
        indices = tuple(tree.Ref(index, span=declaration.name_span) for index in index_names(layout.axes))
        return Indexing(declaration.domain, indices, layout.keys, declaration.name_span)

    def over(self, name: str, grid: Grid, cells: Ints, reserved: Sequence[str]) -> Indexing:
        """For some cells of a grid. Each set serves as its own index, so it takes no `reserved` name."""
        span = Span(Source("<linopy>", name), 0, len(name))
        sets = [self._set_for(dimension, index, reserved, span) for dimension, index in grid.indexes.items()]
        indices = tuple(tree.Ref(each, span=span) for each in sets)
        clauses: list[Any] = [tree.Binder((each.name,), each, span=span) for each in indices]
        codes = np.unravel_index(cells, grid.shape) if sets and len(cells) else [cells] * len(sets)
        keys = Tuples(list(map(Members, map(self.root, sets), codes)), len(cells))
        if len(cells) < grid.size:
            clauses.append(Tabulated("exists", indices, keys, np.ones(len(cells)), span=span))
        return Indexing(tree.Domain(tuple(clauses), span=span), indices, keys, span)

    def _set_for(self, dimension: str, index: "pd.Index[Any]", reserved: Sequence[str], span: Span) -> str:
        """The spec's set of that name, or one made for the same dimension, if it has the same labels."""
        program = self.program
        for name in filter(program.is_root, program.sets):
            if program.dimensions.get(name, name) == dimension:
                root = self.root(name)
                if index.equals(root.index if isinstance(root, Coordinate) else pd.Index(list(root.labels))):
                    return name
        name = self.unused_name(dimension, reserved)
        program.sets[name] = tree.SetDecl(name, span=span, name_span=span)
        program.roots[name], program.dimensions[name] = (name,), dimension
        members = Members(Coordinate.of(name, index), np.arange(len(index)))
        self._dimensions[name] = Tuples([members], len(index))
        return name
