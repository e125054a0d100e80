import numpy as np
import pytest
import xarray as xr

from caplang import CapError, Stage
from caplang.runtime.search.stages import fitted
from support.solving import NETWORK, model_of, network, solved

ITEMS = """
set I = 1..4
var x[I] integer >= 0 <= 3
var y >= 0 <= 10
maximize gain: sum(i * x[i] for i in I) + y / 100
constraint room: 2 * sum(x[i] for i in I) <= 9
"""


def run(steps, spec=ITEMS, **options):
    return solved(f"{spec} strategy default {{ {steps} }}", **options)


def stages(result):
    return list(
        dict.fromkeys(event.stage for event in result.history if event.stage not in ("relaxation", "end"))
    )


def test_the_condition_covers_the_line_and_a_later_line_wins():
    result = run("start x = 1  start y = 2  stage s { fix x[i] if i > 1  fix y  free x[4] }")
    assert result["x"].values.tolist() == [0, 1, 1, 2]
    assert result["y"] == 2


def test_a_masked_stage_proves_nothing_but_the_relaxation_does():
    result = run("start x = 0  stage s { fix x }")
    assert (result.status, result.objective, result.bound) == (
        "feasible",
        pytest.approx(0.1),
        pytest.approx(16.6),
    )


def test_a_relaxed_stage_gives_latest_values_but_no_plan():
    assert run("stage s { relax x }").status == "no_solution"
    result = run("stage a { relax x }  start x[i] = floor(x[i]) - (i == 4)  stage b { fix x }")
    assert result["x"].values.tolist() == [0, 0, 1, 2]


def test_a_worse_stage_leaves_the_best_plan_as_the_latest():
    result = run(
        "start x = 1  stage a { fix x }  start x = 0  stage b { fix x }  stage c { fix x[i] if i > 2 }"
    )
    assert result["x"].values.tolist() == [0, 2, 1, 1]


def test_an_infeasible_stage_frees_more_and_says_so():
    result = run("start x = 3  stage greedy { fix x }")
    assert result.objective == pytest.approx(15.1)
    assert result.notes == ("stage `greedy` is infeasible, so `x` is freed too",)


def test_a_start_outside_the_bounds_is_survived():
    assert run("start y = 99  stage s { fix y }")["y"] == 10


def test_fixing_without_values_leaves_free_and_says_so():
    result = run("stage s { fix x }")
    assert result.objective == pytest.approx(15.1)
    assert "no values to fix" in result.notes[0]


def test_what_was_not_given_a_start_follows_the_best_plan():
    text = """
    set S = 1..3 var x[S] binary var y[S] binary var spare >= 0 <= 1
    maximize v: sum(x[s] + 1.1 * y[s] for s in S) - spare
    constraint own[s in S]: 2 * x[s] + 2 * y[s] <= 3 + spare / 2
    """
    result = run("start spare = 0  bound by S  start y[s] = 0 if x[s] > 0.5  stage s { fix x }", text)
    assert (result.objective, result.notes) == (pytest.approx(3.3), ())


def test_loops_counts_and_runs():
    spec = ITEMS + "strategy zero { start x = 0 }"
    result = run("run zero  for k in I if k < 3 { stage one { fix x[i] if i != k } }", spec)
    assert stages(result) == ["one[1]", "one[2]"]
    assert result["x"].values.tolist() == [3, 1, 0, 0]
    raised = run("run zero  repeat 2 { start x[4] = x[4] + 1  stage s { fix x } }", spec)
    assert raised["x"].values.tolist() == [0, 0, 0, 2]


def test_repeat_until_stalled_goes_on_while_a_pass_gains():
    result = run("start x = 0  repeat until stalled { start x[1] = min(x[1] + 1, 3)  stage s { fix x } }")
    assert result["x"].values.tolist() == [3, 0, 0, 0]


def test_moves_are_tried_once_best_first_and_kept_only_if_they_gain():
    result = run(
        "start x = 0  stage a { fix x }"
        "try for k in I by k - 1 { start x[k] = 3 if k != 2 else 1  stage move { fix x } }"
    )
    assert stages(result) == ["a", "move[4]", "move[3]", "move[2]"]
    assert result["x"].values.tolist() == [0, 1, 0, 3]
    assert not result.notes


@pytest.mark.parametrize(("sense", "sign"), [("maximize", 1), ("minimize", -1)])
def test_a_dual_is_the_change_in_the_objective_and_no_envelope_takes_a_share(sense, sign):
    spec = f"""
    var on binary  var sold >= 0  var seen >= -99 <= 99  var n integer >= 0 <= 9
    {sense} profit: {sign} * (7 * on * sold + seen * {sign} / 1000 + n)
    constraint demand: sold <= 5
    """
    steps = "start on = 1 start n = 0 start seen = -99 * {0} stage a {{ fix on, n, seen }}"
    result = run(steps.format(sign) + " start seen = dual(demand) stage b { fix on, n, seen }", spec)
    assert result["seen"] == pytest.approx(7 * sign)


def test_a_stage_can_run_a_strategy_on_what_its_fixings_leave():
    spec = (
        NETWORK
        + """
    strategy inner { project ship, short  bound by Site  stage all {} }
    strategy nested { start crews = 2  stage outer { fix crews  run inner } }
    strategy plain { start crews = 2  stage outer { fix crews } }
    """
    )
    nested, plain = (solved(spec, network(3), name) for name in ("nested", "plain"))
    assert nested.objective == pytest.approx(plain.objective)
    assert (nested["crews"] == 2).all()
    # What the inner strategy proves holds only under the fixings.
    assert (nested.status, nested.bound) == ("feasible", None)


def test_a_stage_that_runs_a_strategy_survives_being_infeasible():
    result = run("start x = 3  stage greedy { fix x  run direct }")
    assert (result.status, result.objective) == ("optimal", pytest.approx(15.1))
    assert "`x` is freed too" in result.notes[0]


def test_an_unknown_strategy_is_refused_with_the_choices():
    with pytest.raises(CapError, match="did you mean `direct`"):
        solved(ITEMS, strategy="drect")


@pytest.mark.parametrize("steps", ["stage s {}", "project y  stage s {}"])
def test_infeasible_and_unbounded_models(steps):
    spec = "var n integer >= 0 <= 3  var y >= 0  maximize f: n + y  constraint c: y >= n"
    assert run(steps, spec).status == "unbounded"
    result = run(steps, spec + "  constraint d: 2 * n == 3 + 0 * y")
    assert (result.status, result.objective, result.bound) == ("infeasible", None, None)
    assert result.diagnosis


def test_an_infeasible_block_outweighs_an_unbounded_one():
    spec = "var a integer  var b binary  var c binary  maximize f: a + b  constraint d: 2 * b + 2 * c == 3"
    assert solved(spec).status == "infeasible"


def test_masks_from_arrays():
    data = network(2)
    model = model_of(NETWORK, data)
    start = {"crews": dict.fromkeys(data["Site"], 2)}
    mask = model.mask("crews")
    mask.loc[["s00", "s02"]] = True
    sizes = xr.DataArray([True], coords={"Site": ["s01"]})
    poor = model.solve([Stage(fix="crews")], start=start, gap=0)
    assert (poor["crews"] == 2).all()
    better = model.solve([Stage(fix={"crews": mask, "built": sizes})], start=poor, gap=0)
    assert better["crews"].sel(Site=["s00", "s02"]).values.tolist() == [2, 2]
    assert (better["built"].sel(Site="s01") == poor["built"].sel(Site="s01")).all()
    assert better.objective <= poor.objective

    routes = model.mask("ship") | (model.mask("ship").Site == "s00")
    held = model.solve([Stage(fix={"ship": routes})], start=poor, gap=0)
    assert np.allclose(held["ship"].sel(Site="s00"), poor["ship"].sel(Site="s00"))


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ("crew", "did you mean `crews`"),
        ({"crews": xr.DataArray([1, 0, 1], dims="Site")}, "not booleans"),
        ({"crews": xr.DataArray([True], coords={"Site": ["x"]})}, "not in Site"),
        ({"crews": xr.DataArray([True], coords={"Size": ["small"]})}, "dimension `Size`"),
    ],
)
def test_a_faulty_mask_is_refused(selection, message):
    with pytest.raises(CapError, match=message):
        model_of(NETWORK, network(0)).solve([Stage(fix=selection)])


def test_an_infeasible_saved_plan_is_mended():
    result = solved(ITEMS, start={"x": {1: 3, 2: 3, 3: 3, 4: 3}, "y": 1.0})
    assert result.objective == pytest.approx(15.1)
    assert "starting plan is infeasible" in result.notes[0]


def test_scip_solves_directly_and_in_stages():
    pytest.importorskip("pyscipopt")
    spec = NETWORK + "strategy s { start crews = 2  stage a { fix crews }  stage b {} }"
    best = solved(spec, network(0)).objective
    result = solved(spec, network(0), "s", solver="scip")
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert stages(result) == ["a", "b"]


def test_a_solver_that_is_not_installed_is_refused():
    with pytest.raises(CapError, match=r"linopy finds these: .*highs"):
        solved(ITEMS, solver="higs")


def test_an_integer_tolerance_does_not_leak_through_a_wide_envelope():
    result = solved("""
    set I = 1..3
    var on[I] binary
    var flow[I] >= 0 <= 1e9
    var spare >= 0
    minimize cost: sum((100 + i) * on[i] + flow[i] for i in I) + spare
    constraint need: sum(on[i] * flow[i] for i in I) - spare == 5
    """)
    assert (result.status, result.objective) == ("optimal", pytest.approx(106))


def test_a_plan_that_misses_a_bound_by_rounding_still_starts_a_stage():
    lower, upper = np.zeros(2), np.array([1, 5e4])
    assert fitted(np.array([-1e-8, 5e4 + 1e-4]), lower, upper).tolist() == [0, 5e4]
    assert fitted(np.array([-1e-3, 0]), lower, upper) is None
