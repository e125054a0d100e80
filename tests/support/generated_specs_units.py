"""A generated spec in other units. They are powers of two, so that no digit of any number changes."""

from caplang.spec import tree
from support.generated_specs import Case

# About 1e-6 to 1e9.
EXPONENTS = range(-20, 31)


def with_variables_in_other_units(case, random):
    program, edits = case.program, []
    reals = [variable for variable in program.variables.values() if variable.kind == "continuous"]
    units = {variable.name: 2.0 ** random.choice(EXPONENTS) for variable in reals}
    for variable in reals:
        edits += [(end, 1 / units[variable.name]) for end in (variable.lower, variable.upper) if end]
    edits += [(node, units[node.name]) for node in _nodes(program, tree.Ref) if node.name in units]
    return _multiplied(case, edits)


def with_rows_in_other_units(case, random):
    program, edits = case.program, []
    for node in _nodes(program, tree.Compare):
        if any(isinstance(part, tree.Ref) and part.name in program.varying for part in tree.walk(node)):
            unit = 2.0 ** random.choice(EXPONENTS)
            edits += [(side, unit) for side in node.operands]
    return _multiplied(case, edits)


def _nodes(program, kind):
    declarations = [program.objective, *program.expressions.values(), *program.constraints.values()]
    return [node for each in declarations for node in tree.walk(each.body) if isinstance(node, kind)]


def _multiplied(case, edits):
    """Only to be compiled: it has no plans."""
    marks = [(node.span.start, f"({unit!r} * (") for node, unit in edits]
    marks += [(node.span.end, "))") for node, _ in edits]
    text = case.text
    for at, mark in sorted(marks, reverse=True):
        text = text[:at] + mark + text[at:]
    return Case(text, case.data, [], {}, {})
