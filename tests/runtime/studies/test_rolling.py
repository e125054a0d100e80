import numpy as np
import pytest

from caplang.compiler.pipeline import bind
from caplang.runtime.options import Options
from caplang.runtime.results.plans import read_plan
from caplang.runtime.results.verification import verify
from caplang.runtime.studies.rolling import replication
from caplang.runtime.studies.rolling.forecasts import Error
from caplang.runtime.studies.rolling.study import Design, roll
from caplang.spec.diagnostics import CapError
from caplang.spec.loader import load_program
from support.studies import DEMAND, WORKSHOP, catalog_of, optimum, rolled, rows_of, weeks

FLAT = {"demand": dict.fromkeys(range(1, 9), 15)}


@pytest.fixture
def solves(monkeypatch):
    """Each step's linear model and result, and then the baseline's."""
    seen, solve = [], replication.solve

    def watched(model, options):
        seen.append((model, solve(model, options)))
        return seen[-1][1]

    monkeypatch.setattr(replication, "solve", watched)
    return seen


def numbers(model):
    parts = model.matrix().toarray(), model.lower, model.upper, model.row_lower, model.row_upper, model.cost
    return [part.tolist() for part in parts]


@pytest.mark.parametrize("answered", [True, False])
def test_a_full_window_with_perfect_forecasts_reaches_the_optimum(tmp_path, monkeypatch, solves, answered):
    if not answered:
        monkeypatch.setattr(replication.Replication, "_is_answered", lambda *_: False)
    summary, _ = rolled(catalog_of(), tmp_path, window=8)
    assert summary["objective"] == pytest.approx(optimum(catalog_of()))
    assert len(solves[:-1]) == (1 if answered else 8)


def test_no_step_sees_later_actuals(tmp_path, solves):
    """`most` is computed from later demand, and bounds a variable."""
    known = 3
    rolled(catalog_of(), tmp_path / "a", forecast=FLAT)
    first, solves[:] = [numbers(model) for model, _ in solves], []
    other = DEMAND[:known] + [value + 17 for value in DEMAND[known:]]
    rolled(catalog_of(data=weeks(other)), tmp_path / "b", forecast=FLAT)
    second = [numbers(model) for model, _ in solves]
    assert first[:known] == second[:known]
    assert first[known] != second[known]


def test_the_past_and_the_firm_decisions_stay(tmp_path, solves):
    catalog = catalog_of()
    summary, plan = rolled(catalog, tmp_path, error="normal:0.6", seed=3)
    steps = [result for _, result in solves[:-1]]
    assert [len(step["crews"]) for step in steps] == [4, 5, 6, 7, 8, 8, 8, 8]
    for at, step in enumerate(steps):
        assert step["crews"].values[: at + 3] == pytest.approx(plan["crews"][: at + 3])
        for name in plan:
            assert step[name].values[: at + 1] == pytest.approx(plan[name][: at + 1])
    assert any((step["crews"].values != plan["crews"][: len(step["crews"])]).any() for step in steps)
    assert verify(catalog, plan).passed
    assert summary["objective"] > optimum(catalog) + 1
    assert [float(row["carried stock"]) for row in rows_of(tmp_path / "roll-steps.csv")] == list(
        plan["stock"]
    )


def test_a_seed_decides_the_draws(tmp_path, monkeypatch):
    believed, beliefs = [], replication.Replication._beliefs
    monkeypatch.setattr(
        replication.Replication, "_beliefs", lambda *all: believed.append(beliefs(*all)) or believed[-1]
    )

    def objectives(seed):
        summary, _ = rolled(catalog_of(), tmp_path, error="uniform:0.5", seed=seed, steps=1)
        return [step["objective"] for step in summary["replications"][0]["steps"]]

    # A plan's last digit depends on whether it was seen while the solver ran, or only at its end.
    assert objectives(1) == pytest.approx(objectives(1), rel=1e-14) != objectives(2)
    first, again, other = (each["demand"].tolist() for each in believed)
    assert first == again != other


@pytest.mark.parametrize(
    ("text", "deviation"), [("10%", 0.1), ("lognormal:0.5", 0.5), ("uniform:0.3", 0.1732)]
)
def test_errors_are_unbiased(text, deviation):
    factors = Error.parse(text).factors(np.random.default_rng(0), 200_000)
    assert (factors.mean(), factors.std()) == pytest.approx((1, deviation), abs=0.005)


def test_drawn_forecasts_meet_the_declaration(tmp_path):
    text = WORKSHOP.replace("demand[Week] >= 0", "demand[Week] integer >= 4 <= 31")
    summary, _ = rolled(catalog_of(text), tmp_path, error="1", steps=2)
    assert summary["status"] == "feasible" and not summary["notes"]


def test_the_default_baseline_holds_the_firm_decisions_still(tmp_path):
    summary, _ = rolled(catalog_of(), tmp_path)
    still = optimum(catalog_of(lead=8))
    assert summary["baseline"]["objective"] == pytest.approx(still)
    rows = {row["component"]: row for row in rows_of(tmp_path / "roll-costs.csv")}
    assert list(rows) == ["labor", "holding", "shortage", "objective"]
    assert float(rows["objective"]["change"]) == pytest.approx(summary["objective"] - still)
    assert summary["change"] < 0


def test_a_baseline_is_taken_whole_or_completed(tmp_path):
    first, _ = rolled(catalog_of(), tmp_path / "a", forecast=FLAT)
    second, _ = rolled(catalog_of(), tmp_path / "b", window=8, baseline=tmp_path / "a")
    assert (second["baseline"]["kind"], second["baseline"]["objective"]) == ("supplied", first["objective"])
    third, _ = rolled(catalog_of(), tmp_path / "c", window=8, baseline={"crews": 1})
    assert third["baseline"]["kind"] == "completed"
    assert third["baseline"]["objective"] == pytest.approx(optimum(catalog_of(lead=8)))
    fourth, _ = rolled(catalog_of(), tmp_path / "d", window=8, baseline={"crews": 2})
    assert fourth["baseline"]["status"] == "infeasible" and "opening[1]" in fourth["notes"][0]


def test_fewer_steps_cost_their_own_periods_and_still_give_a_whole_plan(tmp_path):
    summary, plan = rolled(catalog_of(), tmp_path, steps=3, forecast=FLAT)
    assert verify(catalog_of(), plan).passed
    assert summary["rolled"]["breakdown"]["shortage"] == pytest.approx(11 * plan["short"][:3].sum())
    assert summary["baseline"]["periods"] == 3
    assert [step["step"] for step in summary["replications"][0]["steps"]] == [1, 2, 3, "closing"]


SUPPLY = """
set T = 1..4
param need[T]
var x[T] >= 0 <= 10
"""
NEED = {"need": {1: 1, 2: 2, 3: 9, 4: 3}}


@pytest.mark.parametrize(
    "rule", ["sum(x[t] for t in T) >= 35", "x[4] >= 10", "x[due] >= 10 param due in T default first(T)"]
)
def test_a_window_that_cannot_hold_the_end_is_widened(tmp_path, rule):
    text = (
        f"{SUPPLY} minimize c: sum(t * x[t] for t in T) constraint end: {rule} rolling r over T {{window 2}}"
    )
    catalog = catalog_of(text, {**NEED, "due": 4})
    summary, _ = rolled(catalog, tmp_path)
    assert summary["objective"] == pytest.approx(optimum(catalog))
    assert "step 1 (1) plans to the end of the horizon" in summary["notes"][0]


def test_a_firm_decision_that_the_actuals_break_ends_the_roll(tmp_path):
    text = f"""{SUPPLY} minimize c: sum(x[t] for t in T) constraint met[t in T]: x[t] >= need[t]
        rolling r over T {{ forecast need  firm x for 1 }}"""
    good, _ = rolled(catalog_of(text, NEED), tmp_path)
    summary, _ = rolled(catalog_of(text, NEED), tmp_path, forecast={"need": 5})
    assert summary["status"] == "infeasible"
    assert "at step 3 (3), what is already decided breaks met[3]" in summary["notes"]
    assert read_plan(catalog_of(text, NEED), tmp_path / "previous")["x"].sum() == good["objective"] == 15


def test_an_end_condition_that_a_forecast_put_out_of_reach_is_named(tmp_path):
    text = f"""{SUPPLY} var stock[T] >= 0  minimize c: sum(t * x[t] for t in T)
        constraint balance[t in T]: (stock[t - 1] ?? 0) + x[t] == need[t] + stock[t]
        constraint ending: stock[last(T)] == 0  constraint roomy[t in T]: stock[t] <= 99
        rolling r over T {{ forecast need }}"""
    summary, _ = rolled(catalog_of(text, NEED), tmp_path, forecast={"need": 8})
    assert summary["status"] == "infeasible"
    assert summary["notes"][0].endswith("leaves a conflict in `balance`, `ending`")


def test_a_conflict_with_the_past_is_named_where_only_integrality_makes_it(tmp_path):
    text = """set T ordered  param need[T] >= 0  var x[T] integer >= 0 <= 9  var spare[T] >= 0
        minimize c: sum(x[t] + spare[t] for t in T)
        constraint first_lot: x[first(T)] <= 1  constraint roomy[t in T]: spare[t] <= x[t]
        constraint total: sum(x[t] * (1 if t == first(T) else 2) for t in T) == 4 + need[last(T)]
        rolling r over T { forecast need }"""
    data = {"T": [1, 2], "need": {1: 0, 2: 2}}
    summary, _ = rolled(catalog_of(text, data), tmp_path, forecast={"need": 1})
    assert summary["notes"][0].endswith("what is already decided leaves a conflict in `total`")


@pytest.mark.parametrize(("carry", "objective"), [("", 14), ("carry x", None)])
def test_a_measure_is_restated_unless_it_is_carried(tmp_path, carry, objective):
    text = f"""{SUPPLY} minimize c: sum(x[t] for t in T)
        constraint ahead[t in T if t < last(T)]: x[t] >= need[t + 1]
        rolling r over T {{ forecast need {carry} }}"""
    summary, _ = rolled(catalog_of(text, NEED), tmp_path, forecast={"need": 2})
    assert summary["objective"] == objective


@pytest.mark.parametrize(("carry", "sizes"), [("", [2, 9]), ("carry size", [5, 9])])
def test_a_carried_decision_is_held_from_the_first_period_that_uses_it(tmp_path, carry, sizes):
    text = f"""set T = 1..4  set Half = 1..2  param need[T]  param half[t in T] in Half = ceil(t / 2)
        var size[Half] >= 0  var short[T] >= 0
        minimize c: sum(size[h] for h in Half) + 9 * sum(short[t] for t in T)
        constraint met[t in T]: size[half[t]] + short[t] >= need[t]
        rolling r over T {{ forecast need {carry} }}"""
    _, plan = rolled(catalog_of(text, NEED), tmp_path, forecast={"need": 5})
    assert list(plan["size"]) == pytest.approx(sizes)


def test_logic_and_functions_roll(tmp_path):
    text = f"""{SUPPLY} var on[T] binary
        minimize c: sum(abs(x[t] - need[t]) + 2.5 * on[t] for t in T)
        constraint off[t in T]: on[t] == 0 implies x[t] <= 0
        rolling r over T {{ window 2 forecast need }}"""
    summary, _ = rolled(catalog_of(text, NEED), tmp_path)
    assert summary["objective"] == pytest.approx(1 + 2 + 2.5 + 2.5)


def test_the_bundled_model_rolls_through_short_windows(tmp_path):
    catalog = bind(load_program("capacity"), "tiny")
    summary = roll(
        catalog, Design(window=3, error="0.05", steps=4), tmp_path, Options("direct", gap=0.1, jobs=1)
    )
    assert verify(catalog, read_plan(catalog, tmp_path)).passed
    assert summary["objective"] > 630_188_514
    assert "`running` is firm for 6 periods, but a window of 3 decides it only 2 ahead" in summary["notes"]


@pytest.mark.parametrize(
    ("change", "design", "message"),
    [
        (("rolling weekly", "# "), {}, "no rolling schedule"),
        (("forecast demand", "forecast most"), {}, "`most` is computed"),
        (("forecast demand", "forecast wage"), {}, "has no index over `Week`"),
        (("forecast demand", ""), {"error": "0.1"}, "forecasts nothing"),
        (("for lead", "for most[last(Week)]"), {}, "known before the first step"),
        (("for lead", "for lead / 4"), {}, "0.5 periods"),
        (("", ""), {"window": 0}, "the window is 0"),
        (("", ""), {"steps": 9}, "cannot take 9 steps"),
        (("", ""), {"error": "norml:0.1"}, "did you mean `normal`"),
        (("", ""), {"error": "nan"}, "not a forecast error"),
        (("", ""), {"error": "0.1", "seed": -1}, "the seed is -1"),
        (("", ""), {"error": "0.1", "forecast": FLAT}, "either supplied or drawn"),
        (("", ""), {"replications": 2}, "all be the same"),
        (("", ""), {"forecast": {"demand": {2: 5}}}, "the forecast has no `demand` for 3"),
        (("", ""), {"forecast": {"demand": -1}}, "must be at least 0"),
    ],
)
def test_faults_are_named(tmp_path, change, design, message):
    with pytest.raises(CapError, match=message):
        rolled(catalog_of(WORKSHOP.replace(*change)), tmp_path / "out", **design)
    assert not (tmp_path / "out").exists()
