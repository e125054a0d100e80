"""However a table is saved, it reads as the clean one does."""

import csv
import io
import re
from datetime import datetime

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from caplang.compiler.data.files.bundled import bundled_data
from caplang.spec.loader import load_program
from support.data_reading import contents, read

SPEC = "set Plant  set Rate  set Month ordered  param output[Plant, Rate, Month]"
PLANTS, RATES = ["Köln", "NA", "007"], {"80%": 0.8, "100%": 1}
MONTHS = {f"2016-{month:02}": datetime(2016, month, 1) for month in (1, 2, 11)}
KEYS = [(plant, rate, month) for plant in PLANTS for rate in RATES for month in MONTHS]


def number(value, style, marks):
    text = {"plain": f"{value}", "grouped": f"{value:,}", "money": f"{value:,.2f} €"}[style].removesuffix(
        ".0"
    )
    return text.translate(str.maketrans(".,", marks))


@st.composite
def saved(draw):
    """The values, and the rows in which someone has saved them."""
    values = {key: draw(st.integers(-(10**8), 10**8) | st.integers(0, 10**6)) / 100 for key in KEYS}
    values[KEYS[0]] = 1234567.25  # Shows which mark is which.
    kind = draw(st.sampled_from([",", ";", "\t", "xlsx"]))
    style, marks = draw(st.sampled_from(["plain", "grouped", "money"])), draw(st.sampled_from([".,", ",."]))
    pattern = draw(
        st.sampled_from(["%Y-%m", "%b-%y", "%m/%Y", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y-%m-%d"])
    )
    wide, outline, total, retyped = (draw(st.booleans()) for _ in range(4))

    def cell(value):
        return value if kind == "xlsx" and retyped else number(round(value, 2), style, marks)

    def month(label):
        return MONTHS[label] if kind == "xlsx" and retyped else f"{MONTHS[label]:{pattern}}"

    body = []
    for plant, rate, when in KEYS[:: len(MONTHS) if wide else 1]:
        keys = [f" {plant.upper()} ", number(RATES[rate], "plain", marks)] if retyped else [plant, rate]
        if outline and (rate, when) != KEYS[0][1:]:
            keys[0] = ""
        across = [values[plant, rate, each] for each in (MONTHS if wide else [when])]
        body.append(
            [*keys, *([] if wide else [month(when)]), *map(cell, across + [sum(across)] * (wide and total))]
        )
    header = ["Plant", "RATE", *([*map(month, MONTHS), *["Total"] * total] if wide else ["month", "Output"])]
    if total:
        body.append(["Total", *[""] * (len(header) - 2), cell(sum(values.values()))])
    body.insert(draw(st.integers(0, len(body))), [])
    title = draw(st.sampled_from([[], [["Output"]], [["Output, 2016"], []], [["Saved", "today"], []]]))
    margin = [""] * draw(st.integers(0, 2))
    return values, kind, [*title, *(margin + row for row in [header, *body])]


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(saved(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
def test_a_saved_table_reads_as_the_clean_one(tmp_path_factory, table, encoding):
    values, kind, rows = table
    folder = tmp_path_factory.mktemp("data")
    for name, members in (("plant", PLANTS), ("rate", RATES), ("month", MONTHS)):
        (folder / f"{name}.csv").write_text("\n".join([name, *members]), encoding="utf-8")
    if kind == "xlsx":
        book = Workbook()
        for row in rows:
            book.active.append(row)
        book.save(folder / "output.xlsx")
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=kind).writerows(rows)
        (folder / "output.csv").write_bytes(text.getvalue().encode(encoding))
    assert read(SPEC, folder)["output"] == values


def case_tables(case):
    for path in sorted(bundled_data()[case].glob("*.csv")):
        yield path.stem, list(csv.reader(path.read_text().splitlines()))


def as_excel_types(text):
    """The value that typing the text into a cell gives, and its format."""
    if re.fullmatch(r"\d{4}-\d\d", text):
        return datetime.strptime(text, "%Y-%m"), "mmm-yy"
    try:
        return (float(text[:-1]) / 100, "0%") if text.endswith("%") else (float(text), "General")
    except ValueError:
        return text, "General"


@pytest.mark.parametrize("case", ["tiny", "small"])
@pytest.mark.parametrize("form", ["workbook", "semicolons", "parquet"])
def test_the_case_saved_in_other_forms(tmp_path, case, form):
    book = Workbook()
    for name, rows in case_tables(case):
        if form == "parquet":
            pd.read_csv(bundled_data()[case] / f"{name}.csv").to_parquet(tmp_path / f"{name}.parquet")
        elif form == "semicolons":
            lines = [name.title(), "", *(";".join(row).replace(".", ",") for row in rows)]
            (tmp_path / f"{name.upper()}.CSV").write_text("\r\n".join(lines), encoding="utf-16")
        else:
            sheet = book.create_sheet(name.replace("_", " ").title())
            sheet["A1"] = sheet.title
            for number, row in enumerate(rows, 4):
                for column, text in enumerate(row, 3):
                    cell = sheet.cell(number, column)
                    cell.value, cell.number_format = as_excel_types(text)
            if len(rows) > 1 and isinstance(cell.value, float) and name != "settings":
                sheet.cell(number + 1, 3, "Total")
                sheet.cell(number + 1, column, sum(float(row[-1]) for row in rows[1:]))
    if form == "workbook":
        book.save(tmp_path / "case.xlsx")
    program = load_program("pricing")
    found = read(program, tmp_path / "case.xlsx" if form == "workbook" else tmp_path)
    assert found["warnings"] == []
    assert contents(found) == contents(read(program, case))
