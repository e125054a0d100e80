"""Sweeps and rolls are as true at any magnitude as one solve."""

import json
from pathlib import Path

import numpy as np
import pytest

from caplang.compiler.ground.grounding import ground
from caplang.interface.cli import main
from caplang.runtime.studies.rolling.holding import Conflict, hold
from support.studies import WORKSHOP, catalog_of, rolled

JOBS = """
param m default 1000
var a >= 0 var b >= 0 var first binary
minimize v: 1e-9 * (a + b)
constraint ab: a + 0.5 <= b + m * (1 - first)
constraint ba: b + 0.75 <= a + m * first
"""


def test_a_sweep_over_an_m_has_one_optimum(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    Path("jobs.cap").write_text(JOBS)
    flags = ["--vary", "m=1e3,1e7,1e12", "--gap", "0", "--jobs", "1", "--seed", "2", "--json"]
    assert main(["sweep", "jobs.cap", "-o", "out", *flags]) == 0
    found = [(row["status"], row["objective"]) for row in json.loads(capsys.readouterr().out)["scenarios"]]
    assert found == [("optimal", pytest.approx(5e-10, rel=1e-9, abs=0))] * 3


def test_a_roll_does_not_depend_on_units(tmp_path):
    plain, _ = rolled(catalog_of(), tmp_path / "plain", steps=3)
    text = WORKSHOP.replace("cost: labor + holding + shortage", "cost: 1e-9 * (labor + holding + shortage)")
    text = text.replace("make[t] <= crews[t] * (10", "1e-8 * make[t] <= 1e-8 * crews[t] * (10")
    other, _ = rolled(catalog_of(text), tmp_path / "other", steps=3)
    assert other["objective"] == pytest.approx(1e-9 * plain["objective"], rel=1e-9, abs=0)


def test_what_is_held_cannot_hide_behind_an_m():
    with pytest.raises(Conflict, match="breaks ab"):
        hold(ground(catalog_of(JOBS, {}, m=1e9)), np.array([0.0, 0.0, 1.0]))
