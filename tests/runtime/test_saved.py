"""`caplang.read`."""

from pathlib import Path

import pytest

import caplang
from support.results import awkward
from support.solving import solved

SPEC = """
set Item = {"nut", "007", "bolt"}
set Week ordered = 1..3
set Site = {"n", "s"}
set Makes within Item * Site = {("bolt", "s"), ("nut", "s"), ("nut", "n")}
var make[Makes, w in Week] >= ord(w)
var early[w in Week, i in Item if ord(w) < 3 or i == "nut"] >= 1
var rent >= 2
expr total = rent + sum(make[i, s, w] for (i, s) in Makes for w in Week)
    + sum(early[w, i] for w in Week for i in Item)
minimize cost: total
report r as table "rent" { column "a": rent }
"""


@pytest.mark.parametrize("out", ["plan", "plan.xlsx"])
def test_a_result_reads_back_as_it_was(out, tmp_path):
    (result := solved(SPEC)).save(tmp_path / out)
    saved = caplang.read(tmp_path / out)
    assert (saved.status, saved.objective, saved.breakdown) == ("optimal", 27, {"total": 27})
    assert sorted(saved) == sorted(result)
    for name in result:
        assert saved[name].identical(result[name]) and saved.table(name).equals(result.table(name))
    for each in result, saved:
        assert each["make"].groupby("Item").sum().sum("Week").to_series().to_dict() == {"bolt": 6, "nut": 12}


@pytest.mark.parametrize("out", ["plan", "plan.xlsx"])
def test_awkward_labels_read_back(out, tmp_path):
    (result := awkward(tmp_path)).save(tmp_path / out)
    assert caplang.read(tmp_path / out)["x"].identical(result["x"])


def test_edits_show_and_faults_are_named(tmp_path):
    solved(SPEC).save(tmp_path)
    with (tmp_path / "early.csv").open("a") as file:
        file.write("4,nut,9\n")
    assert caplang.read(tmp_path)["early"].sel(Week=4, Item="nut") == 9
    with pytest.raises(KeyError, match="make"):
        caplang.read(tmp_path)["maek"]
    with pytest.raises(caplang.CapError, match="no readable summary"):
        caplang.read(tmp_path / "absent")


def test_format_1_reads_alike_from_a_folder_and_a_workbook():
    folder, book = (
        caplang.read(Path(__file__).parent / "format_1" / name)
        for name in ("sweep/scenarios/base", "plan.xlsx")
    )
    assert sorted(folder) == sorted(book) and folder["make"].sum() > 0
    for name in folder:
        assert folder[name].identical(book[name])
