"""A binary for each value of an integer, shared by all the conditions that ask which value it takes."""

import numpy as np

from ..base.arrays import Bools, Floats, Ints, runs, unique
from ..ir.model import GroundModel, Origin
from ..ir.polynomial import ONE, Poly

NAME = "one-hot values"
# An integer may have so many values, or so many for each of those that it must differ from.
_MOST_VALUES, _MOST_FOR_EACH = 32, 4


class OneHot:
    def __init__(self) -> None:
        # For each integer that has them, the column of its least value. The others follow.
        self._first: dict[int, int] = {}

    def fits(self, model: GroundModel, values: Poly, rivals: Ints | int = 1) -> Bools:
        """Whether each row is `b` or `a * x + b`, in whole numbers, for an integer with few values."""
        values = values.combined()
        terms, fits = values.of_degree(1), model.is_whole(values) & np.isfinite(values.constants())
        fits &= Poly(values.size, (chunk for chunk in values.chunks if chunk.width)).term_counts() <= 1
        for chunk in values.chunks:
            fits[chunk.row] &= chunk.width < 2
        terms = terms.take(fits[terms.row])
        columns, most = terms.factors[:, 0], np.maximum(_MOST_VALUES, _MOST_FOR_EACH * rivals)
        width = model.upper[columns] - model.lower[columns]
        fits[terms.row] = model.integer[columns] & (width < np.broadcast_to(most, values.size)[terms.row])
        return np.asarray(fits)

    def of(self, model: GroundModel, values: Poly) -> tuple[Ints, Floats, Poly]:
        """For rows that fit: each row with each value that it can take, and what is 1 just if it does."""
        values = values.combined()
        terms, columns, slopes = values.of_degree(1), np.full(values.size, ONE), np.zeros(values.size)
        columns[terms.row], slopes[terms.row] = terms.factors[:, 0], terms.coefficient
        low, high = (np.append(bounds, 0.0)[columns] for bounds in (model.lower, model.upper))
        counts = (high - low).astype(np.int64) + 1
        self._add(model, unique(columns[counts > 2]))
        row, place = runs(np.zeros(values.size, np.int64), counts)
        first = np.array([self._first.get(column, ONE) for column in columns.tolist()], np.int64)
        # With two values the integer says it by itself, and with one there is nothing to say.
        moved, count = Poly.of(columns[row]) - low[row], counts[row]
        taken = (moved * np.where(place, 1.0, -1.0)).only(count == 2)
        taken += Poly.constant(np.ones(len(row))).only((count < 3) & (place == 0))
        taken += Poly.of(np.where(count > 2, first[row] + place, ONE)).only(count > 2)
        return row, values.constants()[row] + slopes[row] * (low[row] + place), taken

    def _add(self, model: GroundModel, columns: Ints) -> None:
        columns = columns[[column not in self._first for column in columns.tolist()]]
        low, size = model.lower[columns], len(columns)
        counts = (model.upper[columns] - low).astype(np.int64) + 1
        self._first.update(
            zip(columns.tolist(), (model.columns + np.cumsum(counts) - counts).tolist(), strict=True)
        )
        owner, place = runs(np.zeros(size, np.int64), counts)
        taken = model.add_binaries(Origin("value", NAME, about=columns[owner, None]), len(owner))
        steps = (taken * place.astype(float)).into(owner, size)
        model.add_rows(Origin("values", NAME, about=columns[:, None]), steps + low - Poly.of(columns), "==")
        model.add_rows(Origin("one_value", NAME, about=columns[:, None]), taken.into(owner, size) - 1, "==")
