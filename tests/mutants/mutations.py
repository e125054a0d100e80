"""The mutants of a file, as Cosmic Ray's operators make them."""

import ast
import copy
import importlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.plugins import get_operator

ROOT = Path(__file__).parents[2]
# The slips that one makes. Most of the others, such as `**` for `+`, fail at the first call.
_OPERATORS = [
    *(f"ReplaceBinaryOperator_{swap}" for swap in ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul")),
    *(f"ReplaceBinaryOperator_{swap}" for swap in ("BitAnd_BitOr", "BitOr_BitAnd")),
    *(f"ReplaceComparisonOperator_{swap}" for swap in ("Lt_LtE", "LtE_Lt", "Gt_GtE", "GtE_Gt")),
    *(f"ReplaceComparisonOperator_{swap}" for swap in ("Lt_Gt", "Gt_Lt", "Eq_NotEq", "NotEq_Eq")),
    *(f"ReplaceUnaryOperator_Delete_{sign}" for sign in ("USub", "Invert", "Not")),
    *("ReplaceAndWithOr", "ReplaceOrWithAnd", "ReplaceTrueWithFalse", "ReplaceFalseWithTrue"),
    "NumberReplacer",
]


@dataclass(frozen=True)
class Mutant:
    """`name` has the function and the changed line, and so stays the same when other lines move."""

    file: str
    name: str
    lines: range
    source: str


def module_of(file):
    return importlib.import_module("caplang." + file.removesuffix(".py").replace("/", "."))


def mutants_of(file):
    text = (ROOT / file).read_text("utf-8")
    statements, seen = _statements(ast.parse(text)), Counter()
    operators = [get_operator(f"core/{name}")() for name in _OPERATORS]
    for node in ast_nodes(get_ast(text)):
        for operator in operators:
            for index, ((line, _), _) in enumerate(list(operator.mutation_positions(node))):
                if line in statements and not _is_an_axis(node):
                    function, lines = statements[line]
                    source = _mutated(node, operator, index)
                    name = f"{function}: {' '.join(source.splitlines()[line - 1].split())}"
                    seen[name] += 1
                    yield Mutant(file, name + "'" * (seen[name] - 1), lines, source)


def _statements(module):
    """For each line in the body of a function: that function, and the lines of its innermost statement."""
    found = {}
    for definition in module.body:
        for function in definition.body if isinstance(definition, ast.ClassDef) else [definition]:
            if isinstance(function, ast.FunctionDef):
                for node in ast.walk(function):
                    if isinstance(node, ast.stmt) and not isinstance(node, ast.FunctionDef):
                        end = node.body[0].lineno if hasattr(node, "body") else node.end_lineno + 1
                        lines = range(node.lineno, end)
                        found |= dict.fromkeys(lines, (function.name, lines))
    return found


def _is_an_axis(node):
    """Such as `axis=1` or `strict=True`, which are about the shapes of arrays and not their numbers."""
    return node.parent.type == "argument" and node.parent.children[0].get_code().strip() in ("axis", "strict")


def _mutated(node, operator, index):
    """The whole source with one change. Operators work in place, so they get a copy of the node."""
    siblings = node.parent.children
    at = next(at for at, sibling in enumerate(siblings) if sibling is node)
    siblings[at] = operator.mutate(copy.deepcopy(node, {id(node.parent): node.parent}), index)
    source = node.get_root_node().get_code()
    siblings[at] = node
    return source
