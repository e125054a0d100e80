"""Locks from lines, tables and edits, and changes to the data."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import caplang
from caplang import CapError, Stage
from caplang.compiler.pipeline import bind
from caplang.interface.cli import main
from caplang.runtime.report.results import result_page
from caplang.spec.loader import load_text
from support.solving import NETWORK, model_of, network, solved
from support.studies import DEMAND, WORKSHOP, optimum, rolled, weeks, write_workshop

STRATEGIES = """
strategy held { start crews[s] = 2  stage hold { fix crews }  stage whole {} }
strategy split { project ship, short  bound by Site  stage whole {} }
strategy loose { stage first { relax crews, built }  stage whole { free crews } }
"""
CALENDAR = """
set Line = {"a-1", "b-2"}
set Month ordered = {"2016-01", "2016-02", "2016-03"}
param need[Line, Month] >= 0 default 2
param twice[l in Line, t in Month] = 2 * need[l, t]
param owner[Line] in Month default first(Month)
var down[Line, Month] integer >= 0 <= 9
expr total[t in Month] = sum(down[l, t] for l in Line)
minimize cost: sum(total[t] for t in Month)
# Enough rest.
constraint rest[l in Line, t in Month]: down[l, t] >= twice[l, t] / 2
report plan[l in Line, t in Month] as calendar "Plan" { text: down[l, t] }
"""


@pytest.fixture
def cap(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.cap").write_text(CALENDAR)

    def run(*arguments):
        main(["solve", "m.cap", *arguments, "--json"])
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize("strategy", ["auto", "direct", "held", "split", "loose", [Stage(free="crews")]])
def test_a_lock_holds_through_every_strategy_and_the_bound_with_it(strategy):
    expected = solved(NETWORK + 'constraint c: crews["s00"] == 0', network(1)).objective
    assert expected > solved(NETWORK, network(1)).objective
    result = solved(NETWORK + STRATEGIES, network(1), strategy, fix="crews[s00] = 0")
    assert result["crews"].sel(Site="s00") == 0
    assert (result.objective, result.bound) == pytest.approx((expected, expected))


def test_a_lock_is_for_one_solve_and_a_later_line_wins():
    model = model_of(CALENDAR)
    assert model.solve(fix=["down[l, t] = 5", "down[a-1, t] = 3 if t >= 2016-02"]).objective == 26
    assert model.linopy.variables["down"].solution.sum() == 26
    assert model.solve().objective == 12
    assert model.solve(fix="total[2016-02] = 11").objective == 19


def test_locks_are_marked_where_they_hold():
    page = result_page(solved(CALENDAR, fix="down[b-2, 2016-03] = 4"))
    views = {view.title: view for view in page.views}
    assert [[cell.marks for cell in row] for row in views["Plan"].cells] == [[[]] * 3, [[], [], ["Locked"]]]
    assert views["Locks"].rows[0][-1] == "down[b-2, 2016-03] = 4"


def test_locks_in_conflict_are_named():
    diagnosis = solved(CALENDAR, fix=["down[a-1, 2016-01] = 5", "down[l, 2016-02] = 1"]).diagnosis
    lock, rule = diagnosis["conflict"][:2]
    assert (lock["kind"], lock["source"]) == ("lock", 'down[l, "2016-02"] = 1')
    assert rule["description"] == "Enough rest." and "      Enough rest." in diagnosis["text"]
    assert [change["to"] for change in diagnosis["mends"][0]["changes"]] == [2, 2]


def test_a_diagnosis_has_one_suggestion_for_each_cell():
    text = "set T = 1..3  param room default 1  var x[t in T] >= t  constraint a[t in T]: x[t] <= room"
    (change,) = solved(text).diagnosis["mends"][0]["changes"]
    assert (change["subject"], change["from"], change["to"]) == ("room", 1, 3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("down[a-1, 2016-01] = 2.5", "cannot be 2.5"),
        ("down[a-1, 2016-01] = 10", "cannot be 10"),
        ("down[a-9, 2016-01] = 2", "a-9"),
        ("dwon = 2", "down"),
        ("need = 2", "parameter"),
        ("down *= 2", "no `fix` line"),
        ("down[l, t] = total[t]", "cannot read the plan"),
    ],
)
def test_a_bad_lock_is_refused(line, message):
    with pytest.raises(CapError, match=message):
        solved(CALENDAR, fix=line)


@pytest.mark.parametrize(
    "table", ["line,month,down\na-1,2016-02,7\nb-2,2016-01,\n", "line,2016-01,2016-02\na-1,,7\nb-2,,\n"]
)
def test_a_table_of_the_data_locks_all_but_its_blanks(cap, tmp_path, table):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "fix down.csv").write_text(table)
    summary = cap("data")
    assert (summary["objective"], summary["bound"], summary["locks"][0]["entries"]) == (17, 17, 1)


def test_a_table_that_locks_nothing_draws_a_warning():
    with pytest.warns(UserWarning, match="locks nothing") as caught:
        model_of(CALENDAR, {"fix dwon": pd.DataFrame({"line": ["a-1"], "dwon": [1]})})
    assert any("`down`" in str(each.message) for each in caught)


@pytest.mark.parametrize("out", ["plan", "plan.xlsx"])
def test_an_edit_is_kept_or_said_to_be_lost(cap, tmp_path, out):
    cap("-o", out)
    if out == "plan":
        path = tmp_path / out / "down.csv"
        path.write_text(path.read_text().replace("a-1,2016-02,2", "a-1,2016-02,6"))
    else:
        book = openpyxl.load_workbook(out)
        book["down"]["C2"] = 6
        book.save(out)
    undone = cap("--start", out)
    assert undone["objective"] == 12
    assert any("down[a-1, 2016-02] is 2 and not 6" in note for note in undone["notes"])
    # The other entries stay free.
    kept = cap("--start", out, "--keep-edits", "--set", "need=1")
    assert (kept["objective"], kept["bound"], kept["notes"]) == (11, 11, [])


def test_a_start_tells_of_the_locks_that_it_no_longer_has(cap):
    cap("--fix", "down[a-1, t] = 3", "-o", "plan")
    assert "no longer in force" in cap("--start", "plan")["notes"][0]
    assert main(["solve", "m.cap", "--start", "plan", "--keep-edits"]) == 2


@pytest.mark.parametrize(
    ("lines", "need"),
    [
        (["need[a-1, t] *= 2 if t >= 2016-02"], [[2, 4, 4], [2, 2, 2]]),
        (["need = 1", 'need[l, "2016-03"] += 2', "need[b-2, t] *= 3"], [[1, 1, 3], [3, 3, 9]]),
        (["need[l, t] = need[l, t] + ord(t)"], [[3, 4, 5], [3, 4, 5]]),
    ],
)
def test_changes_apply_in_order_and_formulas_follow(lines, need):
    model = model_of(CALENDAR, change=lines)
    assert model.data("need").values.tolist() == need
    assert model.data("twice").sum() == 2 * np.sum(need) == 2 * model.solve().objective


def test_a_computed_parameter_and_a_label_can_be_changed():
    model = model_of(CALENDAR, change=["twice[a-1, t] = 10", "owner[b-2] = 2016-03"])
    assert model.solve().objective == 21
    assert model.data("owner").values.tolist() == ["2016-01", "2016-03"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("need += -3", "must be at least 0"),
        ("need[l, t] = 1 if ord(t) > 5", "names no entry"),
        ("need[l, t] = twice[l, t]", "computed from `need`"),
        ("owner *= 2", "holds labels"),
        ("down = 1", "variable"),
    ],
)
def test_a_bad_change_is_refused(line, message):
    with pytest.raises(CapError, match=message):
        model_of(CALENDAR, change=line)


def test_data_has_nan_where_nothing_is_given():
    model = model_of("set S = 1..3  param p[S]  var x >= p[2]  minimize f: x", {"p": {2: 5}})
    assert np.array_equal(model.data("p"), [np.nan, 5, np.nan], equal_nan=True)
    with pytest.raises(KeyError, match="no parameter"):
        model.data("x")


def test_a_roll_keeps_locks_and_changes_beyond_its_window(tmp_path):
    program, asked = (
        load_text(WORKSHOP),
        {"change": ["demand[t] += 5 if t >= 7", "wage = 3"], "fix": ["fast[7] = 1"]},
    )
    catalog = bind(program, weeks(), **asked)
    changed = bind(program, weeks([*DEMAND[:6], 31, 18]), {"wage": 3}, fix=asked["fix"])
    summary, plan = rolled(catalog, tmp_path / "a")
    assert plan["fast"][6] == 1 and summary["objective"] >= optimum(catalog) - 1e-6
    assert summary["objective"] == pytest.approx(rolled(changed, tmp_path / "b")[0]["objective"])


def test_locks_work_on_any_linopy_model():
    import linopy

    given = linopy.Model()
    x = given.add_variables(0, 5, coords=[pd.Index(["a", "b"], name="site")], name="x")
    given.add_constraints(x.sum() >= 4, name="need")
    given.add_objective(x.loc["a"] + 3 * x.loc["b"])
    result = caplang.from_linopy(given).solve(fix="x[a] = 1")
    assert (result.objective, float(result.dual("need"))) == pytest.approx((10, 3))


def test_a_scenario_changes_and_locks_and_its_conflict_is_diagnosed(tmp_path, capsys):
    (tmp_path / "s.toml").write_text(
        '[[scenario]]\nname = "base"\n[[scenario]]\nname = "more"\nchange = ["demand[t] *= 2 if t > 6"]\n'
        '[[scenario]]\nname = "stuck"\nfix = ["crews[1] = 3"]\n'
    )
    arguments = ["--scenarios", str(tmp_path / "s.toml"), "--gap", "0", "--jobs", "1", "--json"]
    assert main(["sweep", *write_workshop(tmp_path), *arguments, "-o", str(tmp_path / "out")]) == 1
    _, more, stuck = json.loads(capsys.readouterr().out)["scenarios"]
    assert more["objective"] == pytest.approx(
        optimum(bind(load_text(WORKSHOP), weeks([*DEMAND[:6], 52, 26])))
    )
    assert more["inputs"][-1] == {"name": "demand", "difference": "at Week 7, 8; in all 130 -> 169 (+30.00%)"}
    assert stuck["diagnosis"]["conflict"][0]["source"] == "crews[1] = 3"
    assert main(["report", str(tmp_path / "out")]) == 0
    assert 'href="./scenarios/more/report.html"' in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert (tmp_path / "out" / "scenarios" / "more" / "report.html").exists()
