"""The harness measures what it says, and its checks and verdicts can fail."""

import sys

import pytest

from benchmarks import __main__ as command_line
from benchmarks import public, solve_targets, solving
from benchmarks.bench import NOT_RUN, Bench, Run
from benchmarks.measuring import measure


def python(code):
    return sys.executable, "-c", code


def record(data="vans", method="default", limit=120, model="capacity", **figures):
    key = {"model": model, "data": data, "seed": 1, "method": method, "limit": limit}
    return {"key": key, "wall": limit, "status": "feasible", **figures}


def test_figures_are_read_from_among_other_output():
    figures = measure(python("print('banner'); print('{\"rows\": 3}'); print('bye')"), timeout=60)
    assert figures["rows"] == 3
    assert "failure" not in figures


def test_failures_are_told_apart():
    assert measure(python("raise SystemExit('no such table')"), 60)["stderr"] == "no such table"
    assert measure(python("import time; time.sleep(60)"), 0.1)["failure"] == "timed out at 0.1 s"


def test_memory_counts_grandchildren():
    hog = python("import time; held = b'x' * 10**8; time.sleep(60)")
    figures = measure(python(f"import subprocess; subprocess.run({hog})"), 30, memory_limit=1e8)
    assert figures["failure"] == "stopped at 0.1 GB"


def test_a_journal_recalls_its_runs_after_being_cut_off(tmp_path):
    journal = tmp_path / "runs.jsonl"

    def run(name, value, *options):
        bench = Bench(command_line.parse(["--journal", str(journal), *options]))
        return bench.run(Run({"name": name}, lambda: python(f"print('{{\"value\": {value}}}')"), 60))

    assert run("first", 1)["value"] == 1
    journal.write_text(journal.read_text() + '{"key": {"name": "second"}')
    assert run("second", 2, "--tabulate")["failure"] == NOT_RUN
    assert [run(name, 3)["value"] for name in ("first", "second")] == [1, 3]
    assert run("second", 4, "--tabulate")["value"] == 3


@pytest.mark.parametrize(
    ("model", "plan", "faults"), [("capacity", 9, 1), ("capacity", 11, 0), ("pricing", 11, 1)]
)
def test_a_plan_may_not_pass_the_bound_of_another(model, plan, faults):
    records = [record(objective=plan), record(method="scip", bound=10)]
    assert len(list(solving.contradictions(model, "vans", 2, records))) == faults


def test_a_bound_may_not_pass_the_best_known_plan():
    assert list(solving.contradictions("capacity", "vans", 1, [record(bound=874.9e6)]))


@pytest.mark.parametrize(
    ("limit", "gap", "verdict"),
    [(120, 0.001, True), (120, 0.002, False), (10, 0.002, None), (500, 0.001, None)],
)
def test_a_gap_is_judged_at_its_own_time_limit(limit, gap, verdict):
    [(_, _, met)] = solve_targets.judge([record(limit=limit, gap=gap)])
    assert met is verdict


def test_a_time_out_counts_as_its_limit():
    families = ("suv", "midsuv", "vans", "trucks")
    ours = [record(data, status="optimal", wall=15, gap=0) for data in families]
    theirs = [record(data, "textbook", wall=999) for data in families]
    assert list(solve_targets.judge(ours + theirs))[-1][1:] == ("8.0", False)


def test_tight_must_match_textbook():
    fast, slow = (record(status="optimal", seconds=seconds) for seconds in (1, 5))
    pairs = (fast, slow), (slow, fast), (record(gap=0.1), slow), (record(gap=0.1), record(gap=0.2))
    assert [public.race(*pair)[1] for pair in pairs] == [True, False, False, True]
