"""What must hold between a generated spec and its linear model. Each check raises AssertionError."""

import math
from random import Random

import highspy
import numpy as np

from caplang.compiler.problem import Problem
from caplang.runtime.verification import verify
from support.generated_specs import arrays_of, keys_of, plan_of


class Solver:
    """HiGHS on a linear model, with none of the runtime in between."""

    def __init__(self, model, relax=False):
        self.problem = problem = Problem.of(model)
        self.highs = highs = highspy.Highs()
        options = {"output_flag": False, "mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9, "threads": 1}
        for option, value in (options | {"mip_heuristic_run_feasibility_jump": False}).items():
            highs.setOptionValue(option, value)
        matrix, self._columns = problem.matrix, np.arange(problem.columns, dtype=np.int32)
        highs.addVars(problem.columns, problem.lower, problem.upper)
        sides = problem.row_lower, problem.row_upper
        highs.addRows(problem.rows, *sides, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        self._integer = problem.integer & (not relax)

    def least(self, declared=(), direction=1):
        """The least cost, with the first columns fixed. With direction -1, the greatest."""
        problem, highs, count = self.problem, self.highs, len(declared)
        if (declared < problem.lower[:count]).any() or (declared > problem.upper[:count]).any():
            return math.inf
        lower, upper = np.append(declared, problem.lower[count:]), np.append(declared, problem.upper[count:])
        highs.changeColsBounds(problem.columns, self._columns, lower, upper)
        highs.changeColsIntegrality(
            problem.columns, self._columns, (self._integer & (lower < upper)).astype(np.uint8)
        )
        highs.changeColsCost(problem.columns, self._columns, direction * problem.cost)
        highs.clearSolver()
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return math.inf
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal, highs.getModelStatus()
        self.x = np.array(highs.getSolution().col_value)
        return problem.value(self.x)


def close(a, b):
    return math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-5)


def check_assignments(case, model, exact=True):
    """A plan is feasible in both or in neither, at one objective.

    Unless `exact`, the generated columns may also take values that overstate the cost. Where continuous
    variables are multiplied, the linear model need only admit each plan, at its cost or less.
    """
    solver, keys = Solver(model), keys_of(model)
    for plan, objective in case.trials:
        declared = np.array([plan[key] for key in keys], float)
        cost = math.inf if objective is None else model.sign * objective
        least = solver.least(declared)
        assert close(least, cost) or (model.bilinear is not None and least < cost), (plan, least, cost)
        if exact and cost < math.inf and model.bilinear is None:
            assert close(solver.least(declared, direction=-1), cost), plan


def check_optimum(case, model, known=None):
    """The linear optimum is a plan of the spec, at the same objective."""
    solver = Solver(model)
    optimum = model.sign * solver.least()
    plan = plan_of(model, np.where(model.integer, solver.x.round(), solver.x))
    assert case.interpreter.is_feasible(plan), plan
    assert close(case.interpreter.objective(plan), optimum), plan
    assert known is None or close(optimum, known)


def check_tighter(tight, textbook):
    strong, weak = (Solver(model, relax=True).least() for model in (tight, textbook))
    assert strong >= weak or close(strong, weak), (strong, weak)


def check_verification(case, model):
    for plan in [case.witness, *(plan for plan, _ in Random(0).choices(case.trials, k=4))]:
        verdict = verify(model.catalog, arrays_of(model, plan))
        assert verdict.passed == case.interpreter.is_feasible(plan), plan
        assert close(verdict.objective, case.interpreter.objective(plan)), plan
