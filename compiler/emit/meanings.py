"""Read an expression over linopy's labels as a polynomial in the declared variables.

A product's column is the product of its factors, and a column that one equation defines is what that says.
Any other generated column has no meaning apart from its reformulation.
"""

import numpy as np

from ...spec.diagnostics import CapError, error
from ..base.arrays import Bools, Ints, mask_of
from ..ir.model import GroundModel
from ..ir.polynomial import ONE, Poly, Terms, falling
from .contents import Contents
from .labelling import named
from .names import CONSTANT


class Meanings:
    """Columns are numbered as in the model that was emitted, and those added to it come after."""

    def __init__(self, model: GroundModel, emitted: Contents, now: Contents) -> None:
        self._model = model
        self.starts = {name: section.start for name, (section,) in named(model.column_sections).items()}
        size, variables = model.columns, [*emitted.variables.items(), *now.variables.items()]
        self._column = np.full(max((each.labels.max(initial=0) for _, each in variables), default=0) + 3, -2)
        self._column[ONE] = ONE
        for name, each in variables:
            if name not in self.starts and not (name == CONSTANT and name in emitted.variables):
                self.starts[name], size = size, size + len(each.labels)
            self._column[each.labels] = (
                self.starts[name] + np.arange(len(each.labels)) if name in self.starts else ONE
            )
        self.columns = size
        generated = (section.numbers for section in model.column_sections if section.origin.rewrite)
        self._is_generated: Bools = mask_of(np.concatenate([np.empty(0, np.int64), *generated]), size)

    def numbered(self, poly: Poly, name: str) -> Poly:
        """Over the columns, from over the labels."""
        terms = Terms.join(poly.chunks, width=1)
        factors = falling(self._column[terms.factors.clip(max=len(self._column) - 2)])
        if (factors < ONE).any():
            raise error(f"{name} holds a variable that is not in the linopy model", cure="build it again")
        return Poly.from_padded(poly.size, Terms(terms.row, terms.coefficient, factors))

    def generated_terms(self, poly: Poly) -> Ints:
        """How many each row has."""
        chunks = (each.take(np.asarray(self._is_generated[each.factors].any(axis=1))) for each in poly.chunks)
        return Poly(poly.size, chunks).term_counts()

    def declared(self, poly: Poly, name: str) -> Poly:
        """With its meaning in place of each generated column."""
        meanings = self._meanings() if self.generated_terms(poly).any() else Poly(0)
        while self.generated_terms(poly).any():
            parts = []
            for terms in poly.merged():
                if (lost := terms.factors[~meanings.present()[terms.factors]]).size:
                    raise generated_part(self._model, f"{name} holds", int(lost[0]), is_row=False)
                product = Poly.constant(terms.coefficient)
                for factor in terms.factors.T:
                    product = product.times(meanings.take(factor))
                parts.append(product.into(terms.row, poly.size))
            poly = Poly.total(poly.size, parts).combined()
        return poly

    def _meanings(self) -> Poly:
        model, size = self._model, self.columns
        parts = [Poly.of(np.arange(size)).only(~self._is_generated)]
        for table in model.monomials:
            parts.append(
                Poly.from_padded(size, Terms(table[:, 0], np.ones(len(table)), falling(table[:, 1:])))
            )
        equations = {rows.origin: rows for rows in model.row_sections if rows.sense == "=="}
        for section in model.column_sections:
            if rows := equations.get(section.origin):
                matrix = model.matrix()[rows.where]
                body = Poly.from_matrix(matrix) - model.row_upper[rows.where]
                solved = Poly.of(section.numbers) - body * (1 / matrix[:, section.where].diagonal())
                parts.append(solved.combined().into(section.numbers, size))
        return Poly.total(size, parts)


def generated_part(model: GroundModel, what: str, number: int, is_row: bool) -> CapError:
    """The refusal of a change that reaches into a reformulation, by its row or its column."""
    sections = named(model.row_sections if is_row else model.column_sections)
    name, (section,) = next(
        item for item in sections.items() if number in range(item[1][0].start, item[1][0].where.stop)
    )
    return error(
        f"{what} `{name}`, which is part of a reformulation ({section.origin.rewrite})",
        (model.row_span if is_row else model.column_span)(number),
        "make the change in terms of the spec's own variables and constraints, and the rest is derived again",
    )
