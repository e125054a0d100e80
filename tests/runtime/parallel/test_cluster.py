"""On a real scheduler at the loopback address, with two worker processes in folders of their own."""

import itertools
import shutil
import subprocess
import sys

import psutil
import pytest

from caplang.compiler.pipeline import bind, compile_model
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


SITES = """
set Site = 1..6
set Customer = 1..12
var open[Site] binary
var crews[Site] integer >= 0 <= 3
var ship[Site, Customer] >= 0
minimize cost: sum((40 + s) * open[s] + 15 * crews[s] for s in Site)
    + sum(abs(2 * s - c) * ship[s, c] for s in Site for c in Customer)
constraint met[c in Customer]: sum(ship[s, c] for s in Site) == 3 + c
constraint fits[s in Site]: sum(ship[s, c] for c in Customer) <= 11 * open[s] * crews[s]
"""


class Served(distributed.SchedulerPlugin):
    name = "served"

    def __init__(self):
        self.workers = set()

    def transition(self, key, start, finish, *args, **details):
        if finish == "memory":
            self.workers.add(details["worker"])


def scheduler_at_loopback(**options):
    # The scheduler always serves HTTP, on every interface unless it is told otherwise.
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0, "dashboard_address": None}
    return distributed.LocalCluster(**options, **loopback, scheduler_kwargs=http)


def solvers(cluster):
    return [each for worker in cluster[1].values() for each in psutil.Process(worker.pid).children(True)]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with scheduler_at_loopback(n_workers=0) as local:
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


@pytest.mark.slow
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


@pytest.mark.parametrize("steps", ["bound by Site", "dive search by Site"])
def test_one_connected_model_uses_every_worker(cluster, steps, monkeypatch):
    monkeypatch.setattr("caplang.runtime.search.heuristics.local_search.PATIENCE", 1.5)
    model = compile_model(catalog_of(f"{SITES} strategy default {{ {steps} }}", {}))
    assert len(split(model)) == 1
    scheduler = cluster[0].scheduler
    scheduler.add_plugin(served := Served())
    result = solve(model, Options(gap=0, time_limit=20, scheduler=cluster[0].scheduler_address))
    scheduler.remove_plugin(served.name)
    assert len(served.workers) == 2
    assert result.bound - 1e-6 <= solve(model, Options("direct", gap=0)).objective <= result.objective + 1e-6


def test_two_commands_share_no_live_model(cluster, monkeypatch):
    for weight in (2, 5):
        monkeypatch.setattr("caplang.runtime.search.masters._lineages", itertools.count())
        text = f"var n integer >= 0 maximize v: n constraint c: {weight} * n <= 21"
        result = solve(compile_model(catalog_of(text, {})), Options(scheduler=cluster[0].scheduler_address))
        assert result.objective == 21 // weight


def test_a_relaxation_brings_its_duals_back(cluster, monkeypatch):
    monkeypatch.setattr("caplang.runtime.results.conclusion.Session", None)
    text = (
        "var a integer var b integer maximize f: a + 3 * b constraint p: 2 * a <= 5 constraint q: 4 * b <= 3"
    )
    options = Options(relax=True, scheduler=cluster[0].scheduler_address)
    assert solve(compile_model(catalog_of(text, {})), options)._duals == pytest.approx([0.5, 0.75])


def test_a_plan_comes_back_while_its_task_runs_and_ctrl_c_keeps_it(cluster):
    def interrupt(event):
        if event.objective is not None:
            assert cluster[0].scheduler.tasks
            raise KeyboardInterrupt

    options = Options("direct", scheduler=cluster[0].scheduler_address, progress=interrupt)
    result = solve(compile_model(catalog_of(HARD, {})), options)
    assert (result.status, result.notes) == ("feasible", ("interrupted",))
    wait_for(lambda: not solvers(cluster) and not cluster[0].scheduler.tasks)


@pytest.mark.slow
@pytest.mark.parametrize("command", [["solve"], ["sweep", "--vary", "p=1,2", "-o", "out"]])
def test_tasks_end_with_a_command_that_is_killed(cluster, command, tmp_path):
    (tmp_path / "hard.cap").write_text(f"{HARD} param p = 1")
    wait_for(lambda: not solvers(cluster))
    arguments = [command[0], "hard.cap", *command[1:], "--scheduler", cluster[0].scheduler_address]
    with subprocess.Popen([sys.executable, "-m", "caplang", *arguments], cwd=tmp_path) as process:
        try:
            wait_for(lambda: process.poll() or sum(each.cpu_times().user for each in solvers(cluster)) > 2)
            assert process.poll() is None
        finally:
            process.kill()
    wait_for(lambda: not solvers(cluster))


@pytest.mark.slow
def test_a_cluster_that_goes_away_leaves_the_plan_so_far():
    with scheduler_at_loopback(n_workers=1, threads_per_worker=1, processes=False) as local:

        def shut_down(event):
            if event.objective is not None:
                local.close()

        options = Options("direct", scheduler=local.scheduler_address, progress=shut_down)
        result = solve(compile_model(catalog_of(HARD, {})), options)
    assert result.status == "feasible"
    assert "check that the cluster is up" in result.notes[0]


def test_the_time_limit_holds_on_a_cluster_without_workers():
    with scheduler_at_loopback(n_workers=0) as local:
        said = []
        options = Options(time_limit=0.5, scheduler=local.scheduler_address, say=said.append)
        assert solve(compile_model(catalog_of(SITES, {})), options).objective is None
    assert said[0].startswith("waiting for a worker")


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
