"""Solve a nonlinear spec in this process, and print the figures as JSON: METHOD SPEC GAP SECONDS."""

import json
import re
import sys
import time
from pathlib import Path

import highspy
import numpy as np
from scipy.sparse import csc_array

from caplang import CapError
from support.solving import model_of

_WARM_UP = "var x >= 1 <= 3 var y >= 1 <= 3 var n integer >= 0 <= 3 minimize v: x * y - n * x - y ** 1.5"
_PORTFOLIO = """
set Asset
param covariance[a in Asset, b in Asset]
param expected[Asset]
var share[Asset] >= 0
minimize risk: sum(covariance[a, b] * share[a] * share[b] for a in Asset for b in Asset)
constraint invested: sum(share[a] for a in Asset) == 1
constraint enough: sum(expected[a] * share[a] for a in Asset) >= 0.08
"""


def with_caplang(text, gap, limit):
    began = time.monotonic()
    try:
        result = model_of(text).solve(gap=gap, time_limit=limit - (time.monotonic() - began), jobs=1)
    except CapError as refusal:
        return {"status": "refused", "notes": [str(refusal)], "seconds": time.monotonic() - began}
    return result.summary() | {"seconds": time.monotonic() - began}


def with_scip(text, gap, limit):
    """For scalar polynomial specs, whose formulas Python can read."""
    import pyscipopt

    began, model, names = time.monotonic(), pyscipopt.Model(), {}
    model.hideOutput()
    for line in re.sub(r"#.*", "", text).splitlines():
        word, _, rest = line.partition(" ")
        if word == "var":
            kind = "B" if "binary" in rest else "I" if "integer" in rest else "C"
            lower, upper = (
                found and float(found[1]) for found in (re.search(rf"{s} (\S+)", rest) for s in (">=", "<="))
            )
            names[rest.split()[0]] = model.addVar(
                vtype=kind, lb=0 if kind == "B" and lower is None else lower, ub=upper
            )
        elif word == "constraint":
            model.addCons(eval(rest.partition(":")[2], {}, names))
        elif word:
            goal = eval(rest.partition(":")[2], {}, names)
            if goal.degree() > 1:
                value = model.addVar(lb=None)
                model.addCons(goal <= value if word == "minimize" else goal >= value)
                goal = value
            model.setObjective(goal, word)
    model.setParams({"limits/gap": gap, "limits/absgap": 1e-6, "limits/time": limit})
    model.optimize()
    status = "optimal" if model.getStatus() in ("optimal", "gaplimit") else "feasible"
    return {"status": status, "gap": min(model.getGap(), 1), "seconds": time.monotonic() - began}


def beside_the_qp_solver(gap, limit, size=200):
    random = np.random.default_rng(0)
    returns = random.normal(0, 0.1, (3 * size, 1)) * random.uniform(0.3, 1.5, size) + random.normal(
        0, 0.2, (3 * size, size)
    )
    covariance, expected = np.cov(returns.T), random.uniform(0.02, 0.12, size)
    data = {
        "Asset": list(range(size)),
        "covariance": dict(np.ndenumerate(covariance)),
        "expected": dict(enumerate(expected)),
    }
    began = time.monotonic()
    model = model_of(_PORTFOLIO, data)
    compiled = time.monotonic()
    result = model.solve(gap=gap, time_limit=limit, jobs=1)
    solved, highs, half = time.monotonic(), highspy.Highs(), csc_array(np.tril(2 * covariance))
    highs.setOptionValue("output_flag", False)
    highs.addVars(size, np.zeros(size), np.full(size, np.inf))
    highs.addRow(1, 1, size, np.arange(size), np.ones(size))
    highs.addRow(0.08, np.inf, size, np.arange(size), expected)
    highs.passHessian(
        size, half.nnz, int(highspy.HessianFormat.kTriangular), half.indptr, half.indices, half.data
    )
    highs.run()
    assert result.status == "optimal" and np.isclose(
        result.objective, highs.getObjectiveValue(), rtol=2 * gap
    )
    return {"seconds": solved - began, "peer": compiled - began + time.monotonic() - solved}


def main(method, path, gap, limit):
    gap, limit = float(gap), float(limit)
    if method == "scip":
        return with_scip(Path(path).read_text(), gap, limit)
    # For the imports that would come late, inside the timing.
    with_caplang(_WARM_UP, gap, limit)
    return (
        beside_the_qp_solver(gap, limit)
        if method == "qp"
        else with_caplang(Path(path).read_text(), gap, limit)
    )


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
