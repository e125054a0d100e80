"""`cap check`: the receipt, the sources that it writes, and all that is missing in one run."""

import hashlib
import re
import shutil
from pathlib import Path

import pytest
from openpyxl import load_workbook

from caplang.compiler.data.files.bundled import bundled_data
from caplang.interface.cli import main

SPEC = """
set Plant  set Month ordered  set Big within Plant
param demand[Plant, Month] default 0
param cost[Plant]
param limit default inf
var make[Plant, Month] >= 0 <= limit
minimize total: sum(cost[p] * make[p, m] for p in Plant for m in Month)
constraint met[p in Plant, m in Month]: make[p, m] >= demand[p, m]
"""
TABLES = {
    "demand": "Plan\nplant,2016-01,2016-02,Total\nnorth,1,2,3\n=south,4,,4\nTotal,5,2,7\n",
    "plant": "plant,Cost (EUR),<b>colour</b>\nnorth,10,red\n=south,20,blue\n",
    "big": "plant,big\nnorth,1\n=south,0\n",
    "other": "a,b\n1,2\n",
}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.cap").write_text(SPEC)
    Path("data").mkdir()
    for name, text in TABLES.items():
        Path("data", f"{name}.csv").write_text(text)


def cells(text):
    return [re.split(r"\s{2,}", line.strip()) for line in text.splitlines()]


def test_the_receipt(capsys):
    assert main(["check", "m.cap", "data", "--receipt", "--set", "limit=9"]) == 0
    lines = cells(capsys.readouterr().out)
    for expected in (
        ["set Plant", "2", "north", "=south", "plant.csv, A2:A3"],
        ["set Month", "2", "2016-01", "2016-02", "the labels in demand.csv"],
        ["set Big", "1", "north", "north", "big.csv, B2:B3"],
        ["param demand", "3", "1", "4", "7", "1", "demand.csv, B3:C4, Month across"],
        ["param cost", "2", "10", "20", "30", "plant.csv, B2:B3, under `Cost (EUR)`"],
        ["param limit", "1", "9", "9", "9", "0", "--set limit=9"],
        ["other.csv", "8", hashlib.sha256(TABLES["other"].encode()).hexdigest()],
        ["demand.csv, row 1", "above the header"],
        ["demand.csv, row 5", "a total or an average"],
        ["demand.csv, column `Total`", "a total or an average"],
        ["big.csv, row 3", "flagged as no member of `Big`"],
        ["plant.csv, column `<b>colour</b>`", "the spec reads nothing from it"],
        ["other.csv", "the spec reads nothing from it"],
    ):
        assert expected in lines


def test_a_results_page_and_workbook_have_the_inputs():
    checksum = hashlib.sha256(TABLES["demand"].encode()).hexdigest()
    assert main(["solve", "m.cap", "data", "-o", "plan.xlsx"]) == main(["report", "plan.xlsx"]) == 0
    page, sheet = Path("plan.html").read_text(), load_workbook("plan.xlsx")["Inputs"]
    assert all(text in page for text in ("<h2>Inputs</h2>", checksum, "&lt;b&gt;colour"))
    rows = [[value for value in row if value is not None] for row in sheet.values]
    assert ["demand.csv", len(TABLES["demand"]), checksum] in rows
    assert ["param demand", 3, 1, 4, 7, 1, "demand.csv, B3:C4, Month across"] in rows
    assert all(cell.data_type != "f" for row in sheet for cell in row)
    assert main(["verify", "m.cap", "data", "plan.xlsx"]) == 0


def test_sources_are_written_for_the_user_to_correct(capsys):
    Path("data/plant.csv").write_text("plant,EUR each\nnorth,10\n=south,20\n")
    assert main(["check", "m.cap", "data", "--write-sources", "found.toml", "--receipt"]) == 2
    assert "param demand" in capsys.readouterr().out
    text = Path("found.toml").read_text()
    assert '[demand]\ntable = "demand.csv"\nkeys = { Plant = "plant" }\nacross = "Month"\n' in text
    guess = '# [cost]\n# table = "plant.csv"\n# value = "EUR each"\n'
    Path("mine.toml").write_text(text.replace(guess, guess.replace("# ", "")))
    assert main(["solve", "m.cap", "data", "--sources", "mine.toml"]) == 0
    assert "110.00" in capsys.readouterr().err
    assert main(["check", "m.cap", "data", "--write-sources", "mine.toml"]) == 2
    assert "exists already" in capsys.readouterr().err


def test_data_that_draws_a_warning_is_not_called_sound(capsys):
    Path("data/plant.csv").write_text("plant,cost\nnorth,1.200\n=south,800\n")
    assert main(["check", "m.cap", "data"]) == 0
    assert "its data is read with 1 warning" in capsys.readouterr().err


def test_a_new_plant_shows_all_that_it_lacks(capsys):
    shutil.copytree(bundled_data()["tiny"], "case")
    with Path("case/plant.csv").open("a") as file:
        file.write("new\n")
    assert main(["check", "capacity", "case"]) == 2
    named = set(re.findall(r"error: (\w+)\[.*new.* has no value", capsys.readouterr().err))
    headings = {
        text
        for name in ("plant", "plant_shift")
        for text in Path(f"case/{name}.csv").read_text().split()[0].split(",")
    }
    assert named >= headings - {"plant", "shift", "tooling_cost", "overtime_unit_cost", "overtime_premium"}


def test_missing_tables_faults_and_missing_values_come_together(capsys):
    Path("m.cap").write_text(
        SPEC + "param rent[Plant]  param tax  constraint c: tax >= sum(rent[p] for p in Plant)"
    )
    Path("data/big.csv").unlink()
    Path("data/plant.csv").write_text("plant,cost\nnorth,10\n=south,\n")
    Path("data/demand.csv").write_text("plant,month,amount\nnorth,2016-01,1\n")
    Path("data/month.csv").write_text("month\n2016-01\n")
    assert main(["check", "m.cap", "data"]) == 2
    said = capsys.readouterr().err
    wanted = (
        "no table for `Big`",
        "values of `demand",
        "cost[=south] has no",
        "tax has no",
        "1 more: rent[=south]",
    )
    assert [each for each in wanted if each not in said] == []


def test_without_a_set_the_missing_tables_are_still_named(capsys):
    shutil.rmtree("data")
    Path("data").mkdir()
    Path("data/month.csv").write_text("month\n2016-01\n")
    assert main(["check", "m.cap", "data"]) == 2
    said = capsys.readouterr().err
    assert all(
        each in said for each in ("no members for `Plant`", "no table for `Big`", "no values for `cost`")
    )


def test_the_inputs_keep_their_digits_beside_large_ones():
    Path("data/plant.csv").write_text("plant,cost\nnorth,1.25\n=south,2.5\n")
    assert main(["solve", "m.cap", "data", "--set", "limit=50000", "-o", "plan.xlsx"]) == 0
    assert main(["report", "plan.xlsx"]) == 0
    assert re.search(
        r">1\.25<.*>2\.5<.*>3\.75<", Path("plan.html").read_text().partition("<h2>Inputs")[2], re.DOTALL
    )
    (row,) = (row for row in load_workbook("plan.xlsx")["Inputs"] if row[0].value == "param cost")
    assert (row[2].value, row[2].number_format) == (1.25, "General")
