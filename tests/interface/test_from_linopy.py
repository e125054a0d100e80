"""Models that were written in linopy, against linopy's own solve."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import caplang
from caplang.runtime.search.blocks import split

pytestmark = pytest.mark.filterwarnings("ignore::linopy.LinopySemanticsWarning")
HOURS = pd.date_range("2026-10-25 01:00", periods=4, freq="h", name="snapshot")


def commitment(hours=HOURS):
    """Regions and hours share nothing. Names are of the kind that PyPSA gives, and one is used twice."""
    m = linopy.Model()
    for region, names in (("a", ["coal", "gas"]), ("b", ["oil", "gas", "peat"])):
        units = pd.Index(names, name="name")
        size = xr.DataArray(np.arange(len(units)) * 10 + 30.0, coords=[units])
        exists = xr.DataArray(np.ones((len(hours), len(units)), bool), coords=[hours, units])
        exists[0, 0] = False
        on = m.add_variables(coords=[hours, units], name=f"{region}-status", binary=True, mask=exists)
        output = m.add_variables(0, coords=[hours, units], name=f"{region}/p", mask=exists)
        m.add_constraints(output - size * on <= 0, name=f"{region}/p", mask=exists)
        m.add_constraints(output.sum("name") == xr.DataArray([25, 45, 60, 35], coords=[hours]))
        cost = (output * size / 10 + 17 * on).sum()
        m.objective = cost if region == "a" else m.objective.expression + cost
    return m


def optimum(m, solver="highs"):
    twin = m.copy()
    twin.solve(solver)
    return pytest.approx(twin.objective.value)


def test_stages_masks_blocks_and_verification(tmp_path):
    model = caplang.from_linopy(m := commitment())
    early = model.mask("a-status")
    early.loc[: HOURS[1]] = True
    assert early.indexes["snapshot"].equals(HOURS)
    stages = [
        caplang.Stage("early", relax={"a-status": ~early}),
        caplang.Stage("late", fix={"a-status": early}),
        caplang.Stage("all"),
    ]
    result = model.solve(stages, gap=0, out=tmp_path / "out")
    assert (result.status, result.objective, result.changes) == ("optimal", optimum(m), ())
    assert {"early", "late"} <= {event.stage for event in result.history}
    assert len(split(model._model)) == 2 * len(HOURS)
    assert result["b/p"].equals(m["b/p"].solution)
    plan = {name: m[name].solution for name in m.variables}
    assert all(model.verify(each).passed for each in (result, tmp_path / "out", plan))
    check = model.verify(plan | {"a-status": 0 * plan["a-status"]})
    assert check.violations[0].entry.startswith("a/p.2[2026-10-25")


@pytest.mark.parametrize(
    "hours",
    [
        pd.date_range("2026-10-25 01:00", periods=4, freq="h", tz="Europe/Berlin", name="snapshot"),
        pd.Index([0.5, 1.5, 2.5, 1e-30], name="snapshot"),
        pd.Index(["1", 1, "=x", ""], name="snapshot"),
    ],
)
def test_coordinates_come_back_as_they_were(hours):
    model = caplang.from_linopy(m := commitment(hours))
    result = model.solve([caplang.Stage(fix={"a-status": model.mask("a-status")})], gap=0)
    assert result.objective == optimum(m)
    assert result["a/p"].indexes["snapshot"].equals(hours)
    assert model.verify(result).passed
    assert model.verify({name: m[name].solution for name in m.variables}).passed


def test_later_changes_count():
    model = caplang.from_linopy(m := commitment())
    before = model.solve(gap=0).objective
    m.constraints["con0"].update(rhs=10)
    assert model.solve(gap=0).objective == optimum(m) != before


def test_mixed_senses_scaling_and_duals():
    m, items = linopy.Model(), pd.RangeIndex(3, name="item")
    x, y = m.add_variables(0, 9, coords=[items], name="x", scaling=1000), m.add_variables(name="y")
    signs = xr.DataArray(["<=", ">=", "="], coords=[items])
    m.add_constraints(x + y, signs, xr.DataArray([4, 5, 3], coords=[items]), name="rows", scaling=0.01)
    m.add_constraints(x <= np.inf, name="idle")
    m.add_objective((x * xr.DataArray([2, -1, 1], coords=[items])).sum() + 0.5 * y, sense="max")
    result = caplang.from_linopy(m).solve()
    ours = m.constraints["rows"].dual.values
    m.solve("highs")
    assert result.objective == pytest.approx(m.objective.value)
    assert ours == pytest.approx(m.constraints["rows"].dual.values)
    assert ours.any()


def test_a_quadratic_objective_gets_its_global_optimum():
    m = linopy.Model()
    x, n = m.add_variables(-1, 2, name="x"), m.add_variables(0, 5, name="n", integer=True)
    m.add_constraints(x + n <= 4.5)
    m.add_objective(x * n + x * x - 2 * n, sense="max")
    result = caplang.from_linopy(m).solve(gap=1e-6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(4))


def test_semi_continuous_variables_and_indicators():
    m = linopy.Model()
    x, y = m.add_variables(5, 9, name="x", semi_continuous=True), m.add_variables(0, 9, name="y")
    b = m.add_variables(name="b", binary=True)
    m.add_constraints(x + y >= 3)
    m.add_indicator_constraints(b, 0, y <= 1, name="off")
    m.add_objective(x + 0.5 * y + 4 * b)
    model = caplang.from_linopy(m)
    assert model.solve(gap=0).objective == 5
    m.objective = x + 0.5 * y + 3 * b
    assert model.solve(gap=0).objective == 4.5


def test_refusals_name_the_cure():
    with pytest.raises(caplang.CapError, match="given a str"):
        caplang.from_linopy("model.nc")
    m = linopy.Model()
    x = m.add_variables(0, 1, coords=[pd.RangeIndex(3, name="i")], name="x")
    m.add_sos_constraints(x, 1, "i")
    m.add_objective(x.sum(), sense="max")
    with pytest.raises(caplang.CapError, match="apply_sos_reformulation"):
        caplang.from_linopy(m).solve()
    m.apply_sos_reformulation()
    assert caplang.from_linopy(m).solve().objective == 1


def test_a_multiindex_keeps_its_levels():
    periods = pd.MultiIndex.from_product([[2020, 2030], ["day", "night"]], names=["period", "timestep"])
    periods.name, m = "snapshot", linopy.Model()
    x = m.add_variables(0, 3, coords=[periods], name="x", integer=True)
    m.add_constraints(x <= 2.5, name="limit")
    m.add_objective(x.sum(), sense="max")
    model = caplang.from_linopy(m)
    later = model.mask("x")
    later.loc[{"period": 2030}] = True
    result = model.solve(
        [caplang.Stage(fix={"x": later})], start={"x": x.upper.copy(data=[0, 0, 1, 2])}, gap=0
    )
    assert result["x"].sel(timestep="day").values.tolist() == [2, 1]
    assert model.verify(m.solution).objective == 7
    model.solve(relax=True)
    assert m.constraints["limit"].dual.values.tolist() == [1] * 4


def test_a_diagnosis_has_the_names_and_labels():
    m, sites = linopy.Model(), pd.Index(["a", "b"], name="site")
    x = m.add_variables(0, pd.Series([5, 6], sites), name="x")
    m.add_constraints(x >= pd.Series([1, 8], sites), name="need")
    assert "  in need[b], `rhs(site)` from 8 to 6" in caplang.from_linopy(m).solve().diagnosis["text"]
