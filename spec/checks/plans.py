"""Checks strategies, reports and rolling horizons, where variables stand for their values in a plan."""

from collections.abc import Sequence

from ..diagnostics import CapError
from ..program import DIRECT
from ..syntax import tree
from .literals import literal_value
from .references import dependency_order, free_references
from .scopes import Scope
from .set_expressions import SetChecker
from .sets import bind_index_list
from .steps import check_idle, idle_steps
from .symbols import UNKNOWN

ROLES = {
    "breakdown": ("part",),
    "calendar": ("text", "note", "mark"),
    "chart": ("line", "bar"),
    "table": ("column",),
}
_TEXT_ROLES = ("text", "note", "column")


def check_strategies(checker: SetChecker) -> None:
    symbols = checker.symbols
    strategies = symbols.program.strategies
    for strategy in strategies.values():
        if strategy.name == DIRECT:
            checker.refuse("`direct` is the built-in single solve", strategy.name_span, "choose another name")
        _check_steps(strategy.steps, checker, Scope(solved=True, duals=True))
    runs = {
        name: [node.strategy for node in tree.walk(strategy) if isinstance(node, tree.Run)]
        for name, strategy in strategies.items()
    }
    ordering = dependency_order(runs)
    symbols.problems += ordering.problems
    for path, ref in ordering.cycles:
        checker.refuse(
            f"strategies run each other in a cycle: {' -> '.join(path)}", ref.span, "loop with `repeat`"
        )
    for name in ordering.names:
        try:
            if (count := idle_steps(strategies[name].steps, symbols.program.idle)) is not None:
                check_idle(count, strategies[name].name_span)
                symbols.program.idle[name] = max(count, 1)
        except CapError as fault:
            symbols.problems += fault.diagnostics


def _check_steps(steps: Sequence[tree.Step], checker: SetChecker, scope: Scope) -> None:
    symbols, program = checker.symbols, checker.symbols.program
    for step in steps:
        match step:
            case tree.Start(target, value, condition):
                inner = scope.binding(target_indices(target, tree.VarDecl, checker, scope))
                for expression in filter(None, (value, condition)):
                    checker.number(expression, inner)
            case tree.Stage():
                _check_stage(step, checker, scope)
            case tree.Run(tree.Ref(name) as ref) if name not in (known := program.runnable):
                cure = symbols.suggest(name, known) or f"the strategies are {', '.join(known)}"
                checker.refuse(f"there is no strategy `{name}`", ref.span, cure)
            case tree.Repeat(count, body):
                if count:
                    _check_count(count, 0, checker, scope)
                _check_steps(body, checker, scope)
            case tree.Loop(domain, body):
                _check_steps(body, checker, checker.bind(domain, scope))
            case tree.Try(domain, score, body):
                inner = checker.bind(domain, scope)
                checker.number(score, inner)
                _check_steps(body, checker, inner)
            case tree.Project(variables):
                for ref in variables:
                    if symbols.expect(ref, tree.VarDecl) and program.variables[ref.name].kind != "continuous":
                        message = (
                            f"`{ref.name}` is {program.variables[ref.name].kind}, so it cannot be projected"
                        )
                        checker.refuse(message, ref.span, "project continuous variables only")
            case tree.BoundBy(ref):
                _check_root(ref, "`bound by`", checker)
            case tree.SearchBy(sets):
                for ref in sets:
                    _check_root(ref, "`search by`", checker)
            case tree.Meanwhile(body):
                _check_steps(body, checker, scope)


def _check_root(ref: tree.Ref, user: str, checker: SetChecker) -> str:
    root = checker.symbols.single_root(ref, user)
    if root and root != ref.name:
        checker.refuse(
            f"{user} needs a whole set, and `{ref.name}` is drawn from `{root}`", ref.span, f"use `{root}`"
        )
    return root


def _check_count(node: tree.Expr, least: int, checker: SetChecker, scope: Scope) -> None:
    checker.number(node, scope)
    if (value := literal_value(node)) is not None and (value < least or not value.is_integer()):
        checker.refuse(f"{node.span.text} is not a count", node.span, f"give a whole number, {least} or more")


def _check_stage(stage: tree.Stage, checker: SetChecker, scope: Scope) -> None:
    runs = [line for line in stage.lines if isinstance(line, tree.Run)]
    _check_steps(runs, checker, scope)
    if len(runs) > 1:
        checker.refuse("a stage runs one strategy", runs[1].span, "write a strategy that runs them both")
    for line in stage.lines:
        if isinstance(line, tree.Run):
            continue
        if isinstance(line, tree.MaskLine):
            if runs and line.action == "relax":
                cure = "put `relax` in the stages of that strategy"
                checker.refuse("a stage that runs a strategy cannot relax", line.span, cure)
            _check_mask(line, checker, scope)
            continue
        checker.number(line.value, scope)
        if (literal_value(line.value) or 0) < 0:
            checker.refuse(f"`{line.kind}` cannot be negative", line.value.span, "give a number, 0 or more")
        elif line.kind == "time_share" and (literal_value(line.value) or 0) > 1:
            checker.refuse("`time_share` cannot be over 1", line.value.span, "write a tenth as 0.1")


def _check_mask(line: tree.MaskLine, checker: SetChecker, scope: Scope) -> None:
    bound = [target_indices(target, tree.VarDecl, checker, scope) for target in line.targets]
    shared: dict[str, str] = {}
    for target, indices in zip(line.targets, bound, strict=True):
        for name, root in indices.items():
            earlier = shared.setdefault(name, root)
            if earlier and root and earlier != root:
                message = f"`{name}` ranges over `{root}` here, and over `{earlier}` earlier in the line"
                checker.refuse(message, target.span, "give each set's index a name of its own")
    if not line.condition:
        return
    checker.number(line.condition, scope.binding(shared))
    used = dict.fromkeys(ref.name for ref in free_references(line.condition) if ref.name in shared)
    for target, indices in zip(line.targets, bound, strict=True):
        if lacking := [name for name in used if name not in indices]:
            message = f"the line's `if` uses `{lacking[0]}`, which `{target.name}` does not bind"
            checker.refuse(message, target.span, "write its subscripts, or give it a line of its own")


def target_indices(
    target: tree.Ref, kind: type[tree.Declaration], checker: SetChecker, scope: Scope
) -> dict[str, str]:
    """Checks the declaration that a line sets or masks, and gives the indices that its new names bind."""
    symbols = checker.symbols
    is_sound = symbols.expect(target, kind)
    roots = symbols.positions.get(target.name, ()) if is_sound else ()
    if len(roots) != len(target.subscripts):
        roots = (UNKNOWN,) * len(target.subscripts)
    indices: dict[str, str] = {}
    for subscript, root in zip(target.subscripts, roots, strict=True):
        match subscript:
            case tree.Ref(name, ()) if name not in scope.indices and name not in symbols.program.params:
                indices.setdefault(name, root)
    if is_sound and target.subscripts:
        checker.subscripts(target, scope.binding(indices))
    return indices


def check_report(report: tree.Report, checker: SetChecker) -> None:
    scope = bind_index_list(report.domain, checker, Scope(solved=True, duals=True))
    axes = checker.symbols.axes(report.domain)
    if axes is not None:
        if report.kind == "breakdown" and axes:
            checker.refuse(
                "a breakdown has no index list", report.domain.span, "sum each part, or use a `table`"
            )
        elif report.kind == "calendar" and len(axes) != 2:
            cure = "give one for the rows and one for the columns"
            checker.refuse(f"a calendar has two indices, and this has {len(axes)}", report.domain.span, cure)
        elif report.kind == "chart" and not axes:
            cure = "add an index list; its last index runs across"
            checker.refuse("a chart needs an index", report.name_span, cure)
    roles = " or ".join(f"`{role}`" for role in ROLES[report.kind])
    if not report.lines:
        checker.refuse(f"the report `{report.name}` shows nothing", report.name_span, f"add a {roles} line")
    for line in report.lines:
        if line.role not in ROLES[report.kind]:
            checker.refuse(f"a {report.kind} has no `{line.role}` lines", line.span, f"use {roles}")
        else:
            _check_report_line(line, checker, scope)


def _check_report_line(line: tree.ReportLine, checker: SetChecker, scope: Scope) -> None:
    if line.role == "mark":
        if line.values or not line.label or not line.condition:
            message = "a `mark` has a label and a condition, and no values"
            checker.refuse(message, line.span, 'write `mark "Label" if condition`')
    elif not line.values:
        checker.refuse(f"this `{line.role}` has no value", line.span, f'write `{line.role} "Label": value`')
    elif line.role not in _TEXT_ROLES and len(line.values) > 1:
        checker.refuse(f"a `{line.role}` has one value", line.span, "give each value a line of its own")
    for value in line.values:
        if line.role in _TEXT_ROLES:
            checker.kind(value, scope)
        else:
            checker.number(value, scope)
    if line.condition:
        checker.number(line.condition, scope)


def check_rolling(rolling: tree.Rolling, checker: SetChecker) -> None:
    symbols = checker.symbols
    root = _check_root(rolling.over, "a rolling horizon", checker)
    symbols.need_order(root, "a rolling horizon", rolling.over.span)
    for line in [each for each in rolling.lines if each.role == "window"][1:]:
        checker.refuse("this rolling horizon already has a window", line.span, "keep one of them")
    for line in rolling.lines:
        for target in line.targets:
            symbols.expect(target, tree.ParamDecl if line.role == "forecast" else tree.VarDecl)
        if line.periods:
            _check_count(line.periods, int(line.role == "window"), checker, Scope(solved=True))
