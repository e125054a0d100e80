import argparse

import pytest

from caplang.interface.commands import render
from caplang.spec.diagnostics import CapError


@pytest.fixture
def cap_render(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.txt").write_text("var x minimize cost: x")
    parser = argparse.ArgumentParser()
    render.add_arguments(parser)
    return lambda *options: render.run(parser.parse_args(["m.txt", *options]))


@pytest.mark.parametrize(("options", "start"), [([], "\\documentclass"), (["--format", "markdown"], "# m\n")])
def test_standard_output(cap_render, capfd, options, start):
    assert cap_render(*options) == 0
    assert capfd.readouterr().out.startswith(start)


@pytest.mark.parametrize(("name", "start"), [("m.tex", "\\documentclass"), ("m.md", "# m\n")])
def test_the_file_name_picks_the_format(cap_render, tmp_path, name, start):
    cap_render("-o", name)
    assert (tmp_path / name).read_text().startswith(start)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("m.txt", "a spec"),
        ("n.cap", "a spec"),
        ("m.pdf", "not PDF"),
        (".", "cannot write"),
        ("a/b", "cannot write"),
    ],
)
def test_outputs_that_are_refused(cap_render, tmp_path, name, words):
    with pytest.raises(CapError, match=words):
        cap_render("-o", name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["var x minimize cost: x"]
