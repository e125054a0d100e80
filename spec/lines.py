"""The lines of `--fix`, `--change` and scenarios: `name[i, "a"] = value if condition`."""

import re
from collections.abc import Sequence
from typing import Literal

from .checks.declarations import checker_of
from .checks.plans import target_indices
from .checks.references import free_references, names_reached
from .checks.scopes import Scope
from .diagnostics import CapError, Source, error
from .program import Assignment, Program
from .syntax import tree
from .syntax.parser import parse

Purpose = Literal["fix", "change"]

# Up to the operator, which follows the target's own brackets.
_HEAD = re.compile(r'((?:"(?:[^"\\]|\\.)*"|[^"=])*?)([*+]?)=(?!=)')
_FORMS = {
    "fix": "`variable[i] = value if condition`",
    "change": "`parameter[i] = value if condition`, or `*=` or `+=`",
}


def read_line(program: Program, text: str, purpose: Purpose) -> Assignment:
    """Parsed and checked. Its new names are indices that range over the target's entries."""
    head, cure = _HEAD.match(text), f"write {_FORMS[purpose]}"
    if not head or (head[2] and purpose == "fix"):
        raise error(f"`{text}` is no `{purpose}` line", cure=cure)
    plain = f"{head[1]}{' ' * len(head[2])}{text[head.end() - 1 :]}"
    # It is written as a strategy's `start` is.
    match parse(Source(f"<{purpose}>", f"strategy line {{ start\n{plain}\n}}")):
        case (tree.Strategy(steps=(tree.Start() as start,)),):
            line = Assignment(text, start.target, f"{head[2]}=", start.value, start.condition)
        case _:
            raise error(f"`{text}` is more than one line", cure=cure)
    checker, name = checker_of(program), line.target.name
    scope = Scope(
        barred=(f"a `{purpose}` line, which cannot read the plan", "use numbers and parameters only")
    )
    is_formula = purpose == "fix" and name in program.expressions and name in program.varying
    kind = tree.ParamDecl if purpose == "change" else tree.ExprDecl if is_formula else tree.VarDecl
    scope = scope.binding(target_indices(line.target, kind, checker, scope))
    if line.condition:
        checker.number(line.condition, scope)
    if purpose == "fix" or name not in program.params or not program.params[name].holds_labels:
        checker.number(line.value, scope)
    elif line.operator == "=":
        checker.kind(line.value, scope)
    else:
        checker.refuse(f"`{name}` holds labels, which can only be replaced", line.target.span, "write `=`")
    if checker.symbols.problems:
        raise CapError(*checker.symbols.problems)
    return line


def read_changes(program: Program, texts: Sequence[str]) -> tuple[Assignment, ...]:
    """They apply in order, so each may read only what is settled by then."""
    lines = tuple(read_line(program, text, "change") for text in texts)
    for at, line in enumerate(lines):
        own, later = line.target.name, {each.target.name for each in lines[at + 1 :]}
        parts = [*line.target.subscripts, line.value, *filter(None, [line.condition])]
        for ref in (ref for part in parts for ref in free_references(part) if ref.name != own):
            reached = names_reached([ref], program.declarations())
            if own in reached:
                message = f"`{ref.name}` is computed from `{own}`, which this line changes"
                raise error(message, ref.span, "write the number that it has now")
            if unsettled := sorted(reached & later):
                message = f"this reads `{unsettled[0]}`, which a later line changes"
                raise error(message, ref.span, "put that line first")
    return lines
