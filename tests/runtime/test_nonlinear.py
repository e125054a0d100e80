"""Quotients, curves, convex forms and long products reach their known optima, and claim no more."""

import math
import re
from pathlib import Path

import pytest

import caplang
from caplang.runtime.solvers import quadratic
from support.solving import model_of, solved

CASES = sorted(Path(__file__).with_name("nonlinear").glob("*.cap"))


@pytest.fixture(params=["highs", "scip"])
def solver(request):
    if request.param == "scip":
        pytest.importorskip("pyscipopt")
    return request.param


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_each_case_reaches_the_optimum_on_its_first_line(path, solver):
    wanted = float(re.match(r"# want: (\S+)", path.read_text())[1])
    result = caplang.load(path).compile().solve(gap=1e-4, jobs=1, solver=solver, time_limit=20)
    assert (result.status, result.notes) == ("optimal", ())
    assert result.objective == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("var x minimize v: (x - 3) ** 2", 0),
        ("var x minimize v: (x - 3) ** 2 - 1000 * x", -253_000),
        ("var x minimize v: (x - 3) ** 4 + x", 3 - 0.75 * 0.25 ** (1 / 3)),
        ("var n integer minimize v: (n - 2.6) ** 2", 0.16),
        ("var n integer var m integer minimize v: n ** 2 + n * m + m ** 2 - 7.7 * n", -19.5),
        ("var x minimize v: exp(x) - 5000 * x", 5000 - 5000 * math.log(5000)),
        ("var x minimize v: exp(x ** 2) + exp(-x) / 1e9", 1),
        ("var x var y minimize v: max(x ** 2, (y - 1) ** 2) + (x - y - 3) ** 2", 3.2),
        ("var x >= 0 maximize v: sqrt(x) - x / 100", 25),
        ("var x >= 0.001 maximize v: log(x) - x / 50", math.log(50) - 1),
        ("var x >= 1 minimize v: 240000 / x + 1.5 * x", 1200),
        ("var x <= -1 minimize v: -8 / x - 2 * x", 8),
        ("var x >= 0 <= 9 minimize v: x / (10 - x) - x", -((10**0.5 - 1) ** 2)),
        ("var x var y >= 1 minimize v: x ** 2 / y + y constraint k: x >= 6", 12),
        ("var x var y minimize v: sqrt((x - 3) ** 2 + y ** 2) + sqrt(x ** 2 + (y - 4) ** 2)", 5),
        ("var x var y minimize v: 3 * sqrt(x ** 2 + y ** 2) + sqrt((x - 3) ** 2 + (y - 4) ** 2)", 5),
        ("var x var y var r >= 0 minimize v: r - x / 2 constraint k: x ** 2 + y ** 2 + 3 <= r ** 2", 1.5),
        ("var x var y >= -1 <= 2 maximize v: x * y constraint k: x ** 2 - 2 * x <= 3", 6),
        ("var x >= 1 var y >= 1 minimize v: x * y + x constraint k: x + 2 * y >= 9", 5),
        ("var x >= 0 var y >= 0 minimize v: (x - 2) ** 2 + (y - 3) ** 2 constraint k: x * y == 0", 4),
        ("var x >= 0.01 <= 2 minimize v: x * log(x)", -1 / math.e),
        ("var x >= -1.1 <= 1.05 minimize v: x ** 35", -(1.1**35)),
        ("var a binary var b binary maximize v: (3 * a + 8 * b) / (1 + a + 2 * b)", 2.75),
    ],
)
def test_known_optima(text, optimum, solver):
    result = solved(text, gap=1e-5, solver=solver, time_limit=20)
    assert (result.status, result.notes) == ("optimal", ())
    assert result.objective == pytest.approx(optimum, rel=2e-5, abs=1e-5)


@pytest.mark.parametrize("text", ["var x >= 1 maximize v: log(x)", "var x >= 0 maximize v: x ** 0.9"])
def test_what_rises_for_ever_is_never_optimal(text):
    result = solved(text, time_limit=20)
    assert (result.status, result.bound) == ("feasible", None)
    assert "x has no bound" in result.notes[0]


def test_a_ray_beside_a_convex_term_is_unbounded():
    assert solved("var x var y minimize v: x ** 2 - y").status == "unbounded"


@pytest.mark.parametrize(
    "rows",
    [
        "constraint k: x ** 2 + y ** 2 <= 1 constraint m: x + y >= 1.5",
        "constraint k: exp(x) + exp(-x) <= 1.9",
    ],
)
def test_what_only_the_true_terms_rule_out_is_infeasible(rows):
    result = solved(f"var x var y minimize v: x {rows}")
    assert result.status == "infeasible"
    assert "k" in " ".join(result.diagnosis["text"])


def test_a_start_that_is_sound_within_rounding_is_kept():
    text = "var x >= 1 <= 5 var y >= 0 <= 5 minimize v: x + y constraint k: x * y == 1"
    result = solved(text, start={"x": 3, "y": 0.33333332}, gap=1e-4)
    assert (result.status, result.notes) == ("optimal", ())


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("var x >= 0 <= 1e5 minimize v: x ** 3 - 12 * x", -16),
        ("var x >= 0 <= 1e9 minimize v: x ** 3 - 12 * x", -16),
        ("var x >= 1e-9 <= 1e10 maximize v: log(x) - x / 50", math.log(50) - 1),
        ("var x >= 1e-6 minimize v: 2.4e11 / x + 0.015 * x", 120_000),
        ("var x >= 1 <= 1e8 maximize v: (x - 1e4) * 1e12 * x ** -2", 2.5e7),
        ("var x >= 0 maximize v: 1e9 * sqrt(x) - 1e3 * x", 2.5e14),
        ("var x >= 0 <= 700 maximize v: x constraint c: exp(x) <= 1e12", math.log(1e12)),
        ("var x >= 0 var b binary minimize v: x ** 2 - 10 * x + 20 * b constraint c: x <= 1e9 * b", -5),
    ],
)
def test_a_curve_may_span_many_orders_of_magnitude(text, optimum):
    result = solved(text, gap=1e-4, time_limit=20)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-4))


def test_a_convex_qp_goes_to_the_qp_solver_and_needs_no_tree(monkeypatch):
    monkeypatch.setattr("caplang.runtime.search.nonlinear.tree_search.SpatialBranching", None)
    result = solved((CASES[0].with_name("covariance.cap")).read_text(), gap=1e-6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(31 / 30))


def test_a_wrong_answer_of_the_qp_solver_proves_nothing(monkeypatch):
    passed = quadratic.pass_problem
    monkeypatch.setattr(
        quadratic, "pass_problem", lambda highs, lp: passed(highs, lp) and highs.changeColCost(0, -1e3)
    )
    result = solved((CASES[0].with_name("covariance.cap")).read_text(), gap=1e-4)
    assert result.bound <= 31 / 30 + 1e-9
    assert result.objective == pytest.approx(31 / 30, rel=1e-4)


def test_scip_gets_the_terms_themselves_under_a_mask(monkeypatch):
    pytest.importorskip("pyscipopt")
    monkeypatch.setattr("caplang.runtime.search.stages.Refinement", None)
    text = "var x >= 1 <= 9 var n integer >= 1 <= 4 minimize v: n / x + x * n ** 0.5 - 2 * n"
    result = solved(f"{text} strategy default {{ start n = 3 stage s {{ fix n }} }}", solver="scip", gap=1e-6)
    assert (float(result["n"]), result.objective) == (3, pytest.approx(2 * 3**0.75 - 6, rel=1e-4))


def test_a_ratio_that_is_only_reported_costs_nothing(tmp_path):
    text = "set I = 1..2 var x[i in I] >= i - 1 minimize v: x[1] + x[2] expr inverse[i in I] = 4 / x[i]"
    model = model_of(text + " expr root = sqrt(x[1] - 5)")
    assert (model.rows, model.columns, model.is_relaxation) == (0, 2, False)
    result = model.solve(out=tmp_path / "out")
    assert result["inverse"].isnull().values.tolist() == [True, False]
    assert (float(result["inverse"][1]), math.isnan(result["root"])) == (4, True)
    result.save(tmp_path / "plan.xlsx")
    assert model.verify(tmp_path / "out").passed and model.verify(tmp_path / "plan.xlsx").passed


@pytest.mark.parametrize(
    ("row", "sound", "broken"),
    [
        ("sqrt(x) >= 2", 4 - 1e-9, 3.99),
        ("log(x) <= 0", 1 + 1e-9, -1),
        ("6 / x <= 3", 2 - 1e-9, 0),
        ("exp(x) <= 1e9", math.log(1e9) + 1e-9, math.log(1e9) + 1e-4),
        ("1e-9 * x ** 1.5 >= 8e-9", 4 - 1e-9, 3.99),
    ],
)
def test_verification_uses_the_real_function(row, sound, broken):
    model = model_of(f"var x >= 0.5 <= 30 constraint k: {row}")
    assert model.verify({"x": sound}).passed
    assert "k" in [each.entry for each in model.verify({"x": broken}).violations]


def test_the_dual_of_a_ratio_is_for_the_ratio():
    text = (CASES[0].with_name("blend_quality.cap")).read_text()
    text = text.replace("minimize cost:", "var flag binary minimize cost: 1 - flag +")
    steps = (
        "start flag = 0 stage a { fix flag } start flag = abs(dual(octane) - 20) < 1e-6 stage b { fix flag }"
    )
    assert float(solved(f"{text} strategy default {{ {steps} }}")["flag"]) == 1
