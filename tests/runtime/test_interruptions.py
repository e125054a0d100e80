"""Runs of the real command that are cut short."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

import caplang
from support.processes import HARD, is_gone, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@contextmanager
def solving(folder):
    """Yields the command and its workers once a plan is saved, and sees that none outlives it."""
    (folder / "hard.cap").write_text(HARD)
    command = [sys.executable, "-m", "caplang", "solve", "hard.cap", "-o", "out", "--json"]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            wait_until((folder / "out" / "summary.json").exists)
            workers = psutil.Process(run.pid).children()
            assert workers
            yield run, workers
        finally:
            run.kill()
    wait_until(lambda: all(map(is_gone, workers)))


def saved_objective(folder):
    check = caplang.load(folder / "hard.cap").compile().verify(folder / "out")
    assert check.passed
    return check.objective


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_ends_with_its_best_plan(tmp_path, stop):
    with solving(tmp_path) as (run, _):
        run.send_signal(stop)
        output, messages = run.communicate()
    assert (run.returncode, json.loads(output)["status"]) == (0, "feasible")
    assert "Traceback" not in messages
    assert saved_objective(tmp_path) == pytest.approx(json.loads(output)["objective"])


def test_a_killed_run_leaves_a_plan_to_continue_from(tmp_path):
    with solving(tmp_path) as (run, _):
        run.kill()
    before = saved_objective(tmp_path)
    model = caplang.load(tmp_path / "hard.cap").compile()
    assert model.solve([caplang.Stage(time_limit=0.2)], start=tmp_path / "out").objective <= before


def test_a_dead_worker_is_replaced(tmp_path):
    with solving(tmp_path) as (run, workers):
        before = json.loads((tmp_path / "out" / "summary.json").read_text())["objective"]
        for worker in workers:
            worker.kill()
        wait_until(lambda: set(psutil.Process(run.pid).children()) - set(workers))
        run.send_signal(signal.SIGINT)
        summary = json.loads(run.communicate()[0])
    assert summary["objective"] <= before
    assert "its process died" in summary["notes"][0]


def test_a_time_limit_ends_a_solve_and_its_workers(tmp_path):
    (tmp_path / "hard.cap").write_text(HARD)
    before = set(psutil.Process().children())
    result = caplang.load(tmp_path / "hard.cap").compile().solve(time_limit=2)
    assert result.status in ("feasible", "no_solution")
    assert set(psutil.Process().children()) <= before
