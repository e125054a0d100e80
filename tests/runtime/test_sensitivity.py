"""Duals, slacks and reduced costs, against finite differences."""

from random import Random

import numpy as np
import pytest

import caplang
from caplang.runtime.report.results import result_page
from support.solving import NETWORK, model_of, network, solved

# Each constraint has `{}` where an amount is added to its right side.
BODIES = {
    "plain": ["x + 2 * y <= 14.3 {}", "3 * x - y >= 1.1 {}", "z == x - y + 2 {}"],
    "turned": ["14.3 >= x + 2 * y {}", "y <= 3 * x - 1.1 {}", "x - y + 2 == z {}"],
    "product": ["n * x + 2 * y <= 14.3 + b * z {}", "x <= 2.2 * n {}", "z <= 3 * b {}"],
    "logic": ["b == 1 implies x + y <= 7.5 {}", "x <= 3 {} or n >= 9", "z + y <= 4 + 5 * b {}"],
    "kinks": ["abs(x - y) + z <= 3.3 {}", "max(x, 2 * y) <= 9.1 {}", "min(x, z) >= 1.2 {}"],
    "piecewise": ["piecewise(x, (0, 0), (2, 1), (5, 7)) + y <= 6.3 {}", "y + z <= 5.1 {}", "z >= 0.4 {}"],
}


def spec(kind, sense, weights, shifted=None, step=0.0):
    rows = [body.format(f"+ {step * (at == shifted):.6f}") for at, body in enumerate(BODIES[kind])]
    gain = " + ".join(f"{weight} * {name}" for weight, name in zip(weights, "xyznb", strict=True))
    return f"""
    var x >= 0 <= 20  var y >= 0 <= 6  var z >= 0 <= 20  var n integer >= 1 <= 3  var b binary
    {sense} f: {"-" * (sense == "minimize")}({gain})
    {" ".join(f"constraint c{at}: {row}" for at, row in enumerate(rows))}
    """


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize("kind", BODIES)
def test_a_dual_is_the_slope_of_the_objective_with_the_integers_held(kind, sense):
    random = Random(kind + sense)
    weights = [round(random.uniform(0.5, 3), 2) for _ in range(5)]
    result = solved(spec(kind, sense, weights), jobs=1)
    held = [f"{name} = {float(result[name])}" for name in "nb"]
    duals = [float(result.dual(f"c{at}")) for at in range(3)]
    for at, dual in enumerate(duals):
        moved = solved(spec(kind, sense, weights, at, 0.01), fix=held, jobs=1)
        assert dual == pytest.approx((moved.objective - result.objective) / 0.01, abs=1e-4)
    assert any(duals)


@pytest.mark.parametrize("premise", ["on == 0", "not on", "on <= 0"])
def test_a_comparison_that_is_switched_off_has_endless_slack(premise):
    text = f"var on binary  var x >= 0 <= 4  maximize f: x - on  constraint c: {premise} implies x <= 1"
    assert float(solved(text).slack("c")) == float("inf")
    assert float(solved(text, fix=["on = 0", "x = 0.25"]).slack("c")) == 0.75


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_slacks_and_reduced_costs(sense):
    sign = 1 if sense == "minimize" else -1
    text = f"""
    set S = {{"a", "b", "c"}}
    var x[s in S] >= 0 <= 4
    {sense} f: {sign} * (x["a"] + 3 * x["b"] + 7 * x["c"])
    constraint need: sum(x[s] for s in S) >= 6
    constraint band[s in S]: -1 <= x[s] <= 4.5
    """
    result = solved(text)
    assert result.slack("band").values.tolist() == pytest.approx([0.5, 2.5, 1])
    assert result.reduced_cost("x").values.tolist() == pytest.approx([-2 * sign, 0, 4 * sign])
    pushed = solved(text, fix="x[c] = 0.5")
    assert (pushed.objective - result.objective) / 0.5 == pytest.approx(4 * sign)
    assert float(pushed.reduced_cost("x").sel(S="c")) == pytest.approx(4 * sign)
    with pytest.raises(KeyError, match="no constraint"):
        result.dual("x")


def test_duals_go_by_labels_and_lie_between_the_two_slopes():
    result = solved(NETWORK, data := network(2))
    held = [
        f"{name}[{', '.join(row[:-1])}] = {row[-1]}"
        for name in ("built", "crews")
        for row in result.table(name).values
    ]
    for customer in data["Customer"][:3]:
        slopes = []
        for step in -0.01, 0.01:
            moved = model_of(NETWORK, data, change=f"demand[{customer}] += {step}").solve(fix=held, jobs=1)
            slopes.append(
                ((np.inf if moved.objective is None else moved.objective) - result.objective) / step
            )
        assert slopes[0] - 1e-4 <= result.dual("met").sel(Customer=customer) <= slopes[1] + 1e-4


def test_a_smooth_row_is_priced_by_its_tangent():
    result = solved(
        "var x >= 0 <= 9  var y >= 0 <= 9  maximize f: x + y  constraint disc: x**2 + y**2 <= 8", gap=1e-7
    )
    assert float(result.dual("disc")) == pytest.approx(0.25, rel=1e-2)


SHOP = """
set Item = {"a", "b"}
var open binary
var make[Item] >= 0
maximize profit: 5 * make["a"] + 2 * make["b"] - open
# The oven's hours.
constraint oven: make["a"] + make["b"] <= 10 * open
constraint market[i in Item]: make[i] <= 6
report r[i in Item] as table "Markets" { column "Worth": dual(market[i])  column "Room": slack(market[i]) }
"""


def test_the_page_lists_the_limits_that_bind_and_reports_read_them():
    views = {view.title: view for view in result_page(solved(SHOP), limits=True).views}
    assert views["Markets"].rows == [["a", 3, 0], ["b", 0, 2]]
    limits = views["Limits that bind"]
    assert limits.rows == [["market", "1 of 2", "market[a]", 3], ["The oven's hours.", "1 of 1", "oven", 2]]
    assert "integer variables were held" in limits.description


@pytest.mark.parametrize("out", ["plan", "plan.xlsx"])
def test_they_are_saved_when_asked_and_read_back(out, tmp_path):
    model = model_of(SHOP)
    (result := model.solve()).save(tmp_path / out, duals=True)
    saved = caplang.read(tmp_path / out)
    assert saved.dual("market").identical(result.dual("market")) and float(saved.slack("oven")) == 0
    assert saved.reduced_cost("make").identical(result.reduced_cost("make"))
    assert sorted(saved) == ["make", "open"] and model.verify(saved).passed
    assert (tmp_path / "plan" / "market.dual.csv").exists() == (out == "plan")
    result.save(tmp_path / out)
    with pytest.raises(KeyError, match="--duals"):
        caplang.read(tmp_path / out).dual("market")
