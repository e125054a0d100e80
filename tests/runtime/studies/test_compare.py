import json

import pytest

from caplang.interface.cli import main
from caplang.runtime.report.files import read_page
from caplang.runtime.studies.compare import compare, verdict
from caplang.runtime.studies.differences import side_by_side
from caplang.spec.diagnostics import CapError
from support.solving import model_of, solved

SHOP = """
set Item = {"a", "b"}
param need default 2
var buy[Item] >= 0 <= 5
expr goods = buy["a"] + 3 * buy["b"]
minimize cost: goods + 7
constraint enough: sum(buy[i] for i in Item) >= need
"""


@pytest.fixture
def results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, need in {"two": 2, "six": 6, "none": 11, "six.xlsx": 6}.items():
        solved(SHOP, {"need": need}).save(name)


def test_components_and_entries_are_set_side_by_side(results, capsys):
    assert main(["compare", "two", "six", "--json", "-o", "both"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["change"], summary["within_gaps"]) == (6, False)
    assert [(row["name"], row["change"]) for row in summary["components"]] == [
        ("goods", 6),
        ("(other terms)", 0),
    ]
    (table,) = summary["tables"]
    assert table["largest"] == [{"key": ["a"], "base": 2, "other": 5}, {"key": ["b"], "base": 0, "other": 1}]
    assert summary["inputs"] == [{"name": "need", "difference": "2 -> 6"}]
    assert "better" not in verdict(summary)
    solved(SHOP, fix="buy[b] = 1").save("locked")
    assert verdict(compare("two", "locked")).endswith("two is better.")
    assert main(["report", "both"]) == 0
    assert main(["compare", "two", "six"]) == 0
    assert "+66.667%" in capsys.readouterr().out


def test_equal_plans_workbooks_and_missing_plans(results):
    assert "within the gaps" in verdict(compare("six", "six.xlsx"))
    assert "a plan is missing" in verdict(compare("two", "none"))


def test_faults_are_named_and_no_result_is_replaced(results, tmp_path):
    assert main(["compare", "two", "six", "-o", "six"]) == 2
    assert compare("two", "six")["change"] == 6
    with pytest.raises(CapError, match="no readable summary"):
        compare("two", "absent")
    (tmp_path / "six" / "buy.csv").write_text("item,buy\na,many\n")
    with pytest.raises(CapError, match="cannot read this table"):
        compare("two", "six")
    (tmp_path / "six" / "summary.json").write_text('{"format_version": 1}')
    with pytest.raises(CapError, match="damaged"):
        compare("two", "six")


ROTA = """
set Plant = {"a", "b"}
set Month ordered = 1..4
param need[Plant, Month] default 1
var open[Plant, Month] binary
expr wages = 1e9 * sum(open[j, t] for j in Plant for t in Month)
minimize cost: wages
constraint enough[j in Plant, t in Month]: open[j, t] >= need[j, t]
report rota[j in Plant, t in Month] as calendar "Rota" {
  text: "open" if open[j, t] > 0  text: "closed" if open[j, t] == 0  mark "Closed" if open[j, t] == 0
}
report use[j in Plant, t in Month] as chart "Use" { bar "Open": open[j, t] }
"""


def test_calendars_and_charts_stand_side_by_side_with_the_differences_marked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solved(ROTA).save("base")
    model_of(ROTA, change="need[b, t] = 0 if t > 2").solve().save("less")
    summary = compare("base", "less", "both")
    assert summary["inputs"][-1]["difference"].startswith("at Plant b and Month 3, 4;")
    assert summary["calendars"] == {"Rota": ["b: open -> closed in 3 to 4; newly marked Closed"]}
    page = read_page(tmp_path / "both")
    views = {view.title: view for view in page.views}
    assert page.views[0].title == "Inputs that differ"
    assert views["Rota"].rows == ["a", "b · base", "b · less"]
    assert [cell.differs for cell in views["Rota"].cells[2]] == [False, False, True, True]
    assert [(panel.title, panel.marked) for panel in views["Use"].panels] == [
        ("b · base", [2, 3]),
        ("b · less", [2, 3]),
    ]
    (panel,) = views["Use, across the plans"].panels
    assert {each.label: each.values for each in panel.series} == {"base": [1] * 4, "less": [1, 1, 0, 0]}
    assert main(["report", "both"]) == 0
    assert 'href="./../less/report.html"' in (tmp_path / "both" / "report.html").read_text("utf-8")


def test_rounding_is_no_difference():
    def summary(short):
        return {"sense": "minimize", "objective": 1e9 + short, "breakdown": {"labor": 1e9, "short": short}}

    _, row = side_by_side(summary(0.004), summary(1.087))
    assert (row["change"], row["relative_change"]) == (0, None)
    assert side_by_side(summary(400), summary(500))[1]["relative_change"] == 0.25
