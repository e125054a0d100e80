"""Reading data from a workbook beside reading it from CSV files, and reading a plan back."""

import json
import sys
import time
from functools import partial
from statistics import median

from benchmarks.bench import Run
from benchmarks.datasets import python
from benchmarks.reporting import at_most, ratio, section, show, table, targets

_SELF = "-m", "benchmarks.reading"
_FILES = {"folder": "", "workbook": ".xlsx", "plan": "-plan.xlsx", "with a large idle sheet": "-crowded.xlsx"}


def report(bench):
    if not bench.chosen("models", ["capacity"]):
        return ""
    rows, goals = [], []
    for data in bench.chosen("data", ["vans", "full"], quick=["vans"]):
        runs = {form: [] for form in _FILES}
        for repeat in range(bench.options.repeats):
            for form, records in runs.items():
                key = {"suite": "reading", "model": "capacity", "data": data, "form": form, "repeat": repeat}
                records.append(
                    bench.run(Run(key, partial(_command, bench, data, form), bench.options.timeout))
                )
        seconds = {
            form: None
            if any("failure" in each for each in records)
            else median(each["seconds"] for each in records)
            for form, records in runs.items()
        }
        rows.append((data, *(show(each, ".2f") for each in seconds.values())))
        goals.append(
            at_most(f"{data}, a workbook over a folder", ratio(seconds["workbook"], seconds["folder"]), 3)
        )
        goals.append(at_most(f"{data}, seconds to read a plan's workbook", seconds["plan"], 5))
    return section(
        "Reading",
        "Seconds to open the data, and to read and check every set and parameter, without imports.",
        table(("data", *_FILES), rows),
        targets(goals),
    )


def _command(bench, data, form):
    folder = bench.datasets.folder(data)
    if form == "folder":
        return sys.executable, *_SELF, "read", form, folder, folder
    path = bench.datasets.kept(data + _FILES[form], lambda path: python(*_SELF, "write", form, folder, path))
    return sys.executable, *_SELF, "read", form, folder, path


def _write(form, folder, path):
    import openpyxl

    import caplang
    from caplang.compiler.data.template import filled_workbook

    spec = caplang.load("capacity")
    if form == "plan":
        spec.compile(folder).solve(gap=0.2).save(path)
        return
    path.write_bytes(filled_workbook(spec._program, folder))
    if form == "with a large idle sheet":
        book = openpyxl.load_workbook(path)
        sheet = book.create_sheet("export")
        for row in range(25_000):
            sheet.append([f"order {row}", *(row * 7919 % (1000 + column) / 8 for column in range(9))])
        book.save(path)


def _read(form, folder, path):
    # Imported here, so that the time is that of reading alone.
    import caplang.compiler.data.files.workbooks.workbook  # noqa: F401
    from caplang.compiler.pipeline import bind
    from caplang.runtime.results.plans import read_plan
    from caplang.spec.loader import load_program

    program = load_program("capacity")
    catalog = bind(program, folder) if form == "plan" else None
    began = time.perf_counter()
    read_plan(catalog, path) if catalog else bind(program, path).read_all()
    print(json.dumps({"seconds": time.perf_counter() - began}))


if __name__ == "__main__":
    from pathlib import Path

    {"read": _read, "write": _write}[sys.argv[1]](sys.argv[2], *map(Path, sys.argv[3:]))
