"""The one place that tells solvers apart by name.

A backend is a module with `CAPABILITIES`, `check(solver)` and `open_backend(solver)`.
"""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from ...spec.diagnostics import error
from .job import Backend, Capabilities, Solver

_MOST_SEED = 2**31 - 1


def open_backend(solver: Solver) -> Backend:
    backend: Backend = _module(solver).open_backend(solver)
    return backend


def check(solver: Solver) -> None:
    """Refuse a solver that is not installed, and a seed or an option that it does not take."""
    if solver.seed is not None and solver.seed not in range(_MOST_SEED + 1):
        raise error(f"the seed is {solver.seed}", cure=f"give a whole number from 0 to {_MOST_SEED:,}")
    _module(solver).check(solver)


def capabilities(solver: Solver) -> Capabilities:
    declared: Capabilities = _module(solver).CAPABILITIES
    return declared


def _module(solver: Solver) -> ModuleType:
    has_its_own = solver.name in ("highs", "glpk") or (solver.name == "scip" and find_spec("pyscipopt"))
    return import_module(f"{__package__}.{solver.name if has_its_own else 'via_linopy'}")
