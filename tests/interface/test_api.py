import pandas as pd
import pytest
import xarray as xr

import caplang
from support.solving import NETWORK, model_of, network


def test_the_public_names():
    assert sorted(caplang.__all__) == [
        "CapError",
        "Model",
        "Result",
        "Spec",
        "Stage",
        "from_linopy",
        "load",
        "read",
    ]
    assert all(getattr(caplang, name).__name__ == name for name in caplang.__all__)


def test_results_are_labelled_arrays_that_verify():
    data = network(0) | {"penalty": xr.DataArray([9] * 5, coords={"customer": network(0)["Customer"]})}
    data["demand"] = pd.Series(data["demand"]).rename_axis("customer")
    model = model_of(NETWORK, data)
    result = model.solve()
    assert result["built"].dims == ("Site", "Size")
    served = result["ship"].groupby("Customer").sum() + result["short"]
    assert served.to_series().round(6).to_dict() == data["demand"].to_dict()
    assert model.verify(result).passed
    with pytest.raises(KeyError, match="did you mean `crews`"):
        result["crew"]
