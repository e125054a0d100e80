"""SCIP on the equations as the spec has them, products and all. Prints JSON, as `cap solve --json` does."""

import json
import time
from collections import defaultdict

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from benchmarks.contenders.limits import parse_limits
from caplang.compiler.ground.grounding import ground
from caplang.compiler.ir.model import OBJECTIVE
from caplang.compiler.ir.polynomial import ONE
from caplang.compiler.pipeline import bind
from caplang.compiler.reformulate import big_m, distribution, functions, passes
from caplang.compiler.reformulate.parts.context import Context
from caplang.runtime.results.verification import verify
from caplang.runtime.search.masks import variable_values
from caplang.runtime.search.state import relative_gap
from caplang.spec.loader import load_program


def polynomial_model(catalog):
    model = ground(catalog)
    passes.run([distribution, functions, big_m], Context(model, tight=False))
    return model


def to_scip(model):
    """SCIP's model, its variables in the order of the columns, and the unit of its objective."""
    scip = pyscipopt.Model()
    scip.hideOutput()
    x = [
        scip.addVar(lb=_side(lower), ub=_side(upper), vtype="I" if integer else "C")
        for lower, upper, integer in zip(model.lower, model.upper, model.integer, strict=True)
    ]
    terms, products = model.take_products(), defaultdict(dict)
    for row, coefficient, factors in zip(terms.row, terms.coefficient, terms.factors, strict=True):
        products[row][Term(*(x[k] for k in factors if k != ONE))] = float(coefficient)
    matrix, alone = model.matrix(), [Term(variable) for variable in x]
    for row in range(model.rows):
        at = slice(*matrix.indptr[row : row + 2])
        linear = {alone[k]: a for k, a in zip(matrix.indices[at], matrix.data[at].tolist(), strict=True)}
        sides = _side(model.row_lower[row]), _side(model.row_upper[row])
        scip.addCons(ExprCons(Expr(linear | products.get(row, {})), *sides))

    # SCIP takes a nonlinear objective only as a row, held to an absolute tolerance that large costs defeat.
    unit = max(1.0, max(map(abs, products[OBJECTIVE].values()), default=0) / 1e3)
    objective = Expr({alone[k]: model.cost[k] / unit for k in np.flatnonzero(model.cost)})
    if products[OBJECTIVE]:
        nonlinear = scip.addVar(lb=None)
        scip.addCons(model.sign * (Expr(products[OBJECTIVE]) * (1 / unit) - nonlinear) <= 0)
        objective += nonlinear
    scip.setObjective(objective + model.offset / unit, "minimize" if model.sign > 0 else "maximize")
    return scip, x, unit


def _side(value):
    return float(value) if np.isfinite(value) else None


def solve(model, gap, deadline):
    scip, x, unit = to_scip(model)
    scip.setParams({"limits/gap": gap, "limits/time": max(0.0, deadline - time.monotonic())})
    scip.optimize()
    bound = None if scip.isInfinity(abs(scip.getDualbound())) else scip.getDualbound() * unit
    figures = {"status": "no_solution", "objective": None, "bound": bound, "gap": None}
    if scip.getNSols():
        plan = np.array([scip.getVal(variable) for variable in x])
        plan = np.where(model.integer, plan.round(), plan).clip(model.lower, model.upper)
        check = verify(model.catalog, variable_values(model, plan))
        proven = scip.getStatus() in ("optimal", "gaplimit")
        figures |= {
            "status": "optimal" if proven else "feasible",
            "objective": check.objective,
            "gap": relative_gap(check.objective, bound),
            "max_violation": check.max_violation,
            "notes": [] if check.passed else [f"the plan fails verification: {check.violations[0]}"],
        }
    return figures | {"rows": model.rows, "columns": model.columns}


def main():
    args = parse_limits(__doc__)
    model = polynomial_model(bind(load_program(args.model), args.data))
    print(json.dumps(solve(model, args.gap, args.deadline)))


if __name__ == "__main__":
    main()
