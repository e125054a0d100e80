"""On a real scheduler at the loopback address, with two worker processes in folders of their own."""

import shutil
import subprocess
import sys
import threading

import pytest

from caplang.compiler.pipeline import bind, compile_model
from caplang.runtime.parallel.cluster import Cluster
from caplang.runtime.search.blocks import split
from caplang.runtime.solving import Options, solve
from caplang.runtime.studies.rolling.study import Design, roll
from caplang.runtime.studies.sweep.scenarios import combine
from caplang.runtime.studies.sweep.study import sweep
from caplang.spec.diagnostics import CapError
from caplang.spec.loader import load_program
from support.processes import HARD
from support.solving import NETWORK, network
from support.studies import catalog_of, optimum, wait_for, write_workshop

distributed = pytest.importorskip("distributed", reason="the `cluster` extra is not installed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    options = {"n_workers": 0, "host": "127.0.0.1", "scheduler_port": 0}
    # The scheduler always serves HTTP, on every interface unless it is told otherwise.
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options, dashboard_address=None, scheduler_kwargs=http) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        workers = {
            name: subprocess.Popen(
                [*command, "--name", name], cwd=tmp_path_factory.mktemp(name), stderr=subprocess.DEVNULL
            )
            for name in ("first", "second")
        }
        try:
            wait_for(lambda: len(local.scheduler.workers) == 2)
            yield local, workers
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()


def test_replications_are_the_same_here_and_there(cluster, tmp_path):
    design = Design(error="normal:0.6", replications=3, steps=1)
    there = roll(catalog_of(), design, tmp_path, Options(gap=0, scheduler=cluster[0].scheduler_address))
    here = roll(catalog_of(), design, None, Options(gap=0, jobs=1))
    objectives = [
        [step["objective"] for r in s["replications"] for step in r["steps"]] for s in (here, there)
    ]
    assert objectives[0] == pytest.approx(objectives[1])
    assert len(set(objectives[0][::2])) == 3
    assert (tmp_path / "replications" / "3" / "crews.csv").exists()


def test_blocks_add_up_to_the_local_solve(cluster, tmp_path):
    model = compile_model(catalog_of(NETWORK, network(1, regions=3)))
    assert len(split(model)) == 3
    result = solve(model, Options(gap=0, out=tmp_path, scheduler=cluster[0].scheduler_address))
    expected = solve(model, Options(gap=0, jobs=1)).objective
    assert (result.status, result.objective, result.bound) == ("optimal", *[pytest.approx(expected)] * 2)
    assert (tmp_path / "built.csv").exists()


def test_blocks_whose_objectives_cancel_are_searched_again_more_closely(cluster, monkeypatch):
    knapsack = """var x{0}[N] binary
        constraint fits{0}: sum((n * n * 37 % 41 + 30) * x{0}[n] for n in N) <= 333"""
    worth = "sum((n * n * 37 % 41 + 35 + n % 3) * (xa[n] + xb[n]) for n in N)"
    text = f"set N = 1..14 {knapsack.format('a')} {knapsack.format('b')} maximize v: {worth} - 780"
    model, gaps, run = compile_model(catalog_of(text, {})), [], Cluster.run
    monkeypatch.setattr(Cluster, "run", lambda *all: gaps.append(all[1][0].args[2].gap) or run(*all))
    result = solve(model, Options(gap=0.2, scheduler=cluster[0].scheduler_address))
    assert gaps[:2] == [0.2, 0.2] and 0 <= min(gaps) < 0.1
    assert result.status == "optimal"


def test_a_relaxation_brings_its_duals_back(cluster, monkeypatch):
    monkeypatch.setattr("caplang.runtime.results.conclusion.Session", None)
    text = (
        "var a integer var b integer maximize f: a + 3 * b constraint p: 2 * a <= 5 constraint q: 4 * b <= 3"
    )
    options = Options(relax=True, scheduler=cluster[0].scheduler_address)
    assert solve(compile_model(catalog_of(text, {})), options)._duals == pytest.approx([0.5, 0.75])


def test_ctrl_c_ends_the_wait_for_a_cluster(cluster):
    def interrupt(event):
        wait_for(lambda: cluster[0].scheduler.tasks)
        raise KeyboardInterrupt

    before = set(threading.enumerate())
    options = Options(time_limit=1, scheduler=cluster[0].scheduler_address, progress=interrupt)
    assert solve(compile_model(catalog_of(HARD, {})), options).notes == ("interrupted",)
    wait_for(lambda: not any("guarded" in each.name for each in set(threading.enumerate()) - before))


def test_an_infeasible_block_makes_the_whole_infeasible(cluster):
    text = "var x binary var y binary minimize c: x + y constraint a: x >= 1 constraint b: 2 * y == 1"
    result = solve(compile_model(catalog_of(text, {})), Options(scheduler=cluster[0].scheduler_address))
    assert (result.status, result.objective) == ("infeasible", None)


def test_a_worker_killed_midway_loses_nothing(cluster, tmp_path):
    local, workers = cluster
    (inputs := tmp_path / "inputs").mkdir()
    model, data = write_workshop(inputs)
    catalog = bind(load_program(model), data)
    shutil.rmtree(inputs)
    wages, killed = [str(wage) for wage in range(10, 60, 10)], []

    def kill_a_busy_worker(message):
        busy = [worker.name for worker in list(local.scheduler.workers.values()) if worker.processing]
        if busy and not killed:
            workers[busy[0]].kill()
            killed.append(message)

    limits = Options(gap=0, scheduler=local.scheduler_address, say=kill_a_busy_worker)
    summary = sweep(catalog, combine([], [("wage", wages)]), tmp_path / "out", limits)
    assert killed[0].startswith("[1/5]")
    wait_for(lambda: len(local.scheduler.workers) == 1)
    for wage, row in zip(wages, summary["scenarios"], strict=True):
        assert row["objective"] == pytest.approx(optimum(catalog_of(wage=wage)))
        assert (tmp_path / "out" / row["folder"] / "crews.csv").exists()


@pytest.mark.parametrize(("address", "message"), [("", "is empty"), ("nonsense://", "cannot reach")])
def test_a_bad_address_is_named(address, message):
    with pytest.raises(CapError, match=message):
        Options(scheduler=address).task_pool()
