"""The columns that one equation each defines, such as the base of a power or the argument of `sqrt`."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints
from .model import CENTRED, FACTORED, GroundModel
from .polynomial import Poly

_NONE = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Defined:
    """Row `rows[k]` says that `signs[k] * (columns[k] - formulas[k])` is 0."""

    columns: Ints
    rows: Ints
    signs: Floats
    formulas: Poly

    @classmethod
    def of(cls, model: GroundModel) -> "Defined":
        equations = {
            each.origin: each for each in model.row_sections if each.origin.rewrite in (CENTRED, FACTORED)
        }
        sections = [each for each in model.column_sections if each.origin in equations]
        parts = [(_NONE, _NONE), *model.equations]
        parts += [(each.numbers, equations[each.origin].numbers) for each in sections]
        columns, rows = map(np.concatenate, zip(*parts, strict=True))
        if not len(rows):
            return cls(columns, rows, np.empty(0), Poly(0))
        signs = np.asarray(model.matrix()[rows, columns])
        excess = (model.bodies(rows).take(rows) - model.row_upper[rows]) * signs
        return cls(columns, rows, signs, (Poly.of(columns) - excess).combined())
