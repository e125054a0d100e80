"""From Python, timestamps stay timestamps, and the labels that they have as text still select them."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import caplang
from support.solving import model_of

SPEC = """
set Hour ordered
param load[Hour]
param price[Hour] default 1
var buy[t in Hour] >= load[t]
minimize cost: sum(price[t] * buy[t] for t in Hour)
"""
# The clocks go back at 3:00, so 2:00 comes twice.
BERLIN = pd.date_range("2026-10-25", periods=5, freq="h", tz="Europe/Berlin")
LOAD = pd.Series([1.0, 2, 3, 4, 5], BERLIN)
PRICE = pd.Series([1, 10, 100, 1000, 10000], BERLIN.tz_convert("UTC"))


@pytest.mark.parametrize(
    "data",
    [
        {"load": LOAD, "price": PRICE},
        {"Hour": BERLIN, "load": LOAD.tz_convert("Asia/Tokyo"), "price": PRICE[::-1]},
        {"load": xr.DataArray(LOAD.rename_axis("Hour")), "price": PRICE.to_dict()},
        {
            "load": LOAD.rename_axis("hour").rename("load").reset_index(),
            "price": PRICE.rename(pd.Timestamp.isoformat),
        },
    ],
)
def test_series_are_joined_by_their_instants(data):
    result = model_of(SPEC, data).solve()
    assert result.objective == 54321
    for times in (result["buy"].indexes["Hour"], pd.DatetimeIndex(result.table("buy")["hour"])):
        assert times.equals(BERLIN)
        assert str(times.tz) == "Europe/Berlin"
    assert float((result["buy"] * xr.DataArray(LOAD.rename_axis("Hour"))).sum()) == 55
    assert float((result["buy"] * xr.DataArray(PRICE[1:].rename_axis("Hour"))).sum()) == 54320
    assert (result["buy"].to_series() + LOAD[2:]).sum() == 24


def test_a_saved_plan_tells_the_repeated_hour_apart(tmp_path):
    model = model_of(SPEC, {"load": LOAD, "price": PRICE})
    result = model.solve()
    for out in (tmp_path / "plan", tmp_path / "plan.xlsx"):
        result.save(out)
        assert model.verify(out).objective == 54321
    lines = (tmp_path / "plan" / "buy.csv").read_text().splitlines()
    assert lines[1:5] == [
        "2026-10-25,1",
        "2026-10-25 01:00,2",
        "2026-10-25 02:00,3",
        "2026-10-25 02:00+01:00,4",
    ]
    assert model.verify(result).passed
    assert model.verify({"buy": result["buy"]}).passed
    assert pickle.loads(pickle.dumps(result))["buy"].indexes["Hour"].equals(BERLIN)
    model.write(tmp_path / "model.nc")


@pytest.mark.parametrize(
    ("times", "labels"),
    [
        (BERLIN[[0, 1, 4]], ["2026-10-25", "2026-10-25 01:00", "2026-10-25 03:00"]),
        (
            pd.date_range("2026-01-01 23:00", periods=3, freq="h"),
            ["2026-01-01 23:00", "2026-01-02", "2026-01-02 01:00"],
        ),
        (pd.date_range("2026-01-01", periods=3, freq="MS"), ["2026-01", "2026-02", "2026-03"]),
    ],
)
def test_labels_as_text_still_select(times, labels):
    model = model_of(SPEC, {"load": pd.Series([1, 2, 3], times)})
    result = model.solve()
    buy, table = result["buy"], result.table("buy")
    for at, label in enumerate(labels):
        assert buy.sel(Hour=label).values.tolist() == buy.loc[label] == buy.sel(Hour=times[at]) == at + 1
        assert buy.to_series()[label] == model.linopy["buy"].solution.sel(Hour=label) == at + 1
        assert table[table["hour"] == label]["buy"].tolist() == [at + 1]
    assert buy.sel(Hour=labels[::-1]).values.tolist() == [3, 2, 1]
    assert buy.sel(Hour=slice(*labels[:2])).values.tolist() == [1, 2]
    mask = model.mask("buy")
    mask.loc[labels[1]] = True
    assert mask.values.tolist() == [False, True, False]
    by_text = xr.DataArray([True], coords={"Hour": labels[:1]})
    stages = [caplang.Stage(), caplang.Stage(fix={"buy": mask}), caplang.Stage(fix={"buy": by_text})]
    assert model.solve(stages).objective == 6


def test_a_relation_over_timestamps():
    spec = "set Unit  set Hour  set On within Unit * Hour  var x[On] >= 1"
    spec += "  minimize c: sum(x[u, t] for (u, t) in On)"
    x = model_of(spec, {"Unit": ["a"], "Hour": BERLIN, "On": [("a", time) for time in BERLIN[:2]]}).solve()[
        "x"
    ]
    assert list(x["Hour"].to_index()) == list(BERLIN[:2])
    assert x.sel(Hour="2026-10-25").values.tolist() == x.sel(Hour=BERLIN[1]).values.tolist() == [1]


def test_times_without_a_zone_are_not_joined_in_silence():
    with pytest.warns(UserWarning, match="joined by the clock"):
        model_of(SPEC, {"load": LOAD[:2], "price": pd.Series(np.ones(2), BERLIN[:2].tz_localize(None))})
    hours = pd.date_range("2026-10-24 22:00", periods=5, freq="h")
    with pytest.raises(caplang.CapError, match="cannot be joined"):
        model_of(SPEC, {"Hour": hours, "load": LOAD[:2], "price": PRICE[:2]})
