"""Every solver keeps its plans and its verdicts, and takes a seed, options and a log."""

import json
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import highspy
import numpy as np
import psutil
import pytest
from scipy.sparse import csr_array

from caplang.compiler.ir.problem import Problem
from caplang.runtime.solvers import highs
from caplang.runtime.solvers.job import Job, Solver, Watcher
from caplang.runtime.solvers.session import Session
from caplang.runtime.solvers.via_linopy import ViaLinopy
from caplang.spec.diagnostics import CapError
from support.processes import HARD, is_gone, wait_until
from support.small_models import compiled
from support.solving import NETWORK, network, solved

scip = pytest.param("scip", marks=pytest.mark.skipif(not find_spec("pyscipopt"), reason="needs SCIP"))
glpk = pytest.param("glpk", marks=pytest.mark.skipif(not shutil.which("glpsol"), reason="needs GLPK"))
ODD = "var n integer >= 0 <= 9 var m integer >= 0 <= 9 minimize v: n constraint c: 2 * n + 4 * m == 7"


@pytest.mark.parametrize("solver", [scip, glpk])
@pytest.mark.parametrize(
    ("text", "status", "objective"),
    [
        (ODD, "infeasible", None),
        ("var x >= 0 minimize v: x constraint c: x <= -1", "infeasible", None),
        ("var n integer >= 0 var x >= 0 maximize v: n + x constraint c: x <= n", "unbounded", None),
        ("var x >= 0 var y >= 0 maximize v: x constraint c: x - y <= 1", "unbounded", None),
        ("var x >= 0 maximize v: x + 1 constraint c: 3 * x <= 1", "optimal", 4 / 3),
        ("var x >= 0 var n integer maximize v: x + n constraint c: 7 * x + 9 * n <= 1", "unbounded", None),
        (
            "var x >= 0 var n integer >= 1 maximize v: x + n constraint c: 7 * x + 9 * n <= 10",
            "optimal",
            8 / 7,
        ),
    ],
)
def test_each_verdict_comes_through(solver, text, status, objective):
    result = solved(text, solver=solver, gap=1e-6)
    assert (result.status, result.objective) == (status, objective and pytest.approx(objective, rel=1e-12))
    assert not result.notes


@pytest.mark.parametrize("solver", [scip, glpk])
def test_a_time_limit_keeps_the_plan(solver):
    result = solved(HARD, solver=solver, time_limit=4)
    assert result.status == "feasible"


@pytest.mark.parametrize("solver", [glpk])
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_solver_that_is_a_program_ends_with_the_command(tmp_path, solver, stop):
    (tmp_path / "hard.cap").write_text(HARD)
    command = [sys.executable, "-m", "caplang", "solve", "hard.cap", "--solver", solver]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as run:
        try:
            family = psutil.Process(run.pid).children
            wait_until(lambda: any(not is_gone(each) and each.name() == "glpsol" for each in family(True)))
            started = family(True)
            run.send_signal(stop)
            run.wait()
        finally:
            run.kill()
    wait_until(lambda: all(map(is_gone, started)))


@pytest.mark.parametrize(
    ("solver", "option", "words"),
    [
        ("highs", "mip_max_nodes=1", "HiGHS"),
        pytest.param("scip", "limits/nodes=1", "SCIP Status", marks=scip.marks),
    ],
)
def test_the_log_goes_to_standard_error_and_a_limit_among_the_options_ends_the_solve(
    tmp_path, solver, option, words
):
    (tmp_path / "hard.cap").write_text(HARD)
    flags = ["--solver", solver, "--log", "--seed", "3", "--option", option, "--json"]
    run = subprocess.run(
        [sys.executable, "-m", "caplang", "solve", "hard.cap", *flags],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert json.loads(run.stdout)["status"] == "feasible"
    assert words in run.stderr


def test_the_seed_reaches_the_solver(monkeypatch):
    seeds, solve = set(), highs.Highs.solve

    def noting(self, job, watcher):
        seeds.add(self._highs.getOptionValue("random_seed")[1])
        return solve(self, job, watcher)

    monkeypatch.setattr(highs.Highs, "solve", noting)
    assert solved(NETWORK, network(0), seed=7).status == "optimal"
    assert 7 in seeds


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"options": {"mip_max_node": 1}}, "did you mean `mip_max_nodes`"),
        ({"options": {"mip_max_nodes": "many"}}, "`mip_max_nodes` cannot be `many`"),
        ({"seed": -1}, "the seed is -1"),
        pytest.param({"solver": "scip", "options": {"limits/node": 1}}, "limits/nodes", marks=scip.marks),
        pytest.param({"solver": "scip", "options": {"limits/nodes": "x"}}, "cannot be `x`", marks=scip.marks),
        pytest.param({"solver": "glpk", "options": {"fast": ""}}, "--fast", marks=glpk.marks),
        pytest.param({"solver": "glpk", "seed": 1}, "no seed", marks=glpk.marks),
    ],
)
def test_what_a_solver_does_not_take_is_refused(settings, fault):
    with pytest.raises(CapError, match=re.escape(fault)):
        solved(ODD, **settings)


def test_a_workers_traceback_is_kept(monkeypatch, tmp_path):
    def faulty_solve(*_):
        raise RuntimeError("out of ideas")

    monkeypatch.setattr(highs.Highs, "solve", faulty_solve)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    result = solved(ODD)
    (note,) = result.notes
    assert (result.status, "RuntimeError: out of ideas" in note) == ("no_solution", True)
    assert "in faulty_solve" in Path(re.search(r"traceback is in (\S+)\)", note)[1]).read_text()


def test_any_solver_that_linopy_finds_gets_the_same_problem():
    backend, quiet = ViaLinopy(Solver("highs", options=(("output_flag", "false"),))), Watcher()
    problem = Problem.of(compiled(NETWORK, network(0)))
    outcome = backend.solve(Job(problem), quiet)
    assert (outcome.status, problem.value(outcome.x)) == (
        "optimal",
        pytest.approx(solved(NETWORK, network(0)).objective),
    )
    assert backend.solve(Job(Problem.of(compiled(ODD))), quiet).status == "infeasible"


def test_a_wider_gap_among_the_options_ends_the_solve_without_a_claim():
    result = solved(HARD, options={"mip_abs_gap": 1e6})
    assert (result.status, result.notes) == ("feasible", ())


def test_highs_may_have_run_with_more_threads_before():
    theirs = highspy.Highs()
    theirs.resetGlobalScheduler(True)
    theirs.setOptionValue("output_flag", False)
    theirs.setOptionValue("threads", 2)
    theirs.run()
    assert highs.Highs(Solver()).solve(Job(Problem.of(compiled(ODD))), Watcher()).status == "infeasible"


@pytest.mark.parametrize(("side", "status"), [(8, "infeasible"), (0, "optimal")])
@pytest.mark.parametrize("presolve", [True, False])
def test_a_continuous_term_that_integers_dwarf_does_not_crash_highs(side, status, presolve):
    matrix = csr_array([[0, 0, 0, 0], [-37252907.5, -37252907.5, -37252907.5, 2.0**-29]])
    sides = np.array([side, -np.inf]), np.array([side, -74505814.9])
    bounds, cost = (np.zeros(4), np.array([1, 1, 1, 8.000008])), np.array([0, 0.16, 171.61, 0.5])
    problem = Problem(matrix, *sides, *bounds, np.arange(4) < 3, cost, is_scaled=True)
    assert Session().solve(Job(problem, presolve=presolve, strict=True)).status == status


def test_a_warm_start_that_outlasts_a_cold_one_is_given_up_and_a_parked_one_is_kept(monkeypatch):
    monkeypatch.setattr(highs, "_LEAST_WARM_SECONDS", 0.0)
    random, backend = np.random.default_rng(0), highs.Highs(Solver())
    matrix, ones = csr_array(random.random((60, 60))), np.ones(60)
    problem = Problem(matrix, -np.inf * ones, ones, 0 * ones, ones, ones < 0, -ones)
    backend.solve(Job(problem), Watcher())
    problem, backend._cold_seconds = replace(problem, cost=-random.random(60)), 0.0
    outcome, fresh = (each.solve(Job(problem), Watcher()) for each in (backend, highs.Highs(Solver())))
    assert (outcome.status, outcome.bound) == ("optimal", pytest.approx(fresh.bound))
    assert backend._cold_seconds > 0

    monkeypatch.undo()
    backend.park()
    assert backend.solve(Job(problem), Watcher()).bound == pytest.approx(fresh.bound)
    assert backend._highs.getInfo().simplex_iteration_count == 0
