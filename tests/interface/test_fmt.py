import argparse
import os

import pytest

from caplang.interface.commands import fmt
from caplang.spec.diagnostics import CapError


def cap_fmt(*arguments):
    parser = argparse.ArgumentParser()
    fmt.add_arguments(parser)
    return fmt.run(parser.parse_args(map(str, arguments)))


@pytest.fixture
def untidy(tmp_path):
    path = tmp_path / "m.cap"
    path.write_text("var  x>=0 # why")
    return path


def test_check_changes_nothing_and_fmt_does(untidy, capsys):
    assert cap_fmt("--check", untidy) == 1
    assert untidy.read_text() == "var  x>=0 # why"
    assert capsys.readouterr().err == f"would reformat {untidy}\n"
    assert cap_fmt(untidy) == 0
    assert untidy.read_text() == "var x >= 0  # why\n"
    assert cap_fmt("--check", untidy) == 0


def test_a_faulty_file_is_left_alone_and_the_others_are_formatted(untidy, tmp_path):
    broken = tmp_path / "broken.cap"
    broken.write_text("var  x >=")
    with pytest.raises(CapError) as failure:
        cap_fmt(broken, tmp_path / "missing.cap", tmp_path, untidy)
    assert len(failure.value.diagnostics) == 3
    assert (broken.read_text(), untidy.read_text()) == ("var  x >=", "var x >= 0  # why\n")


def test_links_and_permissions_are_kept(untidy, tmp_path):
    untidy.chmod(0o640)
    link = tmp_path / "link.cap"
    link.symlink_to(untidy)
    cap_fmt(link)
    assert link.is_symlink()
    assert (untidy.read_text(), untidy.stat().st_mode & 0o777) == ("var x >= 0  # why\n", 0o640)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_encoding_and_line_ends_are_kept(untidy, encoding):
    untidy.write_bytes("var  ä\r\nvar b".encode(encoding))
    cap_fmt(untidy)
    assert untidy.read_bytes() == "var ä\r\nvar b\r\n".encode(encoding)


def test_a_full_disk_loses_nothing(untidy, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(CapError, match="No space left"):
        cap_fmt(untidy)
    assert [path.read_text() for path in untidy.parent.iterdir()] == ["var  x>=0 # why"]
