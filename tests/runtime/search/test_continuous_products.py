import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from caplang.compiler.ground.grounding import ground
from caplang.compiler.ir.polynomial import ONE, Terms
from caplang.compiler.ir.problem import Problem
from caplang.compiler.pipeline import bind
from caplang.compiler.reformulate import distribution, passes
from caplang.compiler.reformulate.parts.context import Context
from caplang.runtime.search.masks import Mask
from caplang.runtime.search.nonlinear.refinement import Refinement
from caplang.runtime.search.stages import StageLimits
from caplang.runtime.solvers.job import Job
from caplang.runtime.solvers.session import Session
from caplang.runtime.solving import Options, solve
from support.generated_specs import arrays_of, specs
from support.generated_specs_kept import PARTIAL_STARTS
from support.solving import model_of, solved

seeded = settings(max_examples=20, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
bilinear = specs(bilinear=True).filter(lambda case: case.compile().nonlinear is not None)


@pytest.fixture(autouse=True)
def squares_come_early(monkeypatch, request):
    if "every_envelope" in request.node.name or "refining" in request.node.name:
        monkeypatch.setattr("caplang.runtime.search.nonlinear.piecewise_mccormick._STUBBORN", 2)


def refinements(model, seed, count):
    """The linear model under ever finer pieces, cut at random points."""
    random, box = np.random.default_rng(seed), model.inferred
    pieces = Refinement(Problem.of(model), model.nonlinear, box.lower, box.upper)
    for _ in range(count):
        yield pieces, (problem := pieces.extend(Problem.of(model)))
        x = random.uniform(-2, 2, problem.columns)
        x[: model.columns] = random.uniform(box.lower.clip(-99, 99), box.upper.clip(-99, 99))
        pieces.refine(x)


@seeded
@given(bilinear, st.integers(0, 99))
@pytest.mark.slow
def test_every_envelope_contains_every_true_point(case, seed):
    model = case.compile()
    true_plans = [plan for plan, objective in case.trials if objective is not None][:4]
    for pieces, problem in refinements(model, seed, 3):
        for plan in true_plans:
            x, pairs = np.zeros(problem.columns), model.nonlinear
            declared = np.concatenate(list(arrays_of(model, plan).values()))
            x[: len(declared)] = declared
            # A factor may be a sum, whose column follows from the declared ones.
            x = Session().solve(Job(problem.holding(np.arange(len(declared)), x))).x
            pairs.make_true(x)
            held = np.append(np.arange(len(declared)), pairs.result)
            outcome = Session().solve(Job(problem.holding(held, x)))
            assert outcome.status == "optimal"
            assert problem.violation(pieces.point(outcome.x[: model.columns])) < 1e-5


@seeded
@given(bilinear, st.integers(0, 99))
@pytest.mark.slow
def test_refining_never_weakens_the_bound(case, seed):
    bounds = [Session().solve(Job(problem)).bound for _, problem in refinements(case.compile(), seed, 4)]
    assert np.isfinite(bounds).all()
    assert (np.diff(bounds) >= -1e-5 * (1 + np.abs(bounds[1:]))).all()


def optimum_by_scip(case):
    scip = pytest.importorskip("pyscipopt")
    model, solver = ground(bind(case.program, case.data)), scip.Model()
    passes.run([distribution], Context(model, tight=False))
    solver.hideOutput()
    bounds = zip(model.lower, model.upper, model.integer, strict=True)
    x = [
        solver.addVar(lb=max(low, -1e20), ub=min(high, 1e20), vtype="I" if whole else "C")
        for low, high, whole in bounds
    ]
    rows = [
        scip.quicksum(a * v for a, v in zip(row, x, strict=True))
        for row in (*model.matrix().toarray(), model.cost)
    ]
    products = Terms.join(model.products)
    for row, coefficient, factors in zip(products.row, products.coefficient, products.factors, strict=True):
        rows[row] += coefficient * scip.quickprod(x[factor] for factor in factors if factor != ONE)
    for row, low, high in zip(rows, model.row_lower, model.row_upper, strict=False):
        solver.addCons(max(low, -1e20) <= (row <= min(high, 1e20)))
    objective = solver.addVar(lb=None)
    solver.addCons(objective >= model.sign * rows[-1])
    solver.setObjective(objective)
    solver.optimize()
    assert solver.getStatus() == "optimal"
    return model.sign * solver.getObjVal() + model.offset


@seeded
@given(bilinear)
@example(PARTIAL_STARTS[0])
@example(PARTIAL_STARTS[1])
def test_the_optimum_lies_between_plan_and_bound(case):
    model, optimum = case.compile(), optimum_by_scip(case)
    stages = [("refine", Mask.free(model), StageLimits(stall=1))]
    result = solve(model, Options(stages, start=arrays_of(model, case.witness)))
    slack = 1e-4 * (1 + abs(optimum))
    assert model.sign * optimum <= model.sign * result.objective + slack
    assert model.sign * result.bound - slack <= model.sign * optimum
    assert result.max_violation <= 1e-6


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("var x >= 0 <= 10  minimize f: x  constraint root: x * x == 2", 2**0.5),
        (
            "var x >= 0  var y >= 0  minimize f: x  constraint a: x * y == 1  constraint b: x + y == 3",
            0.381966,
        ),
        ("var x >= -2 <= 2  minimize f: x ** 4 - 3 * x ** 2 + x", -3.513905),
        ("var x >= 0  var y >= 0  var z >= 0  maximize f: x * y * z  constraint c: x + y + z <= 6", 8),
    ],
)
def test_plans_are_true_where_no_factor_can_just_be_fixed(text, optimum):
    result = solved(text, gap=1e-4)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-4))


def test_a_squared_sum_stays_one_convex_square():
    model = model_of("var x >= 0 <= 9  var y >= 0 <= 9  minimize f: (x + y - 3) ** 2 + (x - 2 * y) ** 2 + 1")
    assert (model._model.nonlinear.left == model._model.nonlinear.right).all()
    assert model.solve(gap=1e-5)["x"] == pytest.approx(2, abs=0.01)


def test_a_stubborn_product_beside_an_integer_is_settled_by_squares():
    spec = "var x >= 0  var y >= 0  var z >= 0  var n binary  maximize f: x * y * z - 9 * n"
    result = solved(spec + "  constraint c: x + y + z <= 6 + n", gap=0.02)
    assert (result.status, result.objective) == ("optimal", pytest.approx(8, rel=0.02))


def test_infeasibility_that_only_refinement_shows():
    model = model_of(
        "var x >= 0  var y >= 0  minimize f: x  constraint a: x * y >= 1.1  constraint b: x + y <= 2"
    )
    assert model.is_relaxation
    assert model.solve().status == "infeasible"
