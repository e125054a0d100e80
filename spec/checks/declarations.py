"""Every check that needs no data. Fills in the program's roots, ordered sets and varying names."""

from collections.abc import Callable, Iterable

from ..diagnostics import Diagnostic, Span
from ..program import Program
from ..syntax import tree
from .calls import CallChecker
from .definitions import definition_order
from .inline_tables import table_values
from .literals import literal_value
from .plans import check_report, check_rolling, check_strategies
from .references import names_reached
from .scopes import CONTINUOUS, Scope
from .set_expressions import SetChecker
from .sets import bind_index_list, check_set, placed
from .symbols import UNKNOWN, Symbols

_IN_PARAMETER = "the declaration of a parameter", "name a formula that holds variables with `expr`"
_IN_BOUND = "the bound of a variable", "state the limit as a constraint"
_IN_CHECK = "a check, which is on data", "state it as a `constraint`"
_IN_SHARE = "the share after `within`", "give a number, such as 0.02 for 2%"


def check(program: Program) -> list[Diagnostic]:
    """Gives the errors, and adds the warnings to the program."""
    checker = checked(program)
    symbols = checker.symbols
    for report in program.reports.values():
        check_report(report, checker)
    check_strategies(checker)
    if program.rolling:
        check_rolling(program.rolling, checker)
    _check_names(symbols)
    if not symbols.problems:
        _mind_idle_variables(symbols)
    if not program.objective:
        cure = "add `minimize name: ...` or `maximize name: ...`"
        symbols.warn("the model has no objective, so any feasible plan will do", None, cure)
    return list(dict.fromkeys(symbols.problems))


def checked(program: Program) -> SetChecker:
    """A checker that has been through the model's declarations, and so can check what refers to them."""
    symbols = Symbols(program)
    checker, formulas = CallChecker(symbols), []
    for declaration in (
        *map(symbols.declared.__getitem__, definition_order(symbols)),
        *program.checks.values(),
    ):
        scope = _check_head(declaration, checker)
        if isinstance(declaration, tree.ParamDecl) and declaration.name in program.recursive:
            formulas.append((declaration, scope))
        else:
            _check_body(declaration, checker, scope)
    for declaration, scope in formulas:
        _check_body(declaration, checker, scope)
    program.varying = {*program.variables, *(name for name, varies in symbols.varies.items() if varies)}
    return checker


def checker_of(program: Program) -> SetChecker:
    """For further lines about a program that has been checked, and may have been added to in linopy since."""
    symbols = Symbols(program)
    for name, each in symbols.declared.items():
        if isinstance(each, tree.Indexed):
            symbols.positions[name] = tuple(axis.root for axis in program.axes(each.domain))
        if isinstance(each, tree.ParamDecl) and each.member_of:
            symbols.value_roots[name] = program.roots[program.set_name(each.member_of)][0]
    symbols.varies = {name: CONTINUOUS * (name in program.varying) for name in program.expressions}
    return CallChecker(symbols)


def _check_head(declaration: tree.Declaration, checker: SetChecker) -> Scope:
    """All that a reference to it needs to know."""
    symbols, scope = checker.symbols, Scope()
    if isinstance(declaration, tree.Indexed):
        scope = bind_index_list(declaration.domain, checker, scope)
        if (axes := symbols.axes(declaration.domain)) is not None and not isinstance(declaration, tree.Check):
            symbols.positions[declaration.name] = tuple(axis.root for axis in axes)
    if isinstance(declaration, tree.ParamDecl) and (over := declaration.member_of):
        shape = placed(over, (), checker, Scope())
        ref = tree.Ref(checker.program.set_name(over), span=over.span) if shape else None
        symbols.value_roots[declaration.name] = (
            symbols.single_root(ref, "a parameter's `in`") if ref else UNKNOWN
        )
    return scope


def _check_body(declaration: tree.Declaration, checker: SetChecker, scope: Scope) -> None:
    symbols = checker.symbols
    match declaration:
        case tree.SetDecl():
            check_set(declaration, checker)
        case tree.ParamDecl():
            _check_parameter(declaration, checker, scope.barring(_IN_PARAMETER))
        case tree.VarDecl():
            _check_bounds(declaration, checker, scope.barring(_IN_BOUND))
        case tree.ExprDecl():
            symbols.varies[declaration.name] = checker.number(declaration.body, scope)
            if checker.is_truth(declaration.body):
                symbols.truths.add(declaration.name)
        case tree.Objective():
            symbols.positions[declaration.name] = ()
            checker.number(declaration.body, scope)
            if share := declaration.within:
                checker.number(share, scope.barring(_IN_SHARE))
                if (value := literal_value(share) or 0) < 0:
                    checker.refuse("a share cannot be negative", share.span, _IN_SHARE[1])
                elif value >= 1:
                    message = f"`within {value:g}` lets `{declaration.name}` worsen by {value:.0%}"
                    cure = f"for {value:g}%, write `{value:g} / 100`; if it is meant, `{value * 100:g} / 100`"
                    symbols.warn(message, share.span, cure)
        case tree.ConstraintDecl():
            _check_row(declaration.body, checker, scope)
        case tree.Check():
            checker.number(declaration.body, scope.barring(_IN_CHECK))


def _check_bounds(declaration: tree.ParamDecl | tree.VarDecl, checker: SetChecker, scope: Scope) -> None:
    for bound in filter(None, (declaration.lower, declaration.upper)):
        checker.number(bound, scope)


def _check_parameter(declaration: tree.ParamDecl, checker: SetChecker, scope: Scope) -> None:
    name, default, definition = declaration.name, declaration.default, declaration.definition
    if isinstance(definition, tree.InlineTable):
        for value in table_values(name, definition, checker):
            assert isinstance(value, tree.Expr), "the builder allows no set here"
            _check_value(value, declaration, checker, Scope(barred=_IN_PARAMETER))
    elif definition:
        _check_value(definition, declaration, checker, scope)
        if default:
            message = f"`{name}` is computed, so it has no use for a default"
            checker.refuse(message, default.span, "remove one of them")
    if default:
        _check_value(default, declaration, checker, scope)
    has_bounds = declaration.lower or declaration.upper
    if (over := declaration.member_of) and (declaration.kind != "continuous" or has_bounds):
        message = (
            f"the values of `{name}` are members of `{tree.written(over)}`, so it takes no kind or bounds"
        )
        checker.refuse(message, declaration.name_span, "remove them, or narrow the set")
    elif declaration.kind == "text" and has_bounds:
        checker.refuse(f"`{name}` is text, so it takes no bounds", declaration.name_span, "remove them")
    else:
        _check_bounds(declaration, checker, scope)
        lower, upper = literal_value(declaration.lower), literal_value(declaration.upper)
        is_strict = declaration.lower_sign == ">" or declaration.upper_sign == "<"
        if lower is not None and upper is not None and (lower > upper or (is_strict and lower == upper)):
            message = f"no value of `{name}` can meet its bounds"
            checker.refuse(message, declaration.name_span, "`>=` gives the lower bound and `<=` the upper")


def _check_value(value: tree.Expr, declaration: tree.ParamDecl, checker: SetChecker, scope: Scope) -> None:
    name = declaration.name
    if over := declaration.member_of:
        cure = f"`{name}` is declared `in {tree.written(over)}`"
        checker.member(value, checker.symbols.value_roots[name], scope, cure)
    elif declaration.kind == "text":
        if (kind := checker.kind(value, scope)).root is None and not kind.is_text:
            checker.refuse(f"`{name}` is text, and this is a number", value.span, "put it in double quotes")
    elif isinstance(value, tree.Text):
        cure = f"declare `{name}` as `text`, or `in` the set that it names a member of"
        checker.refuse("a text is not a number", value.span, cure)
    else:
        checker.number(value, scope)


def _check_row(node: tree.Expr, checker: SetChecker, scope: Scope) -> None:
    match node:
        case tree.Compare(_, operators):
            varies = checker.comparison(node, scope)
            for position, operator in enumerate(operators):
                if operator in ("<", ">", "!=") and CONTINUOUS in varies[position : position + 2]:
                    cure = f"write `{operator}=`, with a margin if the two must differ"
                    if operator == "!=":
                        cure = "write `a <= b - 1 or a >= b + 1`, with the margin that you need"
                    message = f"a solver cannot hold continuous variables to `{operator}`"
                    checker.refuse(message, node.span, cure)
        case tree.Conditional(then, condition, otherwise):
            _check_row(then, checker, scope)
            checker.condition(condition, scope)
            if isinstance(then, tree.Compare) and not _is_row(otherwise):
                bound = f"{then.operands[-1].span.text} if {condition.span.text} else {otherwise.span.text}"
                cure = f"to choose one side, put it in parentheses: `{then.operators[-1]} ({bound})`"
                checker.refuse("this branch compares nothing", otherwise.span, cure)
            else:
                _check_row(otherwise, checker, scope)
        case _:
            known = len(checker.symbols.problems)
            checker.kind(node, scope)
            if not tree.is_condition(node) and not (
                len(checker.symbols.problems) > known and isinstance(node, tree.Call)
            ):
                cure = "relate two sides with `<=`, `>=` or `==`"
                checker.refuse("this constraint compares nothing", node.span, cure)


def _is_row(node: tree.Expr) -> bool:
    return tree.is_condition(node) or isinstance(node, tree.Conditional)


def _mind_idle_variables(symbols: Symbols) -> None:
    program = symbols.program
    rows = [*program.constraints.values(), *program.objectives.values()]
    used = names_reached(rows, program.expressions)
    for variable in (each for name, each in program.variables.items() if rows and name not in used):
        symbols.warn(*idle_variable(variable))
    for objective in program.objectives.values():
        if not isinstance(objective.body, tree.Number) and names_reached(
            [objective], program.expressions
        ).isdisjoint(program.variables):
            message = f"the objective `{objective.name}` holds no variable, so any feasible plan will do"
            symbols.warn(message, objective.name_span, "check its names")


def idle_variable(variable: tree.VarDecl) -> tuple[str, Span, str]:
    message = f"`{variable.name}` is in no row and no objective, so its values mean nothing"
    return message, variable.name_span, "use it in a constraint, or remove it"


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
        keys = [program.all_sets[root] for root in dict.fromkeys(symbols.positions.get(parameter.name, ()))]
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
