"""Results at given values of the variables, without a solver."""

import numpy as np

from caplang.compiler.pipeline import bind
from caplang.runtime.results.result import Result
from caplang.runtime.results.verification import verify
from caplang.runtime.search.state import Event
from caplang.spec.loader import load_program

SHOP = """
set Item = {"nut", "bolt"}
set Week = 1..3
param cost[i in Item] = 2 * ord(i)
# Pieces made.
var make[Item, Week] >= 0
var rent >= 0
expr making = sum(cost[i] * make[i, w] for i in Item for w in Week)
expr rebate = rent / 2
minimize total: making - rebate + 7
"""
SHOP_PLAN = {"make": [1, 0, 3, 4, 5.5, 0], "rent": [10]}

AWKWARD_LABELS = [
    "<b>bold</b>",
    "</script><script>window.ran=1</script>",
    "=1+1",
    "<r>&amp;</r>",
    "%{y} {{ 7 * 7 }}",
    "007",
]


def catalog_of(folder, text, data=None):
    (folder / "shop.cap").write_text(text, encoding="utf-8")
    return bind(load_program(folder / "shop.cap"), data, None)


def result_at(catalog, values=None, **fields):
    """A variable that `values` leaves out counts up from 1."""
    arrays = {
        name: np.array((values or {}).get(name, range(1, catalog.layout_of(name).size + 1)), float)
        for name in catalog.program.variables
    }
    objective = verify(catalog, arrays).objective
    history = (
        Event(0.5, "first", None, objective - 2, None),
        Event(1.0, "end", objective, objective - 1, None),
    )
    figures = ("feasible", objective, objective - 1, 0.0, 1.0, 3, 7, "direct")
    return Result(*figures, history=history, _catalog=catalog, _values=arrays, **fields)


def shop(folder, more=""):
    return result_at(catalog_of(folder, SHOP + more), SHOP_PLAN)


def no_plan(catalog, **fields):
    return Result("infeasible", None, None, None, 1.0, 3, 7, "direct", _catalog=catalog, **fields)


def awkward(folder):
    """Every kind of report, with markup and formulas for labels, titles and descriptions."""
    members = ", ".join(f'"{label}"' for label in AWKWARD_LABELS)
    text = f"""
    set Thing = {{{members}}}
    var x[a in Thing, b in Thing]
    # <i>described</i>
    report one[a in Thing, b in Thing] as calendar "<b>calendar</b>" {{
      text: a  note: b  mark "<b>mark</b>" if a == b
    }}
    report two[a in Thing, b in Thing] as chart "=2+2" {{
      bar "<b>bar</b>": x[a, b]  line "%{{x}} <a href='a'>": 1
    }}
    report three[a in Thing] as table "</title>" {{ column "=3+3": a }}
    report four as breakdown "it's [x]" {{ part "<img src=x>": 1  part "=4+4": 2 }}
    minimize total: sum(x[a, a] for a in Thing)
    """
    return result_at(catalog_of(folder, text))
