"""What is written reads back, as a plan and as data."""

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from caplang.compiler.data.cells.names import sheet_title
from caplang.compiler.data.files.writing import as_csv
from caplang.compiler.data.files.xlsx import Book
from caplang.compiler.data.plans import PlanReader
from support.data_reading import by_label, program_of, read

AWKWARD = [
    "=1+1",
    "+x",
    "@a",
    "-b",
    "'=c",
    "'d",
    'say "hi", twice',
    "a;b",
    "NA",
    "007",
    "Total",
    "item",
    "x",
    -3,
]


def test_labels_stay_text_in_csv(tmp_path):
    (tmp_path / "x.csv").write_bytes(as_csv(pd.DataFrame({"item": AWKWARD, "x": 1.234})))
    assert (tmp_path / "x.csv").read_text().startswith("item,x\n'=1+1,1.234\n'+x,1.234\n")
    assert read("set Item  param x[Item]", tmp_path)["x"] == dict.fromkeys(AWKWARD, 1.234)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    st.dictionaries(
        st.text("ab=+-@',;\"|\né", min_size=1).filter(lambda s: s == s.strip()), st.floats(allow_nan=False)
    )
)
def test_csv_round_trips(tmp_path_factory, values):
    folder = tmp_path_factory.mktemp("out")
    (folder / "x.csv").write_bytes(as_csv(pd.DataFrame({"item": list(values), "x": list(values.values())})))
    (folder / "item.csv").write_bytes(as_csv(pd.DataFrame({"item": list(values)})))
    assert read("set Item  param x[Item]", folder)["x"] == values


def test_a_plan_workbook_reads_back(tmp_path):
    name = "a_variable_whose_name_is_too_long_for_a_sheet"
    program = program_of(f"set Item  set Month  var {name}[Item, Month]  var other")
    book = Book()
    sheet = book.sheet(sheet_title(name))
    rows = [["Stock by month"], [], ["item", "2016-01", "2016-02"], *([label, 1, 2] for label in AWKWARD)]
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.put(number, column, value)
    (tmp_path / "plan.xlsx").write_bytes(book.finish())
    assert load_workbook(tmp_path / "plan.xlsx")[sheet_title(name)]["A4"].data_type == "s"
    labels_of = {"Item": AWKWARD, "Month": ["2016-01", "2016-02"]}.__getitem__
    reader = PlanReader(tmp_path / "plan.xlsx", program)
    found = by_label(reader.values(name, labels_of), ["Item", "Month"], labels_of)
    assert found == {(label, f"2016-0{month}"): month for label in AWKWARD for month in (1, 2)}
    assert reader.values("other", labels_of) == []


def test_a_result_folder_reads_back(folder):
    program = program_of("set Level  var level[Level]  var summary  var spare[Level]")
    source = folder(level="level,level | low,1", summary="summary | 2", **{"summary.json": b"{}"})
    (source / "history").mkdir()
    labels_of = {"Level": ["high", "low"]}.__getitem__
    assert by_label(PlanReader(source, program).values("level", labels_of), ["Level"], labels_of) == {
        "low": 1
    }
    assert by_label(PlanReader(source, program).values("summary", labels_of), [], labels_of) == {(): 2}
    assert by_label(
        PlanReader({"spare": {"high": 3}}, program).values("spare", labels_of), ["Level"], labels_of
    ) == {"high": 3}


def test_sheet_titles_are_valid_and_unique():
    titles = []
    for name in ["Summary", "summary", "history", "a/b", "x" * 40, "x" * 41]:
        titles.append(sheet_title(name, titles))
    assert len({title.casefold() for title in titles} - {"history"}) == 6
    assert all(len(title) <= 31 and "/" not in title for title in titles)
