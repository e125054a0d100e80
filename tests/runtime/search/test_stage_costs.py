"""A stage costs what its free part costs, and nothing holds up a first plan."""

import pytest

from caplang.runtime.search import free_part, leases
from caplang.runtime.search.preparation import Preparation
from support.solving import NETWORK, model_of, network

YEARS = """
set Site = 1..5  set Customer = 1..10  set Year = 1..6
var open[Site, Year] binary
var ship[Site, Customer, Year] >= 0
var moves >= 0
minimize cost: sum(30 * open[s, y] for s in Site for y in Year) + moves
    + sum(abs(2 * s - c) * ship[s, c, y] for s in Site for c in Customer for y in Year)
constraint met[c in Customer, y in Year]: sum(ship[s, c, y] for s in Site) == c + y
constraint fits[s in Site, y in Year]: sum(ship[s, c, y] for c in Customer) <= 70 * open[s, y]
constraint moved: moves >= sum(open[s, y] for s in Site for y in Year) - 20
strategy default { start open = 1  stage one { fix open[s, y] if y != 2 } }
"""
HOLD = "start built[s, z] = z == 'large'  start crews = 2  stage hold { fix built, crews }".replace("'", '"')


def test_a_mip_has_only_the_columns_that_its_free_integers_reach(monkeypatch):
    whole, sizes, solve_on = model_of(YEARS).solve(gap=0), [], leases.solve_on

    def measured(core, job, watcher):
        sizes.extend([job.problem.columns] * int(job.problem.integer.any()))
        return solve_on(core, job, watcher)

    monkeypatch.setattr(free_part, "LEAST_COLUMNS", 0)
    monkeypatch.setattr(leases, "solve_on", measured)
    assert model_of(YEARS).solve(gap=0).objective == pytest.approx(whole.objective)
    assert sizes == [5 + 5 * 10 + 1]


def test_one_core_finds_a_plan_before_it_solves_the_relaxation():
    result = model_of(YEARS).solve(jobs=1)
    assert next(event for event in result.history if event.stage == "relaxation").objective is not None
    assert result.bound is not None


def test_every_block_has_a_plan_before_the_last_is_projected(monkeypatch):
    lacking, project = [], Preparation._project

    def counted(self, columns, lease, ends):
        lacking.append(lease.blocks_without_plans)
        project(self, columns, lease, ends)

    monkeypatch.setattr(Preparation, "_project", counted)
    model = model_of(f"{NETWORK} strategy default {{ project ship, short  {HOLD} }}", network(0, regions=6))
    assert model.solve(jobs=1).objective is not None
    assert len(lacking) == 6 and lacking[3] <= 1
