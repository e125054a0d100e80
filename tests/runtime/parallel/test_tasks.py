import os
import signal
import subprocess
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

import psutil
import pytest

import support
from caplang.runtime.parallel.tasks import LocalPool
from caplang.spec.diagnostics import CapError
from support.processes import is_gone
from support.studies import die_once, rows_of, wait_for, write_workshop


def test_a_task_outlives_its_worker(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(support.__file__).parents[1]))
    with closing(LocalPool(1)) as workers:
        assert list(workers.run([partial(die_once, tmp_path / "marker")])) == [(0, "survived")]


def test_a_task_that_always_fails_stops_no_other():
    with closing(LocalPool(2)) as workers:
        ((_, lost),) = workers.run([partial(os._exit, 1)])
        answers = dict(workers.run([partial(int, text) for text in "1x3"]))
    assert "died 3 times" in str(lost)
    assert (answers[0], answers[2]) == (1, 3)
    assert isinstance(answers[1], CapError) and "ValueError" in str(answers[1])


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_sweep_leaves_no_process_and_loses_nothing(tmp_path, ending):
    out, wages = tmp_path / "out", ",".join(map(str, range(1, 200)))
    command = [sys.executable, "-m", "caplang", "sweep", *write_workshop(tmp_path), "-o", out, "--jobs", "1"]
    with subprocess.Popen([*command, "--vary", f"wage={wages}"], stderr=subprocess.PIPE, text=True) as sweep:
        assert "wage=1: optimal" in sweep.stderr.readline()
        children = psutil.Process(sweep.pid).children(recursive=True)
        sweep.send_signal(ending)
        sweep.wait()
    assert children
    wait_for(lambda: all(map(is_gone, children)))
    assert (out / "scenarios" / "wage=1" / "scenario.json").exists()
    if ending == signal.SIGTERM:
        rows = rows_of(out / "scenarios.csv")
        assert (sweep.returncode, rows[0]["status"], rows[-1]["status"]) == (130, "optimal", "not_run")
