from dataclasses import replace

from openpyxl import load_workbook

from caplang.runtime.report.results import result_page
from caplang.runtime.report.views import Part
from support.results import catalog_of, result_at, shop


def by_title(result):
    return {view.title: view for view in result_page(result).views}


def test_a_spec_without_reports_shows_its_objective_and_variables(tmp_path):
    shown = by_title(shop(tmp_path))
    assert shown["Objective: total"].parts == [
        Part("making", 46),
        Part("rebate", -5),
        Part("(other terms)", 7),
    ]
    assert [[cell.text for cell in row] for row in shown["make"].cells] == [
        ["1", "0", "3"],
        ["4", "5.5", "0"],
    ]
    assert shown["Values"].rows == [["rent", "", 10]]
    assert shown["Variables"].rows[0] == ["make[Item, Week]", "Pieces made.", 6, 4, 0, 5.5, 13.5]
    plan, bound = shown["Plan and bound over time"].panels[0].series
    assert (plan.values, bound.values) == ([None, 48], [46, 47])


def test_a_large_variable_shows_its_largest_entries_and_says_so(tmp_path):
    catalog = catalog_of(tmp_path, "set N = 1..6  var x[a in N, b in N, c in N]  var y[N]  minimize goal: 0")
    shown = by_title(result_at(catalog))
    assert [row[-1] for row in shown["x"].rows] == list(range(117, 217))
    assert shown["x"].description == "These are the 100 largest."
    assert shown["y"].panels[0].series[0].values == [1, 2, 3, 4, 5, 6]


def test_the_objective_is_broken_down_unless_a_report_adds_up_to_it(tmp_path):
    report = 'report r as breakdown "B" {{ part "a": making  part "b": {} }}'
    assert "Objective: total" in by_title(shop(tmp_path, report.format(1)))
    assert "Objective: total" not in by_title(shop(tmp_path, report.format("7 - rebate")))


def test_a_relaxation_is_never_called_verified(tmp_path):
    shown = by_title(replace(shop(tmp_path), relaxed=True))
    assert "Not a plan" in shown
    assert shown["Verification"].tone == "warning"
    assert "Verification" not in [fact.label for fact in shown[""].facts]


def test_changes_made_in_linopy_come_right_under_the_outcome(tmp_path):
    result = shop(tmp_path)
    assert "Changes to the model" not in by_title(result)
    result._catalog.program.changes = ("removed the row <cap>",)
    assert result_page(result).views[1].lines == ["removed the row <cap>"]
    assert "as it was written" not in by_title(result)["Verification"].lines[0]
    result.save(tmp_path / "plan.xlsx")
    first_column = [row[0] for row in load_workbook(tmp_path / "plan.xlsx")["Summary"].values]
    assert first_column.index("removed the row <cap>") < first_column.index("Objective: total")
