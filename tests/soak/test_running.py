import os

import pytest

from soak import running
from soak.running import FIRST_SEED, main
from support.families import FAMILIES, Family


def test_the_families_take_turns_on_new_seeds(monkeypatch, capsys):
    seeds = []
    monkeypatch.setitem(FAMILIES, "mine", seeds.append)
    assert main(["--specs", "5", "--jobs", "1", "--family", "mine", "--family", "groups"]) == 0
    assert len(set(seeds)) == 3 and min(seeds) >= FIRST_SEED
    counts = [line.split()[:3] for line in capsys.readouterr().out.splitlines()[2:]]
    assert counts == [["mine", "3", "0"], ["groups", "2", "0"], ["all", "5", "0"]]


def test_a_false_claim_comes_with_its_spec_and_how_to_replay_it(monkeypatch, capsys):
    def check(case, _):
        assert not case.text

    monkeypatch.setitem(FAMILIES, "mine", Family(FAMILIES["groups"].draw, check))
    assert main(["--specs", "1", "--jobs", "1", "--family", "mine", "--seed", "7"]) == 1
    report = capsys.readouterr().out
    assert "\nvar a binary\n" in report
    assert 'make soak ARGS="--family mine --seed 7 --specs 1"' in report


@pytest.mark.slow
@pytest.mark.parametrize("limit", [["--specs", "6"], ["--minutes", "0.01"]])
def test_several_processes_stop_when_told(limit, capsys):
    assert main([*limit, "--jobs", "2", "--family", "groups"]) == 0
    count = int(capsys.readouterr().out.splitlines()[-1].split()[1])
    assert count == 6 if "--specs" in limit else count > 0


def crash_on_three(family, seed):
    return os._exit(1) if seed == 3 else (family, seed, 0.0, "")


@pytest.mark.slow
def test_a_crash_is_one_failure_and_the_run_goes_on(monkeypatch, capsys):
    monkeypatch.setattr(running, "_try", crash_on_three)
    assert main(["--specs", "9", "--jobs", "2", "--family", "groups", "--seed", "0"]) == 1
    report = capsys.readouterr().out
    assert "FAILED groups, seed 3\nThe process crashed." in report
    assert report.splitlines()[-1].split()[:3] == ["all", "9", "1"]
