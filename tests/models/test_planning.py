"""What a planner enters in the case models, and reads from them."""

from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import caplang
from caplang.compiler.pipeline import bind
from caplang.interface.cli import main
from caplang.runtime.report.results import result_page
from caplang.spec.files import BUNDLED
from caplang.spec.loader import load_program, load_text


def tiny(**more):
    return {path.stem: pd.read_csv(path) for path in (BUNDLED / "case" / "tiny").glob("*.csv")} | more


def announced(name, month, value):
    return {name: pd.DataFrame({"plant": ["plant-11"], "month": [month], name.partition("_")[2]: [value]})}


def faults(data="tiny", model="capacity", **settings):
    catalog = bind(load_program(model), data, settings)
    catalog.read_all()
    return [each.message for each in (*catalog.data.warnings, *catalog.warnings)]


@pytest.mark.parametrize(("model", "strategy"), [("capacity", "status_quo"), ("schedule", None)])
def test_announced_changes_are_made_and_paid_for(model, strategy):
    data = tiny(
        **announced("announced_shifts", "2016-02", 3), **announced("announced_rate", "2016-01", "110%")
    )
    result = caplang.load(model).compile(data).solve(strategy, gap=0.05)
    assert result["staffed"].sum("Shift").values[0, :4].tolist() == [2, 3, 3, 3]
    assert result["running"].sel(Rate="110%").values[0, :6].tolist() == [1] * 6
    assert result["sped_up"].values[0, 0] == 1
    views = {view.title: view for view in result_page(result).views}
    assert views["Changes to make"].rows[1][:4] == ["2016-02", "plant-11", "2 to 3", "announced"]


def test_the_last_change_before_the_horizon_counts_towards_the_spacing():
    data = tiny(**announced("announced_shifts", "2016-02", 3))
    for months, status in (1, "infeasible"), (2, "optimal"):
        model = caplang.load("capacity").compile(data, set={"months_since_shift_change": months})
        assert model.solve(relax=True, time_limit=2).status == status


@pytest.mark.parametrize(
    "setting",
    [{"down_saving": 25}, {"ramp_loss": 25}, {"required_down": 5}, {"initial_shifts": 4}, {"weeks": 0}],
)
def test_impossible_data_is_an_error(setting):
    with pytest.raises(caplang.CapError, match=next(iter(setting))):
        faults(**setting)


def test_doubtful_data_draws_a_warning():
    data = tiny()
    short = data["demand"].drop(columns="2016-05")
    holed = data["demand"].copy()
    holed.loc[holed["product"] == "vans-02", "2016-05"] = None
    doubts = {
        "product_has_demand[vans-02, 2016-05]": faults(data | {"demand": holed}),
        "required_down_is_whole": faults(required_down=1.5),
        "weeks_fit": faults(weeks=30),
        "overtime_fits_a_day": faults(overtime_hours=88),
        "overtime_premium_is_a_share": faults(overtime_premium=50),
        "month_has_demand[2016-05]": faults(data | {"demand": short}),
        "goes from `2016-04` to `2016-06`": faults(data | {"demand": short, "month": data["month"].drop(4)}),
        "keeps the order": faults(data | {"month": data["month"][::-1]}),
        "shifts_announced_in_time": faults(data | announced("announced_shifts", "2016-07", 1)),
    }
    assert [text for text, found in doubts.items() if not any(text in each for each in found)] == []
    assert faults("swing") == faults("tiny", "pricing") == faults("suv_trucks", "flexibility") == []


def test_counts_and_charts_are_true():
    result = caplang.load("capacity").compile("swing", change="demand *= 3").solve(gap=0.05)
    views = {view.title: view for view in result_page(result).views}
    glance = dict(
        zip((each.label for each in views["At a glance"].columns), views["At a glance"].rows[0], strict=True)
    )
    marked = sum("Shift change" in cell.marks for cell in views["Capacity calendar"].cells[0])
    assert glance["Shift changes"] == marked == result["restaffed"].sum() > 0
    assert glance["Fill rate, %"] == pytest.approx(
        100 * float(1 - result["short"].sum() / result["wanted"].sum()), abs=0.01
    )
    regular, overtime, _, most = (each.values for each in views["Capacity and production"].panels[0].series)
    short = result["short"].sum(["Product", "Market"]).values
    spare = [
        top - a - b for a, b, top, lacking in zip(regular, overtime, most, short, strict=True) if lacking > 1
    ]
    assert spare and spare == pytest.approx([0] * len(spare), abs=0.01)


def test_the_first_18_months_leave_out_only_the_later_ones():
    plan = caplang.load("capacity").compile("swing").solve("status_quo")
    text = (BUNDLED / "parts" / "report.cap").read_text().replace("card(Month) > 18", "card(Month) > 0")
    early = text[text.index("report early_costs") : text.index("# Vehicles a month at each plant")]
    catalog = bind(load_text(f'include "capacity.cap"\nreplace {early}'), "swing")
    views = {view.title: view for view in result_page(replace(plan, _catalog=catalog)).views}
    whole, first = (
        views[title].parts for title in ("Operating costs", "Operating costs in the first 18 months")
    )
    assert [part.value for part in first] == pytest.approx([part.value for part in whole])


def test_list_prices_gives_a_plan_at_the_list_prices():
    result = caplang.load("pricing").compile("tiny").solve("list_prices", time_limit=60, gap=0.05)
    assert (result["markup"] == 1).all()


@pytest.mark.parametrize(
    "own",
    [
        "param announced_shifts default 7  param FirmRate = 2  expr e = announced_shifts",
        'report at_a_glance as table "Mine" { column "a": labor }',
        "drop shift_lead  drop shifts_firm  drop shift_spacing  drop monthly",
    ],
)
def test_a_spec_that_clashes_with_what_was_added_gets_the_earlier_form(own):
    program = load_text(f'include "capacity.cap"\n{own}')
    bind(program, "tiny").read_all()
    assert "earlier form" in program.warnings[0].message


def test_a_spec_with_other_variables_may_have_other_data():
    text = 'include "capacity.cap"\nreplace var down[Plant, Month] integer >= 0 <= 5'
    catalog = bind(load_text(text), "tiny", {"required_down": 5, "weeks": 5})
    catalog.read_all()
    assert "required_down_fits" in catalog.warnings[0].message


@pytest.mark.slow
def test_next_months_plan_keeps_what_was_announced(tmp_path):
    """The steps of the planners' tutorial that are done in a spreadsheet."""
    assert main(["example", "capacity", str(tmp_path), "--xlsx"]) == 0
    book = openpyxl.load_workbook(tmp_path / "data.xlsx")
    book["month"].delete_rows(2)
    book["demand"].delete_cols(3)
    book["announced_shifts"].append(["plant-11", "2016-04", 1])
    book["announced_rate"].append(["plant-11", "2016-07", "120%"])
    book.save(tmp_path / "february.xlsx")
    page = result_page(caplang.load(tmp_path / "capacity.cap").compile(tmp_path / "february.xlsx").solve())
    rows = next(view.rows for view in page.views if view.title == "Changes to make")
    assert [row[0] for row in rows if "announced" in row] == ["2016-04", "2016-07"]
