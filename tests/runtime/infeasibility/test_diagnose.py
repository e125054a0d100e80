import itertools
import json
import random
import threading
import time

import pytest

from caplang.compiler.pipeline import bind
from caplang.interface.api import load
from caplang.runtime.infeasibility import diagnosis
from caplang.runtime.infeasibility.diagnosis import diagnose
from caplang.spec.loader import load_program

STOCK = """
set Month = 1..4
param capacity = 10
param target = 100
var made[Month] >= 0 <= capacity
var stock[Month] >= 0
var spare >= 0
minimize cost: sum(made[t] for t in Month) + spare
constraint balance[t in Month]: stock[t] == (stock[t - 1] ?? 0) + made[t]
constraint ending: stock[3] >= target
constraint harmless: spare <= stock[2] + 5
"""


@pytest.fixture
def catalog_of(tmp_path):
    def catalog(text):
        (tmp_path / "model.cap").write_text(text)
        return bind(load_program(tmp_path / "model.cap"), None)

    return catalog


def members(found, kinds=("constraint", "lower", "upper", "integer")):
    return {(each["kind"], each["name"]) for each in found["conflict"] if each["kind"] in kinds}


def constraints(found):
    return {name for _, name in members(found, ["constraint"])}


def test_a_conflict_has_labels_lines_data_and_the_least_mend(catalog_of):
    found = diagnose(catalog_of(STOCK), "infeasible")
    assert json.loads(json.dumps(found, allow_nan=False)) == found
    assert found["minimal"]
    assert members(found) == {("constraint", "ending"), ("constraint", "balance"), ("upper", "made")}
    ending, balance, made = found["conflict"]
    assert balance["labels"] == made["labels"] == [[1], [2], [3]]
    assert ending["source"].endswith("model.cap:10")
    assert ending["data"] == {"target": [{"labels": [], "value": 100}]}
    mend = found["mends"][0]
    assert mend["least"] and mend["checked"]
    assert [(each["subject"], each["from"], each["to"]) for each in mend["changes"]] == [("target", 100, 30)]
    text = "\n".join(found["text"])
    assert "balance[1..3]" in text and "capacity = 10" in text and "target from 100 to 30" in text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        pytest.param(
            "var n integer >= 0 <= 9\nvar m integer >= 0 <= 9\nconstraint a: 2 * n + 2 * m == 7\n"
            "constraint b: n >= m",
            {"a"},
            id="integrality",
        ),
        pytest.param(
            "var on binary\nvar x >= 0\nconstraint limit: x <= 5\nconstraint wide: x <= 50\n"
            "constraint need: on * x >= 8",
            {"limit", "need"},
            id="an envelope that rests on a row",
        ),
        pytest.param(
            "var on binary\nvar x >= 0\nconstraint limit: x <= 5\nconstraint need: on * x >= 8\n"
            "var y >= 0 <= 3\nconstraint other: y * on <= 2",
            {"limit", "need"},
            id="a factor whose only bound is in the conflict",
        ),
        pytest.param(
            "var x >= 0 <= 10\nvar y >= 0 <= 10\nconstraint a: x * y >= 26\nconstraint b: x - y == 0\n"
            "var z >= 0 <= 10\nconstraint c: x + z <= 10\nconstraint d: y <= z",
            {"a", "c", "d"},
            id="refinement",
        ),
        pytest.param(
            "var a binary\nvar x >= 0 <= 9\nconstraint p: a == 1 implies x >= 6\n"
            "constraint q: a == 0 implies x <= 2\nconstraint r: 3 <= x <= 5\nconstraint s: x + a <= 9",
            {"p", "q", "r"},
            id="logic",
        ),
        pytest.param(
            "var x\nconstraint far: abs(x) >= 4\nconstraint near: -3 <= x <= 2\nconstraint s: -9 <= x <= 9",
            {"far", "near"},
            id="abs",
        ),
    ],
)
def test_a_conflict_is_minimal_and_mended(catalog_of, text, expected):
    found = diagnose(catalog_of(f"minimize nothing: 0\n{text}"), "infeasible")
    assert constraints(found) == expected
    assert found["minimal"]
    assert found["mends"][0]["checked"]


def test_integrality_is_named_only_where_it_is_to_blame(catalog_of):
    spec = "minimize z: n\nvar n integer >= 0.5 <= 2.5\nconstraint c: n >= {}"
    assert ("integer", "n") in members(diagnose(catalog_of(spec.format(2.3)), "infeasible"))
    assert members(diagnose(catalog_of(spec.format(3)), "infeasible")) == {
        ("constraint", "c"),
        ("upper", "n"),
    }


def test_a_mend_covers_conflicts_other_than_the_one_shown(catalog_of):
    text = "var x >= 0\nvar y >= 0\nminimize z: x\nconstraint a: x <= -1\nconstraint b: y <= -2"
    found = diagnose(catalog_of(text), "infeasible")
    assert len(constraints(found)) == 1
    assert {each["name"]: each["to"] for each in found["mends"][0]["changes"]} == {"a": 0, "b": 0}


def test_pure_logic_is_mended_by_leaving_a_rule_out(catalog_of):
    text = "var a binary\nvar b binary\nminimize z: a\nconstraint p: a and b\nconstraint q: not a or not b"
    assert diagnose(catalog_of(text), "infeasible")["text"][-1] in ("  leave out p", "  leave out q")


def test_conflicts_among_products_agree_with_enumeration(catalog_of):
    rng, tried = random.Random(1), 0
    head = "var a binary\nvar b binary\nvar n integer >= 0 <= 4\nvar m integer >= -2 <= 2\nminimize z: n\n"
    points = list(itertools.product((0, 1), (0, 1), range(5), range(-2, 3)))
    terms = ["a", "b", "n", "m", "a * n", "n * m", "a * b * m", "m * m", "abs(m)"]
    while tried < 6:
        rows = {
            f"c{k}": " + ".join(f"{rng.choice([-2, -1, 1, 3])} * {term}" for term in rng.sample(terms, 2))
            + f" {rng.choice(['<=', '>=', '=='])} {rng.randint(-2, 4)}"
            for k in range(5)
        }
        meets = {
            name: {point for point in points if eval(row, dict(zip("abnm", point, strict=True)))}
            for name, row in rows.items()
        }
        if set.intersection(*meets.values()):
            continue
        tried += 1
        text = head + "\n".join(f"constraint {name}: {row}" for name, row in rows.items())
        found = diagnose(catalog_of(text), "infeasible")
        names = constraints(found)
        assert found["minimal"], text
        assert not set(points).intersection(*(meets[name] for name in names)), text
        assert all(set(points).intersection(*(meets[name] for name in names - {out})) for out in names), text


@pytest.mark.slow
def test_the_mend_for_a_bundled_model_gives_a_plan():
    result = load("capacity").compile("tiny", set={"final_stock": 9e6}).solve(jobs=1)
    found = result.diagnosis
    assert found["conflict"][0]["name"] == "ending"
    assert found["conflict"][0]["labels"][0][0].startswith("vans-")
    assert constraints(found) <= set(load_program("capacity").constraints)
    assert found["mends"][0]["checked"]
    assert {each["name"] for each in found["mends"][0]["changes"]} == {"ending"}


def test_a_ray_names_the_variables_that_run_away(catalog_of):
    text = """set S = {"a", "b"}
        var sold[S] >= 0
        var made[S] >= 0
        var on binary
        var x >= 0 <= 4
        var debt
        maximize gain: sum(3 * sold[s] - made[s] for s in S) + on * x - debt
        constraint supply[s in S]: 2 * sold[s] <= made[s]
        constraint limit: made["a"] <= 10"""
    found = diagnose(catalog_of(text), "unbounded")
    steps = [{(v["name"], *v["labels"]): v["step"] for v in ray["variables"]} for ray in found["rays"]]
    assert steps == [{("debt",): -1}, pytest.approx({("sold", "b"): 0.5, ("made", "b"): 1})]
    assert "`debt` with a lower bound" in found["rays"][0]["cure"]
    assert "`sold` with an upper bound" in found["rays"][1]["cure"]
    assert found["rays"][1]["variables"][0]["source"].endswith("model.cap:2")


@pytest.mark.parametrize("status", ["infeasible", "unbounded", "optimal"])
def test_a_sound_model_has_no_diagnosis(catalog_of, status):
    assert diagnose(catalog_of(STOCK.replace("= 100", "= 20")), status) is None


def test_the_deadline_ends_the_wait_and_keeps_what_was_found(catalog_of, monkeypatch):
    release, ended = threading.Event(), threading.Event()

    def stuck(*_):
        yield {"text": ["so far"]}
        release.wait(60)
        ended.set()

    monkeypatch.setattr(diagnosis, "_infeasible", stuck)
    catalog = catalog_of(STOCK)
    assert diagnose(catalog, "infeasible", time.monotonic() - 1) is None
    assert diagnose(catalog, "infeasible", time.monotonic() + 0.5) == {"text": ["so far"]}
    assert not ended.is_set()
    release.set()
