"""`cap template` and `cap example`."""

import argparse

import pytest
from openpyxl import load_workbook

from caplang.compiler.data.files.bundled import bundled_data
from caplang.interface.commands import example, template
from caplang.spec.diagnostics import CapError
from caplang.spec.files import bundled_models
from caplang.spec.loader import load_program
from support.data_reading import contents, read


def run(command, *arguments):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    return command.run(parser.parse_args(map(str, arguments)))


def test_a_filled_template_reads_back(tmp_path):
    program = load_program("pricing")
    expected = contents(read(program, "tiny"))
    assert run(template, "pricing", "-o", tmp_path / "empty.xlsx") == 0
    book = load_workbook(tmp_path / "empty.xlsx")
    guide = {row[1]: row[2] for row in book.worksheets[0].values}
    assert guide["demand"] == " ".join(program.params["demand"].description.split()) != ""
    for sheet in book.worksheets[1:]:
        if sheet.title == "settings":
            for name, value in sheet.iter_rows(min_row=2):
                value.value = expected[name.value].get(())
            continue
        names = [cell.value for cell in sheet[1] if cell.value in program.params]
        for key in expected[sheet.title]:
            sheet.append(
                [*(key if isinstance(key, tuple) else [key]), *(expected[name].get(key) for name in names)]
            )
    book.save(tmp_path / "filled.xlsx")
    found = read(program, tmp_path / "filled.xlsx")
    assert (found["warnings"], found["unused"]) == ([], [])
    assert contents(found) == expected


def test_a_template_for_names_that_collide(tmp_path):
    spec = "set Rate  set Site\n# =1+1\nparam rate[Site]  param km[Rate, Rate]  param tax"
    (tmp_path / "m.cap").write_text(spec)
    run(template, tmp_path / "m.cap", "-o", tmp_path / "t.xlsx")
    book = load_workbook(tmp_path / "t.xlsx")
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert book["Site"].column_dimensions["A"].number_format == "@"
    assert book["settings"]["A2"].comment.text == "param tax"
    for sheet, row in zip(book.worksheets[1:], (["a"], ["s"], ["s", 2], ["a", "a", 3]), strict=False):
        sheet.append(row)
    book["settings"]["B2"] = 4
    book.save(tmp_path / "t.xlsx")
    expected = {"Rate": ["a"], "Site": ["s"], "rate": {"s": 2}, "km": {("a", "a"): 3}, "tax": {(): 4}}
    assert contents(read(spec, tmp_path / "t.xlsx")) == expected


@pytest.mark.parametrize(("model", "case"), [("capacity", "tiny"), ("flexibility", "small")])
@pytest.mark.parametrize(("options", "data"), [([], "data"), (["--xlsx"], "data.xlsx")])
def test_an_example_stands_alone(tmp_path, capsys, model, case, options, data):
    assert run(example, model, tmp_path, *options) == 0
    assert f"cap solve {tmp_path / model}.cap {tmp_path / data}" in capsys.readouterr().err
    program = load_program(tmp_path / f"{model}.cap")
    assert all(source.name.startswith(str(tmp_path)) for source in program.sources)
    assert contents(read(program, tmp_path / data)) == contents(read(program, case))


def test_every_model_is_listed_and_copies(tmp_path, capsys):
    run(example)
    listing = capsys.readouterr().out
    for name in bundled_models():
        assert f"  {name} " in listing
        assert run(example, name, tmp_path / name) == 0
    assert all(name in listing for name in bundled_data())


@pytest.mark.parametrize("file", ["capacity.cap", "data/mine.csv", "parts/flow.cap"])
def test_an_example_never_overwrites(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("mine")
    with pytest.raises(CapError, match="exists already"):
        run(example, "capacity", tmp_path)
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["mine"]


def test_a_template_never_overwrites(tmp_path):
    (tmp_path / "t.xlsx").write_text("mine")
    with pytest.raises(CapError, match="exists already"):
        run(template, "capacity", "-o", tmp_path / "t.xlsx")
    assert (tmp_path / "t.xlsx").read_text() == "mine"


@pytest.mark.parametrize("arguments", [["capasity"], ["capacity", "--data", "tinny"]])
def test_a_misspelt_example_gets_a_suggestion(arguments):
    with pytest.raises(CapError, match="did you mean"):
        run(example, *arguments)
