"""The gallery's models solve their own data, and reach the published optima of the quick public instances."""

from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, minimize

from caplang.compiler.data.files.bundled import bundled_data
from caplang.interface.api import load
from support.public_instances import NAMES, instance, needs_public_instances

QUICK = ["cap41", "nug6", "haverly1", "haverly2", "bental4", "foulds2", "adhya1"]


def solved(model, data):
    compiled = load(model).compile(data)
    result = compiled.solve(gap=1e-3 if compiled.is_relaxation else 1e-7, jobs=1)
    assert result.status == "optimal"
    return result.objective


def table(model, name):
    return pd.read_csv(bundled_data()[model] / f"{name}.csv")


@pytest.mark.parametrize(("model", "optimum"), [("facility_location", 2020), ("lot_sizing", 1850)])
def test_linear_models(model, optimum):
    assert solved(model, model) == pytest.approx(optimum)


def test_pooling_is_proven():
    assert solved("pooling", "pooling") == pytest.approx(581.51, rel=1e-3)


def test_portfolio_agrees_with_a_local_solver_on_each_choice():
    expected, covariance = table("portfolio", "asset").expected, table("portfolio", "covariance").iloc[:, 1:]

    def least_risk(held):
        gains, risks = expected.to_numpy()[held], covariance.to_numpy()[held][:, held]
        rows = [LinearConstraint(gains, 0.07), LinearConstraint(np.ones(len(held)), 1, 1)]
        start, bounds = np.full(len(held), 1 / len(held)), [(0.1, 1)] * len(held)
        found = minimize(lambda x: x @ risks @ x, start, bounds=bounds, constraints=rows, tol=1e-12)
        return found.fun if found.success else np.inf

    least = min(least_risk(list(held)) for count in (1, 2, 3) for held in combinations(range(10), count))
    assert solved("portfolio", "portfolio") == pytest.approx(least, rel=1e-3)


def test_safety_stock_agrees_with_enumeration():
    depots, shops = table("safety_stock", "depot"), table("safety_stock", "shop")
    freight = table("safety_stock", "unit_cost").iloc[:, 1:].to_numpy() * shops.demand.to_numpy()
    serves = np.array(list(product(range(3), repeat=7)))[:, None] == np.arange(3)[:, None]
    stock = 1.65 * np.sqrt(depots.lead_time.to_numpy() * (serves @ shops.spread.to_numpy() ** 2))
    costs = (
        serves.any(axis=2) @ depots.fixed_cost + (serves * freight).sum(axis=(1, 2)) + 12 * stock.sum(axis=1)
    )
    assert solved("safety_stock", "safety_stock") == pytest.approx(costs.min(), rel=1e-3)


def test_the_covering_rows_of_lot_sizing_cut_off_nothing(tmp_path):
    (tmp_path / "plain.cap").write_text('include "lot_sizing.cap" drop covered')
    assert solved(tmp_path / "plain.cap", "lot_sizing") == pytest.approx(1850)


def test_quadratic_assignment_agrees_with_enumeration():
    model = "quadratic_assignment"
    distance, trips = table(model, "distance").set_index("origin"), table(model, "traffic").to_numpy()
    layouts = (
        dict(zip(table(model, "department").department, rooms, strict=True))
        for rooms in permutations(distance)
    )
    least = min(sum(count * distance.at[room[a], room[b]] for a, b, count in trips) for room in layouts)
    assert solved(model, model) == pytest.approx(least)


def test_quadratic_knapsack_agrees_with_enumeration():
    model = "quadratic_knapsack"
    projects, pairs = table(model, "project").to_numpy(), table(model, "pair").to_numpy()
    budget, best = table(model, "settings").value[0], 0
    for chosen in product([False, True], repeat=len(projects)):
        names, benefits, prices = projects[list(chosen)].T
        if prices.sum() <= budget:
            best = max(best, benefits.sum() + sum(gain for p, q, gain in pairs if p in names and q in names))
    assert solved(model, model) == pytest.approx(best)


@needs_public_instances
@pytest.mark.parametrize("name", QUICK)
def test_published_optima(name):
    public = instance(name)
    tolerance = 1e-3 if public.model == "pooling" else 1e-7
    assert solved(public.model, public.data) == pytest.approx(public.optimum, rel=tolerance)


@needs_public_instances
@pytest.mark.parametrize("name", [name for name in NAMES if name not in QUICK])
def test_the_relaxations_of_slower_instances_bound_their_optima(name):
    public = instance(name)
    bound = load(public.model).compile(public.data).solve(relax=True, jobs=1).objective
    maximizes = public.model in ("quadratic_knapsack", "pooling")
    assert 0.7 < (public.optimum / bound if maximizes else bound / public.optimum) <= 1 + 1e-7


def test_pooling_finds_a_plan_near_the_best_known():
    result = load("pooling").compile("pooling").solve(gap=0.1, jobs=1)
    assert result.status == "optimal"
    assert 0.9 * 581.5 < result.objective < 582.3
    assert result.bound > 581.5
