"""Which of a model's columns the lines of a strategy are about."""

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
    names = tuple(_new_name(model, item, frame) for item in target.subscripts)
    inner = join(frame, Requirement(layout.keys, names), target.span)
    if condition is not None:
        inner = inner.take(np.flatnonzero(evaluator.truth(condition, inner)))
    entries = layout.find(evaluator.key(target, inner), inner.size)
    rows = np.flatnonzero(entries >= 0)
    return inner.take(rows), block.start + entries[rows]


def _new_name(model: GroundModel, item: tree.Expr, frame: Frame) -> str | None:
    name = item.name if isinstance(item, tree.Ref) and not item.subscripts else None
    return None if name is None or name in frame or name in model.program.params else name


def variable_values(model: GroundModel, x: Floats) -> dict[str, Floats]:
    return {name: x[block.where] for name, block in model.variables.items()}
