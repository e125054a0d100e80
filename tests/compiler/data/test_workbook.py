import zipfile
from datetime import datetime

import pytest

from caplang.spec.diagnostics import CapError
from support.data_reading import read

SPEC = "set Plant  set Month ordered  param demand[Plant, Month]"
JANUARY, FEBRUARY = datetime(2016, 1, 1), datetime(2016, 2, 1)


def store(path, before, after):
    """Edits the sheets' XML, to give a formula the value that a spreadsheet program would store."""
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    assert any(before in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as book:
        for name, part in parts.items():
            book.writestr(name, part.replace(before, after))


def test_a_planners_sheet(workbook):
    def edit(book):
        book["Demand"].merge_cells("B1:D1")
        book["Demand"].merge_cells("B4:B5")

    rows = [
        [None, "Demand plan"],
        [],
        [None, "Plant", "Month", "Demand"],
        [None, 7.0, JANUARY, 1.234],
        [None, None, FEBRUARY, "2"],
        [None, "Total", None, "=SUM(D4:D5)"],
    ]
    found = read(SPEC, workbook(edit, Demand=rows, Month=[["Month"], [JANUARY], [FEBRUARY]]))
    assert (found["demand"], found["warnings"]) == ({(7, "2016-01"): 1.234, (7, "2016-02"): 2}, [])


def test_a_label_is_what_its_format_shows(workbook):
    def edit(book):
        for cell, style in (("A2", "0%"), ("A3", "000"), ("B2", "0%")):
            book["x"][cell].number_format = style

    source = workbook(edit, x=[["item", "x"], [0.8, 0.25], [7, True]])
    assert read("set Item  param x[Item]", source)["x"] == {"80%": 0.25, "007": 1}


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#REF!", "spreadsheet error"),
        ("=1+1", "no stored value"),
        ("1,234", "ambiguous"),
        (JANUARY, "the date"),
    ],
)
def test_a_fault_names_its_sheet_and_cell(workbook, cell, message):
    source = workbook(demand=[["Plan"], [], ["plant", JANUARY, FEBRUARY], ["a", 1, cell]])
    with pytest.raises(CapError, match=f"sheet `demand`, cell C4: error: .*{message}"):
        read(SPEC, source)


def test_a_formula_gives_its_stored_value(workbook):
    source = workbook(demand=[["plant", JANUARY], ["a", "=1+1"]], scratch=[["=NOW()", "#REF!"]])
    with zipfile.ZipFile(source) as book:
        empty = b"<v/>" if b"<v/>" in book.read("xl/worksheets/sheet1.xml") else b"<v></v>"
        empty = b"<v />" if b"<v />" in book.read("xl/worksheets/sheet1.xml") else empty
    store(source, b"<f>1+1</f>" + empty, b"<f>1+1</f><v>2</v>")
    assert read(SPEC, source)["demand"] == {("a", "2016-01"): 2}


def test_a_workbook_in_a_folder_goes_by_its_file_name(workbook, folder):
    workbook(file="demand.xlsx", Sheet1=[["plant", JANUARY], ["a", 5]], Sheet2=[])
    assert read(SPEC, folder(plant="plant | a"))["demand"] == {("a", "2016-01"): 5}


def test_a_name_that_the_spreadsheet_cut_short(workbook):
    name = "a_parameter_with_a_very_long_name_indeed"
    assert read(f"param {name}", workbook(**{name[:31]: [["value"], [3]]}))[name] == {(): 3}
