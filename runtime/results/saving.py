"""Results on disk, as a folder or a workbook."""

import itertools
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...compiler.data.cells.names import tagged
from ...compiler.data.files.writing import write_csv
from ...spec.diagnostics import CapError, Diagnostic, error
from ...spec.program import Program
from ..report import archive
from ..report.results import readable_values, result_page
from ..report.views import PAGE_FILE, write_page
from . import checksummed_files, folders
from .folders import SUMMARY
from .record import FORMAT_VERSION, ResultRecord

__all__ = ["HISTORY", "SUMMARY", "check_target", "read_summary", "save", "save_or_rescue"]

HISTORY = "history.json"
_PREVIOUS = "previous"
# In bytes, with room for `.csv.edited`.
_LONGEST_STEM = 230
_OTHER_FORMATS = (".csv", ".html", ".json", ".ods", ".xls", ".xlsb", ".xlsm")


def check_target(program: Program, path: str | os.PathLike[str]) -> None:
    """Refuse, before any time is spent, a path that the result could not be saved to."""
    target = Path(path)
    if archive.is_workbook(target):
        checksummed_files.check_replaceable(target)
    elif target.suffix.lower() in _OTHER_FORMATS and not os.path.isdir(target):
        cure = "name a folder, or a workbook that ends in .xlsx"
        raise error(f"a result cannot be saved as a {target.suffix} file", cure=cure)
    else:
        tables = map(_file_name, (*program.variables, *program.expressions))
        folders.check_writable(target, [SUMMARY, HISTORY, PAGE_FILE, *tables])


def save(result: ResultRecord, path: str | os.PathLike[str]) -> None:
    target = Path(path)
    check_target(result._catalog.program, target)
    try:
        (_save_workbook if archive.is_workbook(target) else _save_folder)(result, target)
    except OSError as fault:
        raise checksummed_files.unwritable(target, fault) from fault


def save_or_rescue(result: ResultRecord, out: str | os.PathLike[str]) -> None:
    """The path was sound when the solve began. If it is not now, the plan must not be lost over it."""
    try:
        save(result, out)
    except CapError as fault:
        spare = tempfile.mkdtemp(prefix="cap-result-")
        save(result, spare)
        raise CapError(*fault.diagnostics, Diagnostic(f"the result is saved in `{spare}` instead")) from fault


def read_summary(path: str | os.PathLike[str]) -> dict[str, Any]:
    folder = Path(path)
    folders.recover(folder)
    try:
        summary = dict(json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig")))
        version = int(summary["format_version"])
    except (OSError, ValueError, TypeError, KeyError, OverflowError) as fault:
        cure = "name a folder that `cap solve -o` wrote"
        raise error(f"`{folder}` has no readable {SUMMARY}", cure=cure) from fault
    if version > FORMAT_VERSION:
        message = f"`{folder}` has format version {version}, and this release reads up to {FORMAT_VERSION}"
        raise error(message, cure="upgrade caplang")
    return summary


def _save_folder(result: ResultRecord, target: Path) -> None:
    summary, kept = result.summary(), None
    if not _has_plan(summary) and _holds_plan(read_summary, target):
        kept = _keep_folder(target)
    with folders.replacing(target) as folder:
        for name in readable_values(result):
            write_csv(folder / _file_name(name), result.table(name))
        write_page(folder, result_page(result, kept))
        _write_json(folder / HISTORY, [asdict(event) for event in result.history])
        _write_json(folder / SUMMARY, summary)


def _save_workbook(result: ResultRecord, target: Path) -> None:
    from ..report.workbook import workbook

    summary, kept = result.summary(), None
    if not _has_plan(summary) and _holds_plan(archive.read_summary, target):
        spares = (target.with_suffix(f".{name}{target.suffix}") for name in _spare_names())
        kept = next(
            spare for spare in spares if not os.path.lexists(spare) or checksummed_files.is_sealed(spare)
        )
        checksummed_files.write_sealed(kept, target.read_bytes()[: -checksummed_files.SEAL_SIZE])
    page = result_page(result, kept)
    content = archive.with_report(workbook(result, page), page, summary)
    checksummed_files.remove_if_sealed(target.with_suffix(".html"))
    checksummed_files.write_sealed(target, content)


def _has_plan(summary: dict[str, Any]) -> bool:
    return summary.get("objective") is not None and not summary.get("relaxed")


def _holds_plan(read: Callable[[Path], dict[str, Any]], target: Path) -> bool:
    with suppress(CapError):
        return _has_plan(read(target))
    return False


def _keep_folder(target: Path) -> Path:
    """Copy the plan to a result folder inside, in place of any that was kept before."""
    names = folders.written(target)

    def is_free(spare: Path) -> bool:
        with suppress(CapError):
            folders.check_writable(spare, names)
            return not spare.is_symlink() and (not spare.exists() or bool(folders.written(spare)))
        return False

    kept = next(filter(is_free, (target / name for name in _spare_names())))
    with folders.replacing(kept) as folder:
        for name in names:
            shutil.copyfile(target / name, folder / name)
    return kept


def _spare_names() -> Iterator[str]:
    return (f"{_PREVIOUS}{count if count > 1 else ''}" for count in itertools.count(1))


def _file_name(name: str) -> str:
    return f"{name if len(name.encode()) <= _LONGEST_STEM else tagged(name)}.csv"


def _write_json(path: Path, content: object) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")
