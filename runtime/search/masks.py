"""Which of a model's columns the lines of a strategy are about."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...compiler.base.arrays import Bools, Floats, Ints
from ...compiler.bind.evaluator import Evaluator
from ...compiler.bind.frame import Frame
from ...compiler.bind.selection import selected_entries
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
    """The columns that a target names, each with its bindings."""
    inner, entries = selected_entries(
        evaluator, model.catalog.layout_of(target.name).keys, target, condition, frame
    )
    return inner, model.variables[target.name].start + entries


def variable_values(model: GroundModel, x: Floats) -> dict[str, Floats]:
    return {name: x[block.where] for name, block in model.variables.items()}


def columns_with(model: GroundModel, values: Mapping[str, Floats]) -> Floats:
    """The other way round. A generated column is NaN."""
    x = np.full(model.columns, np.nan)
    for name, given in values.items():
        x[model.variables[name].where] = given
    return x
