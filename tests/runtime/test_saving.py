import json
from dataclasses import replace

import numpy as np
import pytest

from caplang.runtime.report.files import read_page
from caplang.runtime.results import saving
from caplang.runtime.results.plans import read_plan
from caplang.spec.diagnostics import CapError
from support.results import awkward, catalog_of, no_plan, result_at, shop

TARGETS = pytest.mark.parametrize("target", ["out", "plan.xlsx"])


def assert_reads_back(result, path):
    values = read_plan(result._catalog, path)
    assert {name: each.tolist() for name, each in values.items()} == {
        name: each.tolist() for name, each in result._values.items()
    }


def test_a_folder_has_a_table_for_each_name_and_the_summary(tmp_path):
    (result := shop(tmp_path)).save(out := tmp_path / "out")
    assert (out / "make.csv").read_text().splitlines()[:3] == ["item,week,make", "nut,1,1", "nut,2,0"]
    assert (out / "making.csv").read_text() == "making\n46\n"
    assert saving.read_summary(out) == result.summary()
    assert [event["stage"] for event in json.loads((out / "history.json").read_text())] == ["first", "end"]


@TARGETS
@pytest.mark.parametrize(
    "declarations",
    [
        "var x[S, T]  var X_[S, T]  var x__[S]",
        f"var {'long' * 80}a[S, T]  var {'long' * 80}b[S, T]  var {'é' * 200}",
        "var s[S]  var t[S, T]",
        "var summary[S]  var history  var previous[T]  var settings[S]  var value[S, T]  var Figure",
        "var x[a in T, b in T if a < b]  var none[a in S, T if 0]  var y[T, S]",
        'set W = {"Total", "x", "value"}  var x[S, W]  var y[W, T]',
        'set W = {"80%", "007", "7", "NA", "2016-01", "1,5"}  var x[S, W]  var y[W, T]',
        'var amount[S]  report r[a in S] as table "amount" { column "Amount": 9 }',
    ],
    ids=["case", "long", "key", "files", "sparse", "total", "numerals", "report"],
)
def test_any_names_and_labels_read_back_exactly(tmp_path, target, declarations):
    catalog = catalog_of(tmp_path, f'set S = {{"p", "q"}}  set T = 1..3  {declarations}  minimize goal: 0')
    generator = np.random.default_rng(0)
    values = {name: generator.normal(size=catalog.layout_of(name).size) for name in catalog.program.variables}
    (result := result_at(catalog, values)).save(tmp_path / target)
    assert_reads_back(result, tmp_path / target)


@TARGETS
def test_markup_and_formulas_read_back_as_labels(tmp_path, target):
    (result := awkward(tmp_path)).save(tmp_path / target)
    assert_reads_back(result, tmp_path / target)


@pytest.mark.parametrize(("target", "kept"), [("out", "out/previous"), ("plan.xlsx", "plan.previous.xlsx")])
@pytest.mark.parametrize("relaxed", [False, True])
def test_a_run_with_no_plan_sets_the_earlier_plan_aside(tmp_path, target, kept, relaxed):
    (result := shop(tmp_path)).save(tmp_path / target)
    other = result_at(result._catalog)
    for _ in range(2):
        (replace(other, relaxed=True) if relaxed else no_plan(result._catalog)).save(tmp_path / target)
        assert_reads_back(result, tmp_path / kept)
    if not relaxed:
        with pytest.raises(CapError):
            read_plan(result._catalog, tmp_path / target)


def test_a_folder_of_the_user_is_not_taken_for_the_earlier_plan(tmp_path):
    (result := shop(tmp_path)).save(out := tmp_path / "out")
    (out / "previous").mkdir()
    no_plan(result._catalog).save(out)
    assert not list((out / "previous").iterdir())
    assert_reads_back(result, out / "previous2")
    assert "previous2" in read_page(out).views[1].lines[1]


@TARGETS
def test_a_fault_in_a_report_or_an_expression_does_not_cost_the_plan(tmp_path, target):
    faulty = (
        'report r[w in Week] as chart "Lagging" { line "a": make["nut", w - 1] }  expr e = inf * (rent - 10)'
    )
    (result := shop(tmp_path, faulty)).save(tmp_path / target)
    assert_reads_back(result, tmp_path / target)
    lagging = next(view for view in read_page(tmp_path / target).views if view.title == "Lagging")
    assert "moves off the start of Week" in lagging.lines[0]


@pytest.mark.parametrize(
    ("target", "existing", "message"),
    [
        ("out", "out/make.csv", "not written by cap"),
        ("out", "out/report.json", "not written by cap"),
        ("plan.xlsx", "plan.xlsx", "not written by cap"),
        ("plan.csv", "other", "cannot be saved as a .csv file"),
    ],
)
def test_a_bad_target_is_refused_before_solving(tmp_path, target, existing, message):
    (tmp_path / existing).parent.mkdir(exist_ok=True)
    (tmp_path / existing).write_text("mine")
    with pytest.raises(CapError, match=message):
        saving.check_target(shop(tmp_path)._catalog.program, tmp_path / target)


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "summary.json").write_text('{"format_version": 2}')
    with pytest.raises(CapError, match="upgrade caplang"):
        saving.read_summary(tmp_path)
