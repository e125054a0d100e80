"""A study's folder. Files are made in memory, wherever the work ran, and written here all at once."""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from ...compiler.data.files.writing import write_csv
from ...spec.diagnostics import error
from ..report.views import PAGE_FILE, Value
from ..results import folders, saving
from ..results.result import Result

Files = dict[str, bytes]

_PLAIN = re.compile(r"[a-z0-9][a-z0-9_=,+.-]{0,78}[a-z0-9]|[a-z0-9]")
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)")


def check_folder(path: str | os.PathLike[str], study: str, names: Iterable[str] = ()) -> Path:
    """Refuse, before any time is spent, a place where a study could not be saved."""
    folder = Path(path)
    if folder.suffix.lower() == ".xlsx":
        raise error(f"a study is a folder, and `{folder}` names a workbook", cure="leave out `.xlsx`")
    folders.check_writable(folder, [saving.SUMMARY, PAGE_FILE, *names])
    if (folder / saving.SUMMARY).exists():
        command = saving.read_summary(folder).get("study", "solve")
        if command != study:
            message = f"`{folder}` holds the output of `cap {command}`, which would be replaced"
            raise error(message, cure="choose another folder")
    return folder


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    with folders.replacing(folder) as staging:
        for name, content in files.items():
            (staging / Path(name).name).write_bytes(content)


def result_files(result: Result) -> Files:
    with tempfile.TemporaryDirectory() as scratch:
        result.save(scratch)
        return {path.name: path.read_bytes() for path in Path(scratch).iterdir() if path.name[0] != "."}


def as_json(content: object) -> bytes:
    return (json.dumps(content, indent=2) + "\n").encode()


def as_csv(headings: Sequence[str], rows: Sequence[Sequence[Value]]) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        write_csv(
            path := Path(scratch) / "table.csv",
            pd.DataFrame(list(rows), columns=list(headings), dtype=object),
        )
        return path.read_bytes()


def distinct_headings(names: Iterable[str], taken: Iterable[str], kind: str) -> list[str]:
    """The names as column headings. One that another column has is marked with its kind."""
    used = set(taken)
    return [f"{name} ({kind})" if name in used else name for name in names]


def folder_name(name: str) -> str:
    """A name that is safe on any file system, and that no other text gets, even where case is ignored."""
    if _PLAIN.fullmatch(name) and not _DEVICE.match(name):
        return name
    words = "-".join(re.findall(r"[a-z0-9_=]+", name.lower()))[:48]
    return f"{words or 'scenario'}~{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:10]}"
