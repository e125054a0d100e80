"""Compile a few lines of spec, and read the model back as text."""

import numpy as np
import pytest

from caplang.compiler.ground.grounding import ground
from caplang.compiler.ir.polynomial import ONE, Terms
from caplang.compiler.pipeline import bind, compile_model
from caplang.spec.diagnostics import CapError
from caplang.spec.loader import load_text
from support.generated_specs import Case
from support.generated_specs_properties import Solver, check_assignments
from support.interpreter import every_plan


def grounded(text, data=None, settings=None):
    return ground(bind(load_text(text), data, settings))


def compiled(text, data=None, form="tight", settings=None):
    return compile_model(bind(load_text(text), data, settings), form)


def optimum(text, data=None, form="tight", relax=False):
    model = compiled(text, data, form)
    return model.sign * Solver(model, relax).least()


def on_a_grid(text, steps=4):
    """A case whose trials are all the points of a grid within the declared bounds."""
    case, choices = Case(text, {}, [], {}, {}), []
    for name, variable in case.program.variables.items():
        for scope in case.interpreter.entries(variable):
            low, high = case.interpreter.bounds(variable, scope)
            values = np.linspace(low, high, 1 + (steps if variable.kind == "continuous" else int(high - low)))
            choices.append([{(name, tuple(scope.values())): value} for value in values])
    plans = list(every_plan(choices))
    case.trials = list(zip(plans, case.objectives(plans), strict=True))
    assert any(objective is not None for _, objective in case.trials)
    return case


def assert_equivalent(text, steps=4):
    case = on_a_grid(text, steps)
    for form in ("tight", "textbook"):
        check_assignments(case, case.compile(form), exact=False)


def refusal(text, data=None, settings=None):
    """The error of a spec that loads, but does not compile."""
    program = load_text(text)
    with pytest.raises(CapError) as caught:
        compile_model(bind(program, data, settings))
    assert all(diagnostic.cure for diagnostic in caught.value.diagnostics)
    return str(caught.value)


def value(formula, declarations="", data=None):
    return grounded(f"{declarations}\nminimize result: {formula}", data).offset


def columns(model):
    return [model.column_name(column) for column in range(model.columns)]


def added_integers(model):
    return int(model.integer[sum(block.size for block in model.variables.values()) :].sum())


def rows(model, named=True):
    """Each row, as `name: 2 x - y <= 3`. A column that stands for a product is in square brackets."""
    matrix, products, found = model.matrix(), Terms.join(model.products), []
    for row in range(model.rows):
        entries, own = matrix[[row]].sorted_indices(), products.take(products.row == row)
        terms = [
            *zip(entries.data, entries.indices[:, None], strict=True),
            *zip(own.coefficient, own.factors, strict=True),
        ]
        sense = model.row_section(row).sense
        side = (model.row_lower if sense == ">=" else model.row_upper)[row]
        name = f"{model.row_name(row)}: " if named else ""
        found.append(f"{name}{_sum(model, terms)} {sense} {side + 0.0:g}")
    return found


def objective(model):
    terms = [(model.cost[column], [column]) for column in np.flatnonzero(model.cost)]
    return _sum(model, terms) + (f" + {model.offset:g}" if model.offset else "")


def _sum(model, terms):
    words = []
    for coefficient, factors in terms:
        names = (model.column_name(int(column)) for column in sorted(factors) if column != ONE)
        size = "" if abs(coefficient) == 1 else f"{abs(coefficient):g} "
        product = " * ".join(f"[{name}]" if " * " in name else name for name in names)
        words.append(f"{'-' if coefficient < 0 else '+'} {size}{product}")
    return " ".join(words).removeprefix("+ ") or "0"
