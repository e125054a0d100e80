import json

import pytest

from caplang.interface.cli import main
from caplang.runtime.studies.compare import compare, verdict
from caplang.spec.diagnostics import CapError
from support.solving import solved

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
