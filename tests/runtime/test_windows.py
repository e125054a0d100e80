"""What Windows and Excel would do to a result, played on any system."""

import errno
import io
import os
import shutil
import stat
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from caplang.interface.cli import main
from caplang.runtime.report.files import read_page
from caplang.runtime.results import folders, saving
from caplang.runtime.results.plans import read_plan
from caplang.runtime.studies import storage
from caplang.runtime.studies.compare import compare
from caplang.runtime.studies.rolling import study as rolling
from caplang.spec.diagnostics import CapError
from caplang.spec.files import BUNDLED
from caplang.spec.writing import is_portable
from support.results import SHOP_PLAN, catalog_of, no_plan, result_at, shop

MILL = [str(Path(__file__).with_name("format_1") / name) for name in ("mill.cap", "data")]
ROLL = ["roll", *MILL, "-o", "out", "--jobs", "1"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)


@contextmanager
def open_in_excel(path):
    """The file can be read, but not written, renamed, replaced or removed."""

    def refusing(call, places):
        def run(*args, **kwargs):
            if any(os.path.abspath(each) == os.path.abspath(path) for each in places(*args, **kwargs)):
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return call(*args, **kwargs)

        return run

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace", "unlink"):
            patch.setattr(os, name, refusing(getattr(os, name), lambda *args, **_: args))
        opening = refusing(
            io.open, lambda file, mode="r", *_, **__: [str(file)] * bool(set(mode) - set("rbt"))
        )
        patch.setattr(io, "open", opening)
        yield


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def made(result, path):
    return read_plan(result._catalog, path)["make"].tolist()


def test_whichever_file_is_open_the_folder_stays_as_it_was_and_the_plan_is_kept(tmp_path):
    (old := shop(tmp_path, "var gone")).save("out")
    Path("out/making.csv").write_text("edited")
    main(["report", "out"])
    new, before = result_at(shop(tmp_path, "var added")._catalog), snapshot("out")
    assert len(before) == 11
    for path in before:
        with open_in_excel(path):
            with pytest.raises(CapError, match="close it in Excel") as caught:
                saving.save_or_rescue(new, "out")
            assert f"`{path}`" in str(caught.value)
            assert "saved in `out.rescued`" in str(caught.value)
            assert read_page(Path("out")).title == "shop"
            assert snapshot("out") == before
        assert saving.read_summary("out.rescued") == new.summary()
        shutil.rmtree("out.rescued")
    assert made(old, "out") == SHOP_PLAN["make"]
    new.save("out")
    assert made(new, "out") == [1, 2, 3, 4, 5, 6]


def test_a_run_with_no_plan_sets_nothing_aside_while_a_file_is_open(tmp_path):
    (result := shop(tmp_path)).save("out")
    before = snapshot("out")
    with open_in_excel("out/rent.csv"), pytest.raises(CapError, match=r"rent\.csv"):
        no_plan(result._catalog).save("out")
    assert snapshot("out") == before


@pytest.mark.parametrize("steps", range(7))
@pytest.mark.parametrize("held", ["b.csv", "summary.json"])
def test_a_file_that_is_opened_after_a_crash_never_shows_a_mix(steps, held, monkeypatch):
    names = "a.csv", "b.csv", "summary.json"
    folders.write(out := Path("out"), [(name, b"old") for name in names])
    move, left = os.replace, iter(range(steps))

    def until_the_crash(*paths):
        if next(left, None) is None:
            raise SystemExit
        move(*paths)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(os, "replace", until_the_crash)
        folders.write(out, [(name, b"new") for name in names])
    assert (out / "summary.json").exists()
    for path in out.glob(held):
        with open_in_excel(path):
            folders.recover(out)
        assert len({(out / name).read_bytes() for name in names}) == 1
    folders.recover(out)
    assert {(out / name).read_bytes() for name in names} == {b"new"}


def test_an_open_workbook_stays_with_its_page_and_no_rescued_plan_is_replaced(tmp_path):
    (old := shop(tmp_path)).save("plan.xlsx")
    main(["report", "plan.xlsx"])
    before = snapshot(".")
    for spare in ("plan.rescued.xlsx", "plan.rescued2.xlsx"):
        with (
            open_in_excel("plan.xlsx"),
            pytest.raises(CapError, match=f"(?s)`plan.xlsx`.*close it.*`{spare}`"),
        ):
            saving.save_or_rescue(result_at(old._catalog), "plan.xlsx")
        assert made(old, spare) == [1, 2, 3, 4, 5, 6]
    assert {path: each for path, each in snapshot(".").items() if "rescued" not in path.name} == before


def test_a_solve_names_the_open_file_and_where_its_plan_is(capsys):
    assert main(solve := ["solve", *MILL, "-o", "out", "--jobs", "1"]) == 0
    with open_in_excel("out/crew.csv"):
        assert main([*solve, "--set", "wage=5"]) == 2
    assert "saved in `out.rescued`" in capsys.readouterr().err
    assert compare("out", "out.rescued")["change"] == 6


def test_a_study_is_refused_while_a_file_is_open_and_rescued_if_one_is_opened_later(monkeypatch, capsys):
    shutil.copytree(Path(MILL[0]).with_name("roll"), "out")
    before = snapshot("out")
    for path in ("out/roll-costs.csv", "out/baseline/crew.csv"):
        with open_in_excel(path), monkeypatch.context() as patch:
            with patch.context() as early:
                early.delattr(rolling._Roll, "run")
                assert main(ROLL) == 2
            assert f"`{Path(path)}`" in capsys.readouterr().err
            patch.setattr(storage, "check_folder", lambda path, *_: Path(path))
            assert main([*ROLL, "--set", "wage=5"]) == 2
        assert "saved in `out.rescued`" in capsys.readouterr().err
        assert snapshot("out") == before
        assert compare("out/baseline", "out.rescued/baseline")["change"] == 6
        shutil.rmtree("out.rescued")


def test_the_files_of_a_sweep_are_rescued():
    storage.write(Path("out"), {"scenarios.csv": b"old"})
    with open_in_excel("out/scenarios.csv"), pytest.raises(CapError, match=r"saved in `out\.rescued`"):
        storage.write(Path("out"), {"scenarios.csv": b"new"})
    assert [Path(each, "scenarios.csv").read_text() for each in ("out", "out.rescued")] == ["old", "new"]


@pytest.mark.skipif(sys.platform == "win32", reason="reads POSIX permissions")
def test_a_plan_rescued_to_the_temporary_folder_has_the_usual_permissions(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    Path("file").touch()
    Path("usual").mkdir()
    with pytest.raises(CapError, match=r"saved in `.*cap-result-"):
        saving.save_or_rescue(shop(tmp_path), "file/out")
    (spare,) = tmp_path.glob("cap-result-*")
    modes = [stat.S_IMODE(os.stat(path).st_mode) for path in (spare, spare / "make.csv", "usual", "file")]
    assert modes[:2] == modes[2:]


def renamed(folder, names):
    """A result whose variables have names that only linopy can give. Every other one has no index."""
    declarations = (f"var v{at}{'[S, T]' * (1 - at % 2)}" for at in range(len(names)))
    catalog = catalog_of(
        folder, f'set S = {{"p", "q"}}  set T = 1..2  {"  ".join(declarations)}  minimize goal: 0'
    )
    pairs = zip(names, catalog.program.variables.values(), strict=True)
    catalog.program.variables = {name: replace(each, name=name) for name, each in pairs}
    values = {name: [at + 0.5] * catalog.layout_of(name).size for at, name in enumerate(names)}
    return result_at(catalog, values)


NAMES = [
    *(
        "aux",
        "AUX",
        "Con",
        "nul.1",
        "com1",
        "LPT²",
        "prn ",
        "x",
        "X",
        "x.",
        "x ",
        "x.1",
        "x_1",
        "é",
        "e\u0301",
    ),
    *("Generator-p", "a/b", "a\\b", "a:b", "a*b", "..", ".hidden", "~lock", "=1+1", "'q'", 'a,"b"', "<b>|"),
    *("a\nb", "a\x07b", " lead", "7", "2016-01", "Total", "value", "s", "History", "How to fill this in", ""),
    *("\N{ROCKET}" * 20, "long/" * 60, "Summary", "# note", "a;b", "report"),
]


@pytest.mark.parametrize("target", ["out", "plan.xlsx"])
@pytest.mark.parametrize("names", [NAMES, ["first", *NAMES]], ids=["even", "odd"])
def test_any_name_gets_a_safe_file_or_sheet_and_reads_back(tmp_path, target, names):
    (result := renamed(tmp_path, names)).save(target)
    found = read_plan(result._catalog, target)
    assert {name: set(each) for name, each in found.items()} == {n: {at + 0.5} for at, n in enumerate(names)}
    if target == "out":
        files = os.listdir("out")
        assert all(map(is_portable, files))
        assert len({name.casefold() for name in files}) == len(names) + 5
        assert {table["name"] for table in compare("out", "out")["tables"]} == set(names[::2])


def test_an_older_folder_with_a_reserved_name_reads_compares_and_is_replaced(tmp_path):
    result = shop(tmp_path, "var aux[Item]")
    files = dict(saving.result_files(result))
    (name,) = (name for name in files if name.startswith("aux~"))
    files["aux.csv"] = files.pop(name).replace(b"bolt,2", b"bolt,9")
    folders.write(Path("old"), files.items())
    result.save("new")
    assert read_plan(result._catalog, "old")["aux"].tolist() == [1, 9]
    assert [table["name"] for table in compare("old", "new")["tables"] if table["differing"]] == ["aux"]
    result.save("old")
    assert sorted(os.listdir("old")) == sorted(os.listdir("new"))
    text = "set Item  param aux[Item]  var x  minimize total: sum(aux[i] for i in Item)"
    assert result_at(catalog_of(tmp_path, text, "new")).objective == 3


@pytest.mark.parametrize("name", ["aux", "NUL.csv", "com1.x.csv", "con .csv", "a.", "a ", "a:b", "a?"])
def test_names_that_windows_refuses(name):
    assert not is_portable(name)
    assert is_portable(storage.folder_name(name))
    assert is_portable("auxiliary.csv")


def test_the_examples_can_be_copied_on_any_system():
    paths = [path.relative_to(BUNDLED) for path in BUNDLED.rglob("*")]
    assert all(is_portable(path.name) for path in paths)
    assert len({str(path).casefold() for path in paths}) == len(paths)


@pytest.mark.parametrize(
    "arguments", [["template", MILL[0], "-o", "aux.xlsx"], ["example", "capacity", "con"]]
)
def test_on_windows_an_output_with_a_reserved_name_is_refused(arguments, monkeypatch, capsys):
    monkeypatch.setattr("caplang.spec.writing.sys", type("Windows", (), {"platform": "win32"}))
    assert main(arguments) == 2
    assert "Windows allows no file or folder named" in capsys.readouterr().err
    assert not os.listdir()
