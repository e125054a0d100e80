"""A continuous convex QP, on HiGHS's active set solver. Its bound is that of its tangent plane there."""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, tril

from ...compiler.base.arrays import Bools, Floats, entry_rows, mask_of
from ...compiler.base.tolerances import ROUNDING, SAME
from ...compiler.ir.nonlinear import Nonlinear
from ...compiler.ir.problem import Problem
from .first_order import dual_bound
from .highs import pass_problem, run
from .job import Outcome
from .scaling import cost_unit

# A product of matrices with at most this many cells is quicker dense.
_DENSE = 4_000_000


def is_quadratic(problem: Problem, terms: Nonlinear) -> bool:
    """Whether only its cost is not linear, by convex squares. It must not have their envelopes."""
    is_held = mask_of(np.append(problem.matrix.indices, terms.left), problem.columns)[terms.result]
    return bool((terms.is_square & ~is_held & (problem.cost[terms.result] >= 0)).all())


def solve_quadratic(
    problem: Problem, terms: Nonlinear, box: tuple[Floats, Floats], seconds: float
) -> Outcome:
    """`box` holds every solution, and may be narrower than the bounds."""
    weights = np.bincount(terms.left, problem.cost[terms.result] * terms.outer, problem.columns)
    is_result = mask_of(terms.result, problem.columns)
    kept, is_stated, moves, origin = _without_bases(problem, weights > 0, is_result)
    scaled = (diags_array(np.sqrt(2 * weights)) @ moves).tocsr()
    dense = scaled.toarray() if np.prod(scaled.shape) <= _DENSE else scaled
    hessian, cost = csr_array(dense.T @ dense), problem.cost * ~is_result
    linear = replace(
        problem.relaxed().part(np.flatnonzero(is_stated), kept), cost=moves.T @ (cost + 2 * weights * origin)
    )
    unit = cost_unit(
        np.append(linear.cost * (abs(linear.cost) > SAME * hessian.diagonal()), hessian.diagonal())
    )

    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in ("output_flag", False), ("threads", 1), ("time_limit", max(seconds, 0.0)):
        highs.setOptionValue(name, value)
    # It has been seen to cycle.
    highs.setOptionValue("qp_iteration_limit", 100 + 20 * (linear.rows + linear.columns))
    highs.setOptionValue("qp_regularization_value", ROUNDING)
    pass_problem(highs, replace(linear, cost=linear.cost / unit))
    half = tril(hessian / unit, format="csc")
    highs.passHessian(
        len(kept), half.nnz, int(highspy.HessianFormat.kTriangular), half.indptr, half.indices, half.data
    )
    run(highs)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return Outcome("failed")
    solution = highs.getSolution()
    values = np.array(solution.col_value).clip(linear.lower, linear.upper)
    x, slope = terms.make_true(origin + moves @ values), linear.cost + hessian @ values
    tangent = replace(linear, cost=slope, offset=problem.value(x) - slope @ values)
    return Outcome(
        "optimal", x, dual_bound(tangent, unit * np.array(solution.row_dual), box[0][kept], box[1][kept])
    )


def _without_bases(
    problem: Problem, is_base: Bools, is_result: Bools
) -> tuple[Any, Bools, csr_array, Floats]:
    """Put back what the compiler gave a column only to square it: x = origin + moves @ x[kept].

    With those come the rows that are left.
    """
    matrix, row = problem.matrix, entry_rows(problem.matrix)
    is_lone = is_base & np.isinf(problem.lower) & np.isinf(problem.upper)
    is_lone &= np.bincount(matrix.indices, minlength=problem.columns) == 1
    at = np.flatnonzero(is_lone[matrix.indices] & (problem.row_lower == problem.row_upper)[row])
    at = at[np.unique(row[at], return_index=True)[1]]
    bases, rows = matrix.indices[at], row[at]
    kept = np.flatnonzero(~is_result & ~mask_of(bases, problem.columns))
    solved = csr_array((1 / matrix.data[at], (bases, rows)), (problem.columns, problem.rows))
    moves = (eye_array(problem.columns, format="csr") - solved @ matrix)[:, kept]
    origin = np.zeros(problem.columns)
    origin[bases] = problem.row_upper[rows] / matrix.data[at]
    return kept, ~mask_of(rows, problem.rows), moves, origin
