"""Locks: entries of a variable or a named expression that every plan must keep at given values.

The locks on one name are a constraint of the program, so verification, diagnosis and studies see them as they
see any other. Grounding makes bounds of those on variables, which no strategy can loosen.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...spec.diagnostics import Source, Span, error
from ...spec.lines import read_line
from ...spec.program import Program
from ...spec.syntax import tree
from ..base.arrays import Floats, Ints
from ..base.tolerances import ROUNDING
from ..data.provider import Entries
from .catalog import Catalog
from .frame import Frame, index_names
from .parameters import Layer, look_up
from .selection import selected_entries
from .tabulated import Tabulated


@dataclass(frozen=True, eq=False)
class Lock:
    """`source` is the line, or the place, that asks for these values."""

    name: str
    entries: Ints
    values: Floats
    source: str


@dataclass(frozen=True, eq=False, repr=False)
class LockedValues(Tabulated):
    """Of the declaration `function`. Value `k` was asked for by `sources[source[k]]`."""

    sources: Sequence[str]
    source: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Exclusion(Tabulated):
    """The value that one entry of the integer variable `function` must not take."""


def locks_of(program: Program) -> dict[str, LockedValues]:
    """By the names of their constraints."""
    return {name: side for name, side in _right_sides(program) if isinstance(side, LockedValues)}


def exclusions_of(program: Program) -> list[Exclusion]:
    return [side for _, side in _right_sides(program) if isinstance(side, Exclusion)]


def has_locks(program: Program) -> bool:
    return bool(locks_of(program) or exclusions_of(program))


def _right_sides(program: Program) -> Iterator[tuple[str, tree.Expr]]:
    bodies = ((name, each.body) for name, each in program.constraints.items())
    return ((name, body.operands[-1]) for name, body in bodies if isinstance(body, tree.Compare))


def locked_bounds(catalog: Catalog) -> set[str]:
    """The constraints that need no rows."""
    locks = locks_of(catalog.program) if catalog.locks_are_bounds else {}
    return {name for name, each in locks.items() if each.function in catalog.program.variables}


def locks_in_force(catalog: Catalog) -> Iterator[Lock]:
    for each in locks_of(catalog.program).values():
        entries = catalog.layout_of(each.function).find(each.keys.parts, each.keys.size)
        for number, source in enumerate(each.sources):
            if (rows := np.flatnonzero((each.source == number) & (entries >= 0))).size:
                yield Lock(each.function, entries[rows], each.values[rows], source)


def from_lines(catalog: Catalog, lines: Iterable[str]) -> Iterator[Lock]:
    for text in lines:
        line, evaluator = read_line(catalog.program, text, "fix"), catalog.evaluator
        keys = catalog.layout_of(line.target.name).keys
        frame, entries = selected_entries(evaluator, keys, line.target, line.condition, Frame())
        if not len(entries):
            catalog.warn(
                f"the lock `{text}` names no entry that exists",
                line.target.span,
                "check its labels and its `if`",
            )
        yield Lock(line.target.name, entries, evaluator.number(line.value, frame), text)


def from_values(values: Mapping[str, Floats], source: str) -> Iterator[Lock]:
    """NaN is free."""
    for name, given in values.items():
        yield Lock(name, entries := np.flatnonzero(~np.isnan(given)), given[entries], source)


def from_table(catalog: Catalog, name: str, tables: Sequence[Entries], source: str) -> Iterator[Lock]:
    keys = catalog.layout_of(name).keys
    layers = [Layer.of(entries, keys.roots) for entries in tables]
    for layer in layers:
        for stray in layer.strays(keys)[:1].tolist():
            message = f"{layer.keys.spell(name, stray)} is locked, but the model has no such entry"
            raise error(message, cure="clear the cell", place=layer.place(stray))
    return from_values({name: look_up(layers, keys)}, source)


def locked(catalog: Catalog, locks: Iterable[Lock], lines: Sequence[str] = ()) -> Catalog:
    """With these after the locks that it has. Where two name one entry, the later wins."""
    if not (new := [lock for lock in locks if len(lock.entries)]) and not lines:
        return catalog
    every, constraints = [*locks_in_force(catalog), *new], dict(catalog.program.constraints)
    for name in dict.fromkeys(lock.name for lock in new):
        constraint = _constraint(catalog, name, [lock for lock in every if lock.name == name])
        constraints[constraint.name] = constraint
    twin = catalog.with_program(
        replace(catalog.program, constraints=constraints, fixes=(*catalog.program.fixes, *lines))
    )
    twin.doubts = dict(catalog.doubts)
    return twin


def excluded(catalog: Catalog, name: str, entry: int, value: int) -> Catalog:
    """With any value but this for one entry of an integer variable, even if it was locked there."""
    constraints = {key: each for key, each in catalog.program.constraints.items() if key != f"{name}.lock"}
    kept = [
        replace(each, entries=each.entries[each.entries != entry], values=each.values[each.entries != entry])
        for each in locks_in_force(catalog)
        if each.name == name
    ]
    lower, upper = (bound[entry] for bound in catalog.bounds(catalog.program.variables[name]))
    keys, span = catalog.layout_of(name).keys.take(np.array([entry])), _span(f"why {name}")
    side = Exclusion(name, _indices(catalog, name, span), keys, np.array([float(value)]), span=span)
    # At an end of its range, it takes no choice between two sides.
    symbol: Any = ">" if value - 1 < lower else "<" if value + 1 > upper else "!="
    title = f"{name}.otherwise"
    constraints[title] = _holding(catalog, title, side, symbol, "The decision is made otherwise.")
    return locked(catalog.with_program(replace(catalog.program, constraints=constraints)), kept)


def _constraint(catalog: Catalog, name: str, locks: Sequence[Lock]) -> tree.ConstraintDecl:
    layout = catalog.layout_of(name)
    values, source = np.full(layout.size, np.nan), np.full(layout.size, -1)
    for number, lock in enumerate(locks):
        values[lock.entries], source[lock.entries] = _allowed(catalog, lock), number
    entries, span, sources = (
        np.flatnonzero(source >= 0),
        _span(f"fix {name}"),
        [lock.source for lock in locks],
    )
    keys, indices = layout.keys.take(entries), _indices(catalog, name, span)
    side = LockedValues(name, indices, keys, values[entries], sources, source[entries], span=span)
    return _holding(catalog, f"{name}.lock", side, "==", f"The lock on {name}.")


def _holding(
    catalog: Catalog, title: str, side: Tabulated, symbol: Any, description: str
) -> tree.ConstraintDecl:
    name, span, indices = side.function, side.span, _indices(catalog, side.function, side.span)
    domain, is_held = (
        catalog.declaration(name).domain,
        Tabulated("locked", indices, side.keys, np.ones(side.keys.size), span=span),
    )
    return tree.ConstraintDecl(
        title,
        replace(domain, clauses=(*domain.clauses, is_held)),
        tree.Compare((tree.Ref(name, indices, span=span), side), (symbol,), span=span),
        span=span,
        name_span=span,
        description=description,
    )


def _indices(catalog: Catalog, name: str, span: Span) -> tuple[tree.Ref, ...]:
    return tuple(tree.Ref(each, span=span) for each in index_names(catalog.layout_of(name).axes))


def _span(title: str) -> Span:
    return Span(Source("<fix>", title), 0, len(title))


def _allowed(catalog: Catalog, lock: Lock) -> Floats:
    """The values, rounded into what the declaration allows."""
    nearest, unit = np.where(np.isfinite(lock.values), lock.values, np.nan), abs(lock.values)
    if variable := catalog.program.variables.get(lock.name):
        lower, upper = (bound[lock.entries] for bound in catalog.bounds(variable))
        if variable.kind != "continuous":
            nearest, unit = np.round(nearest), np.ones(len(nearest))
        nearest = nearest.clip(lower, upper)
    with np.errstate(invalid="ignore"):
        strays = np.flatnonzero(~(abs(nearest - lock.values) <= ROUNDING * unit))
    for at in strays[:1].tolist():
        entry = catalog.layout_of(lock.name).keys.spell(lock.name, lock.entries[at])
        cure = "give a value that its declaration allows"
        raise error(
            f"{entry} cannot be {lock.values[at]:g}",
            catalog.declaration(lock.name).name_span,
            cure,
            lock.source,
        )
    return nearest
