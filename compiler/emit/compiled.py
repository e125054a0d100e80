"""The compiler's output and the runtime's input: a linopy model, and beside it what linopy cannot hold."""

import copy
from dataclasses import dataclass

import linopy
import numpy as np
from scipy.sparse import csr_array, vstack

from ...spec.program import Program
from ..base.arrays import Floats, Ints
from ..ir.model import GroundModel, Section
from ..pipeline import bind, compile_model
from .amendments import Amendment
from .builder import build
from .contents import Contents, objective_terms
from .labelling import contents_of, in_order, named, parts_of
from .names import CONSTANT

_NONE = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class _Reading:
    """`rows` has, for a constraint of `model`, the entry and the label of each of its rows in linopy."""

    contents: Contents
    model: GroundModel
    rows: dict[str, tuple[Ints, Ints]] | None = None


class Compiled:
    """linopy has the numbers. Origins, continuous products and strategies stay in a model without any."""

    def __init__(self, model: GroundModel, given: linopy.Model | None = None) -> None:
        self._emitted = contents_of(model) if given is None else Contents(objective_terms(np.empty(0), _NONE))
        self.linopy = build(self._emitted) if given is None else given
        self._beside = _without_numbers(model)
        self._last: _Reading | None = None

    @classmethod
    def of(cls, given: linopy.Model) -> "Compiled":
        """Any linopy model, as so many additions to an empty spec."""
        return cls(GroundModel(bind(Program("linopy"), None)), given=given)

    def read(self) -> GroundModel:
        """The linear model that linopy holds now. After a change, every reformulation is derived again."""
        now = Contents.of(self.linopy, self._emitted)
        if self._last is None or not now.is_like(self._last.contents):
            if now.is_like(self._emitted):
                self._last = _Reading(now, self._assembled(now))
            else:
                amendment = Amendment(self._assembled(self._emitted), self._emitted, now)
                self._last = _Reading(
                    now, compile_model(amendment.catalog, self._beside.form), amendment.rows
                )
        return self._last.model

    def answer(self, ending: str, objective: float | None, x: Floats | None, duals: Floats | None) -> None:
        """Tell linopy how the last reading was solved. The values are for that model's columns and rows."""
        target, reading = self.linopy, self._last
        assert reading is not None
        target.status, target.termination_condition = "warning" if x is None else "ok", ending
        target.objective._value = objective
        if x is None:
            target.variables.reset_solution()
        else:
            values = {name: x[each.where] for name, each in self._sections(reading).items()}
            for name, columns in reading.contents.variables.items():
                variable, cells = target.variables[name], np.full(columns.grid.shape, np.nan)
                cells.flat[columns.cells] = values.get(name, 1 if name == CONSTANT else np.nan)
                variable._data = variable.data.assign(solution=(columns.grid.dims, cells))
        if duals is None:
            target.constraints.reset_dual()
        else:
            by_label = self._by_label(reading, duals)
            for _, constraint in target.constraints.items():
                constraint.dual = (labels := constraint.labels).copy(data=by_label[labels.values])

    def _assembled(self, contents: Contents) -> GroundModel:
        """From contents with the variables and constraints that were emitted."""
        model = copy.copy(self._beside)
        variables, constraints = contents.variables.values(), contents.constraints.values()
        labels = np.concatenate([_NONE, *(each.labels for each in variables)])
        column = np.zeros(labels.max(initial=0) + 1, np.int32)
        column[labels] = np.arange(len(labels))
        model.lower = np.concatenate([[], *(each.lower for each in variables)])[: model.columns]
        model.upper = np.concatenate([[], *(each.upper for each in variables)])[: len(model.lower)]
        costs = np.zeros(model.columns + 1)
        costs[column[contents.objective.factors[:, 0]]] = contents.objective.coefficient
        model.cost, model.offset = costs[:-1], float(costs[-1])
        if not constraints:
            model.set_matrix(csr_array((0, model.columns)))
            return model
        matrix = vstack([each.matrix for each in constraints], format="csr")
        indices = column[matrix.indices] if len(column) > len(labels) else matrix.indices
        matrix = csr_array((matrix.data, indices, matrix.indptr), (model.rows, len(labels)))
        side = np.concatenate([each.side for each in constraints])
        if CONSTANT in contents.variables:
            side -= matrix @ (np.arange(len(labels)) == model.columns)
            matrix.resize(model.rows, model.columns)
        rows = np.concatenate([in_order(sections)[0] for sections in named(model.row_sections).values()])
        signs = np.concatenate([each.signs.astype("U1") for each in constraints])
        lower, upper = np.where(signs == "<", -np.inf, side), np.where(signs == ">", np.inf, side)
        if not (np.diff(rows) == 1).all():
            order = np.argsort(rows, kind="stable")
            matrix, lower, upper = matrix[order], lower[order], upper[order]
        model.row_lower, model.row_upper = lower, upper
        model.set_matrix(matrix)
        return model

    def _sections(self, reading: _Reading) -> dict[str, Section]:
        """The columns that stand for each of linopy's variables, where a new derivation still has them."""
        before, now = self._beside, reading.model
        emitted, found = named(before.column_sections), {}
        number = np.append(np.full(now.columns, -2), -1)
        for name, (section,) in named(now.column_sections).items():
            old = emitted.get(name, [None])[0]
            if not section.origin.rewrite or (old and _is_alike(old, section, number)):
                found[name] = section
                number[section.where] = old.numbers if old else -2
        return found

    def _by_label(self, reading: _Reading, duals: Floats) -> Floats:
        # The last place is for the cells that have no row.
        by_label = np.full(self.linopy._cCounter + 1, np.nan)
        sections = named(reading.model.row_sections)
        if reading.rows is None:
            for name, rows in reading.contents.constraints.items():
                by_label[rows.start + rows.cells] = duals[in_order(sections[name])[0]]
        for name, (entries, labels) in (reading.rows or {}).items():
            # A row that always holds has been left out.
            by_label[labels] = 0
            if name in sections:
                numbers, own = in_order(sections[name])
                by_label[labels[np.searchsorted(entries, own) + parts_of(own)]] = duals[numbers]
        return by_label


def _without_numbers(model: GroundModel) -> GroundModel:
    """It keeps its size. The runtime needs inferred bounds only for continuous products."""
    bare = copy.copy(model)
    bare.set_matrix(csr_array((0, 0)))
    bare.lower = bare.upper = bare.cost = np.broadcast_to(np.nan, model.columns)
    bare.row_lower = bare.row_upper = bare.row_rounding = np.broadcast_to(np.nan, model.rows)
    bare.inferred = model.inferred if model.nonlinear else None
    return bare


def _is_alike(old: Section, new: Section, number: Ints) -> bool:
    """Whether generated columns mean the same, given the old `number` of each column before them."""
    if old.size != new.size or old.origin.span != new.origin.span:
        return False
    if old.origin.about is None or new.origin.about is None:
        one, other = (
            [part.codes for part in each.origin.keys.parts] if each.origin.keys else [] for each in (old, new)
        )
        return np.array_equal(one, other)
    return np.array_equal(old.origin.about, number[new.origin.about])
