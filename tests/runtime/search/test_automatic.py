"""`auto`, and the steps that it is made of."""

import json
import shutil
from pathlib import Path

import pytest

import caplang
from caplang.compiler.pipeline import bind, compile_model
from caplang.interface.cli import main
from caplang.runtime.search import automatic, blocks, meanwhile
from caplang.spec.loader import load_program, load_text
from support.families import FAMILIES
from support.solving import NETWORK, model_of, network, solved

LOTS = """
set Item = 1..{items}  set Week = 1..{weeks}
param demand[i in Item, w in Week] = 20 + (37 * i + 11 * w * w) % 60
var on[Item, Week] binary  var made[Item, Week] >= 0
var stock[Item, Week] >= 0  var late[Item, Week] >= 0
minimize cost:
    sum((200 + 31 * i % 170) * on[i, w] + stock[i, w] + 15 * late[i, w] for i in Item for w in Week)
constraint balance[i in Item, w in Week]:
    (stock[i, w - 1] ?? 0) - (late[i, w - 1] ?? 0) + made[i, w] == demand[i, w] + stock[i, w] - late[i, w]
constraint needs[i in Item, w in Week]: made[i, w] <= 5000 * on[i, w]
constraint room[w in Week]: sum(made[i, w] + 9 * on[i, w] for i in Item) <= 62 * card(Item)
"""
SMALL = LOTS.format(items=4, weeks=6)


def run(steps, spec=SMALL, data=None, **options):
    return solved(f"{spec} strategy default {{ {steps} }}", data, **options)


def stages(result):
    return {each["name"]: each for each in result.summary()["stages"]}


@pytest.fixture(scope="module")
def optimum():
    return solved(SMALL, strategy="direct").objective


@pytest.mark.parametrize("first", [0, pytest.param(15, marks=pytest.mark.slow)])
def test_no_bound_or_plan_passes_the_optimum(first):
    for seed in range(first, first + 15):
        FAMILIES["auto"](seed)


def test_an_easy_model_just_gets_solved(monkeypatch, optimum):
    monkeypatch.setattr(meanwhile, "HEAD_START", 600)
    result = solved(SMALL)
    assert (result.strategy, result.objective, list(stages(result))) == ("auto", optimum, ["direct"])


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("glpsol"), reason="glpsol is not installed")
def test_a_solver_that_tells_nothing_is_left_alone(monkeypatch, optimum):
    monkeypatch.setattr(meanwhile, "HEAD_START", 0)
    result = solved(SMALL, solver="glpk")
    assert (result.objective, list(stages(result))) == (pytest.approx(optimum), ["direct"])


def test_tighten_proves_most_of_what_the_relaxation_lacks(optimum):
    assert solved(SMALL, relax=True).objective < 0.3 * optimum
    assert 0.85 * optimum < run("tighten").bound <= optimum


def test_a_dive_gives_a_good_plan(optimum):
    assert run("dive").objective <= 1.2 * optimum


def test_a_dive_on_a_benders_master():
    result = run("project ship, short  dive", NETWORK, network(1))
    assert result.bound < solved(NETWORK, network(1)).objective <= result.objective
    assert "tighten" not in stages(result)


@pytest.mark.slow
def test_a_search_improves_a_poor_plan(optimum):
    result = run("start on = 1  stage all { fix on }  search by Item, Week")
    assert result.objective == pytest.approx(optimum, rel=0.02)
    first = next(event.objective for event in result.history if event.objective)
    assert stages(result)["search"]["plan_gain"] == pytest.approx(first - result.objective)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_hard_model_gets_the_other_steps_even_on_one_core(monkeypatch, jobs):
    monkeypatch.setattr(meanwhile, "HEAD_START", 0)
    monkeypatch.setattr(meanwhile, "PATIENCE", 0)
    result = solved(LOTS.format(items=30, weeks=14), gap=0.08, jobs=jobs)
    assert result.status == "optimal"
    assert stages(result)["tighten"]["seconds"] > 0


def test_what_runs_meanwhile_ends_with_the_strategy(monkeypatch):
    monkeypatch.setattr(meanwhile, "HEAD_START", 0)
    result = run(
        "meanwhile { search by Item }  start on = 1  stage all { fix on }", LOTS.format(items=30, weeks=14)
    )
    assert result.status == "feasible"


def test_an_easy_plan_comes_before_any_cuts():
    result = run("project ship, short  stage whole {}", NETWORK, network(2))
    assert list(stages(result))[:2] == ["first plan", "projection"]


def test_a_limit_may_be_a_share_of_the_time():
    steps = "start on = 1  stage none { time_share 0 }  stage all { fix on  time_share 0.9 }"
    assert "none" not in stages(run(steps, time_limit=600))
    assert run(steps).status == "optimal"
    with pytest.raises(caplang.CapError, match="write a tenth as"):
        run("stage s { time_share 10 }")


def test_the_new_words_are_still_names():
    spec = """set search = 1..2  param time_share = 1  var dive[search] binary  var tighten >= 0
    maximize meanwhile: sum(dive[s] for s in search) - tighten
    strategy auto { start dive = 0  project tighten  stage dive { fix dive  time_limit 9 * time_share } }"""
    assert (solved(spec).objective, solved(spec, strategy="auto").objective) == (2, 0)


@pytest.mark.parametrize(
    ("model", "data", "steps"),
    [
        ("capacity", "cars", ["project ship, short", "bound by Plant", "search by Plant, Month"]),
        ("lot_sizing", "lot_sizing", ["tighten", "dive", "search by Period"]),
    ],
)
def test_what_explain_prints_is_what_runs(capsys, model, data, steps):
    assert main(["explain", model, data, "--strategy", "auto"]) == 0
    beside, last = load_text(f'include "{model}.cap"\n{capsys.readouterr().out}').strategies["chosen"].steps
    compiled = compile_model(bind(load_program(model), data))
    chosen = automatic.choose(compiled, blocks.split(compiled)[-1]).steps()
    assert chosen == list(zip(steps, beside.steps, strict=True))
    assert not last.lines


def test_it_serves_any_linopy_model(monkeypatch):
    monkeypatch.setattr(meanwhile, "HEAD_START", 0)
    model = caplang.from_linopy(model_of(LOTS.format(items=30, weeks=14)).linopy)
    assert automatic.choose(model._model, blocks.split(model._model)[-1]).search_by
    assert model.solve("auto", gap=0.08, jobs=2).status == "optimal"


def test_the_summary_has_each_stages_time_and_gain(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("caplang.runtime.results.display._WORTH_TUNING", 0)
    steps = "start on = 1  stage all { fix on }  for k in Item { stage one { fix on[i, w] if i != k } }"
    Path(spec := tmp_path / "m.cap").write_text(f"{SMALL} strategy default {{ {steps} }}")
    assert main(["solve", str(spec), "--json"]) == 0
    said = capsys.readouterr()
    one = {each["name"]: each for each in json.loads(said.out)["stages"]}["one"]
    assert one["seconds"] > 0 < one["plan_gain"]
    assert ["one", f"{one['seconds']:.1f}", f"{one['plan_gain']:,.2f}"] in map(
        str.split, said.err.splitlines()
    )
