"""Keep a record of what the passes do about nonlinear terms, for `cap explain`."""

import numpy as np

from ...base.arrays import Ints, unique
from ...ir.model import GroundModel, Treatment, sections_of


def record(model: GroundModel, terms: str, how: str, rows: Ints) -> None:
    """Of terms in these rows, or in the objective."""
    _, first, counts = np.unique(sections_of(model.row_sections, rows), return_index=True, return_counts=True)
    for row, count in zip(rows[first].tolist(), counts.tolist(), strict=True):
        model.treatments.append(Treatment(terms, count, how, model.row_span(row)))


def record_at(model: GroundModel, how: str, columns: Ints) -> None:
    """Of the terms that these columns stand for."""
    places = sections_of(model.column_sections, columns)
    for place in unique(places).tolist():
        section, own = model.column_sections[place], columns[places == place]
        if (needs := section.origin.needs) is not None:
            record(model, section.name, how, needs[own - section.start])
        else:
            model.treatments.append(Treatment(section.name, len(own), how, model.column_span(int(own[0]))))
