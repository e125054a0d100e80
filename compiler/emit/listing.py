"""A linear model in the shape that every reader of LP and MPS files takes in the same way."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from ..ir.model import GroundModel
from ..ir.problem import Problem
from .names import CONSTANT, Names, legal, readable_names


@dataclass(frozen=True)
class Listing:
    """`problem` has the spec's own costs, whichever the sense, and no constant."""

    title: str
    problem: Problem
    maximize: bool
    objective: str
    columns: Names
    rows: Names

    @classmethod
    def of(cls, model: GroundModel, names: bool) -> "Listing":
        problem = replace(Problem.of(model), cost=model.cost, offset=0.0)
        if names:
            objective, columns, rows = readable_names(model)
        else:
            objective, columns, rows = "objective", _numbered("x", model.columns), _numbered("c", model.rows)
        if model.offset or not model.rows or not model.columns:
            problem = problem.with_columns(np.ones(1), np.ones(1))
            problem.cost[-1] = model.offset
            columns = np.append(columns, CONSTANT)
        if not model.rows:
            problem = problem.with_rows(csr_array(([1.0], ([0], [model.columns]))), 1, 1)
            rows = np.append(rows, CONSTANT)
        return cls(legal(model.program.name), problem, model.sign < 0, objective, columns, rows)


def _numbered(letter: str, count: int) -> Names:
    return np.array([f"{letter}{number}" for number in range(count)], object)
