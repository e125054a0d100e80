"""Which of a model's columns the lines of a strategy are about."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...compiler.base.arrays import Bools, Floats, Ints
from ...compiler.bind.evaluator import Evaluator
from ...compiler.bind.frame import Frame
from ...compiler.bind.joins import Requirement, join
from ...compiler.ir.model import GroundModel
from ...spec.syntax import tree


@dataclass(frozen=True, eq=False)
class Mask:
    """Over the model's columns. A later line wins."""

    fixed: Bools
    relaxed: Bools

    @classmethod
    def free(cls, model: GroundModel) -> "Mask":
        return cls(np.zeros(model.columns, bool), np.zeros(model.columns, bool))

    def apply(self, action: str, columns: Ints) -> None:
        self.fixed[columns], self.relaxed[columns] = action == "fix", action == "relax"


def selected(
    model: GroundModel, evaluator: Evaluator, target: tree.Ref, condition: tree.Expr | None, frame: Frame
) -> tuple[Frame, Ints]:
    """The columns that a target names, each with its bindings. A new name ranges over its position."""
    layout, block = model.catalog.layout_of(target.name), model.variables[target.name]
    if not target.subscripts:
        holds = condition is None or bool(evaluator.truth(condition, frame)[0])
        columns = block.numbers if holds else block.numbers[:0]
        return frame.take(np.zeros(len(columns), np.int64)), columns
    names = tuple(item.name if _is_new(model, item, frame) else None for item in _references(target))
    inner = join(frame, [Requirement(layout.keys, names)], target.span)
    if condition is not None:
        inner = inner.take(np.flatnonzero(evaluator.truth(condition, inner)))
    entries = layout.find(evaluator.key(target, inner), inner.size)
    rows = np.flatnonzero(entries >= 0)
    return inner.take(rows), block.start + entries[rows]


def _references(target: tree.Ref) -> Iterator[tree.Ref]:
    return (item if isinstance(item, tree.Ref) else target for item in target.subscripts)


def _is_new(model: GroundModel, item: tree.Ref, frame: Frame) -> bool:
    return not item.subscripts and item.name not in frame and item.name not in model.program.params


def variable_values(model: GroundModel, x: Floats) -> dict[str, Floats]:
    return {name: x[block.where] for name, block in model.variables.items()}
