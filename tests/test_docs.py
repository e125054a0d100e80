"""The examples of each page run in order, in one empty folder."""

import inspect
import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import caplang
from caplang.spec.diagnostics import Source
from caplang.spec.loader import load_program
from caplang.spec.syntax.parser import parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NEEDY = [
    (needs[1], text)
    for page in PAGES
    for _, flags, text in BLOCK.findall(page.read_text("utf-8"))
    if (needs := re.search(r"needs=(\S+)", flags))
]


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{command[-1]}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples(page, tmp_path):
    python = []
    for language, flags, text in BLOCK.findall(page.read_text("utf-8")):
        named = re.search(r"file=(\S+)", flags)
        file = tmp_path / (named[1] if named else "example.cap")
        if named or language == "cap":
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, "utf-8")
        if language == "cap":
            assert parse(Source(page.name, text)) if "fragment" in flags else load_program(file)
        elif language == "sh" and "norun" not in flags:
            run(["bash", "-ec", text], tmp_path)
        elif language == "python" and not named and "needs=" not in flags:
            python.append(text)
    if python:
        run([sys.executable, "-c", "\n".join(python)], tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(("package", "text"), NEEDY, ids=[package for package, _ in NEEDY])
def test_examples_that_need_another_package(package, text, tmp_path):
    if not find_spec(package):
        pytest.skip(f"{package} is not installed")
    run([sys.executable, "-c", text], tmp_path)


def test_the_reference_has_every_public_name():
    reference = (ROOT / "docs/python.md").read_text("utf-8")
    names = set(caplang.__all__)
    for each in (caplang.Spec, caplang.Model, caplang.Stage, caplang.Result):
        members = {*dir(each), *getattr(each, "__dataclass_fields__", ())}
        names |= {name for name in members if not name.startswith("_")}
    for each in (caplang.Spec.compile, caplang.Model.solve, caplang.Model.write):
        names |= set(inspect.signature(each).parameters) - {"self"}
    assert [name for name in names if not re.search(rf"`[^`]*\b{name}\b[^`]*`", reference)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    links = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
