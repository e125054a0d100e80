"""The text of expressions: Hypothesis strategies for it, and its tree."""

from hypothesis import strategies as st

from caplang.spec.diagnostics import Source
from caplang.spec.syntax.parser import parse

_ATOMS = ["a", "n", "2", "1_000.", ".5e-9", "inf", "x[i]", "a_rather_long_parameter[i, j, t - 1]", "(i in S)"]
_FORMS = [
    *(
        f"({{}} {operator} {{}})"
        for operator in ["+", "-", "*", "/", "//", "%", "**", "??", "<=", "and", "or"]
    ),
    "({} implies {})",
    "({} + {} - {})",
    "({} * {} / {})",
    "({} < {} == {})",
    "({} if {} else {})",
    "(-{})",
    "(not {})",
    "max({}, {},)",
    "x[{}]",
    "sum({} for k in S if {} for (u, v) in R)",
    "(({}, {}) not in R)",
    "any({} for k in ({})..({}) step ({}))",
    "card({{({}, 1) for k in B[{}] - (S | {{1}})}})",
    '({} in {{-1, "a \\" # b"}})',
]


def _compound(parts):
    return st.sampled_from(_FORMS).flatmap(
        lambda form: st.tuples(*[parts] * form.count("{}")).map(lambda picked: form.format(*picked))
    )


expression_texts = st.recursive(st.sampled_from(_ATOMS), _compound, max_leaves=20)


def parse_expression(text):
    (statement,) = parse(Source("<expression>", f"expr e = {text}"))
    return statement.body
