"""What must hold between a generated spec and its linear model. Each check raises AssertionError."""

import math
from random import Random

import highspy
import numpy as np

from caplang.compiler.emit.compiled import Compiled
from caplang.compiler.ir.polynomial import ONE
from caplang.compiler.ir.problem import Problem
from caplang.compiler.reformulate.enclosure import CHORDS
from caplang.runtime.results.verification import verify
from support.generated_specs import arrays_of, exact_highs, keys_of, plan_of


class Solver:
    """HiGHS on a linear model, with none of the runtime in between."""

    def __init__(self, model, relax=False):
        self.problem = problem = Problem.of(model)
        self.highs = highs = exact_highs()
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
    # Chords hold a convex term from one side only.
    exact = exact and all(section.origin.rewrite != CHORDS for section in model.row_sections)
    for plan, objective in case.trials:
        declared = np.array([plan[key] for key in keys], float)
        cost = math.inf if objective is None else model.sign * objective
        least = solver.least(declared)
        assert close(least, cost) or (model.nonlinear is not None and least < cost), (plan, least, cost)
        if exact and cost < math.inf and model.nonlinear is None:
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
        objective = case.interpreter.objective(plan)
        assert close(verdict.objective, objective) or not (verdict.passed or math.isfinite(objective)), plan


def check_emission(model):
    """linopy gets the same model, and gives it back to the last digit."""
    compiled = Compiled(model)
    emitted, sent, read = compiled.linopy, Problem.of(model), Problem.of(compiled.read())
    assert np.array_equal(sent.matrix.toarray(), read.matrix.toarray())
    for name in ("row_lower", "row_upper", "lower", "upper", "integer", "cost", "offset"):
        assert np.array_equal(getattr(sent, name), getattr(read, name)), name
    given, count = emitted.matrices, model.columns
    assert np.array_equal(given.lb[:count], model.lower)
    assert np.array_equal(given.ub[:count], model.upper)
    assert np.array_equal(given.vtypes[:count] != "C", model.integer)
    assert np.array_equal(given.c[:count], model.cost)
    assert given.c[count:].sum() == model.offset
    assert emitted.sense == ("min" if model.sign > 0 else "max")
    if model.rows:
        matrix = given.A.toarray()
        theirs = zip(
            map(tuple, matrix[:, :count]), given.sense, given.b - matrix[:, count:].sum(axis=1), strict=True
        )
        senses = [model.row_section(row).sense[0] for row in range(model.rows)]
        sides = np.where(np.isfinite(model.row_upper), model.row_upper, model.row_lower)
        ours = zip(map(tuple, model.matrix().toarray()), senses, sides, strict=True)
        for mine, other in zip(sorted(ours), sorted(theirs), strict=True):
            assert mine[:2] == other[:2]
            assert close(mine[2], other[2])


def check_same_digits(model, other):
    """Units that are powers of two change the exponents of a linear model, and nothing else."""
    one, two = Problem.of(model), Problem.of(other)
    assert one.matrix.shape == two.matrix.shape
    assert np.array_equal(one.integer, two.integer)
    for name in ("matrix", "row_lower", "row_upper", "lower", "upper", "cost"):
        parts = (each.matrix.toarray() if name == "matrix" else getattr(each, name) for each in (one, two))
        assert np.array_equal(*(np.frexp(part)[0] for part in parts)), name


def check_true_products(case, model):
    """Without a solver, for numbers that no solver holds: each plan, with its true products, is admitted.

    Unless continuous variables are multiplied, no product may then take another value.
    """
    problem, keys = Problem.of(model), keys_of(model)
    matrix = np.vstack([problem.matrix.toarray(), np.eye(problem.columns), np.eye(problem.columns)])
    lower = np.concatenate([problem.row_lower, problem.lower, model.inferred.lower])
    upper = np.concatenate([problem.row_upper, problem.upper, model.inferred.upper])
    products = [row for part in model.monomials for row in part]

    def broken(x):
        """The rows and bounds that `x` misses by more than its last digits. An unknown value misses none."""
        terms = np.where(matrix != 0, matrix * x, 0)
        activity, noise = terms.sum(axis=1), 1e-14 * abs(terms).sum(axis=1) + 1e-9
        return np.flatnonzero((activity > upper + noise) | (activity < lower - noise))

    for plan in (plan for plan, objective in case.trials if objective is not None):
        x = np.append([plan[key] for key in keys], np.full(problem.columns - len(keys), np.nan))
        for product, *factors in products:
            x[product] = math.prod(x[factor] for factor in factors if factor != ONE)
        assert not broken(x).size, (plan, broken(x))
        has_chords = any(section.origin.rewrite == CHORDS for section in model.row_sections)
        if model.nonlinear is None and not has_chords and not np.isnan(x).any():
            for product, *_ in products:
                step = 0.01 * (np.arange(len(x)) == product)
                assert broken(x + step).size and broken(x - step).size, (plan, model.column_name(product))
