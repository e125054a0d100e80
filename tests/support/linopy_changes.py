"""Random changes, each made twice: in an emitted linopy model, and in the tree that the interpreter reads."""

import copy
from dataclasses import replace

from caplang.spec.syntax import tree
from support.generated_specs import Case


def with_changes(case, emitted, random):
    """Changes `emitted` in place, and returns the case that has the same changes."""
    program, made = copy.deepcopy(case.program), []
    for change in random.sample([_remove, _move_side, _widen, _turn, _scale], random.choice([1, 2, 3])):
        made.append(f"# {change.__name__}: {change(program, emitted, random)}")
    changed = Case("\n".join([case.text, *made]), case.data, case.choices, case.grids, case.witness)
    changed.program = program
    return changed


def _plus(expr, amount):
    return tree.Add((expr, tree.Number(amount, span=expr.span)), ("+",), span=expr.span)


def _remove(program, emitted, random):
    if names := [name for name in program.constraints if name in emitted.constraints]:
        emitted.remove_constraints(name := random.choice(names))
        del program.constraints[name]
        return name


def _move_side(program, emitted, random):
    """Only where each entry has a row, since one without variables was never emitted."""
    for name, each in random.sample(list(program.constraints.items()), len(program.constraints)):
        is_plain = isinstance(each.body, tree.Compare) and each.body.operators in (("<=",), (">=",))
        if is_plain and name in emitted.constraints and emitted.constraints[name].rhs.notnull().all():
            amount, (left, right) = random.choice([-1, 0.5, 40]), each.body.operands
            emitted.constraints[name].update(rhs=emitted.constraints[name].rhs + amount)
            program.constraints[name] = replace(
                each, body=replace(each.body, operands=(left, _plus(right, amount)))
            )
            return name, amount


def _widen(program, emitted, random):
    names = [name for name, each in program.variables.items() if each.kind != "binary" and each.upper]
    if names := [name for name in names if name in emitted.variables]:
        each = program.variables[name := random.choice(names)]
        emitted[name].update(upper=emitted[name].upper + 2)
        program.variables[name] = replace(each, upper=_plus(each.upper, 2))
        return name


def _turn(program, emitted, _):
    emitted.sense = "max" if emitted.sense == "min" else "min"
    program.objective = replace(program.objective, sense=f"{emitted.sense}imize")


def _scale(program, emitted, random):
    if len(emitted.objective.vars) < 2:
        return None  # What has been simplified to a constant does not show its factor.
    factor, body = random.choice([-1, 0.3, 2]), program.objective.body
    emitted.objective.expression *= factor
    scaled = tree.Multiply((tree.Number(factor, span=body.span), body), ("*",), span=body.span)
    program.objective = replace(program.objective, body=scaled)
    return factor
