"""The examples of each page run in order, in one empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from caplang.spec.diagnostics import Source
from caplang.spec.loader import load_program
from caplang.spec.syntax.parser import parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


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
        elif language == "python" and not named:
            python.append(text)
    if python:
        run([sys.executable, "-c", "\n".join(python)], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    links = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
