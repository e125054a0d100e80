"""The order in which declarations can be worked out, and which parameters are recursive."""

from collections.abc import Iterator

from ..program import Program
from ..syntax import tree
from .references import dependency_order, free_references, names_reached
from .symbols import Symbols


def definition_order(symbols: Symbols) -> list[str]:
    """Every declared name. A recursive parameter may come before those that its formula uses."""
    program = symbols.program
    defined = {**program.sets, **program.params, **program.variables, **program.expressions}
    # Only an expression may use a variable. Any other use is refused for that, rather than as a cycle.
    uses = {
        name: [
            ref
            for ref in free_references(declaration)
            if name in program.expressions or ref.name not in program.variables
        ]
        for name, declaration in defined.items()
    }
    ordering = dependency_order(uses)
    if ordering.cycles:
        for name in (
            names_reached((ref for _, ref in ordering.cycles), program.params) & program.params.keys()
        ):
            if steps := list(_recursive_steps(program.params[name], program)):
                uses[name] = [ref for ref in uses[name] if not any(ref is step for step, _ in steps)]
                program.recursive[name] = tuple(dict.fromkeys(at for _, moved in steps for at in moved))
        ordering = dependency_order(uses)
    symbols.problems += ordering.problems
    for path, ref in ordering.cycles:
        cure = "define one of them without the others"
        if len(path) == 2 and path[0] in program.params:
            cure = "a formula may use its parameter's other entries only, as in `worth[t - 1] ?? 1`"
        elif len(path) == 2:
            cure = "write a running total as a `sum`, or a recurrence as a variable and a constraint"
        symbols.refuse(f"circular definition: {' -> '.join(path)}", ref.span, cure)
    for name in list(program.recursive):
        for other in names_reached([program.params[name]], program.params) & program.params.keys():
            if name in names_reached([program.params[other]], program.params):
                program.recursive.setdefault(other, program.recursive[name])
    return [*ordering.names, *(name for name in symbols.declared if name not in defined)]


def _recursive_steps(declaration: tree.ParamDecl, program: Program) -> Iterator[tuple[tree.Ref, list[int]]]:
    """Each reference in its formula that leads back to it at another entry, with the positions that move."""
    indices = list(dict.fromkeys(name for binder in declaration.domain.binders for name in binder.names))
    for formula in declaration.formulas:
        for ref in free_references(formula, frozenset(indices)):
            if ref.name in program.params and declaration.name in names_reached([ref], program.params):
                own = [tree.Ref(name, span=ref.span) for name in indices]
                if moved := [at for at, item in enumerate(ref.subscripts) if [item] != own[at : at + 1]]:
                    yield ref, moved
