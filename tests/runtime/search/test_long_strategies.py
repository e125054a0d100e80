"""A short strategy can ask for more steps than anyone can wait for."""

import pytest

from caplang import CapError
from caplang.runtime.search.searcher import Searcher
from caplang.runtime.search.strategies import reads_values
from caplang.spec.loader import load_text
from support.solving import solved

SPEC = """set T = 1..200 param many = 1e9 var x integer >= 0 <= 9 var y integer >= 0 <= 9
maximize gain: 3 * x + 2 * y constraint room: 2 * x + 3 * y <= 11
"""
HELD = "start x = 1 stage s { fix x }"


def chain(first, link="run {0} run {0}", length=40):
    links = " ".join(f"strategy s{k + 1} {{ {link.format(f's{k}')} }}" for k in range(length))
    return f"{SPEC}strategy s0 {{ {first} }} {links} strategy default {{ run s{length} }}"


def default(steps):
    return f"{SPEC}strategy default {{ {steps} }}"


@pytest.mark.parametrize(
    "text",
    [
        default("repeat 1e9 {}"),
        default("repeat 2000 { repeat 2000 { start x = 1 } }"),
        default("repeat 2 { run direct repeat 1e9 {} }"),
        chain(""),
    ],
    ids=["repeat", "nested", "beside a stage", "chain"],
)
def test_idle_steps_are_refused_without_data(text):
    with pytest.raises(CapError, match=r"<text>:3:.* none of them solves anything") as caught:
        load_text(text)
    assert len(caught.value.diagnostics) == 1


@pytest.mark.parametrize(
    "steps",
    [
        "repeat many { start x = 1 }",
        "for i in T for j in T for k in T if k < 30 {}",
        "for i in T { for j in T { for k in T {} } }",
        "try for i in T by i { repeat 10000 {} }",
    ],
)
def test_idle_steps_are_refused_once_their_count_is_known(steps):
    load_text(default(steps))
    with pytest.raises(CapError, match=r"<text>:3:.* none of them solves anything"):
        solved(default(steps))


@pytest.mark.parametrize("text", [default(f"repeat many {{ {HELD} }}"), chain(HELD)], ids=["repeat", "chain"])
def test_steps_that_change_nothing_are_not_taken_again(text):
    assert solved(text).objective == 9


def test_steps_that_change_values_are_all_taken():
    steps = "start x = 0 repeat 2 { run up run up } stage s { fix x }"
    assert solved(default(steps) + "strategy up { start x = x + 1 }")["x"] == 4


def test_a_stage_that_was_cut_short_is_tried_again(monkeypatch):
    stages = []
    monkeypatch.setattr(Searcher, "stage", lambda _, name, *rest: stages.append(name) or "stopped")
    solved(default("repeat 3 { run one run one }") + "strategy one { stage s {} }")
    assert stages == ["s"] * 6


@pytest.mark.parametrize(
    "text",
    [
        chain(HELD, "stage a {{ run {0} }} stage b {{ run {0} }}"),
        default(f"for i in T for j in T for k in T if k < 30 {{ {HELD} }}"),
    ],
    ids=["chain", "for"],
)
def test_the_time_limit_ends_the_rest(text):
    assert solved(text, time_limit=0.5).status in ("feasible", "no_solution")


def test_values_are_seen_at_the_end_of_a_chain():
    assert not reads_values(load_text(chain(HELD)), "default")
    assert reads_values(load_text(chain("stage s { fix x if y > 1 }")), "default")


def test_the_deepest_strategy_runs():
    link = "repeat 1 {{ " * 20 + "run {0}" + " }}" * 20
    assert solved(chain("run direct", link, length=95)).objective == 15
