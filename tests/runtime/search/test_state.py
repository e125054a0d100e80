"""The state that a solve's threads share changes only through its methods, under its lock."""

import math
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from caplang.runtime.search.blocks import split
from caplang.runtime.search.narrowing import InnerState, narrow
from caplang.runtime.search.stages import StageLimits
from caplang.runtime.search.state import SearchState
from support.small_models import compiled

(BLOCK,) = split(compiled("var n integer >= 0 <= 9  minimize v: n  constraint c: 2 * n >= 1"))
PLAN = np.array([3.0])
CHANGES = {
    "offer": lambda state: state.offer(BLOCK, PLAN, "s"),
    "prove": lambda state: state.prove(BLOCK, 1, "s"),
    "keep_duals": lambda state: state.keep_duals(BLOCK, np.ones(1)),
    "rule": lambda state: state.rule("unbounded"),
    "retract": lambda state: state.retract([PLAN]),
    "stop": lambda state: state.stop(),
    "enter": lambda state: state.enter("s"),
    "spend": lambda state: state.spend("s", 1),
    "note": lambda state: state.note("n"),
}
READERS = {"allowance", "settled", "of", "now", "value_of", "noise_of", "in_the_model"}


def fresh(kind=SearchState):
    return kind([BLOCK], 1, 0.0, 0.0, math.inf)


def test_every_change_is_made_under_the_lock():
    held = []

    class Watched(SearchState):
        def __setattr__(self, name, value):
            held.append(hasattr(self, "_lock") and self._lock._is_owned())
            super().__setattr__(name, value)

    methods = {name for name, each in vars(SearchState).items() if callable(each) and name[0] != "_"}
    assert methods == CHANGES.keys() | READERS
    for name, change in CHANGES.items():
        state = fresh(Watched)
        held.clear()
        change(state)
        assert held and all(held), name


@pytest.mark.parametrize("name", ["verdict", "interrupted", "tolerance", "snapshot", "history"])
def test_nothing_can_be_assigned_from_outside(name):
    narrowed = narrow(BLOCK, BLOCK.problem.lower, BLOCK.problem.upper)
    for state in (fresh(), InnerState(fresh(), BLOCK, *narrowed, "s", StageLimits())):
        with pytest.raises(AttributeError):
            setattr(state, name, None)
        with pytest.raises(FrozenInstanceError):
            setattr(state.snapshot, name, None)


def test_a_snapshot_stays_in_step_while_the_search_moves_on():
    state = fresh()
    state.offer(BLOCK, PLAN, "s")
    before = state.snapshot
    state.offer(BLOCK, PLAN - 1, "s")
    state.prove(BLOCK, 1, "s")
    for now, value, bound in ((before, 3, -math.inf), (state.snapshot, 2, 1)):
        assert (now.standings[0].incumbent, now.whole_plans[-1]) == (value, [value])
        assert (now.total.value, now.total.bound) == (value, bound)


def test_an_infeasible_block_outweighs_an_unbounded_one_in_either_order():
    for verdicts in (("infeasible", "unbounded"), ("unbounded", "infeasible")):
        state = fresh()
        for verdict in verdicts:
            state.rule(verdict)
        assert state.snapshot.verdict == "infeasible"
