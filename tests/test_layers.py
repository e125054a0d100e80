import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["spec", "compiler", "runtime"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    allowed = {"models", *LAYERS[: LAYERS.index(layer) + 1]}
    ours = [
        (path, name)
        for path in (ROOT / layer).rglob("*.py")
        for name in imports(path)
        if name.startswith("caplang")
    ]
    assert ours
    assert [(path, name) for path, name in ours if [*name.split("."), ""][1] not in allowed] == []


def test_every_package_is_installed():
    listed = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    folders = [
        path.parent.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("__init__.py")
    ]
    assert [folder for folder in folders if f'"caplang.{".".join(folder.parts)}"' not in listed] == []
