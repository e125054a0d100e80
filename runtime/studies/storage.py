"""A study's folder. Files are made in memory, wherever the work ran, and written here all at once."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from ...compiler.data.files import writing
from ...spec.diagnostics import error
from ...spec.writing import is_portable
from ..report.views import PAGE_FILE, Value
from ..results import folders, saving

Files = dict[str, bytes]

_PLAIN = re.compile(r"[a-z0-9][a-z0-9_=,+.-]{0,78}[a-z0-9]|[a-z0-9]")


def check_folder(path: str | os.PathLike[str], study: str, names: Iterable[str] = ()) -> Path:
    """Refuse, before any time is spent, a place where a study could not be saved."""
    folder = Path(path)
    if folder.suffix.lower() == ".xlsx":
        raise error(f"a study is a folder, and `{folder}` names a workbook", cure="leave out `.xlsx`")
    folders.check_writable(folder, [folders.SUMMARY, PAGE_FILE, *names])
    if (folder / folders.SUMMARY).exists():
        command = saving.read_summary(folder).get("study", "solve")
        if command != study:
            message = f"`{folder}` holds the output of `cap {command}`, which would be replaced"
            raise error(message, cure="choose another folder")
    check_closed(folder, study)
    return folder


def check_closed(folder: Path, study: str) -> None:
    """Refuse if a file is open in Excel. A roll's result folders must change together with its own."""
    parts = [folder / "baseline", *folder.glob("replications/*/")] if study == "roll" else []
    for each in (folder, *parts):
        folders.check_closed(each)


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    """The names may come from a worker on another machine, so none can lead out of the folder."""
    named = [(Path(name).name, content) for name, content in files.items()]
    saving.write_or_rescue(lambda place: folders.write(place, named), folder)


def relative(path: str | os.PathLike[str], folder: Path) -> str:
    """For a link from a study's page. On Windows, another drive has no relative path."""
    try:
        return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
    except ValueError:
        return Path(path).resolve().as_posix()


def as_csv(headings: Sequence[str], rows: Sequence[Sequence[Value]]) -> bytes:
    return writing.as_csv(pd.DataFrame(list(rows), columns=list(headings), dtype=object))


def distinct_headings(names: Iterable[str], taken: Iterable[str], kind: str) -> list[str]:
    """The names as column headings. One that another column has is marked with its kind."""
    used = set(taken)
    return [f"{name} ({kind})" if name in used else name for name in names]


def folder_name(name: str) -> str:
    """A name that is safe on any file system, and that no other text gets, even where case is ignored."""
    if _PLAIN.fullmatch(name) and is_portable(name):
        return name
    words = "-".join(re.findall(r"[a-z0-9_=]+", name.lower()))[:48]
    return f"{words or 'scenario'}~{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:10]}"
