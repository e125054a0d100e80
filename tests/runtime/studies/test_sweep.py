import json

import pytest

from caplang.compiler.ground.grounding import ground
from caplang.compiler.pipeline import bind, with_locks
from caplang.interface.cli import main
from caplang.runtime.parallel import tasks
from caplang.runtime.studies.differences import difference
from caplang.runtime.studies.storage import folder_name
from caplang.runtime.studies.sweep.factors import scaled
from caplang.runtime.studies.sweep.scenarios import bundled_studies, read_scenarios
from caplang.spec.diagnostics import CapError
from caplang.spec.loader import load_program
from support.studies import DEMAND, WORKSHOP, catalog_of, optimum, rows_of, weeks, write_workshop


@pytest.fixture
def sweep(tmp_path, capsys, monkeypatch):
    """Runs `cap sweep` with its tasks in this process, since others test the workers."""
    monkeypatch.setattr(tasks.LocalPool, "_answers", lambda _, calls: enumerate(map(tasks.answer, calls)))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    inputs = write_workshop(tmp_path)

    def run(*arguments, scenarios=None):
        if scenarios is not None:
            (tmp_path / "study.toml").write_text(scenarios)
            arguments += ("--scenarios", str(tmp_path / "study.toml"))
        status = main(["sweep", *inputs, "-o", str(tmp_path / "out"), "--gap", "0", "--json", *arguments])
        out, err = capsys.readouterr()
        return status, {row["name"]: row for row in json.loads(out)["scenarios"]} if out else err

    return run


def test_each_combination_is_a_row_measured_from_the_datas_own_values(sweep, tmp_path):
    assert sweep("--vary", "lead=1,2", "--vary", "wage=30,45")[0] == 0
    rows = rows_of(tmp_path / "out" / "scenarios.csv")
    assert [(row["lead"], row["wage"], row["base"]) for row in rows] == [
        ("1", "30", "false"),
        ("1", "45", "false"),
        ("2", "30", "true"),
        ("2", "45", "false"),
    ]
    base = optimum(catalog_of())
    for row in rows:
        expected = optimum(catalog_of(lead=row["lead"], wage=row["wage"]))
        assert (row["status"], float(row["objective"])) == ("optimal", pytest.approx(expected))
        assert float(row["change"]) == pytest.approx(expected - base, abs=1e-6)
        assert sum(float(row[name]) for name in ("labor", "holding", "shortage")) == pytest.approx(expected)
    assert rows[3]["within_gaps"] == "false"
    assert main(["report", str(tmp_path / "out")]) == 0
    assert "lead=1,wage=45" in (tmp_path / "out" / "report.html").read_text()


def test_a_file_sets_scales_fixes_and_chooses_and_a_failure_stops_nothing(sweep, tmp_path):
    (tmp_path / "other.cap").write_text('include "workshop.cap"\ndrop rest\nstrategy once { run direct }')
    status, rows = sweep(
        scenarios="""scenario = [
            { name = "base" },
            { name = "misspelt", set = { wages = 1 } },
            { name = "still", fix = "crews[t] = 1" },
            { name = "impossible", fix = "crews[t] = 2 if ord(t) == 1" },
            { name = "double", scale = { demand = 2, wage = 0.5 } },
            { name = "../=other", model = "other.cap", strategy = "once" },
        ]"""
    )
    assert status == 1
    assert "did you mean `wage`" in rows["misspelt"]["error"]
    assert rows["impossible"]["status"] == "infeasible"
    assert rows["still"]["objective"] == pytest.approx(optimum(catalog_of(lead=8)))
    double = catalog_of(data=weeks([2 * each for each in DEMAND]), wage=15)
    assert rows["double"]["objective"] == pytest.approx(optimum(double))
    assert (rows["../=other"]["model"], rows["../=other"]["strategy"]) == ("other", "once")
    assert rows["../=other"]["change"] < 0
    assert (tmp_path / "out" / rows["../=other"]["folder"]).resolve().parent == tmp_path / "out" / "scenarios"


def test_a_rerun_solves_only_what_is_missing_or_changed(sweep, tmp_path):
    def solved(*arguments):
        return [name for name, row in sweep("--vary", *arguments)[1].items() if not row["reused"]]

    both = ["lead=7", "lead=8"]
    assert solved("lead=7") == ["lead=7"]
    assert solved("lead=7,8") == ["lead=8"]
    (tmp_path / "data" / "settings.csv").write_text("name,value\nlead,5\n")
    assert solved("lead=7,8") == []
    (tmp_path / "out" / "scenarios" / "lead=7" / "stock.csv").unlink()
    assert solved("lead=7,8") == ["lead=7"]
    write_workshop(tmp_path, [*DEMAND[:-1], 14])
    assert solved("lead=7,8") == both
    (tmp_path / "workshop.cap").write_text(WORKSHOP.replace("11 *", "12 *"))
    assert solved("lead=7,8") == both
    assert solved("lead=7,8", "--set", "wage=1") == both
    assert solved("lead=7,8", "--set", "wage=1", "--gap", "0.5") == both


def test_names_stay_text(sweep, tmp_path):
    sweep(scenarios='scenario = [{ name = "=1+1", set = { store = -0.5 } }, { name = "<script>x" }]')
    rows = rows_of(tmp_path / "out" / "scenarios.csv")
    assert (rows[0]["scenario"], rows[0]["store"]) == ("'=1+1", "-0.5")
    main(["report", str(tmp_path / "out")])
    assert "<script>x" not in (tmp_path / "out" / "report.html").read_text()
    names = ["a", "A", "a.", "..", "con", "a/b", "a b", "a-b", "é", "x" * 300, "x" * 301]
    folders = [folder_name(name) for name in names]
    assert len({name.casefold() for name in folders}) == len(names)
    assert all(len(name) <= 80 and "/" not in name and name not in ("..", "con") for name in folders)


@pytest.mark.parametrize(
    ("arguments", "scenarios", "message"),
    [
        ((), None, "nothing to sweep"),
        (("--vary", "led=1"), None, "did you mean `lead`"),
        (("--vary", "lead=1,,2"), None, "empty value"),
        (("--vary", "lead=1", "lead=2"), None, "varied twice"),
        (("--vary", "lead=1", "--base", "x"), None, "no scenario `x`"),
        (("--vary", "lead=1", "--jobs", "0"), None, "jobs is 0"),
        (("--vary", "lead=1", "--strategy", "x"), None, "no strategy `x`"),
        (("--scenarios", "lever"), None, "did you mean `levers`"),
        ((), "[[scenario", "not TOML"),
        ((), "", "no list of scenarios"),
        ((), "[[scenario]]", "no name"),
        ((), 'scenario = [{ name = "a", sets = {} }]', "did you mean `set`"),
        ((), 'scenario = [{ name = "a", scale = { wage = nan } }]', "finite numbers"),
        ((), 'scenario = [{ name = "a" }, { name = "a" }]', "two scenarios are named"),
    ],
)
def test_faults_in_the_call(sweep, tmp_path, arguments, scenarios, message):
    status, text = sweep(*arguments, scenarios=scenarios)
    assert status == 2 and message in text
    assert not (tmp_path / "out").exists()


def test_faulty_data_is_the_callers_fault(sweep, tmp_path):
    write_workshop(tmp_path, [1, -2])
    status, rows = sweep("--vary", "lead=1,2")
    assert status == 2
    assert all("must be at least 0" in row["error"] and not row["folder"] for row in rows.values())


def test_a_result_is_not_replaced_by_a_study(sweep, tmp_path):
    main(["solve", *write_workshop(tmp_path), "-o", str(tmp_path / "out")])
    status, text = sweep("--vary", "lead=1")
    assert status == 2 and "holds the output of `cap solve`" in text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("crew[t] = 1", "did you mean `crews`"),
        ("crews[t] = 4", r"crews\[1\] cannot be 4"),
        ("crews[t] = 1.5", "cannot be 1.5"),
        ("stock[t] = inf", "cannot be inf"),
        ("crews[t] = fast[t]", "cannot read the plan"),
        ('crews = 1 } include "x.cap" strategy y {', "more than one line"),
        ('crews = __import__("os")', "__import__"),
    ],
)
def test_fix_lines_are_checked(line, message):
    with pytest.raises(CapError, match=message):
        with_locks(catalog_of(), [line])


def test_set_and_computed_parameters_scale():
    model = ground(scaled(catalog_of(wage=7), {"wage": 3, "most": 0.5, "store": 0}))
    assert model.cost[model.variables["crews"].start] == 21
    assert model.cost[model.variables["stock"].start] == 0
    assert model.upper[model.variables["make"].start] == (42 + sum(DEMAND)) / 2


@pytest.mark.parametrize(
    ("objective", "bound", "sense", "flag"),
    [
        (102.5, 101.5, "minimize", True),
        (103.5, 102.5, "minimize", False),
        (200, None, "minimize", True),
        (1, 1, "maximize", None),
    ],
)
def test_a_difference_smaller_than_the_gaps_is_flagged(objective, bound, sense, flag):
    base = {"objective": 100, "bound": 98, "sense": "minimize"}
    assert difference(base, {"objective": objective, "bound": bound, "sense": sense}).within_gaps is flag


@pytest.mark.parametrize("name", bundled_studies())
def test_each_bundled_scenario_differs_from_the_others(name):
    models = set()
    for scenario in (scenarios := read_scenarios(name)):
        program = load_program(
            scenario.locate(scenario.model or bundled_studies()[name].parent.name + ".cap")
        )
        catalog = bind(program, "small" if name == "tooling" else "tiny", scenario.set)
        model = ground(with_locks(scaled(catalog, scenario.scale), scenario.fix))
        models.add(b"".join(part.tobytes() for part in (model.matrix().data, model.cost, model.upper)))
    assert len(models) == len(scenarios) > 1
