"""Rows and polynomials of a model as text."""

import numpy as np

from ..base.arrays import Ints, distinct
from ..ir.model import FIRST_SUM, OBJECTIVE, GroundModel
from ..ir.polynomial import ONE, Poly, Terms
from .wording import number, wrapped

_MOST_TERMS = 12


def terms_of(model: GroundModel, row: int) -> Terms:
    """Of a row, or of the objective with its constant. Linear terms come first."""
    if row == OBJECTIVE:
        columns = np.append(np.flatnonzero(model.cost), ONE)
        coefficients = np.append(model.cost[columns[:-1]], model.offset)
    else:
        matrix = model.matrix()
        own = slice(matrix.indptr[row], matrix.indptr[row + 1])
        columns, coefficients = matrix.indices[own].astype(np.int64), matrix.data[own]
    linear = Terms(np.full(len(columns), row), coefficients, columns[:, None])
    products = Terms.join([chunk.take(chunk.row == row) for chunk in model.products], width=1).combined()
    terms = Terms.join([linear, products])
    return terms.take(terms.coefficient != 0)


class Notation:
    """Generated columns are `$1`, `$2` and so on, in the order in which they are first shown."""

    def __init__(self, everything: bool) -> None:
        self.everything = everything
        self.aliases: dict[int, str] = {}

    def column(self, model: GroundModel, column: int) -> str:
        if column >= FIRST_SUM:
            parts = Poly.stack(model.sums).take(np.array([column - FIRST_SUM]))
            return f"({' '.join(self.pieces(model, parts.of_degree(1), most=3))})"
        if not model.column_section(column).origin.rewrite:
            return model.column_name(column)
        return self.aliases.setdefault(column, f"${len(self.aliases) + 1}")

    def pieces(self, model: GroundModel, terms: Terms, most: int = _MOST_TERMS) -> list[str]:
        shown = (
            np.arange(len(terms)) if self.everything or len(terms) <= most else _sample(model, terms, most)
        )
        pieces: list[str] = []
        for coefficient, factors in zip(terms.coefficient[shown], terms.factors[shown], strict=True):
            names = [self.column(model, int(factor)) for factor in np.sort(factors) if factor != ONE]
            scale = [] if names and abs(coefficient) == 1 else [number(abs(coefficient))]
            sign = ("- " if pieces else "-") if coefficient < 0 else ("+ " if pieces else "")
            pieces.append(sign + " * ".join(scale + names))
        if hidden := len(terms) - len(shown):
            pieces.append(f"+ ... ({hidden:,} more)")
        return pieces or ["0"]

    def row(self, model: GroundModel, row: int, indent: int = 2, label: str = "") -> list[str]:
        pieces = self.pieces(model, terms_of(model, row))
        if row != OBJECTIVE:
            sense = model.row_section(row).sense
            side = model.row_lower[row] if sense == ">=" else model.row_upper[row]
            pieces.append(f"{sense} {number(side)}")
        return wrapped([label, *pieces] if label else pieces, indent)


def _sample(model: GroundModel, terms: Terms, most: int) -> Ints:
    """Some terms of each kind, rather than all of the first."""
    kinds = np.full(model.columns + 1, -1)
    for section in model.column_sections:
        about = section.origin.about
        kinds[section.where] = section.start + (
            0 if about is None else (about != ONE).sum(axis=1) * model.columns
        )
    _, kind = distinct(list(kinds[terms.factors.clip(max=model.columns)].T), len(terms))
    order = np.argsort(kind, kind="stable")
    rank = np.empty(len(terms), np.int64)
    rank[order] = np.arange(len(terms)) - np.searchsorted(kind[order], kind[order])
    return np.sort(np.argsort(rank, kind="stable")[:most])
