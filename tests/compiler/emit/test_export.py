import re
import shutil
import subprocess

import highspy
import pytest

from caplang.interface.api import load
from caplang.spec.diagnostics import CapError
from support.solving import model_of

LONG = "a" * 300
# Each is a spec with `{goal}` before an expression, and that expression's least value.
CASES = {
    "constant": ("var x >= 1.5\n{goal}(2 * x + 7)\nconstraint c: x <= 9", 10),
    "integers without bounds": (
        "var n integer\nvar m integer >= 0\nvar k integer <= 40\n{goal}(n - m + k)\n"
        "constraint a: 2 * n >= -7\nconstraint b: 2 * m <= 11\nconstraint c: 2 * k >= -5",
        -10,
    ),
    "negative bounds": (
        "var n integer >= -9 <= -2\nvar m integer <= -3\nvar x <= -1.5\nvar y >= -4\nvar z\n"
        "{goal}(n - m - x + y + z)\nconstraint c: z >= -2.5",
        -11,
    ),
    "no rows": ("var x >= 2 <= 5\nvar b binary\nvar idle\nvar n integer\n{goal}(x - 3 * b - 1)", -2),
    "no columns": ("{goal}(4)", 4),
    "empty row": (
        "var a binary\nvar b binary\n{goal}(2 * a + b)\nconstraint one: a + b == 1\nconstraint c: a * b <= 0",
        1,
    ),
    "no costs": ("var x >= 0\nvar fixed integer >= 3 <= 3\n{goal}(0)\nconstraint c: 1 <= x <= 2", 0),
    "products": (
        "var b binary\nvar n integer >= 0 <= 5\nvar x >= 0 <= 3\n{goal}(4 * b - n * x * b)\n"
        "constraint c: n + x <= 6.5",
        -6,
    ),
    "awkward labels": (
        f'set S = {{"a b", "a-b", "a_b", "é", "e", "東京", "x:y<=1", "$*\\\\", "{LONG}1", "{LONG}2"}}\n'
        "var größe[S] integer >= 0\n{goal}(sum(größe[s] for s in S))\nconstraint c[s in S]: größe[s] >= 1.5",
        20,
    ),
    "mixed labels": ('set S = {1, "a"}\nvar x[S] >= 1\n{goal}(sum(x[s] for s in S))', 2),
    "keywords": (
        "".join(f"var {name} integer >= 0\n" for name in ["end", "free", "inflow", "nano", "e1", "RHS", "st"])
        + "{goal}(end + free + inflow + nano + e1 + RHS + st)\nconstraint bounds: end + free >= 1\n"
        "constraint BND: inflow >= 1\nconstraint MARKER: nano + e1 >= 1\nconstraint bin: RHS + st >= 1",
        4,
    ),
}


def compiled(folder, text, sign=1):
    spec = folder / "model.cap"
    spec.write_text(text.replace("{goal}", "minimize goal: " if sign > 0 else "maximize goal: -"), "utf-8")
    return load(spec).compile()


def highs(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue(), solver.getNumCol()


def scip(path):
    solver = pytest.importorskip("pyscipopt").Model()
    solver.hideOutput()
    solver.readProblem(str(path))
    columns = solver.getNVars()
    solver.optimize()
    return solver.getObjVal(), columns


def glpsol(path):
    if not shutil.which("glpsol"):
        pytest.skip("glpsol is not installed")
    flags = ["--lp"] if path.suffix == ".lp" else ["--freemps"]
    if "OBJSENSE" in (text := path.read_text()):
        path.write_text(text.replace("OBJSENSE\n    MAX\n", ""))
        flags.insert(0, "--max")
    report = path.with_suffix(".txt")
    subprocess.run(["glpsol", *flags, path, "-o", report], check=True, capture_output=True)
    text = report.read_text()
    assert "OPTIMAL" in text
    return float(re.search(r"Objective:.* = (\S+)", text)[1]), int(re.search(r"Columns: +(\d+)", text)[1])


@pytest.mark.parametrize("reader", [highs, scip, glpsol])
@pytest.mark.parametrize("case", CASES)
def test_every_reader_finds_the_same_optimum(tmp_path, case, reader):
    text, least = CASES[case]
    for sign in (1, -1):
        model = compiled(tmp_path, text, sign)
        for name in ("plain.lp", "plain.mps", "named.lp", "named.mps"):
            model.write(tmp_path / name, names=name.startswith("named"))
            optimum, columns = reader(tmp_path / name)
            assert optimum == pytest.approx(sign * least), (name, sign)
            assert columns == model.columns + ("caplang.one" in (tmp_path / name).read_text())


@pytest.mark.parametrize("case", CASES)
def test_netcdf_reads_back_into_linopy(tmp_path, case):
    import linopy

    text, least = CASES[case]
    compiled(tmp_path, text, -1).write(tmp_path / "model.nc")
    model = linopy.read_netcdf(tmp_path / "model.nc")
    model.solve("highs", output_flag=False, threads=1)
    assert model.objective.value == pytest.approx(-least)


def test_names_are_readable_and_set_apart(tmp_path):
    compiled(tmp_path, CASES["awkward labels"][0]).write(tmp_path / "model.lp", names=True)
    text = (tmp_path / "model.lp").read_text("ascii")
    assert all(f" {name}:" in text for name in ("goal", "c(a_b)", "c(a_b)~3", "c(e)~2", "c(u6771u4eac)"))
    assert max(map(len, text.split())) <= 255


def test_numbers_keep_every_digit(tmp_path):
    compiled(tmp_path, "var x\n{goal}(x)\nconstraint c: x >= 1 / 3").write(tmp_path / "model.mps")
    assert highs(tmp_path / "model.mps")[0] == 1 / 3


@pytest.mark.parametrize(
    ("name", "message"),
    [("model.txt", r"\.mps, \.lp or \.nc"), ("gone/model.lp", "no folder"), ("folder.lp", "is a folder")],
)
def test_a_bad_path_is_refused_and_nothing_is_written(tmp_path, name, message):
    model = compiled(tmp_path, CASES["constant"][0])
    (tmp_path / "folder.lp").mkdir()
    with pytest.raises(CapError, match=message):
        model.write(tmp_path / name)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["folder.lp", "model.cap"]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("var x constraint c: 1e15 * x <= 1", "c needs a coefficient of 1e+15"),
        ("var x constraint c: x >= 1e25", "c must reach a size of 1e+25"),
        ("var n integer >= 0 <= 1e6 maximize c: 9e14 * n * n", "too much for a solver"),
        ("var x >= 0 <= 1e9 constraint c: x ** 3 >= 1", "too large for a solver"),
    ],
)
def test_numbers_that_a_solver_would_misread_are_not_written(tmp_path, text, fault):
    with pytest.raises(CapError, match=re.escape(fault)):
        model_of(text).write(tmp_path / "model.mps")
    assert not list(tmp_path.iterdir())
