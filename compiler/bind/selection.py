"""The entries that a line names, such as `down[j, t] if j != p`."""

import numpy as np

from ...spec.syntax import tree
from ..base.arrays import Ints
from .evaluator import Evaluator
from .frame import Frame, Tuples
from .joins import Requirement, join


def selected_entries(
    evaluator: Evaluator, keys: Tuples, target: tree.Ref, condition: tree.Expr | None, frame: Frame
) -> tuple[Frame, Ints]:
    """Those of the keys that a target names, each with its bindings. A new name ranges over its position."""
    if not target.subscripts:
        holds = condition is None or bool(evaluator.truth(condition, frame)[0])
        entries = np.arange(keys.size * holds)
        return frame.take(np.zeros(len(entries), np.int64)), entries
    params = evaluator.program.params
    names = tuple(
        item.name if tree.is_name(item) and item.name not in frame and item.name not in params else None
        for item in target.subscripts
    )
    inner = join(frame, Requirement(keys, names), target.span)
    if condition is not None:
        inner = inner.take(np.flatnonzero(evaluator.truth(condition, inner)))
    entries = keys.find_members(evaluator.key(target, inner), inner.size)
    rows = np.flatnonzero(entries >= 0)
    return inner.take(rows), entries[rows]
