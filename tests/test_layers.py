"""The shape of the source: which way imports run, and what each name means."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["spec", "compiler", "runtime", "interface"]
PASSES = ["base", "data", "bind", "ir", "ground", "reformulate", "emit", "explain"]
TREES = {
    ".".join(("caplang", *path.relative_to(ROOT).with_suffix("").parts)): ast.parse(path.read_text("utf-8"))
    for layer in LAYERS
    for path in (ROOT / layer).rglob("*.py")
}


def imports(module):
    """Our own modules that one imports anywhere: at the top, in a function, or for its types alone."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("caplang") for alias in node.names), module
        elif isinstance(node, ast.ImportFrom):
            # An editor follows a relative import without knowing how the folders are installed.
            assert node.level or not node.module.startswith("caplang"), f"{module} has an absolute import"
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from {source, *(f"{source}.{alias.name}" for alias in node.names)} & TREES.keys()


@pytest.mark.parametrize(("package", "order"), [("caplang", LAYERS), ("caplang.compiler", PASSES)])
def test_imports_run_one_way(package, order):
    def rank(module):
        ranks = (at for at, folder in enumerate(order) if module.startswith(f"{package}.{folder}."))
        return next(ranks, None)

    pairs = [(module, used) for module in TREES for used in imports(module)]
    pairs = [pair for pair in pairs if None not in map(rank, pair)]
    assert pairs
    assert [(module, used) for module, used in pairs if rank(used) > rank(module)] == []


def test_no_import_goes_in_a_circle():
    order = TopologicalSorter({module: set(imports(module)) for module in TREES}).static_order()
    assert len(list(order)) == len(TREES)


def test_no_two_classes_share_a_name():
    """The syntax tree's nodes are exempt, since they are always written as `tree.Stage`."""
    names = Counter(
        node.name
        for module, tree in TREES.items()
        for node in tree.body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_") and not module.endswith(".tree")
    )
    assert [name for name, count in names.items() if count > 1] == []
