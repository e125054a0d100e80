"""The peers' models are the model that caplang compiles."""

import importlib
import sys
import tempfile
import time

import pandas as pd
import pytest

from benchmarks.contenders import ROUTES, mathprog_data
from benchmarks.datasets import CASE, Datasets, python
from benchmarks.measuring import measure
from benchmarks.reporting import is_installed
from caplang.compiler.pipeline import bind
from caplang.spec.loader import load_program

PEERS = ("linopy-masks", "linopy-flat", "pyoframe", "pyomo", "pyomo-matrix", "glpsol")


def optimum(name, model, source):
    route = ROUTES[name]
    if not is_installed(route.needs):
        pytest.skip(f"{route.needs} is not installed")
    if route.needs == "glpsol":
        source = mathprog_data.write(model, source, source.with_suffix(".dat"))
    module = importlib.import_module(f"benchmarks.contenders.{route.module}")
    return getattr(module, route.load)(getattr(module, model)(source)).optimum()


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.fixture(scope="module")
def short_case(tmp_path_factory):
    """Four months that solve in a moment, with lead times so short that every lever can move."""
    folder = tmp_path_factory.mktemp("data") / "short"
    python(CASE / "generate.py", folder, "--families", "vans", "--markets", 2, "--months", 4)
    (folder / "settings.csv").write_text("name,value\nshift_lead,2\nrate_lead,2\n")
    (folder / "required_down.csv").write_text("plant,month,required_down\nplant-11,2016-03,1\n")
    makes = pd.read_csv(folder / "makes.csv")
    makes.assign(max_share=0.35, opening_stock=100).to_csv(folder / "makes.csv", index=False)
    return folder, optimum("caplang", "capacity", folder)


@pytest.fixture(scope="module")
def sparse_case(tmp_path_factory):
    folder = Datasets(tmp_path_factory.mktemp("data")).folder("sparse-small")
    return folder, optimum("caplang", "sourcing", folder)


@pytest.mark.slow
@pytest.mark.parametrize("route", [name for name in PEERS if name != "pyomo"])
def test_a_peer_agrees_on_capacity(short_case, route):
    folder, expected = short_case
    assert optimum(route, "capacity", folder) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("route", [name for name in PEERS if "sourcing" in ROUTES[name].models])
def test_a_peer_agrees_on_the_sparse_model(sparse_case, route):
    folder, expected = sparse_case
    assert optimum(route, "sourcing", folder) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("sense", "expected"), [("minimize", -29995), ("maximize", 90005)])
def test_scip_is_given_the_products_as_written(tmp_path, sense, expected):
    pytest.importorskip("pyscipopt")
    from benchmarks.contenders import with_scip

    spec = tmp_path / "products.cap"
    spec.write_text(
        "var x integer >= -1 <= 3  var y >= 0 <= 4  var z >= 0 <= 4\n"
        f"{sense} value: 10000 * x * (y + z) + 5\n"
        "constraint small: y + z <= 3\n"
    )
    model = with_scip.polynomial_model(bind(load_program(spec), None))
    figures = with_scip.solve(model, 0, time.monotonic() + 60)
    assert (figures["objective"], figures["bound"]) == pytest.approx((expected, expected))


def test_plain_highs_reports_as_cap_does(short_case):
    folder, expected = short_case
    limits = "--gap", 1e-7, "--time-limit", 60
    found = measure((sys.executable, "-m", "benchmarks.contenders.by_hand", "capacity", folder, *limits), 120)
    assert (found["status"], found["objective"]) == ("optimal", pytest.approx(expected, rel=1e-6))
