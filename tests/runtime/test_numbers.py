"""Verdicts are true at any magnitude."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import caplang
from caplang.runtime.solvers import highs, leaks
from support.families import FAMILIES
from support.solving import model_of, solved

CASES = sorted(Path(__file__).with_name("numbers").glob("*.cap"))
KNAPSACK = """
set I = 1..12
var take[I] binary
maximize worth: sum((10 + i * i % 7) * take[i] for i in I)
constraint fits: sum((3 + i * 5 % 11) * take[i] for i in I) <= 31
"""


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_each_case_reaches_the_optimum_on_its_first_line(path, solver):
    if solver == "scip":
        pytest.importorskip("pyscipopt")
    wanted = float(re.match(r"# want: (\S+)", path.read_text())[1])
    result = caplang.load(path).compile().solve(gap=1e-6, jobs=1, solver=solver)
    assert (result.status, result.notes) == ("optimal", ())
    assert result.objective == pytest.approx(wanted, rel=1e-6, abs=0 if wanted else 1e-6)


@pytest.mark.parametrize("family", ["invariance", "big_m"])
@pytest.mark.parametrize("first", [0, pytest.param(15, marks=pytest.mark.slow)])
def test_units_origins_and_idle_bounds_change_no_answer(family, first):
    for seed in range(first, first + 15):
        FAMILIES[family](seed)


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        ("invariance", 773029728082),
        ("big_m", 773029728337),
        ("invariance", 7004352),
        ("changes", 7000767),
        ("big_m", 8000993),
        ("invariance", 8015188),
        ("invariance", 8016770),
        ("invariance", 8020914),
        ("big_m", 8027929),
        ("big_m", 8030817),
        ("products", 8040894),
        ("big_m", 8041481),
        ("big_m", 8049923),
        ("columns", 559886373949),
        ("sums", 559886361484),
        ("curves", 559886368921),
        ("prices", 147737054837),
        ("big_m", 741508316263),
    ],
)
def test_what_a_soak_run_found(family, seed):
    FAMILIES[family](seed)


@pytest.mark.parametrize("gap", [0, 1e-6, 1e-3, 0.5])
@pytest.mark.parametrize("m", ["1e6", "1e10", "1e14", "1e18"])
def test_a_big_m_costs_no_digits(m, gap):
    result = solved(
        f"""var a >= 0 var b >= 0 var first binary minimize v: a + b
        constraint ab: a + 0.3 <= b + {m} * (1 - first) constraint ba: b + 1 / 3 <= a + {m} * first""",
        gap=gap,
    )
    assert result.status == "optimal"
    assert result.objective in [pytest.approx(best, rel=1e-9) for best in (0.3, 1 / 3)[: 1 + (gap > 0.1)]]


def test_a_switch_that_the_compiler_writes_costs_none_either():
    result = solved(
        "var x >= 0 <= 1e14 var b binary minimize v: 5 * (1 - b) - x constraint c: x <= 0.3 or x <= 0.2"
    )
    assert (result.status, result.objective) == ("optimal", -0.3)


@pytest.mark.parametrize(
    ("text", "status", "objective"),
    [
        ("var x >= 0 <= 1e30 var y >= 0 maximize v: x - y constraint c: x + y >= 3", "optimal", 1e30),
        ("var x >= 0 <= 1e30 var y >= 0 maximize v: y - x constraint c: x + y >= 3", "unbounded", None),
        ("var x >= 0 var b binary maximize v: x - b constraint c: x <= 1e10 * b", "optimal", 1e10 - 1),
        (
            "var x var y >= 1 <= 2 ** 40 maximize v: x - (1 - 2 ** -30) * y constraint c: x <= y",
            "optimal",
            1024,
        ),
        (
            "var n integer >= 0 <= 9 var m binary constraint c: 9999991 * n == 9999990 * m + 2",
            "infeasible",
            None,
        ),
        ("var x minimize v: x constraint c: x >= 1e25", "optimal", 1e25),
        ("var x >= 0 maximize v: 1e-12 * x", "unbounded", None),
        ("var x >= 0 constraint c: 1e-9 * x <= 1e-9 constraint d: 1e-9 * x >= 2e-9", "infeasible", None),
        ("var x >= 0 <= 1e-9 var y >= 0 <= 1e-9 constraint c: x + y >= 3e-9", "infeasible", None),
        ("var n integer >= 0 maximize v: n constraint c: 3 * n <= 1e12", "optimal", 333333333333),
        ("var n integer >= 0 <= 1e6 minimize v: 9e14 * n * n constraint c: n >= 2", "optimal", 3.6e15),
        ("var x >= 0 <= 1e9 minimize v: x constraint c: x ** 3 >= 8", "optimal", 2),
        ("var x >= 0 var s >= 0 minimize v: x + 1e12 * s constraint c: x + s >= 3.5", "optimal", 3.5),
        ("var x var y minimize v: 1e9 + x constraint c: x - y >= 2 constraint d: y >= 1", "optimal", 1e9 + 3),
    ],
)
def test_no_number_is_dropped_or_taken_for_infinite(text, status, objective):
    result = solved(text, gap=1e-9)
    assert (result.status, result.objective) == (status, objective and pytest.approx(objective, rel=1e-7))


def test_a_cost_that_no_solver_can_see_is_named_and_proves_nothing():
    result = solved(
        """var x >= 0 var y >= 0 var s >= 0 minimize v: 2 * x + y + 1e19 * s
        constraint c: x + y + s >= 3"""
    )
    assert (result.status, result.bound) == ("feasible", None)
    assert re.search(r"coefficient of [xy] in v \(<text>:1:\d+\) is too small", result.notes[0])


def test_a_leak_that_outlasts_its_cuts_leaves_a_plan_and_names_the_row(monkeypatch):
    monkeypatch.setattr(leaks.LeakProof, "_cut_off", lambda *_: None)
    result = solved((CASES[0].parent / "wide_implies.cap").read_text().replace("1e7", "1e12"))
    assert (result.status, result.objective, result.bound) == ("feasible", 204, 6)
    assert re.search(r"gap open.* apart in order\[", result.notes[0])


def lying(monkeypatch, change):
    solve = highs.Highs.solve
    monkeypatch.setattr(
        highs.Highs, "solve", lambda self, job, watcher: change(job, solve(self, job, watcher))
    )


def test_a_bound_that_a_plan_beats_is_withdrawn(monkeypatch):
    best = solved(KNAPSACK).objective
    lying(monkeypatch, lambda job, outcome: replace(outcome, bound=outcome.bound / 2))
    result = solved(KNAPSACK.replace("binary", ">= 0 <= 1"))
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective > best
    assert "withdrawn" in result.notes[0]
    assert all(event.bound is None for event in result.history)


def test_a_bound_is_not_moved_to_the_objective():
    result = solved(KNAPSACK.replace("worth:", "worth: 1e-9 *"), gap=0.9, strategy=[caplang.Stage(gap=0.9)])
    assert result.bound >= 1e-9 * solved(KNAPSACK).objective * (1 - 1e-12)
    assert result.gap == pytest.approx((result.bound - result.objective) / result.objective, abs=1e-7)


def test_a_rough_answer_is_cleaned(monkeypatch):
    def roughened(job, outcome):
        is_mip = job.problem.integer.any() and outcome.x is not None
        return replace(outcome, x=outcome.x - 5e-7 * ~job.problem.integer) if is_mip else outcome

    lying(monkeypatch, roughened)
    result = solved(
        "var x >= 0 var b binary minimize v: x + b constraint c: x >= 3.5 * b constraint d: b >= 1"
    )
    assert (result.status, float(result["x"])) == ("optimal", 3.5)


@pytest.mark.parametrize("m", [1e10, 1e12, 1e14])
def test_a_miss_cannot_hide_in_the_last_digits_of_an_m(monkeypatch, m):
    def shaved(job, outcome):
        is_mip = job.problem.integer.any() and outcome.x is not None
        return replace(outcome, x=(outcome.x - 2**-21 * ~job.problem.integer).clip(0)) if is_mip else outcome

    lying(monkeypatch, shaved)
    result = solved(
        f"""var a >= 0 var b >= 0 var first binary minimize v: a + b
        constraint ab: a + 0.5 <= b + {m} * (1 - first) constraint ba: b + 0.75 <= a + {m} * first""",
        gap=0,
    )
    assert (result.status, result.objective) == ("optimal", 0.5)


def test_an_earlier_plan_outlives_a_better_one_that_fails():
    model = model_of(KNAPSACK)
    model._model.row_upper[0] = math.inf
    result = model.solve(start={"take": dict.fromkeys(range(1, 13), 0) | {1: 1}}, gap=0)
    assert result.status == "feasible"
    assert 11 <= result.objective < result.bound
    assert model.verify(result).passed
    assert np.all([event.objective <= result.objective for event in result.history if event.objective])


def test_terms_that_cancel_leave_no_coefficient():
    text = "var x >= 0 <= 9 var b binary maximize f: b * x constraint k: 0.1 * x + 0.2 * x <= 0.3 * x"
    assert solved(text).objective == 9


@pytest.mark.parametrize(
    ("statements", "optimum"),
    [
        ("minimize v: x + y + b constraint c: x * y >= 9 * b constraint d: b >= 1", 7),
        ("minimize v: x + y + 9 * (1 - b) constraint c: b implies x * y >= 9", 6),
        ("minimize v: (x - 3.5) ** 2 + y + 2 * b constraint c: x <= 1e10 * b", 2),
    ],
)
def test_a_plans_value_narrows_the_idle_bounds_of_factors(statements, optimum):
    result = solved(f"var x >= 0 <= 1e10 var y >= 0 <= 1e10 var b binary {statements}", gap=1e-5)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_factors_that_the_rows_pin_down_keep_their_units(unit):
    result = solved(
        f"var x >= {unit} var y <= 5e-6 var b binary minimize v: x / {unit} * y * 1e6 + b "
        f"constraint c: x / {unit} - 1e6 * y <= -4"
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(5))


def test_terms_that_cancel_beyond_all_digits_prove_nothing():
    """Each `b` is a billion less 1 to 3, which only the rows show."""
    result = solved(
        "set T = 1..3 var b[T] integer <= 1e9 - 1 constraint c[t in T]: b[t] >= 1e9 - 3 "
        "minimize v: (sum(b[t] for t in T) - 3e9) * (b[1] + b[2] + b[3] - 3e9 + 1)"
    )
    assert (result.status, result.objective) == ("optimal", 6) or "terms that cancel" in result.notes[-1]
    assert result.bound is None or result.bound <= 6
