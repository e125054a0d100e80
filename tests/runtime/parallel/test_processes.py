"""What a worker's process imports, what it has for standard streams, and one that is started early."""

import os
import subprocess
import sys
from contextlib import closing
from functools import partial

import psutil
import pytest

from caplang.compiler.ir.problem import Problem
from caplang.runtime.options import Options
from caplang.runtime.parallel import processes
from caplang.runtime.parallel.cores import Cores
from caplang.runtime.parallel.jobs import solve_on
from caplang.runtime.parallel.tasks import LocalPool
from caplang.runtime.solvers.job import Job, Watcher
from caplang.runtime.studies.rolling.baseline import complete
from caplang.runtime.studies.sweep import study
from support.processes import is_gone, wait_until
from support.small_models import compiled
from support.solving import NETWORK, network
from support.studies import catalog_of


@pytest.fixture(scope="module")
def pool():
    with closing(LocalPool(1)) as pool:
        yield pool


def value_in(pool, expression):
    ((_, value),) = pool.run([partial(eval, expression)])
    return value


def test_no_thread_of_a_worker_waits_on_standard_input(pool):
    """On Windows that would hang the import of numpy or scipy."""
    status = value_in(pool, "__import__('os').fstat(0)")
    assert os.path.samestat(status, os.stat(os.devnull))


def test_what_a_task_prints_does_not_garble_its_answer(pool):
    assert value_in(pool, "__import__('os').write(1, b'banner')") == 6


def test_a_worker_does_a_job_a_scenario_and_a_rolls_solve_without_linopy_or_xarray(pool):
    with pool._cores.take() as core:
        outcome = solve_on(core, Job(Problem.of(compiled(NETWORK, network(0)))), Watcher())
    assert outcome.status == "optimal"
    catalog, options = catalog_of(NETWORK, network(0)), Options(jobs=1, expendable=True)
    scenario = study._Task(catalog.program, catalog.data, {}, {}, (), (), options)
    answers = dict(pool.run([partial(study._solve, scenario, 1), partial(complete, catalog, {}, options)]))
    assert "summary.json" in answers[0] and answers[1].plan
    modules = value_in(pool, "set(__import__('sys').modules)")
    assert "highspy" in modules and not modules & {"linopy", "xarray"}


def test_the_next_pool_takes_over_a_warm_process_but_not_a_dead_one():
    def started_by(work):
        before = set(psutil.Process().children())
        work()
        return set(psutil.Process().children()) - before

    def use_a_core():
        with cores.take():
            pass

    processes.take(log=False).close()
    (dead,) = started_by(processes.warm)
    dead.kill()
    processes._spares[False].reader.join()
    (spare,) = started_by(lambda: (processes.warm(), processes.warm()))
    with closing(Cores(1, isolated=True)) as cores:
        assert not started_by(use_a_core)
    assert is_gone(spare)


def test_warming_is_light_and_an_unused_process_ends_with_its_parent():
    script = """from caplang.runtime.parallel import processes
processes.warm()
import sys
print(processes._spares[False]._process.pid, "numpy" in sys.modules)"""
    run = subprocess.run([sys.executable, "-W", "error", "-c", script], capture_output=True, text=True)
    pid, has_numpy = run.stdout.split()
    assert (run.returncode, has_numpy, run.stderr) == (0, "False", "")
    wait_until(lambda: not psutil.pid_exists(int(pid)) or is_gone(psutil.Process(int(pid))))
