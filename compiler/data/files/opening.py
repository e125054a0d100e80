"""Opens whatever the user gave as data: its files, their sheets, and what a sources file says of them."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ....spec.diagnostics import CapError, Diagnostic, did_you_mean, error
from ....spec.files import decode
from ..cells.names import Names, fold
from ..provider import DataFile
from ..sources import FILE_NAME, Sources, parse_sources, sources_of
from ..table import Table
from .bundled import bundled_data
from .delimited import read_delimited

if TYPE_CHECKING:
    from .workbooks.workbook import Workbook

_TEXT = (".csv", ".tsv", ".tab", ".txt")
_PARQUET = (".parquet", ".pq")
_WORKBOOK = (".xlsx", ".xlsm")
_OTHER_WORKBOOK = (".xls", ".xlsb", ".ods")
_OTHER_DATA = (".json", ".gz", ".zip", ".feather", ".dat")


@dataclass(eq=False)
class DataSheet:
    """A file of one table, a sheet of a workbook or a Python object, which is parsed when it is needed.

    `address` is what a sources file calls it. One that is `aside` is read only if a sources file names it.
    """

    name: str
    origin: str
    address: str
    file: str = ""
    parse: Callable[[str], Table] | Table | Diagnostic | None = None
    book: "Workbook | None" = None
    aside: str = ""

    def table(self, encoding: str = "") -> Table:
        """Raises `CapError` if it cannot be read."""
        if isinstance(self.parse, Diagnostic):
            raise CapError(self.parse)
        if self.book and self.parse is None:
            self.parse = self.book.table(self.name)
        elif callable(self.parse):
            self.parse = self.parse(encoding)
        assert isinstance(self.parse, Table)
        return replace(self.parse, sheet=self.address)


@dataclass
class OpenData:
    """It holds the files' bytes, and so travels without them. `folder` is what their names start from."""

    sheets: list[DataSheet] = field(default_factory=list)
    files: list[DataFile] = field(default_factory=list)
    sources: Sources = field(default_factory=Sources)
    folder: Path | None = None
    name: str = ""
    # Whether cap wrote the folder, so that its numbers are in a program's form.
    is_result: bool = False
    # The sources that were given in place of the data's own.
    given: object = None
    # Not read, but evidence of how the rest is written.
    beside: list[DataSheet] = field(default_factory=list)

    def read(self, path: Path) -> bytes:
        try:
            content = path.read_bytes()
        except OSError as fault:
            raise error(f"cannot read the file: {fault.strerror or fault}", place=str(path)) from None
        self.files.append(DataFile(self.name_of(path), len(content), hashlib.sha256(content).hexdigest()))
        return content

    def name_of(self, path: Path) -> str:
        folder = self.folder
        return path.relative_to(folder).as_posix() if folder and folder in path.parents else path.name

    def add(self, path: Path, aside: str = "", is_alone: bool = False) -> None:
        suffix, file = path.suffix.lower(), self.name_of(path)
        if suffix in _TEXT:
            parse: Any = partial(read_delimited, path, self.read(path))
        elif suffix in _PARQUET:
            from .objects import read_parquet

            parse = read_parquet(path, self.read(path))
        elif suffix in (*_WORKBOOK, *_OTHER_WORKBOOK):
            from .workbooks.workbook import Workbook

            book = Workbook(path, self.read(path))
            for title, is_hidden in book.titles().items():
                address, why = title if is_alone else f"{file}!{title}", aside or "hidden" * is_hidden
                self.sheets.append(DataSheet(title, book.origin(title), address, file, None, book, why))
            return
        else:
            message = f"cannot read tables from a `{suffix or path.name}` file"
            raise error(message, cure="give CSV, TSV, Parquet or a workbook", place=str(path))
        self.sheets.append(DataSheet(path.stem, str(path), file, file, parse, aside=aside))

    def read_sources(self, path: Path, within: str = "") -> Sources:
        return parse_sources(decode(self.read(path), str(path)).text, str(path), within)


def open_tables(data: object, declared: Names, valued: Names, sources: object = None) -> OpenData:
    """`declared` holds every name that a table may have, and `valued` those that are not sets.

    `sources` is a file or a mapping, in place of the sources file that lies with the data.
    """
    opened, own = OpenData(given=sources), list[tuple[Path, str]]()
    if isinstance(data, Mapping):
        opened.sheets = [sheet for item in data.items() for sheet in _object_sheets(*item, valued)]
        opened.sources = Sources("a file given as `sources`")
    elif isinstance(data, str | os.PathLike) and data != "":
        opened.name = os.fspath(data)
        try:
            own = _open_path(opened, locate(data), declared)
        except OSError as fault:
            raise error(f"cannot read the data: {fault.strerror}", place=str(data)) from None
    elif data is not None and not isinstance(data, str):
        cure = "give a folder, a workbook, or a mapping such as {'demand': frame}"
        raise error(f"the data cannot be a {type(data).__name__}", cure=cure)
    if isinstance(sources, Mapping):
        opened.sources = sources_of(sources, "`sources`")
    elif isinstance(sources, str | os.PathLike):
        opened.sources = opened.read_sources(Path(os.path.expanduser(sources)))
    elif sources is not None:
        raise error(f"`sources` cannot be a {type(sources).__name__}", cure="give the path of a .toml file")
    else:
        for path, within in own:
            opened.sources |= opened.read_sources(path, within)
    _open_named_files(opened)
    return opened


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


def _object_sheets(key: object, value: object, valued: Names) -> Iterator[DataSheet]:
    from .objects import read_object

    try:
        for table in read_object(key, value, valued):
            yield DataSheet(table.name, table.origin, table.name, parse=table)
    except CapError as fault:
        yield DataSheet(str(key), f"data[{key!r}]", str(key), parse=fault.diagnostics[0])


def _open_path(opened: OpenData, path: Path, declared: Names) -> list[tuple[Path, str]]:
    """Returns the sources files that lie with the data, each with the one workbook that it is about."""
    if path.is_dir():
        opened.folder, opened.is_result = path, (path / "summary.json").exists()
        _open_folder(opened, path, declared)
        books = dict.fromkeys(sheet.file for sheet in opened.sheets if sheet.book)
        found = [(path / FILE_NAME, ""), *((_beside(path / file), file) for file in books)]
    else:
        opened.folder = path.parent
        opened.add(path, is_alone=True)
        found = [(_beside(path), "")]
    is_bundled = path.is_absolute() and path in bundled_data().values()
    opened.sources = Sources("a file given with --sources" if is_bundled else str(found[0][0]))
    return [(file, within) for file, within in dict(found).items() if file.is_file()]


def _beside(path: Path) -> Path:
    return path.with_name(f"{path.stem}.{FILE_NAME}")


def _open_folder(opened: OpenData, folder: Path, declared: Names) -> None:
    paths = [path for path in sorted(folder.iterdir()) if path.name[0] not in ".~" and not path.is_dir()]
    sure = {path for path in paths if path.suffix.lower() in {*_TEXT, *_WORKBOOK, *_PARQUET} - {".txt"}}
    stems = {fold(path.stem): path.name for path in sure}
    for path in paths:
        suffix, stem = path.suffix.lower(), path.name.partition(".")[0]
        is_doubtful = suffix in (".txt", ".numbers", *_OTHER_WORKBOOK) or (
            suffix in _OTHER_DATA and stem in declared
        )
        # The original of a converted file, or a note about a table, may lie beside it.
        if is_doubtful and (twin := stems.get(fold(path.stem)) or stems.get(fold(stem))):
            opened.sheets.append(DataSheet(stem, str(path), "", aside=f"{twin} is read in its place"))
        elif is_doubtful or path in sure:
            try:
                opened.add(path)
            except CapError as fault:
                opened.sheets.append(DataSheet(stem, str(path), path.name, path.name, fault.diagnostics[0]))


def _open_named_files(opened: OpenData) -> None:
    """A sources file may name one that is no part of the data otherwise, such as one in a subfolder."""
    for statement in opened.sources.statements if opened.folder else ():
        assert opened.folder
        for name in filter(None, {statement.table, statement.table.partition("!")[0]}):
            path = opened.folder / name
            if os.path.isfile(path) and all(sheet.file != opened.name_of(path) for sheet in opened.sheets):
                opened.sheets = [sheet for sheet in opened.sheets if sheet.origin != str(path)]
                opened.add(path, aside="the sources file names only other parts of it")
