"""Hold, in the ground model of one step, what earlier steps have settled."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ....compiler.base.arrays import Bools, Floats, least_by, mask_of
from ....compiler.base.tolerances import FEASIBILITY
from ....compiler.bind.frame import Tuples
from ....compiler.ir.model import FIRST_SUM, OBJECTIVE, GroundModel
from ....compiler.ir.polynomial import ONE, Poly, Terms
from ...results.verification import Verifier
from ...search.masks import variable_values
from .schedule import Schedule


class Conflict(Exception):
    """What is held breaks a row or a bound, whatever else is decided."""


def hold_settled(
    model: GroundModel, schedule: Schedule, current: int, previous: Mapping[str, Floats]
) -> list[str]:
    """Fix the past and the firm decisions at the `previous` plan. Returns the variables that are restated."""
    incidence, own = _Incidence(model), np.full(model.columns, np.inf)
    values, declared = np.full(model.columns, np.nan), np.zeros(model.columns, bool)
    for name, block in model.variables.items():
        own[block.where], values[block.where] = _period(block.origin.keys, schedule.over), previous[name]
    held = own < current
    # An entry of the past that the last window did not have was not used.
    values = np.where(held & np.isnan(values), np.clip(0, model.lower, model.upper), values)
    first_use = _first_use(model, incidence, own, schedule.over)
    for name, lead in (dict.fromkeys(schedule.carried, 0.0) | dict(schedule.leads)).items():
        where = model.variables[name].where
        periods = (
            own[where] if schedule.axes(model.program, model.program.variables[name]) else first_use[where]
        )
        # A decision that no period is seen to use is taken at the first step.
        periods = periods if np.isfinite(periods).any() else np.zeros(len(periods))
        held[where], declared[where] = (periods < current + lead) & ~np.isnan(values[where]), True

    # A variable that is in one row only measures it, and follows it when actual data replaces a forecast.
    _, broken = _judged(model, incidence, np.where(held, values, np.nan))
    in_rows = incidence.row < model.rows
    row, column = incidence.row[in_rows], incidence.column[in_rows]
    restated = mask_of(column[broken[row]], model.columns)
    restated &= held & ~declared & (np.bincount(column, minlength=model.columns) == 1)
    hold(model, np.where(held & ~restated, values, np.nan))
    return [name for name, block in model.variables.items() if restated[block.where].any()]


def hold(model: GroundModel, values: Floats) -> None:
    """Fix each column that has a value, and take out the rows that this leaves nothing to decide in."""
    held = ~np.isnan(values)
    inside = np.where(model.integer, np.round(values), values).clip(model.lower, model.upper)
    verifier = Verifier(model.catalog, variable_values(model, np.nan_to_num(values)))
    misses = np.where(model.integer, abs(inside - values), 0)
    for name, block in model.variables.items():
        misses[block.where] += np.maximum(*verifier.bound_misses(model.program.variables[name]))
    if (strays := np.flatnonzero(held & (misses > FEASIBILITY))).size:
        raise Conflict(f"{model.column_name(int(strays[0]))} cannot stay at {values[strays[0]]:g}")
    settled, broken = _judged(model, _Incidence(model), inside)
    if broken.any():
        raise Conflict(f"what is already decided breaks {model.row_name(int(np.argmax(broken)))}")
    model.lower[held] = model.upper[held] = inside[held]
    # They hold to the tolerance of verification, which a solver's own need not match.
    model.row_lower[settled], model.row_upper[settled] = -np.inf, np.inf


def _judged(model: GroundModel, incidence: "_Incidence", x: Floats) -> tuple[Bools, Bools]:
    """The rows of the entries in which no column is NaN, and those of them that fail verification."""
    is_open = mask_of(incidence.row[np.isnan(x[incidence.column])], incidence.size)[: model.rows]
    # These hold only under a condition, which is the solver's to settle.
    is_open[model.switched_rows] = True
    verifier = Verifier(model.catalog, variable_values(model, np.nan_to_num(x)))
    settled, broken = np.zeros((2, model.rows), bool)
    blocks = defaultdict(list)
    for block in model.row_sections:
        if not block.origin.rewrite:
            blocks[block.name].append(block)
    for name, own in blocks.items():
        rows, entries = (
            np.concatenate(each) for each in zip(*((b.numbers, b.entries) for b in own), strict=True)
        )
        settled[rows] = ~np.isin(entries, entries[is_open[rows]])
        if settled[rows].any():
            misses = verifier.constraint_misses(model.program.constraints[name])
            broken[rows] = settled[rows] & (misses[entries] > FEASIBILITY)
    return settled, broken


class _Incidence:
    """The `row` and the `column` of each factor of a ground model's terms, with the sums opened up.

    The objective's products count as further rows, one each.
    """

    def __init__(self, model: GroundModel) -> None:
        terms = Terms.join([*Poly.from_matrix(model.matrix()).chunks, *model.products], width=1)
        of_term, of_objective = terms.row.copy(), terms.row == OBJECTIVE
        of_term[of_objective] = model.rows + np.arange(of_objective.sum())
        self.size = model.rows + int(of_objective.sum())
        term, position = np.nonzero(terms.factors != ONE)
        row, factor = of_term[term], terms.factors[term, position]
        is_sum = factor >= FIRST_SUM
        parts = Poly.stack(model.sums).take(factor[is_sum] - FIRST_SUM).of_degree(1)
        self.row = np.append(row[~is_sum], row[is_sum][parts.row])
        self.column = np.append(factor[~is_sum], parts.factors[:, 0])


def _period(keys: Tuples | None, over: str) -> Floats:
    """The earliest period among each entry's subscripts, or infinity."""
    codes = [part.codes for part in keys.parts if part.root.name == over] if keys else []
    return np.min(codes, axis=0).astype(float) if codes else np.full(keys.size if keys else 1, np.inf)


def _first_use(model: GroundModel, incidence: _Incidence, own: Floats, over: str) -> Floats:
    """The earliest period of any row that a column is in: the row's own, or else its earliest column's."""
    of_row = least_by(incidence.row, own[incidence.column], incidence.size)
    for block in model.row_sections:
        if np.isfinite(periods := _period(block.origin.keys, over)).any():
            of_row[block.where] = periods[block.entries]
    return least_by(incidence.column, of_row[incidence.row], model.columns)
