import json
from dataclasses import replace

import pytest

from caplang.interface.cli import main
from support.solving import solved

SHOP = """
set Site = {"north", "south", "east"}
param rent[Site] = {"north": 10, "south": 14, "east": 10.01}
param need default 8
# Whether the site is open.
var open[Site] binary
var crews integer >= 0 <= 9
var make[Site] >= 0
expr rents = sum(rent[s] * open[s] for s in Site)
expr wages = 3 * crews
SENSE
# Only an open site makes anything.
constraint fits[s in Site]: make[s] <= 10 * open[s]
constraint enough: sum(make[s] for s in Site) >= need
constraint staffed: sum(make[s] for s in Site) <= 4 * crews
"""
SENSES = {1: "minimize cost: rents + wages", -1: "maximize gain: -rents - wages"}


@pytest.fixture(params=SENSES)
def sign(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    (tmp_path / "shop.cap").write_text(SHOP.replace("SENSE", SENSES[request.param]))
    assert main(["solve", "shop.cap", "--gap", "0", "-o", "plan"]) == 0
    return request.param


def why(capsys, *arguments, plan="plan"):
    capsys.readouterr()
    status = main(["why", "shop.cap", plan, *arguments, "--json"])
    answer = json.loads(capsys.readouterr().out)
    assert status == (answer["instead"] is None)
    return answer


def test_it_tells_the_cost_by_component_what_moves_and_the_limits(sign, capsys):
    answer = why(capsys, "open[south]", "-o", "answer")
    assert [answer[key] for key in ("objective", "instead", "change")] == pytest.approx(
        [16 * sign, 20 * sign, 4 * sign]
    )
    assert (answer["least"], answer["most"], answer["proven"], answer["near_tie"]) == (4, 4, True, False)
    assert [row["change"] for row in answer["components"]] == [4 * sign, 0]
    assert {table["name"]: table["differing"] for table in answer["tables"]} == {"open": 2, "make": 2}
    assert why(capsys, "open[north]")["limits"][0]["description"] == "Only an open site makes anything."
    assert main(["report", "answer"]) == 0


def test_without_a_calendar_it_lists_the_entries_and_single_values_that_move(sign, capsys):
    main(["why", "shop.cap", "plan", "make[north]", "--instead", "10"])
    lines = [line.strip() for line in capsys.readouterr().out.splitlines()]
    assert {"crews: 2 -> 3", "make[north]: 8 -> 10"} <= set(lines)
    assert not any(line.startswith("wages: ") for line in lines)


def test_integers_values_and_what_cannot_be_otherwise(sign, capsys):
    assert why(capsys, "crews")["other_value"] == 3
    assert why(capsys, "make[east]", "--instead", "8")["change"] == pytest.approx(0.01 * sign)
    answer = why(capsys, "crews", "--instead", "1")
    assert (answer["status"], answer["proven"]) == ("infeasible", True)
    assert {"enough", "staffed"} < {each["name"] for each in answer["diagnosis"]["conflict"]}
    for entry, fault in ("open", "3 entries"), ("make[east]", "--instead"), ("crews = 1", "no entry"):
        assert main(["why", "shop.cap", "plan", entry]) == 2 and fault in capsys.readouterr().err


def test_a_difference_within_the_gap_is_a_near_tie(sign, capsys):
    text = SHOP.replace("SENSE", SENSES[sign])
    almost = solved(text, fix="open[east] = 1")
    best = solved(text)
    replace(best, _values=almost._values, objective=almost.objective, bound=15.995 * sign).save("almost")
    with open("almost/summary.json") as file:
        summary = json.load(file)
    with open("almost/summary.json", "w") as file:
        json.dump(summary | {"model": "shop"}, file)
    answer = why(capsys, "open[east]", plan="almost")
    assert answer["near_tie"] and not answer["proven"] and answer["change"] == pytest.approx(-0.01 * sign)
    main(["why", "shop.cap", "almost", "open[east]"])
    assert "near tie" in capsys.readouterr().out


def test_it_takes_over_the_plans_settings_and_locks(sign, capsys):
    main(
        [
            "solve",
            "shop.cap",
            "--set",
            "need=12",
            "--change",
            "rent[east] = 11",
            "--fix",
            "open[south] = 1",
            "--gap",
            "0",
            "-o",
            "own",
        ]
    )
    assert why(capsys, "open[north]", plan="own")["change"] == pytest.approx(sign)
    lifted = why(capsys, "open[south]", plan="own")
    assert lifted["lock"] and lifted["least"] == pytest.approx(-3)
    assert main(["why", "shop.cap", "plan", "crews", "--set", "need=12"]) == 2
    assert "need" in capsys.readouterr().err
