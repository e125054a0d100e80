"""Finds the tables in whatever the user gave as data."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ....spec.diagnostics import CapError, Diagnostic, did_you_mean, error
from ..cells.names import GUIDE, Names, fold
from ..table import Table
from .bundled import bundled_data
from .delimited import read_delimited

_TEXT = (".csv", ".tsv", ".tab", ".txt")
_WORKBOOK = (".xlsx", ".xlsm")
_PARQUET = (".parquet", ".pq")
_OTHER_SPREADSHEET = (".xls", ".xlsb", ".ods", ".numbers")
_OTHER_DATA = (".json", ".gz", ".zip", ".feather", ".dat")


def read_tables(data: object, declared: Names, valued: Names) -> list[Table]:
    """`declared` holds every name that a table may have, and `valued` those that are not sets."""
    if data is None or (isinstance(data, str) and not data):
        return []
    if isinstance(data, Mapping):
        from .objects import read_mapping

        return read_mapping(data, valued)
    if not isinstance(data, str | os.PathLike):
        cure = "give a folder, a workbook, or a mapping such as {'demand': frame}"
        raise error(f"the data cannot be a {type(data).__name__}", cure=cure)
    try:
        path = locate(data)
        if path.is_dir():
            return _read_folder(path, declared)
    except OSError as fault:
        raise error(f"cannot read the data: {fault.strerror}", place=str(data)) from None
    return _read_file(path, declared)


def locate(data: str | os.PathLike[str]) -> Path:
    """An existing path, else the bundled data set of that name."""
    path = Path(os.path.expanduser(data))
    if path.exists():
        return path
    bundled = bundled_data()
    if str(data) in bundled:
        return bundled[str(data)]
    beside = [str(path.with_name(each.name)) for each in path.parent.glob("*")]
    cure = did_you_mean(str(data), [*beside, *bundled]) or f"the bundled data sets are {', '.join(bundled)}"
    raise error(f"there is no folder, workbook or bundled data set `{data}`", cure=cure)


def _read_folder(folder: Path, declared: Names) -> list[Table]:
    paths = [path for path in sorted(folder.iterdir()) if path.name[0] not in ".~" and not path.is_dir()]
    sure = {path for path in paths if path.suffix.lower() in {*_TEXT, *_WORKBOOK, *_PARQUET} - {".txt"}}
    stems = {fold(path.stem) for path in sure}
    tables: list[Table] = []
    for path in paths:
        suffix, stem = path.suffix.lower(), path.name.partition(".")[0]
        doubtful = suffix == ".txt" or (suffix in _OTHER_DATA and stem in declared)
        # The original of a converted file, or a note about a table, may lie beside it.
        if path in sure or (fold(stem) not in stems and (doubtful or suffix in _OTHER_SPREADSHEET)):
            try:
                tables += _read_file(path, declared)
            except CapError as fault:
                if suffix != ".txt" or stem in declared:
                    tables.append(Table(stem, str(path), "text", fault=fault.diagnostics[0]))
    return tables


def _read_file(path: Path, declared: Names) -> list[Table]:
    suffix = path.suffix.lower()
    try:
        if suffix in _TEXT:
            return [read_delimited(path)]
        if suffix in _PARQUET:
            from .objects import read_parquet

            return [read_parquet(path)]
        if suffix in _WORKBOOK:
            from .workbook import read_workbook

            return _name_sheets(read_workbook(path), path.stem, declared)
    except OSError as fault:
        raise error(f"cannot read the file: {fault.strerror or fault}", place=str(path)) from None
    cure = "save it as .xlsx or .csv" if suffix in _OTHER_SPREADSHEET else "give CSV, TSV, Parquet or .xlsx"
    raise CapError(
        Diagnostic(f"cannot read tables from a `{suffix or path.name}` file", None, cure, str(path))
    )


def _name_sheets(sheets: list[Table], stem: str, declared: Names) -> list[Table]:
    """Sheets go by their own names, but a workbook that is one table goes by the file's."""
    tables = [replace(sheet, name=declared.of_sheet(sheet.name)) for sheet in sheets if sheet.name != GUIDE]
    if tables and not any(table.name in declared for table in tables):
        filled = [table for table in tables if table.grid.size] or tables[:1]
        if len(filled) == 1 or stem in declared:
            filled[0].name = stem
    return [table for table in tables if table.grid.size or table.fault or table.name in declared]
