"""Runs of the real command that are cut short, on a market split problem that would take hours."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

import caplang

HARD = """
set N = 1..45
set M = 1..6
param weight[m in M, n in N] = (m * m * 7919 + n * n * n * 104729 + m * n * 613) % 97 + 1
var x[N] binary
var miss[M] >= 0
var padding[N, N, M] >= 0
minimize missed: 1 + sum(miss[m] for m in M)
constraint over[m in M]: sum(weight[m, n] * (x[n] - 0.5) for n in N) <= miss[m]
constraint under[m in M]: sum(weight[m, n] * (0.5 - x[n]) for n in N) <= miss[m]
constraint large_enough_for_a_process: sum(padding[a, b, m] for a in N for b in N for m in M) <= x[1]
"""
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def wait_until(condition):
    patience = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < patience
        time.sleep(0.05)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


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
