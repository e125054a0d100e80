"""The same workbook in each format that is read."""

import re
import shutil
import struct
import subprocess
import zipfile
from datetime import datetime
from pathlib import Path

import pytest
from openpyxl import load_workbook

from caplang.compiler.data.files.workbooks import workbook as workbooks
from caplang.interface.cli import main
from caplang.spec.diagnostics import CapError
from caplang.spec.loader import load_program
from support.data_reading import contents, read

# LibreOffice saved these from one workbook, which has the sheets `x`, `broken` and, hidden, `old`.
SAMPLES = sorted(Path(__file__).with_name("formats").iterdir())
SPEC = "set Item  set Month ordered  param x[Item, Month]"


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.suffix)
def test_labels_merged_cells_formulas_and_hidden_sheets(path):
    found = read(SPEC, path)
    expected = {("80%", "2016-01"): 0.25, ("80%", "2016-02"): 3, ("007", "2016-01"): 1200}
    assert (found["x"], found["warnings"]) == (expected, [])
    assert read("param y", path, {"y": {"range": "Answer"}})["y"] == {(): 3}


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.suffix)
def test_an_error_is_no_blank(path):
    with pytest.raises(CapError, match=r"sheet `broken`, cell B2: error: .* spreadsheet error `#DIV/0!`"):
        read("set Part  param broken[Part] default 0", path)


def binary_workbook(path, rows):
    """The least that MS-XLSB asks for. None is an error."""

    def record(kind, content=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(content)]) + content
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        head = struct.pack("<II", column, 0)
        if value is None:
            return record(3, head + b"\x17")
        return (
            record(6, head + text(value))
            if isinstance(value, str)
            else record(5, head + struct.pack("<d", value))
        )

    def related(kind, target):
        types = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        relation = f'<Relationship Id="rId1" Type="{types}/{kind}" Target="{target}"/>'
        return f"<Relationships>{relation}</Relationships>"

    lines = (
        record(0, struct.pack("<I13x", at)) + b"".join(map(cell, range(9), row))
        for at, row in enumerate(rows)
    )
    extent = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    sheet = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("x"))
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("_rels/.rels", related("officeDocument", "xl/workbook.bin"))
        book.writestr("xl/_rels/workbook.bin.rels", related("worksheet", "worksheets/sheet1.bin"))
        book.writestr(
            "xl/workbook.bin",
            record(131) + record(143) + sheet + record(144) + record(157, bytes(26)) + record(132),
        )
        book.writestr(
            "xl/worksheets/sheet1.bin",
            record(129) + extent + record(145) + b"".join(lines) + record(146) + record(130),
        )
    return path


def test_a_binary_workbook(tmp_path):
    rows = [["item", "2016-01"], ["a", 1.5], ["b", 2]]
    assert read(SPEC, binary_workbook(tmp_path / "data.xlsb", rows))["x"] == {
        ("a", "2016-01"): 1.5,
        ("b", "2016-01"): 2,
    }
    with pytest.raises(CapError, match=r"cell B4: error: .*`#REF!`"):
        read(SPEC, binary_workbook(tmp_path / "data.xlsb", [*rows, ["c", None]]))


def test_an_older_workbook_gives_way_to_a_newer_table(folder):
    source = folder(x="item,2016-01 | a,1")
    shutil.copy(SAMPLES[0], source)
    found = read(SPEC, source)
    assert found["x"] == {("a", "2016-01"): 1}
    assert "x.csv is read in its place" in found["warnings"][0]


def test_a_hidden_sheet_that_would_have_been_read_is_named(workbook):
    source = workbook(
        lambda book: setattr(book["y"], "sheet_state", "hidden"), x=[["x"], [1]], y=[["y"], [2]]
    )
    found = read("param x  param y default 0", source)
    assert found["y"] == {}
    assert "this sheet is hidden, so `y` is not read" in found["warnings"][0]


def test_only_the_sheets_that_are_needed_are_parsed(workbook, monkeypatch):
    parsed, parse = [], workbooks.Workbook.table
    monkeypatch.setattr(workbooks, "_WORTH_SKIPPING", 0)
    monkeypatch.setattr(
        workbooks.Workbook, "table", lambda book, title: parsed.append(title) or parse(book, title)
    )
    source = workbook(
        item=[["item"], ["a"]], log=[["item", "when"], ["a", 1]], prices=[["item", "X (EUR)"], ["a", 2]]
    )
    assert read("set Item  param x[Item]", source)["x"] == {"a": 2}
    assert parsed == ["item", "prices"]


def test_a_stray_cell_in_the_far_corner(workbook):
    def edit(book):
        book["x"]["XFD1048576"] = "left here by a slip of the hand"
        book["x"].merge_cells("B2:C2")

    source = workbook(edit, x=[["item", datetime(2016, 1, 1), datetime(2016, 2, 1)], ["a", 5]])
    assert read(SPEC, source)["x"] == {("a", "2016-01"): 5, ("a", "2016-02"): 5}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.parametrize("language", ["en-US", "de-DE"])
def test_the_example_workbook_through_libreoffice(tmp_path, language):
    """With thousands grouped, and saved as CSV just as it is shown."""
    assert main(["example", "capacity", str(tmp_path), "--xlsx"]) == 0
    book = load_workbook(tmp_path / "data.xlsx")
    for cell in (cell for sheet in book for row in sheet for cell in row):
        if isinstance(cell.value, int | float) and cell.value >= 1000 and cell.value % 1 == 0:
            cell.number_format = "#,##0"
    book.save(tmp_path / "data.xlsx")
    (settings := tmp_path / "profile" / "user").mkdir(parents=True)
    (settings / "registrymodifications.xcu").write_text(
        '<oor:items xmlns:oor="http://openoffice.org/2001/registry">'
        '<item oor:path="/org.openoffice.Setup/L10N">'
        f'<prop oor:name="ooSetupSystemLocale"><value>{language}</value></prop></item></oor:items>'
    )
    program, as_shown = (
        load_program("capacity"),
        "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true,false,false,-1",
    )
    for form in ("xlsx", "ods", "xls", as_shown):
        out = tmp_path / form.partition(":")[0]
        profile = f"-env:UserInstallation={settings.parent.as_uri()}"
        command = [
            "soffice",
            profile,
            "--headless",
            "--convert-to",
            form,
            "--outdir",
            out,
            tmp_path / "data.xlsx",
        ]
        subprocess.run(command, check=True, capture_output=True)
        for path in out.glob("data-*.csv"):
            path.rename(out / path.name.removeprefix("data-"))
        found = read(program, out)
        assert (contents(found), found["warnings"]) == (contents(read(program, "tiny")), []), form
    grouped = {"en-US": r'"\d,\d{3}"', "de-DE": r",\d\.\d{3},"}[language]
    assert re.search(grouped, (out / "demand.csv").read_text())
