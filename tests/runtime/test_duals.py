"""The solution and the duals that a result hands on to linopy."""

import numpy as np
import pytest

from caplang.compiler.pipeline import bind, compile_model
from caplang.runtime.results import conclusion
from caplang.runtime.solving import Options, solve
from caplang.spec.loader import load_text

# With `k` and `m`, the same LP in other units.
LP = """
var x >= 0  var y >= 0  var z >= 0 {kind}
{sense} f: {sign} * (3 * x / {k} + 5 * y + 4 * z)
constraint a: {m} * (x / {k} + 2 * y + z) <= {m} * 14.5 + {0}
constraint b: 3 * x / {k} - y + z >= 6 + {1}
constraint c: x / {k} - y - 2 * z == 1 + {2}
constraint idle: y + z <= 90 + {3}
strategy benders {{ project y  stage all {{}} }}
"""


def run(shifts=(0, 0, 0, 0), sense="maximize", k=1, m=1, kind="", **options):
    text = LP.format(*shifts, sense=sense, sign=1 if sense == "maximize" else -1, k=k, m=m, kind=kind)
    model = linear_model(text)
    return model, solve(model, Options(gap=0, jobs=1, **options))


def linear_model(text):
    return compile_model(bind(load_text(text), None))


def differences(**case):
    steps = np.diag([case.get("m", 1), 1, 1, 1]) / 8
    base = run(**case)[1].objective
    return [(run([f"{s:.15f}" for s in step], **case)[1].objective - base) / step.sum() for step in steps]


@pytest.mark.parametrize("sense", ["maximize", "minimize"])
@pytest.mark.parametrize(
    "case", [{}, {"k": 10**7, "m": 10**9}, {"k": 1000, "m": 1e-4}, {"kind": "integer", "relax": True}]
)
def test_duals_are_the_objectives_slopes_and_cost_no_second_solve(sense, case, monkeypatch):
    monkeypatch.setattr(conclusion, "Session", None)
    model, result = run(sense=sense, **case)
    assert np.count_nonzero(result._duals) == 2
    assert result._duals == pytest.approx(differences(sense=sense, **case), rel=1e-6, abs=1e-15)
    assert model.cost @ result._solution + model.offset == pytest.approx(result.objective)


def test_one_more_lp_finds_the_duals_that_a_benders_master_lacks():
    assert run(strategy="benders")[1]._duals == pytest.approx(run()[1]._duals)


def test_independent_blocks_put_their_duals_at_their_own_rows():
    model = linear_model("""var a integer >= 0  var b integer >= 0  var c >= 0  maximize f: 2 * a + 3 * b + c
        constraint one: 2 * b + c <= 5  constraint two: 4 * a <= 3""")
    result = solve(model, Options(relax=True))
    assert result._duals == pytest.approx([1.5, 0.5])
    assert result._solution == pytest.approx([0.75, 2.5, 0])


def test_a_mip_has_a_solution_and_no_duals():
    _, result = run(kind="integer")
    assert result._duals is None
    assert result._solution == pytest.approx([float(result[name]) for name in "xyz"])
