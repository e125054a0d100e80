import pytest

from caplang.spec.loader import load_text
from support.spec_samples import PLANS, WORKSHOP, assert_refused


def test_the_sample_is_sound():
    program = load_text(WORKSHOP + PLANS)
    assert (list(program.reports), program.rolling.name, program.warnings) == (
        ["costs", "hours"],
        "weekly",
        [],
    )


@pytest.mark.parametrize(
    "steps",
    [
        "start crew[t] = floor(stock[first(Item), t] / cost) if open[first(Site), t] > 0",
        "start crew = 0",
        "stage a { fix open[j, t], make[i, j, t] if j != home[first(Item)] and t > 1 }",
        "for t in Week { stage a { fix open, crew[t - 1] if t > 1 } }",
        "stage a { fix crew[weeks] }",
    ],
)
def test_accepted_steps(steps):
    assert load_text(f"{WORKSHOP} strategy cost {{ {steps} }}").strategies["cost"].steps


@pytest.mark.parametrize(
    ("steps", "marked", "words"),
    [
        ("stage a { fix wages }", "wages", "not a variable"),
        ("stage a { fix opn }", "opn", "did you mean `open`"),
        ("stage a { fix open[j] }", "open[j]", "takes 2 subscripts"),
        ("stage a { fix open[j, t], crew[t] if j != first(Site) }", "crew[t]", "uses `j`"),
        ("stage a { fix open[j, t], crew[j] }", "crew[j]", "earlier in the line"),
        ("stage a { fix crew[t] if u > 1 }", "u", "not declared"),
        ("stage a { gap -1 }", "-1", "negative"),
        ("for p in Item { stage a { fix crew[p] } }", "p", "member of `Item`"),
        ("start crew[t] = j", "j", "not declared"),
        ("repeat 1.5 {}", "1.5", "whole number"),
        ("project open", "open", "continuous"),
        ("bound by Makes", "Makes", "is a relation"),
        ("run drect", "drect", "did you mean `direct`"),
        ("run t } strategy t { run s", "s", "s -> t -> s"),
        ("} strategy direct {", "direct", "built-in"),
        ("try for i in Item by dual(wages) {}", "wages", "not a constraint"),
    ],
)
def test_refused_steps(steps, marked, words):
    assert_refused(f"{WORKSHOP} strategy s {{ {steps} }}", marked, words)


@pytest.mark.parametrize(
    ("text", "marked", "words"),
    [
        ('report r[Site] as breakdown "" { part "a": 1 }', "[Site]", "no index list"),
        ('report r[Site] as calendar "" { text: 1 }', "[Site]", "two indices"),
        ('report r as chart "" { line "a": 1 }', "r", "needs an index"),
        ('report r as table "" {}', "r", "shows nothing"),
        ('report r as table "" { bar "a": 1 }', 'bar "a": 1', "use `column`"),
        ('report r as table "" { column "a" }', 'column "a"', "no value"),
        ('report r as table "" { column "a": dual(Site) }', "Site", "constraint"),
        ('report r[Site] as chart "" { line "a": 1, 2 }', 'line "a": 1, 2', "one value"),
        ('report r[Site] as chart "" { line "a": "b" }', '"b"', "not a number"),
        ('report r[Makes] as calendar "" { mark "a": 1 }', 'mark "a": 1', "no values"),
        ("set Plain rolling r over Plain {}", "Plain", "ordered"),
        ("set Some within Week rolling r over Some {}", "Some", "use `Week`"),
        ("rolling r over Week { forecast stock }", "stock", "not a parameter"),
        ("rolling r over Week { carry need }", "need", "not a variable"),
        ("rolling r over Week { window 0 }", "0", "1 or more"),
        ("rolling r over Week { window 1 window 2 }", "window 2", "already has a window"),
        ("rolling r over Week {} rolling q over Week {}", "q", "one rolling horizon"),
    ],
)
def test_refused_reports_and_horizons(text, marked, words):
    assert_refused(WORKSHOP + text, marked, words)
