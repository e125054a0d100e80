"""SCIP, which reports its plans and bounds as it goes, and can be stopped."""

import math
import time
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import PY_SCIP_EVENTTYPE, PY_SCIP_PARAMSETTING, PY_SCIP_STAGE

from ...compiler.base.arrays import Floats
from ...compiler.base.shapes import CONE, EXP, LOG, PRODUCT
from ...compiler.base.tolerances import SOLVER_TOLERANCE, STRICT_TOLERANCE
from ...compiler.ir.nonlinear import Nonlinear
from ...compiler.ir.problem import Problem
from ...spec.diagnostics import did_you_mean, error
from .job import Capabilities, Job, Outcome, Solver, Status, Watcher

CAPABILITIES = Capabilities(reports=True, nonlinear=True)
_STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
    "unknown": "failed",
}
_Event = PY_SCIP_EVENTTYPE
_FLAGS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}


class Scip:
    def __init__(self, solver: Solver) -> None:
        self._solver = solver

    def solve(self, job: Job, watcher: Watcher) -> Outcome:
        ends, model = time.monotonic() + job.seconds, pyscipopt.Model()
        model.hideOutput(not self._solver.log)
        columns = _load(model, job.problem)
        if job.nonlinear:
            _add_nonlinear(model, columns, job.nonlinear)
        if job.start is not None:
            start = model.createSol()
            for column, value in zip(columns, job.start.tolist(), strict=True):
                model.setSolVal(start, column, value)
            model.addSol(start)
        if not job.presolve:
            model.setPresolve(PY_SCIP_PARAMSETTING.OFF)
        model.setParams(
            {
                "limits/time": min(max(ends - time.monotonic(), 0), model.infinity()),
                "limits/gap": job.gap,
                "limits/absgap": job.absolute_gap,
                "numerics/feastol": STRICT_TOLERANCE if job.strict else SOLVER_TOLERANCE,
                "randomization/randomseedshift": self._solver.seed or 0,
                "misc/catchctrlc": False,
            }
        )
        _set_options(model, self._solver)
        model.includeEventhdlr(_Relay(columns, watcher), "relay", "tells the watcher")
        model.optimize()
        status = _STATUSES.get(model.getStatus(), "stopped")
        if status not in ("optimal", "stopped"):
            return Outcome(status, detail=model.getStatus())
        return Outcome(status, _best(model, columns) if model.getNSols() else None, _bound(model))


class _Relay(pyscipopt.Eventhdlr):  # type: ignore[misc,unused-ignore]
    def __init__(self, columns: list[Any], watcher: Watcher) -> None:
        self._columns, self._watcher = columns, watcher

    def eventinit(self) -> None:
        for kind in (_Event.BESTSOLFOUND, _Event.NODESOLVED, _Event.LPSOLVED, _Event.ROWADDEDLP):
            self.model.catchEvent(kind, self)

    def eventexec(self, event: Any) -> None:
        if event.getType() == _Event.BESTSOLFOUND:
            self._watcher.found(_best(self.model, self._columns))
        else:
            self._watcher.proved(_bound(self.model))
        if self._watcher.wants_stop() and self.model.getStage() == PY_SCIP_STAGE.SOLVING:
            self.model.interruptSolve()


open_backend = Scip


def check(solver: Solver) -> None:
    model = pyscipopt.Model()
    model.hideOutput()
    _set_options(model, solver)


def _set_options(model: Any, solver: Solver) -> None:
    known = model.getParams() if solver.options else {}
    for name, text in solver.options:
        if name not in known:
            cure = did_you_mean(name, known) or "use SCIP's own names, such as `limits/nodes`"
            raise error(f"SCIP has no option `{name}`", cure=cure)
        try:
            kind = type(known[name])
            model.setParam(name, _FLAGS[text.lower()] if kind is bool else kind(text))
        except (KeyError, ValueError, TypeError, OverflowError):
            cure = f"give a value in its range, such as the default, {known[name]}"
            raise error(f"SCIP's option `{name}` cannot be `{text}`", cure=cure) from None


def _load(model: Any, problem: Problem) -> list[Any]:
    columns = [
        model.addVar(vtype="I" if integer else "C", lb=lower, ub=upper, obj=cost)
        for integer, lower, upper, cost in zip(
            problem.integer,
            _finite(problem.lower),
            _finite(problem.upper),
            problem.cost.tolist(),
            strict=True,
        )
    ]
    model.addObjoffset(problem.offset)
    terms, matrix = [pyscipopt.scip.Term(column) for column in columns], problem.matrix
    starts, indices, data = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for row, sides in enumerate(zip(_finite(problem.row_lower), _finite(problem.row_upper), strict=True)):
        if sides != (None, None):
            body = {terms[indices[at]]: data[at] for at in range(starts[row], starts[row + 1])}
            model.addCons(pyscipopt.ExprCons(pyscipopt.Expr(body), *sides))
    return columns


def _add_nonlinear(model: Any, columns: list[Any], terms: Nonlinear) -> None:
    """One that is convex is held from one side, so that SCIP sees that too."""
    functions = {EXP: pyscipopt.exp, LOG: pyscipopt.log}
    for at in range(len(terms)):
        result, left, right = (columns[each[at]] for each in (terms.result, terms.left, terms.right))
        shape, exponent, inner, outer = (
            each[at].item() for each in (terms.shape, terms.exponent, terms.inner, terms.outer)
        )
        if shape == CONE:
            model.addCons(left * left <= result * right)
            continue
        if shape == PRODUCT:
            value = left * right
        else:
            value = outer * (functions[shape](inner * left) if shape in functions else left**exponent)
        model.addCons(
            (value - result) * float(terms.curvature[at]) <= 0 if terms.is_convex[at] else value - result == 0
        )


def _finite(limits: Floats) -> list[float | None]:
    return [limit if math.isfinite(limit) else None for limit in limits.tolist()]


def _best(model: Any, columns: list[Any]) -> Floats:
    solution = model.getBestSol()
    return np.array([model.getSolVal(solution, column) for column in columns])


def _bound(model: Any) -> float:
    return -math.inf if model.isInfinity(abs(bound := model.getDualbound())) else float(bound)
