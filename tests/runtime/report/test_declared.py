import numpy as np
import pytest

from caplang.compiler.pipeline import bind
from caplang.runtime.report.declared import declared_views, report_warnings
from caplang.runtime.report.views import Cell, Panel, Part, Series
from caplang.spec.loader import load_program
from support.results import SHOP, catalog_of, result_at, shop


def only_view(folder, text):
    (view,) = declared_views(shop(folder, text)._plan)
    return view


def test_a_breakdown_has_the_parts_whose_conditions_hold(tmp_path):
    view = only_view(
        tmp_path,
        '# Euros.\nreport r as breakdown "B" { part "a": making  part: -rebate  part "c": 1 if rent > 99 }',
    )
    assert (view.title, view.description) == ("B", "Euros.")
    assert view.parts == [Part("a", 46), Part("-rebate", -5)]


def test_a_calendar_joins_text_and_keeps_every_mark(tmp_path):
    view = only_view(
        tmp_path,
        """report r[i in Item, w in Week if w != 3 or i == "nut"] as calendar "C" {
          text: make[i, w], "@", cost[i] if make[i, w] > 0
          note "of": i if w == 1
          mark "Idle" if make[i, w] == 0
          mark "Even" if w == 2
        }""",
    )
    assert (view.rows, view.columns, view.marks) == (["nut", "bolt"], ["1", "2", "3"], ["Idle", "Even"])
    assert view.cells == [
        [Cell("1@2", "of nut"), Cell(marks=["Idle", "Even"]), Cell("3@2")],
        [Cell("4@4", "of bolt"), Cell("5.5@4", marks=["Even"]), Cell()],
    ]


def test_a_chart_runs_across_its_last_index_with_gaps(tmp_path):
    view = only_view(
        tmp_path,
        """report r[i in Item, w in Week] as chart "C" {
          bar "a": make[i, w]
          line "b": 6 / make[i, w] if make[i, w] > 0 and i == "nut"
        }""",
    )
    assert (view.across, view.positions) == ("Week", [1, 2, 3])
    assert view.panels == [
        Panel("nut", [Series("a", "bar", [1, 0, 3]), Series("b", "line", [6, None, 2])]),
        Panel("bolt", [Series("a", "bar", [4, 5.5, 0])]),
    ]


def test_a_table_may_choose_its_rows_by_the_plan(tmp_path):
    view = only_view(
        tmp_path,
        """report r[w in Week, i in Item if make[i, w] > 2] as table "T" {
          column "Share": cost[i] * make[i, w] / total
          column "Size": "big" if make[i, w] > 5 else "small"
        }""",
    )
    assert view.rows == [
        [1, "bolt", 16 / 48, "small"],
        [2, "bolt", 22 / 48, "big"],
        [3, "nut", 6 / 48, "small"],
    ]


@pytest.mark.parametrize(
    ("kind", "line", "entries"),
    [("calendar", "text", "rows"), ("chart", "bar", "panels"), ("table", "column", "rows")],
)
def test_a_report_may_have_no_entries(tmp_path, kind, line, entries):
    view = only_view(
        tmp_path, f'report r[i in Item, w in Week if rent < 0] as {kind} "T" {{ {line} "a": rent }}'
    )
    assert getattr(view, entries) == []


def test_rounding_error_is_no_reason_for_a_mark(tmp_path):
    catalog = catalog_of(
        tmp_path, SHOP + 'report r as breakdown "B" { part "a": 1 if rent > 0  part "b": 2 }'
    )
    (view,) = declared_views(result_at(catalog, {"rent": [1e-12]})._plan)
    assert [part.label for part in view.parts] == ["b"]


def test_faults_of_the_data_show_before_any_solve(tmp_path):
    text = """
    report sound[i in Item, w in Week] as table "T" { column "a": rent / make[i, w] }
    report lagging[w in Week] as table "T" { column "a": make["nut", w + 1] }
    set Many = 1..400
    report huge[a in Many, b in Many] as table "T" { column "a": 1 }
    """
    lagging, huge = report_warnings(catalog_of(tmp_path, SHOP + text))
    assert lagging.severity == "warning"
    assert "`lagging`: `w + 1` moves off the end" in lagging.message
    assert "160,000 entries" in huge.message


@pytest.mark.parametrize(
    ("model", "extra"),
    [
        ("capacity", []),
        ("schedule", []),
        ("flexibility", ["Tooling chosen", "Tooling at a glance"]),
        ("pricing", ["Prices", "Demand"]),
        ("pricing_continuous", ["Prices", "Demand"]),
    ],
)
def test_the_bundled_reports_evaluate(model, extra):
    catalog = bind(load_program(model), "small", None)
    assert report_warnings(catalog) == []
    titles = [report.title for report in catalog.program.reports.values()]
    assert titles[:4] == ["Changes to make", "At a glance", "Shortage by product", "Capacity calendar"]
    assert titles[10:] == extra


def test_the_capacity_calendar_marks_what_happens():
    settings = {"base_rate": 51.9, "initial_shifts": 3, "required_down": 1}
    catalog = bind(load_program("capacity"), "tiny", settings)
    rates = list(catalog.labels_of("Rate"))
    shifts = np.array([3, 3, 2, 2, 0, *[0] * 7])
    staffed = shifts >= np.array([[1], [2], [3]])
    rate = np.array([rates.index(label) for label in ["100%"] * 3 + ["110%"] * 9])
    values = {
        "staffed": staffed.ravel(),
        "added": np.zeros(36),
        "dropped": (np.diff(staffed.astype(int), prepend=1) < 0).ravel(),
        "running": (rate == np.arange(len(rates))[:, None]).ravel(),
        "down": [1, 3, 1, 1, *[0] * 8],
    }
    changes, glance, _, calendar, *_ = declared_views(result_at(catalog, values)._plan)
    assert changes.rows == [
        ["2016-03", "plant-11", "3 to 2", "announced", None, None],
        ["2016-04", "plant-11", None, None, "51.9 to 57.1", "announced"],
        ["2016-05", "plant-11", "2 to 0", "2016-02", None, None],
    ]
    assert glance.rows[0][2:] == [2, 1, 2, 8]
    assert calendar.cells[0][:6] == [
        Cell("3@51.9", "1w down", ["Required down weeks"]),
        Cell("3@51.9", "3w down", ["Chosen down weeks", "Required down weeks"]),
        Cell("2@51.9", "1w down", ["Shift change", "Required down weeks"]),
        Cell("2@57.1", "1w down", ["Rate change", "Required down weeks"]),
        Cell("closed", "", ["Shift change", "Closed"]),
        Cell("closed", "", ["Closed"]),
    ]


def test_even_an_unforeseen_fault_stays_in_its_report(tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    plan = shop(tmp_path, 'report r as breakdown "B" { part "a": rent }')._plan
    monkeypatch.setattr(plan, "number", exhausted)
    (view,) = declared_views(plan)
    assert (view.title, view.lines, view.tone) == ("B", ["MemoryError()"], "warning")
