import pytest

from caplang.interface.cli import main
from caplang.runtime.report import views
from caplang.runtime.report.files import read_page
from caplang.runtime.results import folders
from support.results import shop


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("source", "page"), [("out", "out/report.html"), ("plan.xlsx", "plan.html")])
def test_a_page_needs_no_spec_and_does_not_outlive_its_plan(tmp_path, source, page):
    (result := shop(tmp_path)).save(source)
    (tmp_path / "shop.cap").unlink()
    assert main(["report", source]) == main(["report", source]) == 0
    assert "Pieces made." in (tmp_path / page).read_text(encoding="utf-8")
    result.save(source)
    assert not (tmp_path / page).exists()


def test_a_page_that_was_edited_is_neither_replaced_nor_removed(tmp_path, capsys):
    (result := shop(tmp_path)).save("out")
    main(["report", "out"])
    page = tmp_path / "out/report.html"
    page.write_bytes(edited := page.read_bytes().replace(b"Pieces made", b"Pieces sold"))
    assert main(["report", "out"]) == 2
    assert "has been edited since" in capsys.readouterr().err
    result.save("out")
    assert page.read_bytes() == edited


def test_edits_to_the_tables_are_pointed_out(tmp_path):
    shop(tmp_path).save("out")
    (tmp_path / "out/rent.csv").write_text("rent\n0\n")
    assert read_page(tmp_path / "out").views[0].lines[0] == "Edited since it was saved: rent.csv."


def test_any_folder_of_views_is_rendered(tmp_path):
    table = views.TableView(
        "Scenarios", [views.Column("Name"), views.Column("Change", "percent_change")], [["a", 0.25]]
    )
    folders.write(tmp_path / "study", [(views.PAGE_FILE, views.encode_page(views.Page("Study", [table])))])
    assert main(["report", "study", "-o", "pages/study.html"]) == 0
    html = (tmp_path / "pages/study.html").read_text(encoding="utf-8")
    assert "+25%" in html
    assert "<script" not in html


@pytest.mark.parametrize(
    ("arguments", "content", "message"),
    [
        (["nowhere"], "", "there is no folder"),
        (["."], "", "has no report.json"),
        (["other.xlsx"], "", "--start other.xlsx"),
        (["out"], "{", "is damaged"),
        (
            ["out"],
            '{"format_version": 1, "title": "", "views": [{"kind": "table", "title": 1}]}',
            "is damaged",
        ),
        (["out"], '{"format_version": 2}', "upgrade caplang"),
        (["out", "-o", "out/make.csv"], "", "ends in .html"),
    ],
)
def test_bad_input_gets_a_clear_error(tmp_path, capsys, arguments, content, message):
    shop(tmp_path).save("out")
    (tmp_path / "other.xlsx").write_text("not a workbook")
    if content:
        (tmp_path / "out/report.json").write_text(content)
    assert main(["report", *arguments]) == 2
    assert message in capsys.readouterr().err
