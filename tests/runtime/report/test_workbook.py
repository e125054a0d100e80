import openpyxl
import pytest

from caplang.interface.cli import main
from caplang.runtime.report import workbook
from caplang.runtime.results.plans import read_plan
from caplang.spec.diagnostics import CapError
from support.results import AWKWARD_LABELS, SHOP_PLAN, awkward, catalog_of, result_at, shop

REPORTS = """
report a[i in Item, w in Week] as calendar "Rota" { text: make[i, w]  mark "Idle" if make[i, w] == 0 }
report b[i in Item] as table "Make" { column "Rent": cost[i] }
report c[i in Item, w in Week] as chart "Flow" { bar "Made": make[i, w] }
report d as breakdown "Costs" { part "Making": making  part "Rent": rent }
"""


def saved(result, folder):
    result.save(folder / "plan.xlsx")
    return openpyxl.load_workbook(folder / "plan.xlsx")


def test_the_summary_and_reports_come_first_and_the_ordered_set_runs_across(tmp_path):
    book = saved(shop(tmp_path, REPORTS), tmp_path)
    assert book.sheetnames == [
        "Summary",
        "Rota",
        "Make (report)",
        "Flow",
        "Costs",
        "make",
        "rent",
        "making",
        "rebate",
        "(cap)",
    ]
    assert list(book["make"].values) == [("item", 1, 2, 3), ("nut", 1, 0, 3), ("bolt", 4, 5.5, 0)]
    assert list(book["Flow"].values)[2] == ("bolt", "Made", 4, 5.5, 0)
    assert list(book["Costs"].values)[-1] == ("Total", 56)
    assert ("Status:", "feasible") in [row[:2] for row in book["Summary"].values]
    assert [cell.fill.patternType for cell in book["Rota"][2][1:]] == [None, "solid", None]
    assert book["make"]["C3"].number_format == "#,##0.0;-#,##0.0;0;@"
    (pale,) = book["make"].conditional_formatting
    assert "C3" in pale.sqref and "A3" not in pale.sqref and pale.rules[0].formula == ["0"]


def test_no_label_becomes_a_formula_or_markup(tmp_path):
    book = saved(awkward(tmp_path), tmp_path)
    assert [cell.value for cell in book["x"]["A"][1:]] == AWKWARD_LABELS
    assert [cell.value for cell in book["x"][1][1:]] == AWKWARD_LABELS
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert {cell.quotePrefix for cell in cells if str(cell.value).startswith("=")} == {True}


def test_it_is_data_for_another_model(tmp_path):
    shop(tmp_path, REPORTS).save(tmp_path / "plan.xlsx")
    text = """
    set Item  set Week ordered  param make[Item, Week]  param rent  var x
    minimize total: rent + sum(make[i, w] * w for i in Item for w in Week)
    """
    catalog = catalog_of(tmp_path, text, tmp_path / "plan.xlsx")
    assert result_at(catalog).objective == 10 + (1 + 9) + (4 + 11)
    assert catalog.data.warnings == []


def test_an_edited_workbook_is_read_and_never_replaced(tmp_path, capsys):
    book = saved(result := shop(tmp_path), tmp_path)
    result.save(path := tmp_path / "plan.xlsx")
    book["make"]["B2"] = -1
    book.save(path)
    edited = path.read_bytes()
    with pytest.raises(CapError, match="edited since"):
        result.save(path)
    assert path.read_bytes() == edited
    assert main(["verify", str(tmp_path / "shop.cap"), str(path)]) == 1
    assert "make[nut, 1]: -1 is not between" in capsys.readouterr().err


def test_entries_that_do_not_fit_one_sheet_go_on_several(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 4)
    monkeypatch.setattr(workbook, "_MOST_ACROSS", 2)
    book = saved(result := shop(tmp_path), tmp_path)
    assert book.sheetnames[1:3] == ["make (1)", "make (2)"]
    assert read_plan(result._catalog, tmp_path / "plan.xlsx")["make"].tolist() == SHOP_PLAN["make"]
