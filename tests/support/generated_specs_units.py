"""A generated spec in other units. They are powers of two, so that no digit of any number changes."""

from caplang.spec.syntax import tree
from support.generated_specs import Case
from support.restated_specs import Restated, nodes, varies, wrapped

# About 1e-6 to 1e9.
EXPONENTS = range(-20, 31)


def with_variables_in_other_units(case, random):
    program, edits = case.program, []
    reals = [variable for variable in program.variables.values() if variable.kind == "continuous"]
    units = {variable.name: 2.0 ** random.choice(EXPONENTS) for variable in reals}
    for variable in reals:
        edits += [(end, 1 / units[variable.name]) for end in (variable.lower, variable.upper) if end]
    edits += [(node, units[node.name]) for node in nodes(program, tree.Ref) if node.name in units]
    return _multiplied(case, edits)


def with_rows_in_other_units(case, random):
    program, edits = case.program, []
    for node in nodes(program, tree.Compare):
        if varies(program, node):
            unit = 2.0 ** random.choice(EXPONENTS)
            edits += [(side, unit) for side in node.operands]
    return _multiplied(case, edits)


def _multiplied(case, edits):
    """Only to be compiled: it has no plans."""
    restated = wrapped(Restated(case.text), [(node, f"({unit!r} * (", "))") for node, unit in edits])
    return Case(restated.text, case.data, [], {}, {})
