"""One harness for every pass. A pass is covered by being listed in `passes.py`."""

from functools import cache
from itertools import islice
from pathlib import Path
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest

from caplang.compiler.ground.grounding import ground
from caplang.compiler.pipeline import bind
from caplang.compiler.reformulate import passes, rlt, textbook
from caplang.compiler.reformulate.parts.context import Context
from support.families import flat, indexed, showing, sums_kept_whole
from support.generated_specs_properties import check_assignments
from support.small_models import on_a_grid

PASSES = {each.__name__.rpartition(".")[2]: each for each in passes.ORDER}
CASES_FOR_EACH, MOST_SEEDS = 3, 80
DRAWS = [
    flat(binaries=(4, 6), integers=(0, 0)),
    flat(binaries=(1, 3), bilinear=True),
    flat(binaries=(1, 3), functions=True),
    indexed(logic=True),
]
# For the shapes that the generators seldom draw. They come first.
BOX = "var a binary var x >= -1 <= 1 var y >= 1 <= 3"
COUNTS = "var n integer >= 0 <= 13 var m integer >= -1 <= 1"
LEVELS = """set R = 1..2 var p[r in R] binary var q[r in R] binary var a binary maximize c: p[1] * a
    constraint one: p[1] + p[2] == 1 constraint two: q[1] + q[2] == 1"""
EXAMPLES = [
    text
    for k in (1, 2, 3)
    for text in (
        f"{BOX} maximize c: x + a constraint k: x + 0.3 <= {k}e10 * (1 - a)",
        f"{BOX} maximize c: x * y constraint k: {k} * x + y <= 2",
        f"{LEVELS} constraint k: {k} * p[2] + p[1] - 2 * q[2] <= 0.5 + 9 * a",
        f"{BOX} minimize c: 3 * x ** 2 + {k} * x * y + y ** 2 - a * x",
        f"{BOX} minimize c: sqrt(x ** 2 + {k} * y ** 2) constraint k: x ** 2 <= {k} * y * a",
        f"{BOX} minimize c: (x + a) / y + {k} / y constraint k: (x + {k}) / (y + a) <= 1",
        f"{BOX} minimize c: x + log(y) + 0 * exp({k} * x)",
        f"{COUNTS} minimize c: (n * m) ** 4 * n / 1e5 - {k} * m",
        f"{COUNTS} var p integer >= 0 <= 2 maximize c: p * (n + {k} * m - 2) constraint k: n + 2 * m <= 9",
    )
]


@cache
def drawn(seed):
    case = on_a_grid(EXAMPLES[seed], 2) if seed < len(EXAMPLES) else DRAWS[seed % len(DRAWS)](Random(seed))
    return case, ground(bind(case.program, case.data))


def state(context):
    model = context.model
    terms = model.copy().take_products()
    arrays = model.lower, model.upper, model.cost, model.row_lower, model.row_upper, model.matrix().toarray()
    return [each.tobytes() for each in (*arrays, *vars(terms).values())], len(context.implied)


def changed_by(chosen, order, model):
    """The linear model, if the pass changes it. The textbook form finishes it, and hides no fault."""
    context = Context(model.copy(), tight=chosen is not textbook)
    for each in order:
        before = each is chosen and each.accepts(context) and state(context)
        passes.run([each], context)
        if before and before != state(context):
            context.tight = False
            passes.run(passes.ORDER, context)
            return context.model
    return None


def check_pass(chosen, order, most_seeds=MOST_SEEDS):
    with sums_kept_whole():
        tried = ((case, changed_by(chosen, order, model)) for case, model in map(drawn, range(most_seeds)))
        fired = list(islice((each for each in tried if each[1]), CASES_FOR_EACH))
    assert len(fired) == CASES_FOR_EACH, "the pass seldom fires: add specs for it to EXAMPLES"
    for case, model in fired:
        with showing(case):
            check_assignments(case, model, exact=False)


@pytest.mark.parametrize("name", PASSES)
def test_a_pass_keeps_every_plan_and_its_cost(name):
    check_pass(PASSES[name], passes.ORDER)


def test_each_file_is_a_listed_pass():
    assert {path.stem for path in Path(passes.__file__).parent.glob("[a-z]*.py")} == {"passes", *PASSES}


def test_the_harness_fails_a_pass_that_does_nothing():
    idle = SimpleNamespace(accepts=lambda context: True, apply=lambda context: None)
    with pytest.raises(AssertionError, match="seldom fires"):
        check_pass(idle, [idle], most_seeds=5)


def test_the_harness_fails_a_pass_that_cuts_off_a_plan():
    def apply(context):
        first = context.model.rows
        rlt.apply(context)
        context.model.row_upper[np.arange(first, context.model.rows)] -= 1

    faulty = SimpleNamespace(accepts=rlt.accepts, apply=apply)
    with pytest.raises(AssertionError, match="inf"):
        check_pass(faulty, [faulty if each is rlt else each for each in passes.ORDER])
