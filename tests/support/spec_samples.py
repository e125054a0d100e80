"""Specs that use the whole language, and ways to ask what is wrong with one."""

import pytest

from caplang.spec.diagnostics import CapError
from caplang.spec.loader import load_text
from caplang.spec.syntax import tokens

WORKSHOP = """\
# What is made.
set Item = {"bolt", "nut"}
set Site = {"north", "south"}
set Week = 1..weeks
set Makes = {(i, j) for i in Item for j in Site if i == "bolt" or j != "south"}
set Place = Item | Site
set Idle = Item * Site - Makes

param weeks integer >= 1 default 3
param need[i in Item, t in Week] >= 0 = ord(i) + t % 2
param home[Item] in Site default "north"
param rate[j in Site] = 2 if j == first(Site) else 1.5

# Units made.
var make[Makes, Week] >= 0 <= 10
var stock[Item, Week] >= 0 <= 20
var open[Site, Week] binary
var crew[t in Week if t > first(Week)] integer >= -1 <= 2

expr output[i in Item, t in Week] = sum(rate[j] * make[i, j, t] for j in Site)
expr wages = sum(crew[t] ** 2 + open[home["nut"], t] * crew[t] / 2 for t in Week)

minimize cost: wages + sum(abs(stock[i, t] - 1) + max(output[i, t], 1) for i in Item for t in Week)

constraint balance[i in Item, t in Week]: (stock[i, t - 1] ?? 0) + output[i, t] == need[i, t] + stock[i, t]
constraint works[(i, j) in Makes, t in Week if (i, j) not in Idle]: not open[j, t] implies make[i, j, t] <= 0
constraint curve: 0 <= piecewise(stock["nut", last(Week)], (0, 0), (5, 2), (20, 3)) <= card(Place)
"""

IN_PLACE = """\
set Job = {"cut", "weld", "paint"}
set Early within Job = {"cut", "weld"}
set Road within Job * Job = {("cut", "weld"), ("weld", "paint")}
set Before[Job] within Job = {"weld": {"cut"}, "paint": {"cut", "weld"}}
set After[j in Job] = {k for k in Job if j in Before[k]}
set Day = 1..6
set Slot within (Job - Early) * (1..3) = {("paint", 1)}
set Moved = {(a, b) for a in 0..1 for b in 0..1 if (a, b) != (0, 0)}

param days[Job] > 0 < 9 default 1 = {"cut": 2, "weld": 3}
param title[Job] text default "other" = {"cut": "Saw"}
param worth[t in Day] = (worth[t - 1] / 1.1) ?? 1

# The work must fit.
check enough: sum(days[j] for j in Job) <= card(Day)
warn short[j in Job - Early]: round(days[j] / 2, 1) < 3 and title[j] != "Saw"

var begin[Job] integer >= 1 <= 6
var busy[Day, 1..3 step 2] binary

minimize span: max(begin[j] for j in Job) within 0.02
then maximize idle: sum(worth[t] * (begin["cut"] > t) for t in Day) + prod(busy[t, 1] for t in 1..2)

constraint apart: alldifferent(begin[j] for j in Job)
constraint order[j in Job, k in After[j]]: begin[k] != begin[j] + 1
constraint rest[t in Day if t > 1]: any(not busy[u, 1] for u in prev(t)..t) or all(busy[t, k] for k in {1, 3})
constraint few[t in Day]: sum(busy[u, 3] for u in t - 2 .. t) <= 1 + (busy[next(t), 1] ?? 0)
"""

PLANS = """\
strategy default {
  start open[j, t] = 1 if t > 1
  project make, stock
  repeat until stalled {
    for p in Site if p != "south" {
      stage one {
        fix open[j, t] if j != p
        relax crew
        gap 0.01
        time_limit 5
      }
    }
  }
  try for i in Item by dual(balance[i, 1]) - slack(balance[i, 1]) {
    stage move { free open }
  }
  repeat 2 {
    run direct
  }
  bound by Site
  meanwhile {
    tighten
    dive
    search by Site, Week
  }
  stage last { time_share 0.5 }
  run auto
}

report costs as breakdown "Costs" {
  part "Wages": wages
}

report hours[j in Site, t in Week] as calendar "Hours" {
  text: floor(make["bolt", j, t]), "@", j if open[j, t]
  mark "Closed" if not open[j, t]
}

rolling weekly over Week {
  window 2
  forecast need
  carry stock
  firm open, crew for 1
}
"""


def errors_in(text):
    with pytest.raises(CapError) as failure:
        load_text(text)
    return failure.value.diagnostics


def assert_refused(text, marked, words):
    """There is one error, it marks this text, its message or cure has these words, and it has a cure."""
    (problem,) = errors_in(text)
    assert problem.span.text == marked
    assert words in f"{problem.message} {problem.cure}"
    assert problem.cure


def token_texts(text):
    return [token.text for token in tokens.tokenize(text) if token.kind not in ("comment", "end")]


def comments_in(text):
    return [token.text.rstrip() for token in tokens.tokenize(text) if token.kind == "comment"]
