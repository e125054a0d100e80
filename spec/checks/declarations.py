"""Every check that needs no data. Fills in the program's roots, ordered sets and varying names."""

from collections.abc import Callable, Iterable

from ..diagnostics import Diagnostic
from ..program import Program
from ..syntax import tree
from .calls import CallChecker
from .expressions import ExpressionChecker, Scope, literal_value, logical_operands
from .plans import check_report, check_rolling, check_strategies
from .references import dependency_order, free_references
from .sets import check_set
from .symbols import Symbols

_IN_PARAMETER = "the declaration of a parameter", "name a formula that holds variables with `expr`"
_IN_BOUND = "the bound of a variable", "state the limit as a constraint"


def check(program: Program) -> list[Diagnostic]:
    """Gives the errors, and adds the warnings to the program."""
    symbols = Symbols(program)
    checker = CallChecker(symbols)
    for name in _definition_order(symbols):
        _check_declaration(symbols.declared[name], checker)
    program.varying = {*program.variables, *(name for name, degree in symbols.degrees.items() if degree)}
    check_strategies(checker)
    for report in program.reports.values():
        check_report(report, checker)
    if program.rolling:
        check_rolling(program.rolling, checker)
    _check_names(symbols)
    if not program.objective:
        cure = "add `minimize name: ...` or `maximize name: ...`"
        symbols.warn("the model has no objective, so any feasible plan will do", None, cure)
    return list(dict.fromkeys(symbols.problems))


def _definition_order(symbols: Symbols) -> list[str]:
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
    symbols.problems += ordering.problems
    for path, ref in ordering.cycles:
        cure = "define one of them without the others"
        if len(path) == 2:
            cure = "write a running total as a `sum`, or a recurrence as a variable and a constraint"
        symbols.refuse(f"circular definition: {' -> '.join(path)}", ref.span, cure)
    return [*ordering.names, *(name for name in symbols.declared if name not in defined)]


def _check_declaration(declaration: tree.Declaration, checker: ExpressionChecker) -> None:
    symbols, scope = checker.symbols, Scope()
    if isinstance(declaration, tree.Indexed):
        scope = checker.bind(declaration.domain, scope)
        if (axes := symbols.axes(declaration.domain)) is not None:
            symbols.positions[declaration.name] = tuple(axis.root for axis in axes)
    match declaration:
        case tree.SetDecl():
            check_set(declaration, checker)
        case tree.ParamDecl():
            _check_parameter(declaration, checker, scope.barring(_IN_PARAMETER))
        case tree.VarDecl():
            _check_bounds(declaration, checker, scope.barring(_IN_BOUND))
        case tree.ExprDecl():
            symbols.degrees[declaration.name] = checker.number(declaration.body, scope)
        case tree.Objective():
            symbols.positions[declaration.name] = ()
            checker.number(declaration.body, scope)
        case tree.ConstraintDecl():
            _check_row(declaration.body, checker, scope)


def _check_bounds(
    declaration: tree.ParamDecl | tree.VarDecl, checker: ExpressionChecker, scope: Scope
) -> None:
    for bound in filter(None, (declaration.lower, declaration.upper)):
        checker.number(bound, scope)


def _check_parameter(declaration: tree.ParamDecl, checker: ExpressionChecker, scope: Scope) -> None:
    name, over, default = declaration.name, declaration.member_of, declaration.default
    if default and declaration.definition:
        checker.refuse(
            f"`{name}` is computed, so it has no use for a default", default.span, "remove one of them"
        )
    values = filter(None, (default, declaration.definition))
    if over:
        root = checker.symbols.single_root(over, "a parameter's `in`")
        if declaration.kind != "continuous" or declaration.lower or declaration.upper:
            message = f"the values of `{name}` are members of `{over.name}`, so it takes no kind or bounds"
            checker.refuse(message, declaration.name_span, "remove them, or narrow the set")
        for value in values:
            checker.member(value, root, scope, f"`{name}` is declared `in {over.name}`")
        return
    _check_bounds(declaration, checker, scope)
    for value in values:
        checker.number(value, scope)
    lower, upper = literal_value(declaration.lower), literal_value(declaration.upper)
    if lower is not None and upper is not None and lower > upper:
        message = f"no value of `{name}` can meet its bounds"
        checker.refuse(message, declaration.name_span, "`>=` gives the lower bound and `<=` the upper")


def _check_row(node: tree.Expr, checker: ExpressionChecker, scope: Scope) -> None:
    match node:
        case tree.Compare(_, operators):
            degrees = checker.comparison(node, scope)
            for position, operator in enumerate(operators):
                if operator in ("<", ">", "!=") and any(degrees[position : position + 2]):
                    cure = f"write `{operator}=`, with a margin if the two must differ"
                    if operator == "!=":
                        cure = "write `a <= b - 1 or a >= b + 1`, with the margin that you need"
                    checker.refuse(f"a solver cannot hold variables to `{operator}`", node.span, cure)
        case tree.Conditional(then, condition, otherwise):
            _check_row(then, checker, scope)
            checker.condition(condition, scope)
            _check_row(otherwise, checker, scope)
        case tree.Logic() | tree.Not() | tree.Implies() | tree.Membership():
            _check_claim(node, checker, scope)
        case _:
            checker.kind(node, scope)
            checker.refuse(
                "this constraint compares nothing", node.span, "relate two sides with `<=`, `>=` or `==`"
            )


def _check_claim(node: tree.Expr, checker: ExpressionChecker, scope: Scope) -> None:
    """Checks an operand of a constraint's logic."""
    match node:
        case tree.Compare():
            checker.comparison(node, scope)
        case tree.Logic() | tree.Not() | tree.Implies():
            for operand in logical_operands(node):
                _check_claim(operand, checker, scope)
        case tree.Conditional(then, condition, otherwise):
            _check_claim(then, checker, scope)
            checker.condition(condition, scope)
            _check_claim(otherwise, checker, scope)
        case _:
            variable = (
                checker.symbols.program.variables.get(node.name) if isinstance(node, tree.Ref) else None
            )
            if checker.number(node, scope) and not (variable and variable.kind == "binary"):
                message = "only a binary variable is true or false by itself"
                checker.refuse(message, node.span, "compare this with `<=`, `>=` or `==`")


def _check_names(symbols: Symbols) -> None:
    """Refuses names that differ in the spec but not in a folder of data or results."""
    program = symbols.program
    results = [*program.variables.values(), *program.expressions.values()]
    _check_distinct(
        results, str.casefold, "their result files would have the same name on some systems", symbols
    )
    reason = "tables and columns are matched without regard to case or underscores"
    given = [each for each in program.params.values() if each.definition is None]
    _check_distinct(given, _data_name, reason, symbols)
    _check_distinct(program.sets.values(), _data_name, reason, symbols)
    for parameter in given:
        keys = [program.sets[root] for root in dict.fromkeys(symbols.positions.get(parameter.name, ()))]
        clashing = [key for key in keys if _data_name(key.name) == _data_name(parameter.name)]
        _check_distinct([*clashing[:1], parameter], _data_name, reason, symbols)


def _data_name(name: str) -> str:
    return name.casefold().replace("_", "")


def _check_distinct(
    declarations: Iterable[tree.Declaration], key: Callable[[str], str], reason: str, symbols: Symbols
) -> None:
    seen: dict[str, tree.Declaration] = {}
    for declaration in declarations:
        first = seen.setdefault(key(declaration.name), declaration)
        if first is not declaration:
            message = f"`{declaration.name}` cannot be told from `{first.name}`: {reason}"
            symbols.refuse(message, declaration.name_span, "rename one of them")
