"""The parameters and variables that some entries of a declaration read, through named expressions too."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...spec.syntax import tree
from ..base.arrays import Ints, unique
from ..bind.catalog import Catalog
from ..bind.frame import Frame, Members, Tuples, Value, spell
from ..ground.algebra import Algebra
from ..ir.polynomial import Poly
from .wording import between, number, some

Key = tuple[str | int, ...]


@dataclass(frozen=True)
class Readings:
    """Each parameter's values by their labels, and each variable's entries."""

    parameters: dict[str, dict[Key, float | str]]
    variables: dict[str, Ints]


def data_text(name: str, values: Mapping[Key, float | str], most: int = 2) -> str:
    """A few values one by one, and more as their range."""
    if len(values) <= most:
        return ", ".join(f"{spell(name, key)} = {number(value)}" for key, value in values.items())
    numbers = [value for value in values.values() if not isinstance(value, str)]
    spread = between(min(numbers), max(numbers)) if numbers else some(sorted(set(map(str, values.values()))))
    return f"{name} = {spread} ({len(values):,} values)"


def readings(catalog: Catalog, body: tree.Expr, frame: Frame) -> Readings:
    reader = _Reader(catalog)
    (reader.poly if reader.varies(body, frame) else reader.value)(body, frame)
    return Readings(
        dict(reader.parameters),
        {name: unique(np.concatenate(parts)) for name, parts in reader.entries.items()},
    )


class _Reader(Algebra):
    """Follows the compiler's path through an expression. All that it works out is where variables exist."""

    def __init__(self, catalog: Catalog) -> None:
        super().__init__(catalog)
        self.parameters: dict[str, dict[Key, float | str]] = defaultdict(dict)
        self.entries: dict[str, list[Ints]] = defaultdict(list)

    def variable(self, name: str, entries: Ints) -> Poly:
        if len(entries):
            self.entries[name].append(entries)
        return Poly.constant(np.ones(len(entries)))

    def poly(self, expr: tree.Expr, frame: Frame) -> Poly:
        if isinstance(expr, tree.Ref) and expr.name in self.program.expressions and self.varies(expr, frame):
            return self._written_out(expr, frame)
        return super().poly(expr, frame)

    def value(self, expr: tree.Expr, frame: Frame) -> Value:
        value = super().value(expr, frame)
        if isinstance(expr, tree.Ref) and expr.name not in frame and frame.size:
            if expr.name in self.program.expressions:
                self._written_out(expr, frame)
            else:
                self._note(expr.name, Tuples(self.key(expr, frame), frame.size), value)
        return value

    def function(self, expr: tree.Expr, frame: Frame) -> Poly:
        self._visit_parts(expr, frame)
        return Poly.constant(np.ones(frame.size))

    def _visit_parts(self, node: tree.Node, frame: Frame) -> None:
        if isinstance(node, tree.Generator):
            frame = self.expand(node.domain, frame, self.requirements(node))
        for part in tree.children(node):
            if isinstance(part, tree.Generator | tree.Tuple):
                self._visit_parts(part, frame)
            elif not isinstance(part, tree.Expr):
                continue
            elif self.varies(part, frame):
                self.poly(part, frame)
            elif isinstance(node, tree.Logic | tree.Implies):
                # Where a condition on data settles the answer, what follows it need have no value.
                goes_on = not (isinstance(node, tree.Logic) and node.operator == "or")
                frame = frame.take(np.flatnonzero(self.truth(part, frame) == goes_on))
            else:
                self.value(part, frame)

    def _written_out(self, ref: tree.Ref, frame: Frame) -> Poly:
        layout = self.catalog.layout_of(ref.name)
        entries = layout.find(self.key(ref, frame), frame.size)
        rows = np.flatnonzero(entries >= 0)
        wanted, number = np.unique(entries[rows], return_inverse=True)
        body = self.poly(self.program.expressions[ref.name].body, layout.frame().take(wanted))
        rows = rows[body.present()[number]]
        return Poly.constant(np.ones(len(rows))).into(rows, frame.size)

    def _note(self, name: str, keys: Tuples, value: Value) -> None:
        assert not isinstance(value, str)
        labels = ([part.root.labels[code] for code in part.codes.tolist()] for part in keys.parts)
        values = (
            [str(value.root.labels[code]) for code in value.codes.tolist()]
            if isinstance(value, Members)
            else value.tolist()
        )
        self.parameters[name].update(
            zip(zip(*labels, strict=True) if keys.parts else [()], values, strict=False)
        )
