import json
import subprocess
import sys

import pandas as pd
import pytest

from caplang.interface.cli import COMMANDS, main
from caplang.runtime import solving

SPEC = """
set Item
param value[Item]
param weight[Item] >= 0
param room default 10
var take[Item] integer >= 0 <= 2
var wrapped binary
expr worth = sum(value[i] * take[i] for i in Item) * (1 + wrapped)
maximize total: worth - 3 * wrapped + 100
constraint fits: sum(weight[i] * take[i] for i in Item) + wrapped <= room
"""


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pack.cap").write_text(SPEC)
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "item.csv").write_text("item,value,weight,colour\nrope,3,4,red\ntent,5,5,blue\n")


def test_solve_prints_and_saves_one_summary(tmp_path, capsys):
    assert main(["solve", "pack.cap", "data", "-o", "out", "--json"]) == 0
    printed = capsys.readouterr()
    summary = json.loads(printed.out)
    assert summary == json.loads((tmp_path / "out" / "summary.json").read_text())
    assert [summary[key] for key in ("status", "objective", "bound", "gap")] == ["optimal", 113, 113, 0]
    assert (tmp_path / "out" / "take.csv").read_text() == "item,take\nrope,1\ntent,1\n"
    assert (tmp_path / "out" / "worth.csv").read_text() == "worth\n16\n"
    assert "worth" in printed.err


def test_set_changes_a_parameter_or_all_its_entries(capsys):
    assert main(["solve", "pack.cap", "--set", "room=5", "data", "--set", "weight=1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == 129


def test_a_relaxation_is_marked_as_no_plan(capsys):
    assert main(["solve", "pack.cap", "data", "--relax", "--json"]) == 0
    printed = capsys.readouterr()
    summary = json.loads(printed.out)
    assert summary["relaxed"]
    assert summary["objective"] == summary["bound"] > 113
    assert "not a plan" in printed.err


def test_verify_lists_what_an_edited_plan_breaks(tmp_path, capsys):
    main(["solve", "pack.cap", "data", "-o", "out"])
    assert main(["verify", "pack.cap", "data", "out"]) == 0
    pd.DataFrame({"item": ["rope", "tent"], "take": [3, 0.5]}).to_csv(
        tmp_path / "out" / "take.csv", index=False
    )
    capsys.readouterr()
    assert main(["verify", "pack.cap", "data", "out"]) == 1
    listed = capsys.readouterr().err
    assert "fits: 15.5 <= 10 is false" in listed
    assert "take[rope]: 3 is not between 0 and 2" in listed
    assert "take[tent]: 0.5 is not a whole number" in listed


def test_verify_refuses_a_plan_with_a_gap_in_it(tmp_path, capsys):
    main(["solve", "pack.cap", "data", "-o", "out"])
    (tmp_path / "out" / "take.csv").write_text("item,take\nrope,1\n")
    assert main(["verify", "pack.cap", "data", "out"]) == 2
    assert "no finite value for take[tent]" in capsys.readouterr().err


@pytest.mark.parametrize(("room", "statuses"), [(10, {"feasible", "no_solution"}), (-1, {"no_solution"})])
def test_a_plan_that_fails_verification_is_not_reported(monkeypatch, capsys, room, statuses):
    solve = solving.solve

    def with_the_rows_lost(model, options, start):
        # All of them, since the rows of the products carry what `fits` implies.
        model.row_upper[:] = 1000
        return solve(model, options, start)

    monkeypatch.setattr(solving, "solve", with_the_rows_lost)
    status = main(["solve", "pack.cap", "data", "--set", f"room={room}", "--json"])
    summary = json.loads(capsys.readouterr().out)
    assert summary["status"] in statuses
    assert status == (summary["objective"] is None)
    assert not summary["max_violation"]
    assert "failed verification: fits" in summary["notes"][0]


def test_no_plan_is_status_one_with_the_reason(capsys):
    assert main(["solve", "pack.cap", "data", "--set", "room=-1", "--json"]) == 1
    printed = capsys.readouterr()
    assert json.loads(printed.out)["status"] == "infeasible"
    assert "fits" in printed.err


def test_check_lists_what_it_does_not_read(capsys):
    assert main(["check", "pack.cap", "data"]) == 0
    assert "colour" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve pack.cap", "Item"),
        ("solve pack.cap nowhere", "nowhere"),
        ("solve pak.cap data", "pak.cap"),
        ("solve pack.cap data --set rom=3", "did you mean `room`"),
        ("solve pack.cap data --set room=lots", "`lots` is not a number"),
        ("solve pack.cap data --set weight=-1", "at least 0"),
        ("solve pack.cap data --gap -1", "gap"),
        ("solve pack.cap data --jobs 0", "jobs"),
        ("solve pack.cap data --time-limit nan", "time limit"),
        ("solve pack.cap data --start data", "no plan"),
        ("solve pack.cap data -o pack.cap", "not a folder"),
        ("compile pack.cap data -o model.txt", ".mps"),
    ],
)
def test_a_faulty_call_is_status_two_with_a_cure(arguments, message, capsys):
    assert main(arguments.split()) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert "help:" in printed.err
    assert not printed.out


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: cap {command}" in capsys.readouterr().out


@pytest.mark.parametrize("arguments", ["--help", "check capacity", "fmt --check pack.cap", "solve --help"])
def test_quick_commands_import_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "caplang", *arguments.split()]
    imported = {
        line.split("|")[-1].strip()
        for line in subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    }
    assert "caplang.interface.cli" in imported
    assert not imported & {"numpy", "pandas", "xarray", "linopy", "highspy"}


def test_a_result_named_like_a_bundled_data_set_does_not_hide_it():
    assert main(["solve", "capacity", "tiny", "--strategy", "status_quo", "-o", "tiny"]) == 0
    assert main(["verify", "capacity", "tiny", "tiny"]) == 0
