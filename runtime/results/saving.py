"""Results on disk, as a folder or a workbook."""

import itertools
import json
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, Literal

from ...compiler.base.arrays import Floats
from ...compiler.bind.locks import locks_of
from ...compiler.data.cells.names import file_stems
from ...compiler.data.files.writing import as_csv
from ...spec.diagnostics import CapError, Diagnostic, error
from ...spec.program import Program
from ...spec.writing import unwritable
from ..report import archive
from ..report.results import readable_values, result_page
from ..report.views import PAGE_FILE, encode_page
from . import checksummed_files, folders, imprint
from .checksummed_files import CHECKSUM_SIZE, is_unedited
from .folders import SUMMARY
from .record import FORMAT_VERSION, ResultRecord

HISTORY = "history.json"
PRICES = "dual", "slack", "reduced_cost"
# Whether the page lists the limits that bind: never, for a small model, or always and with `PRICES` too.
Pricing = Literal["none", "if_quick", "tables"]
_QUICK_TO_PRICE = 100_000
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
        folders.check_writable(
            target, [SUMMARY, HISTORY, PAGE_FILE, imprint.FILE, *_table_files(program).values()]
        )


def save(result: ResultRecord, path: str | os.PathLike[str], pricing: Pricing = "if_quick") -> None:
    target = Path(path)
    check_target(result._catalog.program, target)
    try:
        (_save_workbook if archive.is_workbook(target) else _save_folder)(result, target, pricing)
    except OSError as fault:
        raise unwritable(Path(fault.filename or target), fault) from fault


def save_or_rescue(result: ResultRecord, out: str | os.PathLike[str], pricing: Pricing = "if_quick") -> None:
    write_or_rescue(partial(save, result, pricing=pricing), Path(out))


def write_or_rescue(write: Callable[[Path], None], target: Path) -> None:
    """The path was sound when the solve began. If it is not now, the plan must not be lost over it."""
    try:
        write(target)
    except CapError as fault:
        suffix = target.suffix if archive.is_workbook(target) else ""
        stem = str(target if target.name.strip(".") else target.resolve()).removesuffix(suffix)
        beside = (Path(f"{stem}.{word}{suffix}") for word in _numbered("rescued"))
        # Not by `mkdtemp`, whose folders only their owner can open.
        temporary = Path(tempfile.gettempdir(), f"cap-result-{os.urandom(6).hex()}{suffix}")
        for spare in next(path for path in beside if not os.path.lexists(path)), temporary:
            try:
                write(spare)
            except CapError:
                continue
            kept = Diagnostic(f"the result is saved in `{spare}` instead")
            raise CapError(*fault.diagnostics, kept) from fault
        raise


def result_files(
    result: ResultRecord, kept: Path | None = None, pricing: Pricing = "if_quick"
) -> Iterator[tuple[str, bytes]]:
    """The files of a result folder, by name. `kept` is where the plan that they replace has gone."""
    names = _table_files(result._catalog.program)
    for name in (values := readable_values(result)):
        yield names[name], as_csv(result._table(name, as_text=True))
    prices = _prices(result, pricing)
    stems = file_stems(dict.fromkeys(name for name, _ in prices))
    for (name, kind), each in prices.items():
        from ...compiler.bind.labelled import to_table

        yield f"{stems[name]}.{kind}.csv", as_csv(to_table(result._catalog.layout_of(name), kind, each, True))
    yield imprint.FILE, imprint.encode(result._catalog, values, [name for name, _ in prices])
    yield PAGE_FILE, encode_page(result_page(result, kept, _lists_limits(result, pricing)))
    yield HISTORY, as_json([asdict(event) for event in result.history])
    yield SUMMARY, as_json(result.summary())


def as_json(content: object) -> bytes:
    return (json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode(errors="backslashreplace")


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


def _lists_limits(result: ResultRecord, pricing: Pricing) -> bool:
    is_quick = result.rows + result.columns <= _QUICK_TO_PRICE and not result.relaxed
    return pricing == "tables" or (pricing == "if_quick" and is_quick)


def _prices(result: ResultRecord, pricing: Pricing) -> dict[tuple[str, str], Floats]:
    """Where there are none, the page says why."""
    program, found = result._catalog.program, {}
    rows = [name for name in program.constraints if name not in locks_of(program)]
    for kind in PRICES if pricing == "tables" and result._values is not None else ():
        with suppress(CapError):
            for name in program.variables if kind == "reduced_cost" else rows:
                found[name, kind] = result._price(kind, name)
    return found


def _save_folder(result: ResultRecord, target: Path, pricing: Pricing) -> None:
    kept = _keep_folder(target) if _would_lose_a_plan(result, read_summary, target) else None
    folders.write(target, result_files(result, kept, pricing))


def _save_workbook(result: ResultRecord, target: Path, pricing: Pricing) -> None:
    from ..report.workbook import workbook

    kept = None
    if _would_lose_a_plan(result, archive.read_summary, target):
        spares = (target.with_suffix(f".{name}{target.suffix}") for name in _numbered("previous"))
        kept = next(spare for spare in spares if not os.path.lexists(spare) or is_unedited(spare))
        checksummed_files.write(kept, target.read_bytes()[:-CHECKSUM_SIZE])
    page = result_page(result, kept, _lists_limits(result, pricing))
    book = workbook(result, page, _prices(result, pricing))
    checksummed_files.write(target, archive.with_report(book, page, result.summary()))
    if is_unedited(outdated := target.with_suffix(".html")):
        outdated.unlink(missing_ok=True)


def _would_lose_a_plan(result: ResultRecord, read: Callable[[Path], dict[str, Any]], target: Path) -> bool:
    def has_plan(summary: dict[str, Any]) -> bool:
        return summary.get("objective") is not None and not summary.get("relaxed")

    with suppress(CapError):
        return not has_plan(result.summary()) and has_plan(read(target))
    return False


def _keep_folder(target: Path) -> Path:
    """Copy the plan to a result folder inside, in place of any that was kept before."""
    folders.check_closed(target)
    names = folders.written(target)

    def is_free(spare: Path) -> bool:
        with suppress(CapError):
            folders.check_writable(spare, names)
            return not spare.is_symlink() and (not spare.exists() or bool(folders.written(spare)))
        return False

    kept = next(filter(is_free, (target / name for name in _numbered("previous"))))
    folders.write(kept, ((name, (target / name).read_bytes()) for name in names))
    return kept


def _numbered(word: str) -> Iterator[str]:
    return (f"{word}{count if count > 1 else ''}" for count in itertools.count(1))


def _table_files(program: Program) -> dict[str, str]:
    stems = file_stems([*program.variables, *program.expressions])
    return {name: f"{stem}.csv" for name, stem in stems.items()}
