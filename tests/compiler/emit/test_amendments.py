"""A change to `model.linopy` against the same change made in the spec."""

import json

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import caplang
from support.generated_specs import exact_highs
from support.solving import model_of

SHOP = """
set Site = {"north", "south"}
param limit[s in Site] = 20 * ord(s)
var open[Site] binary
var boost[Site] binary
var crews[Site] integer >= 0 <= 3
var made[Site] >= 0 <= 100
expr sales = sum(3 * made[s] + boost[s] * made[s] for s in Site)
maximize profit: sales - sum(5 * open[s] + crews[s] * crews[s] for s in Site) - abs(made["north"] - 30) + 7
constraint fits[s in Site]: made[s] <= limit[s] * open[s]
constraint staffed[s in Site]: boost[s] * made[s] <= 12 * crews[s]
constraint one: sum(boost[s] for s in Site) <= 1
constraint band[s in Site]: 1 <= made[s] + crews[s] <= 90
constraint rule: boost["south"] == 1 implies made["north"] <= 15
strategy staged {
    stage rough { relax crews }
    stage rest { fix open }
    run direct
}
"""
NORTH = xr.DataArray([True, False], coords={"Site": ["north", "south"]})


def replace_row(m):
    m.remove_constraints("fits")
    m.add_constraints(m["made"] - 45 * m["open"] <= 0, name="fits")


def add_variable(m):
    bought = m.add_variables(0, 9, coords=m["made"].coords, name="bought", integer=True)
    m.add_constraints(bought + m["made"] <= 26.5, name="bought")
    m.objective.expression += 2 * bought.sum()


def remove_one_entry(m):
    old = m.constraints["fits"]
    m.remove_constraints("fits")
    m.add_constraints(old.lhs <= old.rhs, name="fits", mask=~NORTH)


def write_in_place(m):
    m["made"].upper.loc["south"] = 25


def limit_a_product(m):
    old = m.constraints["staffed"]
    m.add_constraints(old.lhs + 12 * m["crews"] <= 10, name="small")


OBJECTIVE = SHOP[SHOP.index("maximize") : SHOP.index("constraint fits")]
# Each has the change in linopy, the text that the spec loses and gains for it, and what the summary says.
CHANGES = {
    "a row added": (
        lambda m: m.add_constraints(m["made"].sum() <= 33, name="total"),
        ("constraint one:", "constraint total: sum(made[s] for s in Site) <= 33\nconstraint one:"),
        "added the constraint total",
    ),
    "a row that gave a big-M removed": (
        lambda m: m.remove_constraints("fits"),
        ("made[s] <= limit[s] * open[s]", "made[s] <= inf"),
        "removed the constraint fits[north] and 1 more",
    ),
    "one entry removed": (
        remove_one_entry,
        ("fits[s in Site]", 'fits[s in Site if s != "north"]'),
        "removed the constraint fits[north]",
    ),
    "a row replaced": (
        replace_row,
        ("limit[s] * open", "45 * open"),
        "changed the constraint fits[north] and 1 more",
    ),
    "a group loosened": (
        lambda m: m.constraints["one"].update(rhs=2),
        ("Site) <= 1", "Site) <= 2"),
        "changed the constraint one",
    ),
    "a side beside a product": (
        lambda m: setattr(m.constraints["staffed"], "rhs", 30 * NORTH),
        ("<= 12 * crews[s]", '<= 12 * crews[s] + (30 if s == "north" else 0)'),
        "changed the constraint staffed[north]",
    ),
    "a sense turned": (
        lambda m: m.constraints["one"].update(sign=">=", rhs=2),
        ("Site) <= 1", "Site) >= 2"),
        "changed the constraint one",
    ),
    "half of a range": (
        lambda m: m.constraints["band"].update(rhs=m.constraints["band"].rhs.clip(max=18)),
        ("<= 90", "<= 18"),
        "added the constraint band[north, 0] and 3 more",
    ),
    "logic removed": (
        lambda m: m.remove_constraints("rule"),
        ('made["north"] <= 15', 'made["north"] <= inf'),
        "removed the constraint rule",
    ),
    "a product limited": (
        limit_a_product,
        ("constraint one:", "constraint small[s in Site]: boost[s] * made[s] <= 10\nconstraint one:"),
        "added the constraint small[north] and 1 more",
    ),
    "an expanded integer widened": (
        lambda m: m["crews"].update(upper=20),
        (">= 0 <= 3", ">= 0 <= 20"),
        "changed the upper bound of crews[north] and 1 more",
    ),
    "a bound written in place": (
        write_in_place,
        ("made[Site] >= 0 <= 100", 'made[s in Site] >= 0 <= (25 if s == "south" else 100)'),
        "changed the upper bound of made[south]",
    ),
    "a variable fixed": (
        lambda m: m["crews"].fix(1),
        ("integer >= 0 <= 3", "integer >= 1 <= 1"),
        "changed the lower bound of crews[north] and 1 more",
    ),
    "an integer relaxed": (lambda m: m["crews"].relax(), ("integer >= 0", ">= 0"), "made crews continuous"),
    "a variable added": (
        add_variable,
        (
            "maximize profit:",
            "var bought[Site] integer >= 0 <= 9\nconstraint b[s in Site]: bought[s] + made[s] <= 26.5\n"
            "maximize profit: 2 * sum(bought[s] for s in Site) +",
        ),
        "added the variable bought[north] and 1 more",
    ),
    "the objective replaced": (
        lambda m: m.add_objective((m["made"] - m["crews"]).sum(), overwrite=True, sense="max"),
        (OBJECTIVE, "maximize profit: sum(made[s] - crews[s] for s in Site)\n"),
        "replaced the objective",
    ),
    "a one-sided function pushed the other way": (
        lambda m: setattr(m, "sense", "min"),
        ("maximize", "minimize"),
        "made it minimize",
    ),
    "the objective negated": (
        lambda m: setattr(m.objective, "expression", -2 * m.objective.expression),
        (OBJECTIVE, OBJECTIVE.replace("profit: ", "profit: -2 * (").replace("+ 7", "+ 7)")),
        "changed the objective",
    ),
}


def optimum_of_file(path):
    highs = exact_highs()
    highs.readModel(str(path))
    highs.run()
    return highs.getInfo().objective_function_value


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_in_linopy_is_the_change_in_the_spec(name, tmp_path):
    change, (old, new), listed = CHANGES[name]
    assert old in SHOP
    expected = model_of(SHOP.replace(old, new, 1)).solve(gap=1e-7, jobs=1)
    model = model_of(SHOP)
    change(model.linopy)
    result = model.solve("staged", gap=1e-7, jobs=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected.objective))
    assert listed in result.summary()["changes"]
    assert model.verify(result).objective == pytest.approx(result.objective)
    assert model.verify(result).passed
    assert model.linopy["made"].solution.equals(result["made"])
    if not model.is_relaxation:
        model.write(tmp_path / "model.lp", names=True)
        assert optimum_of_file(tmp_path / "model.lp") == pytest.approx(expected.objective)


def test_an_unchanged_model_is_solved_from_linopy_and_answered_there():
    model = model_of(SHOP)
    result, m = model.solve(gap=0), model.linopy
    assert (result.changes, m.status, m.termination_condition) == ((), "ok", "optimal")
    given = m.matrices
    assert given.c @ given.sol == pytest.approx(result.objective) == m.objective.value
    assert ((given.A @ given.sol - given.b) * np.where(given.sense == ">", -1, 1) <= 1e-9).all()
    with pytest.raises(AttributeError):
        _ = m.constraints["fits"].dual


def test_verification_follows_the_changes_and_their_undoing():
    model = model_of(SHOP)
    before, m = model.solve(gap=0), model.linopy
    m.add_constraints(m["made"] <= 5, name="small")
    assert {each.entry for each in model.verify(before).violations} == {"small[north]", "small[south]"}
    model.solve(gap=0)
    assert not np.isnan(m.matrices.sol).any()
    m.remove_constraints("small")
    assert model.verify(before).passed
    assert (model.solve(gap=0).objective, model.solve().changes) == (before.objective, ())


def test_a_changed_model_is_saved_diagnosed_and_written(tmp_path):
    model = model_of(SHOP)
    add_variable(m := model.linopy)
    result = model.solve(gap=0, out=tmp_path / "out")
    assert result.breakdown.keys() == {"sales"}
    assert json.loads((tmp_path / "out/summary.json").read_text())["changes"] == list(result.changes)
    assert model.verify(tmp_path / "out").passed
    model.write(tmp_path / "model.nc")
    stored = linopy.read_netcdf(tmp_path / "model.nc")
    stored.solve("highs", output_flag=False, mip_rel_gap=0)
    assert stored.objective.value == pytest.approx(result.objective)
    m.add_constraints(m["made"] >= 27, name="much")
    conflict = model.solve().diagnosis["conflict"]
    assert "much" in {each["name"] for each in conflict}
    assert (m.status, m.termination_condition, m.objective.value) == ("warning", "infeasible", None)
    assert "solution" not in m["made"].data


def test_a_factor_that_loses_its_bound_is_refused_by_name():
    model = model_of(SHOP)
    model.linopy["made"].update(upper=np.inf)
    model.linopy.remove_constraints(["fits", "band"])
    with pytest.raises(caplang.CapError, match=r"made\[north\] has no finite upper bound"):
        model.solve()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda m: m.remove_constraints("while_on.1"),
            r"lost `while_on.1`, which is part of a reformulation",
        ),
        (lambda m: m["product.1"].update(upper=1), r"changed `product.1`"),
        (lambda m: m.add_constraints(m["abs.1"] >= 3, name="far"), r"`far` holds `abs.1`"),
        (lambda m: m["caplang.one"].update(upper=2), "stands for the number 1"),
        (lambda m: m.add_variables(name="limit"), "the spec has a `limit` already"),
        (lambda m: m.add_variables(pd.Series([np.nan]), name="y"), r"y\[0\] has NaN for a bound"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_solve_and_write(change, message, tmp_path):
    model = model_of(SHOP)
    change(model.linopy)
    with pytest.raises(caplang.CapError, match=message):
        model.solve()
    with pytest.raises(caplang.CapError, match=message):
        model.write(tmp_path / "model.mps")


def test_a_write_that_linopy_would_lose_fails():
    m = model_of(SHOP).linopy
    with pytest.raises(ValueError, match="Assignment destination"):
        m.constraints["fits"].rhs.loc["north"] = 3


LP = """
set Item = 1..3
var x[i in Item if i != 2] >= 0
var y >= 0
maximize gain: sum(i * x[i] for i in Item) + y + 10
constraint each[i in Item]: x[i] <= 2 * i
constraint both: 1 <= sum(x[i] for i in Item) + 2 * y <= 30
"""


@pytest.mark.parametrize("sense", ["max", "min"])
@pytest.mark.parametrize(
    "change",
    [
        lambda m: None,
        lambda m: m.add_constraints(m["y"] <= 4, name="low"),
        lambda m: m.constraints["each"].update(rhs=m.constraints["each"].rhs + 0.5),
        lambda m: m.constraints["both"].update(rhs=m.constraints["both"].rhs * 1.5),
    ],
)
def test_solutions_and_duals_are_those_of_linopy_itself(change, sense):
    model = model_of(LP.replace("maximize", f"{sense}imize").replace("+ y +", "+ 1.25 * y +"))
    change(m := model.linopy)
    model.solve()
    ours = m.matrices.sol, m.matrices.dual, m.objective.value
    m.solve("highs", output_flag=False)
    assert ours[1].any()
    for mine, theirs in zip(ours, (m.matrices.sol, m.matrices.dual, m.objective.value), strict=True):
        assert mine == pytest.approx(theirs)


def test_a_removed_variable_counts_as_nothing():
    model = model_of(LP)
    with pytest.warns(UserWarning, match="also removes"):
        model.linopy.remove_variables("y")
    result = model.solve()
    assert (result.objective, float(result["y"])) == (30, 0)
    assert result.changes[:2] == ("removed the variable y, which counts as 0", "removed the constraint both")


def test_a_constraint_can_be_updated_after_a_solve_by_linopy():
    model = model_of(LP)
    each = model.linopy.constraints["each"]
    for _ in range(2):
        model.linopy.solve("highs", output_flag=False)
    each.update(rhs=0)
    assert model.solve().objective == 25
