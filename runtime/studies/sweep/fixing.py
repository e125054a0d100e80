"""A scenario's `fix` lines, which are written like a strategy's `start` and become bounds on columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....compiler.base.tolerances import ROUNDING
from ....compiler.bind.frame import Frame
from ....compiler.ir.model import GroundModel
from ....spec.checks.declarations import check
from ....spec.diagnostics import CapError, Source, error
from ....spec.program import Program
from ....spec.syntax import tree
from ....spec.syntax.parser import parse
from ...search.masks import selected
from ...search.strategies import reads_values


def fix(model: GroundModel, lines: Sequence[str]) -> None:
    """Fix columns of a ground model. A later line wins."""
    lower, upper, evaluator = model.lower.copy(), model.upper.copy(), model.catalog.evaluator
    for line in lines:
        start = _parse(model.program, line)
        frame, columns = selected(model, evaluator, start.target, start.condition, Frame())
        values = evaluator.number(start.value, frame)
        nearest = np.where(model.integer[columns], np.round(values), values)
        nearest = nearest.clip(lower[columns], upper[columns])
        with np.errstate(invalid="ignore"):
            strays = np.flatnonzero(
                ~(abs(nearest - values) <= ROUNDING * np.where(model.integer[columns], 1, abs(nearest)))
            )
        if strays.size:
            message = f"{model.column_name(int(columns[strays[0]]))} cannot be {values[strays[0]]:g}"
            raise error(message, start.value.span, "give a value that the variable's declaration allows")
        model.lower[columns] = model.upper[columns] = nearest


def _parse(program: Program, line: str) -> tree.Start:
    match parse(Source("<fix>", f"strategy fix {{ start\n{line}\n}}")):
        case (tree.Strategy(steps=(tree.Start() as start,)) as strategy,):
            pass
        case _:
            raise error(f"`{line}` is more than one line", cure="write `variable[i] = value if condition`")
    # The checker fills in what follows from the declarations, so it gets a copy without that.
    trial = replace(program, strategies={"fix": strategy}, reports={}, rolling=None, warnings=[])
    trial.roots, trial.ordered, trial.varying, trial.unions = {}, set(), set(), {}
    if problems := check(trial):
        raise CapError(*problems)
    if reads_values(trial, "fix"):
        raise error("a `fix` line cannot read the plan", start.span, "use numbers and parameters only")
    return start
