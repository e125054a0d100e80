import numpy as np
import pandas as pd
import pytest
import xarray as xr

from caplang.spec.diagnostics import CapError
from support.data_reading import read

SPEC = "set Plant  set Month ordered  param demand[Plant, Month]"
DEMAND = {("a", "2016-01"): 1, ("a", "2016-02"): 2, ("b", "2016-01"): 3}
MONTHS = ["2016-01", "2016-02"]
SERIES = pd.Series(DEMAND).rename_axis(["plant", "month"])
LONG = SERIES.rename("demand").reset_index()
ARRAY = xr.DataArray([[1, 2], [3, np.nan]], coords={"Plant": ["a", "b"], "Month": MONTHS})


@pytest.mark.parametrize(
    "demand",
    [
        DEMAND,
        {"a": {"2016-01": 1, "2016-02": 2}, "b": {"2016-01": 3, "2016-02": None}},
        [(*key, value) for key, value in DEMAND.items()],
        pd.Series(DEMAND),
        SERIES.rename("anything").swaplevel(),
        LONG,
        LONG.to_dict("list"),
        LONG.to_dict("records"),
        LONG.set_index("plant"),
        LONG.iloc[[2, 0, 1]].astype({"plant": "category", "demand": "Int64"}),
        LONG.assign(month=pd.to_datetime(LONG.month)),
        LONG.assign(month=pd.PeriodIndex(LONG.month, freq="M")),
        SERIES.unstack(),
        SERIES.unstack().reset_index(),
        SERIES.unstack().T.rename_axis(index=None, columns=None),
        SERIES.to_frame("demand").unstack().droplevel(0, axis=1),
        ARRAY,
        ARRAY.rename(Plant="site"),
        ARRAY.T.assign_coords(Month=pd.to_datetime(MONTHS)),
        ARRAY.stack(pair=["Plant", "Month"]),
        ARRAY.stack(pair=["Plant", "Month"]).reset_index("pair"),
        ARRAY.to_dataset(name="demand"),
    ],
)
def test_forms_of_a_parameter(demand):
    found = read(SPEC, {"Plant": ["a", "b"], "demand": demand})
    assert (found["demand"], found["Month"], found["warnings"]) == (DEMAND, MONTHS, [])


def test_a_dataset_is_a_mapping():
    assert read(SPEC, ARRAY.to_dataset(name="demand"))["demand"] == DEMAND


@pytest.mark.parametrize(
    "members",
    [
        [3, 1],
        (3.0, 1.0),
        np.array([3, 1]),
        pd.Index([3, 1]),
        pd.Series([3, 1]),
        pd.DataFrame({"item": [3, 1]}),
    ],
)
def test_forms_of_a_set(members):
    assert read("set Item", {"item": members})["Item"] == [3, 1]


@pytest.mark.parametrize(
    "pairs",
    [[("a", "b")], pd.MultiIndex.from_tuples([("a", "b")]), pd.DataFrame({"from": ["a"], "to": ["b"]})],
)
def test_forms_of_a_relation(pairs):
    assert read("set Node  set Arc within Node * Node", {"Arc": pairs})["Arc"] == [("a", "b")]


def test_an_empty_relation():
    assert read("set Node  set Arc within Node * Node", {"Node": ["a"], "Arc": []})["Arc"] == []


def test_scalars_and_numbered_keys():
    spec = "set N = 0..1  param a  param b  param c[N]  param d[N]  param e in N  param f[N]"
    data = {
        "a": np.float64(1.234),
        "settings": {"b": 2},
        "c": 3,
        "d": pd.Series([4, 5]),
        "e": 1,
        "f": {1: True},
    }
    found = read(spec, data)
    assert [found[name] for name in "abcdef"] == [
        {(): 1.234},
        {(): 2},
        {0: 3, 1: 3},
        {0: 4, 1: 5},
        {(): 1},
        {1: 1},
    ]


def test_a_frame_indexed_by_its_set():
    frame = pd.DataFrame({"size": [1, 2], "rent": [3, 4]}, index=[10, 20])
    found = read("set Shop  param size[Shop]  param rent[Shop]", {"shop": frame})
    assert (found["Shop"], found["rent"]) == ([10, 20], {10: 3, 20: 4})


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        ([1, 2], "no labels"),
        (np.ones((2, 2)), "no labels"),
        (xr.DataArray([1, 2], dims="Plant"), "has no labels"),
        ({("a", "2016-01", "x"): 1}, "too many"),
        ({("a", "2016-01"): 1, "b": 2}, "not as long"),
        ({("c", "2016-01"): 1}, r"data\['demand'\], row 1.*`c` is not a member"),
        (ARRAY.rename(Plant="plnat").assign_coords(plnat=["c", "d"]), "given twice"),
    ],
)
def test_faults(demand, message):
    with pytest.raises(CapError, match=message):
        read(SPEC, {"Plant": ["a", "b"], "Month": MONTHS, "demand": demand})


def test_parquet(tmp_path):
    SERIES.unstack().to_parquet(tmp_path / "demand.parquet")
    assert read(SPEC, tmp_path)["demand"] == DEMAND


def test_an_unnamed_index_of_members_is_not_dropped_silently():
    frame = pd.DataFrame({"plant": ["a", "b"], "x": [5, 6]}, index=[2, 1])
    found = read("set Plant  set Week  param x[Plant, Week]", {"Week": [1, 2], "x": frame})
    assert "same for every `Week`" in found["warnings"][0]
