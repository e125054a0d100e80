"""A spec restated in other units or from another origin, which must not change what a solve makes of it."""

from dataclasses import dataclass, replace

from caplang.spec.loader import load_text
from caplang.spec.syntax import tree

ORIGIN, HUGE = 1e9, 1e10


@dataclass(frozen=True)
class Restated:
    """Its objective is that of the spec it came from, times `scale`."""

    text: str
    scale: float = 1.0


def any_unit(random):
    return random.choice(
        [1e-6, 1e9, 10.0 ** random.randint(-6, 9), float(f"{10 ** random.uniform(-6, 9):.3g}")]
    )


def variable_units(spec, random):
    program = load_text(spec.text)
    chosen = _some([each for each in program.variables.values() if each.kind == "continuous"], random)
    common, edits = any_unit(random), []
    for variable in chosen:
        unit = random.choice([common, any_unit(random)])
        edits += [(end, f"({unit!r} * (", "))") for end in (variable.lower, variable.upper) if end]
        edits += [(use, "(", f" / {unit!r})") for use in _uses(program, variable)]
    return wrapped(spec, edits)


def variable_origins(spec, random):
    program, edits = load_text(spec.text), []
    # Where an entry does not exist, its origin would be left over.
    dense = [
        each
        for each in program.variables.values()
        if each.kind != "binary" and _is_dense(program, each.domain)
    ]
    for variable in _some(dense, random):
        edits += [(end, f"({ORIGIN!r} + (", "))") for end in (variable.lower, variable.upper) if end]
        edits += [(use, "(", f" - {ORIGIN!r})") for use in _uses(program, variable)]
    return wrapped(spec, edits)


def row_units(spec, random):
    program, edits = load_text(spec.text), []
    for row in _some([node for node in nodes(program, tree.Compare) if varies(program, node)], random):
        unit = any_unit(random)
        edits += [(side, f"({unit!r} * (", "))") for side in row.operands]
    return wrapped(spec, edits)


def objective_units(spec, random):
    unit, body = any_unit(random), load_text(spec.text).objective.body
    return replace(wrapped(spec, [(body, f"{unit!r} * (", ")")]), scale=spec.scale * unit)


def nodes(program, kind):
    declarations = [program.objective, *program.expressions.values(), *program.constraints.values()]
    return [node for each in declarations for node in tree.walk(each.body) if isinstance(node, kind)]


def varies(program, node):
    return any(isinstance(part, tree.Ref) and part.name in program.varying for part in tree.walk(node))


def wrapped(spec, edits):
    """Each edit is a node, with the text to put before it and after it."""
    marks = [(node.span.start, before) for node, before, _ in edits]
    marks += [(node.span.end, after) for node, _, after in edits]
    text = spec.text
    for at, mark in sorted(marks, reverse=True):
        text = text[:at] + mark + text[at:]
    return replace(spec, text=text)


def _is_dense(program, domain):
    return not domain.conditions and all(program.is_root(binder.over.name) for binder in domain.binders)


def _uses(program, variable):
    return [node for node in nodes(program, tree.Ref) if node.name == variable.name]


def _some(items, random):
    return (
        random.sample(items, random.choice([1, len(items), random.randint(1, len(items))])) if items else []
    )
