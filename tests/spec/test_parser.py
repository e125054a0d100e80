import ast
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from caplang.spec import limits
from caplang.spec.diagnostics import CapError, Source
from caplang.spec.loader import load_text
from caplang.spec.syntax import tokens, tree
from caplang.spec.syntax.lalr import tables
from caplang.spec.syntax.parser import parse
from support.spec_samples import IN_PLACE, PLANS, WORKSHOP, assert_refused, errors_in
from support.spec_texts import parse_expression


def statements(text):
    return parse(Source("test.cap", text))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("a * b ?? c", "a * (b ?? c)"),
        ("-a ?? b ** c", "(-a) ?? (b ** c)"),
        ("a ?? b ?? c", "a ?? (b ?? c)"),
        ("a or b implies c implies d", "(a or b) implies (c implies d)"),
        ("a implies b if c else d", "(a implies b) if c else d"),
        ("not i in S and j not in S", "(not (i in S)) and (j not in S)"),
        ("+a", "a"),
        ("max(a, x[i,],)", "max(a, x[i])"),
        ("1_000 + .5 + 2. + 1E3", "1000 + 0.5 + 2 + 1000"),
    ],
)
def test_spellings_of_one_tree(written, meant):
    assert parse_expression(written) == parse_expression(meant)


@st.composite
def python_expressions(draw):
    operators = ["+", "-", "*", "/", "//", "%", "** -", "**", "<", "==", "and", "or not", "if p else", "* -"]
    picked = draw(st.lists(st.sampled_from(operators), min_size=1, max_size=5))
    return "a " + " ".join(f"{operator} {name}" for operator, name in zip(picked, "bcdef", strict=False))


def as_python(node):
    def chain(operands, operators):
        rest = (
            f"{operator} {as_python(each)}" for operator, each in zip(operators, operands[1:], strict=True)
        )
        return f"({as_python(operands[0])} {' '.join(rest)})"

    match node:
        case (
            tree.Add(operands, operators)
            | tree.Multiply(operands, operators)
            | tree.Compare(operands, operators)
        ):
            return chain(operands, operators)
        case tree.Logic(operator, operands):
            return chain(operands, [operator] * (len(operands) - 1))
        case tree.Power(base, exponent):
            return chain([base, exponent], ["**"])
        case tree.Conditional(then, condition, otherwise):
            return chain([then, condition, otherwise], ["if", "else"])
        case tree.Negate(operand) | tree.Not(operand):
            return f"({'-' if isinstance(node, tree.Negate) else 'not '}{as_python(operand)})"
    return node.name


@settings(derandomize=True, max_examples=100, deadline=None)
@given(python_expressions())
def test_precedence_is_pythons(text):
    assert ast.dump(ast.parse(as_python(parse_expression(text)))) == ast.dump(ast.parse(text))


def test_parentheses_keep_a_sum_nested():
    assert len(parse_expression("a + b + c").terms) == 3
    assert len(parse_expression("(a + b) + c").terms) == 2


def test_literals():
    assert parse_expression("inf").value == math.inf
    assert parse_expression(r'"say \"a\\b\" # C:\temp"').value == r'say "a\b" # C:\temp'


def test_spans_cover_parentheses_of_operands():
    product = parse_expression(" (a + b) * (c) ")
    assert product.span.text == "(a + b) * (c)"
    assert product.factors[0].span.text == "a + b"


@pytest.mark.parametrize(
    "word", [*sorted(tokens.KEYWORDS - tokens.RESERVED), "sum", "first", "setup", "info"]
)
def test_a_keyword_is_a_name_wherever_a_name_fits(word):
    program = load_text(
        f"set {word} ordered var x[{word}] minimize c: sum(x[{word}] for {word} in {word}) "
        f"strategy {word} {{ stage {word} {{ fix x[{word}] if {word} > 0 }} }}"
    )
    assert list(program.sets) == list(program.strategies) == [word]
    program = load_text(
        f"var {word}\nminimize c: {word}\nconstraint d: {word} >= 1\n"
        f'strategy s {{ start {word} = {word} repeat {word} {{}} }} report r as table "" {{ column: {word} }}'
    )
    assert list(program.variables) == [word]


def test_the_keyword_list_is_the_grammars():
    assert {word for word in tables().terminals if word[:1].isalpha()} == tokens.KEYWORDS


def test_names_in_any_script():
    names = ["Städte", "工厂", "मांग", "α_1"]  # noqa: RUF001
    assert [each.name for each in statements(" ".join(f"var {name}" for name in names))] == names
    assert statements("var Sta\u0308dte")[0].name == "Städte"


def test_attributes_come_in_any_order():
    assert statements("param p default 1 <= n + 1 integer >= 0") == statements(
        "param p integer >= 0 <= n+1 default 1"
    )


def test_set_operators_have_pythons_precedence():
    assert statements("set S = A | B & C - D * E") == statements("set S = A | (B & (C - (D * E)))")
    (ranged,) = statements("set S = n - 1..4")
    assert ranged.definition.low == parse_expression("n - 1")


def test_a_last_if_without_else_guards_the_line():
    ((start,),) = (each.steps for each in statements("strategy s { start x = 1 if a else 2 if b }"))
    assert (start.value, start.condition) == (parse_expression("1 if a else 2"), parse_expression("b"))


def test_descriptions_are_the_comment_lines_directly_above():
    text = "# Title\n\n# One\n#   two.\nvar a # remark\nvar b\n# Far\n\nvar c\n# New\nreplace var d var e"
    assert [each.description for each in statements(text)] == ["One two.", "", "", "New", ""]


def test_the_samples_use_every_kind_of_node():
    text = WORKSHOP + PLANS + IN_PLACE + 'include "a" drop b'
    used = {type(node) for statement in statements(text) for node in tree.walk(statement)}
    kinds = {each for each in vars(tree).values() if isinstance(each, type) and issubclass(each, tree.Node)}
    assert kinds - used == {tree.Node, tree.Declaration, tree.Indexed}


@pytest.mark.parametrize(
    ("text", "marked", "words"),
    [
        ("var x >= 0;", ";", "no terminator"),
        ("var x > 0", "> 0", "`>=`"),
        ("var x int", "int", "did you mean `integer`"),
        ("var x = 3", "=", "`expr`"),
        ("var x default 1", "default 1", "`start`"),
        ("var x integer binary", "binary", "already has a kind"),
        ("var x{I}", "{", "square brackets"),
        ("set S = 1..5 * 1..5", "..", "parentheses"),
        ("minimize c: sum(x[i, j] for i in I, j in J)", "j", "a `for` of its own"),
        ("var x[i in I: i > 1]", ":", "follows `if`"),
        ("expr e = if c then a", "if", "`a if condition else b`"),
        ("var x >= 0, <= 3", ",", "no commas"),
        ("var x[i in I, j in I, i != j]", "!=", "follows `if`"),
        ("var x, y", ",", "statement of its own"),
        ("param in", "in", "reserved word"),
        ("param p = 1e999", "1e999", "`inf`"),
        ('param p = "abc', '"abc', "no closing quote"),
        ("param p = {1}", "{1}", "cannot stand for a value"),
        ("param p = 1 in 2", "2", "set"),
        ("set A = {a, b}", "a", "double quotes"),
        ("set A = B + C", "B + C", "not a set"),
        ("include flow", "flow", "a text in double quotes"),
        ("include text", "text", "a text in double quotes"),
        ("minimize x + y", "+", "a name and a colon"),
        ("minimise c: x", "minimise", "did you mean `minimize`"),
        ("minimize c: 2x", "x", "operator is missing"),
        ("minimize c: x^2", "^", "`**`"),
        ("minimize c: x[i][j]", "[", "x[i, j]"),
        ("minimize c: (x + 1\nvar y", "(", "never closed"),
        ("minimize c: x +\nvar y binary", "+", "expected a value"),
        ("minimize c: x + 1)", ")", "closes nothing"),
        ("minimize c: (x + 1]", "]", "does not match"),
        ("minimize c: sum(x for i, j in R)", ",", "parentheses"),
        ("minimize c: sum(x for i in range(3))", "range(3)", "`0..n - 1`"),
        ("var x\nsubject to c: x <= 1", "subject", "did you mean `constraint`"),
        ("constraint c: x = 1", "=", "write `==`"),
        ("constraint c: x =< 1", "=<", "write `<=`"),
        ("constraint c: x \u2264 1", "\u2264", "write `<=`"),
        ("constraint c: (x <= 1) | (y <= 1)", "(x <= 1) | (y <= 1)", "write `or`"),
        ("constraint c: x <= 1 if n > 2", "2", "index list"),
        ("constraint c: x <= 1 for i in I", "for", "index list"),
        ("var x\u200b", "\u200b", "zero width space"),
        ("strategy s { fix x }", "fix", "belongs in a stage"),
        ('report r as table "" { column: a if b, c }', "b", "no `else`"),
    ],
)
def test_syntax_errors(text, marked, words):
    assert_refused(text, marked, words)


def test_each_broken_statement_is_reported():
    text = "var x >= \nvar y binary\nparam p[\nset S\nconstraint c: y = 1\nvar ok\nvar z integer integer"
    assert [problem.span.line for problem in errors_in(text)] == [1, 3, 5, 7]


def test_errors_stop_at_the_limit():
    assert len(errors_in("var x;\n" * 500)) == limits.ERRORS_SHOWN


@pytest.mark.parametrize(
    "body",
    ["(" * 5000 + "1" + ")" * 5000, "-" * 5000 + "1", "1 ** " * 5000 + "1", "1 if 1 else " * 2000 + "1"],
    ids=["brackets", "signs", "powers", "conditionals"],
)
def test_deep_nesting_is_refused_by_name(body):
    assert "nesting limit" in errors_in(f"param p = {body}")[0].message
    with pytest.raises(CapError, match="nesting limit"):
        parse_expression(body)


@pytest.mark.parametrize("operator", "|-*")
def test_a_long_run_of_set_operators_is_refused_by_name(operator):
    assert "nesting limit" in errors_in("set A set B = " + operator.join("A" * 3000))[0].message


def test_a_long_sum_is_flat():
    assert len(load_text("var x minimize c: " + " + ".join(["2 * x"] * 3000)).objective.body.terms) == 3000
