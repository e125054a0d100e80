"""`cap example`: a bundled model and its data, copied out as a starting point."""

import argparse
import os
import sys
from itertools import takewhile
from pathlib import Path

from ...compiler.data.files.bundled import bundled_data
from ...compiler.explain.wording import aligned
from ...spec.diagnostics import CapError, did_you_mean, error
from ...spec.files import BUNDLED, bundled_models
from ...spec.program import Program
from ...spec.writing import create_files
from . import options

_SMALLEST_CASES = ("tiny", "small")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="a bundled model; leave it out for a list")
    parser.add_argument(
        "folder", metavar="DIR", nargs="?", type=Path, help="where to copy it (default: NAME)"
    )
    parser.add_argument("--data", metavar="CASE", help="the bundled data set to copy (default: a small one)")
    parser.add_argument(
        "--xlsx", action="store_true", help="write the data as one workbook, not as CSV files"
    )


def run(args: argparse.Namespace) -> int:
    from ...spec.loader import load_program

    models = bundled_models()
    if args.name is None:
        print(_listing(models))
        return 0
    name = args.name.removesuffix(".cap")
    path = _chosen(name, models, "model")
    program, folder = load_program(path), args.folder or Path(name)
    source = _chosen(args.data, bundled_data(), "data set") if args.data else _default_data(program)
    files = {folder / copy: original.read_bytes() for copy, original in _spec_files(program, path).items()}
    command = ["cap", "solve", str(folder / path.name)]
    if source:
        _check_fit(program, source)
        data = folder / ("data.xlsx" if args.xlsx else "data")
        files |= _data_files(program, source, data)
        command.append(str(data))
    create_files(files)
    what = f"`{name}` and the data set `{source.name}`" if source else f"`{name}`"
    print(f"Copied {what} to {folder}. Next:\n  {options.command_line(command)}", file=sys.stderr)
    return 0


def _chosen(name: str, known: dict[str, Path], kind: str) -> Path:
    if name not in known:
        cure = did_you_mean(name, known) or f"choose from {', '.join(known)}"
        raise error(f"there is no bundled {kind} `{name}`", cure=cure)
    return known[name]


def _listing(models: dict[str, Path]) -> str:
    lines = aligned([("", name, _summary(path)) for name, path in models.items()], [False] * 3)
    cases = ", ".join(name for name in bundled_data() if name not in models)
    usage = "Copy one out with: cap example NAME DIR [--data CASE] [--xlsx]"
    return "\n".join(["Models:", *lines, "", f"Synthetic case data: {cases}", "", usage])


def _summary(path: Path) -> str:
    """The first sentence of the comment that opens the file."""
    comment = takewhile(lambda line: line.startswith("#"), path.read_text(encoding="utf-8").splitlines())
    return " ".join(line.lstrip("# ") for line in comment).split(". ")[0].removesuffix(".")


def _spec_files(program: Program, path: Path) -> dict[Path, Path]:
    """The model, what it includes and its scenarios, by their places in the copy."""
    files = {}
    for source in program.sources:
        original = Path(os.path.normpath(source.name))
        # A file from another folder of the package is still found there by its copy's includes.
        if original.is_relative_to(path.parent):
            files[original.relative_to(path.parent)] = original
    studies = BUNDLED / "studies" / path.stem
    return files | {each.relative_to(studies): each for each in sorted(studies.rglob("*")) if each.is_file()}


def _default_data(program: Program) -> Path | None:
    """The model's own data, else the smallest case that leaves none of its relations empty."""
    bundled = bundled_data()
    given = [each for each in program.sets.values() if each.definition is None]
    if program.name in bundled or not given:
        return bundled.get(program.name)
    for case in _SMALLEST_CASES:
        tables = (bundled[case] / f"{each.name.lower()}.csv" for each in given if each.within)
        if all(table.exists() and len(table.read_bytes().splitlines()) > 1 for table in tables):
            break
    return bundled[case]


def _check_fit(program: Program, source: Path) -> None:
    from ...compiler.data.dataset import open_data

    try:
        data = open_data(program, source).sound()
        for name, declaration in program.sets.items():
            if declaration.definition is None and not declaration.within:
                data.labels(name)
    except CapError as fault:
        message = f"the data set `{source.name}` is not for `{program.name}`: {fault.diagnostics[0].message}"
        raise error(message, cure="leave out --data") from None


def _data_files(program: Program, source: Path, data: Path) -> dict[Path, bytes]:
    if data.suffix == ".xlsx":
        from ...compiler.data.template import filled_workbook

        return {data: filled_workbook(program, source)}
    if data.is_dir() and any(data.iterdir()):
        # The tables that are there would be read along with the new ones.
        raise error(f"`{data}` exists already", cure="nothing was written; choose a new folder")
    return {data / table.name: table.read_bytes() for table in sorted(source.glob("*.csv"))}
