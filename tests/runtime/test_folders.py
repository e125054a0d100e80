import itertools
import json
import os
import shutil
import threading
from pathlib import Path

import pytest

from caplang.runtime.results import checksummed_files, folders
from caplang.spec.diagnostics import CapError

OLD = {"a.csv": "old a", "gone.csv": "old", "summary.json": "old"}
NEW = {"a.csv": "new a", "b.csv": "new b", "summary.json": "new"}


def write(folder, files):
    folders.write(folder, [(name, text.encode()) for name, text in files.items()])


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if not path.name.startswith(".cap")}


def test_a_write_replaces_the_last_one_and_leaves_other_files(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    write(tmp_path, OLD)
    write(tmp_path, NEW)
    assert contents(tmp_path) == {**NEW, "mine.txt": "mine"}


def test_the_current_folder_is_written_in_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path(), OLD)
    write(Path(), NEW)
    assert contents(Path()) == NEW


@pytest.mark.parametrize("make", [Path.touch, Path.mkdir, lambda path: path.symlink_to("nowhere")])
def test_a_name_that_is_not_ours_is_refused_and_nothing_changes(tmp_path, make):
    write(tmp_path, OLD)
    make(tmp_path / "b.csv")
    with pytest.raises(CapError, match="was not written by cap"):
        write(tmp_path, NEW)
    assert {name: (tmp_path / name).read_text() for name in OLD} == OLD


def test_edited_files_are_kept_under_other_names(tmp_path):
    write(tmp_path, OLD)
    (tmp_path / "a.csv").write_text("first edit")
    (tmp_path / "gone.csv").write_text("edit")
    assert folders.edited(tmp_path) == ["a.csv", "gone.csv"]
    write(tmp_path, NEW)
    (tmp_path / "a.csv").write_text("second edit")
    write(tmp_path, NEW)
    kept = {"a.csv.edited": "first edit", "a.csv.edited1": "second edit", "gone.csv.edited": "edit"}
    assert contents(tmp_path) == NEW | kept


def test_nothing_is_written_through_a_link_to_a_file(tmp_path):
    out, elsewhere = tmp_path / "out", tmp_path / "elsewhere"
    write(out, OLD)
    (out / "a.csv").rename(elsewhere)
    (out / "a.csv").symlink_to(elsewhere)
    write(out, NEW)
    assert (elsewhere.read_text(), (out / "a.csv").read_text()) == ("old a", "new a")


def test_a_link_to_a_folder_stays_a_link(tmp_path):
    (tmp_path / "real").mkdir()
    (tmp_path / "link").symlink_to("real")
    write(tmp_path / "link", NEW)
    assert (tmp_path / "link").is_symlink()
    assert contents(tmp_path / "real") == NEW


def test_a_wrong_manifest_removes_nothing(tmp_path):
    out = tmp_path / "out"
    write(out, OLD)
    (tmp_path / "outside").write_text("mine")
    (out / "mine").write_text("mine")
    (out / ".cap-manifest.json").write_text(json.dumps({"../outside": "", "..": "", "mine": "0"}))
    write(out, {"c.csv": "c"})
    assert (tmp_path / "outside").read_text() == (out / "mine.edited").read_text() == "mine"


@pytest.mark.parametrize(("path", "message"), [("file/out", "not a folder"), ("x" * 300, "too long a name")])
def test_an_impossible_place_is_refused_in_advance(tmp_path, path, message):
    (tmp_path / "file").touch()
    with pytest.raises(CapError, match=message):
        folders.check_writable(tmp_path / path, [])


def test_a_page_made_from_the_old_files_goes_with_them_unless_it_was_edited(tmp_path):
    checksummed_files.write(tmp_path / "report.html", b"page")
    write(tmp_path, OLD)
    assert contents(tmp_path) == OLD
    (tmp_path / "report.html").write_text("mine")
    write(tmp_path, NEW)
    assert contents(tmp_path)["report.html"] == "mine"


def test_a_second_writer_leaves_the_work_of_the_first_alone(tmp_path):
    second = threading.Thread(target=write, args=(tmp_path, NEW))

    def slowly():
        yield "a.csv", b"slow"
        second.start()
        second.join(0.05)
        yield "gone.csv", b"slow"

    folders.write(tmp_path, slowly())
    second.join()
    assert contents(tmp_path) == NEW


def test_a_crash_at_any_step_leaves_the_old_files_or_the_new(tmp_path, monkeypatch):
    write(out := tmp_path / "out", OLD)
    (out / "a.csv").write_text("edit")
    checksummed_files.write(out / "report.html", b"page")
    before, crashes, numbers = contents(out), [], itertools.count()

    def after_a_snapshot(step):
        def run(*args, **kwargs):
            crashes.append(shutil.copytree(out, tmp_path / str(next(numbers))))
            return step(*args, **kwargs)

        return run

    with monkeypatch.context() as patch:
        for name in ("rename", "replace", "unlink", "rmdir", "fsync"):
            patch.setattr(os, name, after_a_snapshot(getattr(os, name)))
        write(out, NEW)
    after = NEW | {"a.csv.edited": "edit"}
    for crashed in crashes:
        folders.recover(crashed)
    states = [contents(crashed) for crashed in crashes]
    assert states == [before] * states.count(before) + [after] * states.count(after)
    assert states.count(before) > 1 < states.count(after)
    for crashed in crashes:
        write(crashed, NEW)
        assert {path.name for path in crashed.iterdir()} == {*after, ".cap-manifest.json"}
