"""What release 0.1.0 wrote still opens. In `format_1`, that release made these:

cap solve mill.cap data -o plan.xlsx
cap sweep mill.cap data --scenarios scenarios.toml -o sweep
cap roll mill.cap data -o roll
"""

import json
import shutil
from pathlib import Path

import pytest

import caplang
from caplang.interface.cli import main
from caplang.runtime.results import folders, saving
from caplang.runtime.results.plans import read_plan
from caplang.runtime.studies.sweep import fingerprints
from support.results import SHOP_PLAN, shop

MILL = ["mill.cap", "data"]
BOOM = "sweep/scenarios/boom-year~52698da1f4"
PLANS = pytest.mark.parametrize("plan", ["plan.xlsx", "roll", "roll/baseline", "sweep/scenarios/base"])


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "stored"))
    # A command would take over the handling of SIGTERM.
    monkeypatch.setattr("signal.signal", lambda *_: None)


def printed(capsys, *arguments):
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_result_folder_opens(tmp_path):
    result = shop(tmp_path)
    assert saving.read_summary("result")["objective"] == 48
    assert read_plan(result._catalog, "result")["make"].tolist() == SHOP_PLAN["make"]
    result.save("result")
    assert not list(Path("result").glob("*.edited"))


@pytest.mark.parametrize(
    ("source", "text"),
    [
        ("result", "Pieces by week"),
        ("plan.xlsx", "minimize cost"),
        ("sweep", "Boom year"),
        ("roll", "Against the baseline"),
    ],
)
def test_each_has_a_page_and_its_checksums_hold(source, text):
    assert main(["report", source, "-o", "page.html"]) == 0
    page = Path("page.html").read_text(encoding="utf-8")
    assert text in page
    assert "Edited since" not in page


@PLANS
def test_each_plan_verifies(plan, capsys):
    assert main(["verify", *MILL, plan]) == 0
    assert "objective 29," in capsys.readouterr().err


@PLANS
def test_each_plan_is_a_start(plan):
    held = [caplang.Stage(fix=["crew", "make"])]
    # With less demand, a solve that did not start from the plan would cost less.
    model = caplang.load("mill.cap").compile("data", set={"demand": 1})
    assert model.solve(held, start=plan, jobs=1).objective == pytest.approx(29)


@PLANS
def test_each_plan_compares(plan, capsys):
    summary = printed(capsys, "compare", plan, BOOM)
    assert summary["change"] == 21
    differing = {"crew": 1, "make": 2}
    assert {table["name"]: table["differing"] for table in summary["tables"]} == differing


@pytest.mark.parametrize(("command", "out"), [("solve", "plan.xlsx"), ("roll", "roll")])
def test_a_new_run_starts_from_one_and_replaces_it(command, out, capsys):
    start = "--start" if command == "solve" else "--baseline"
    printed(capsys, command, *MILL, "--set", "wage=5", start, out, "-o", out, "--jobs", "1")
    assert printed(capsys, "compare", "sweep/scenarios/base", out)["change"] == 6
    assert not list(Path().rglob("*.edited"))


def test_a_sweep_goes_on_without_solving_its_scenarios_again(capsys, monkeypatch):
    # Scenarios are kept within a release only.
    monkeypatch.setattr(fingerprints, "version", lambda _: "0.1.0")
    with open("scenarios.toml", "a") as file:
        file.write('\n[[scenario]]\nname = "dear"\nset = { wage = 5 }\n')
    summary = printed(capsys, "sweep", *MILL, "--scenarios", "scenarios.toml", "-o", "sweep", "--jobs", "1")
    outcomes = [(row["reused"], row["objective"]) for row in summary["scenarios"]]
    assert outcomes == [(True, 29), (True, 50), (False, 35)]
    assert "dear" in Path("sweep/scenarios.csv").read_text()
    assert folders.edited(Path(BOOM)) == list(Path().rglob("*.edited")) == []
