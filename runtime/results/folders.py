"""Write a set of files into a folder all at once, without harm to any file that was put there otherwise.

The files are written to a hidden folder inside, which is renamed once it is complete. Then the old files are
moved out, and the new ones in. Windows will not move a file that is open in Excel, so no new file goes in
until every old one is out, and until then the old ones can be put back. Whoever finds a complete folder left
behind finishes the move. A manifest has the checksum of each file written, so that a later write knows which
files are its own to replace.
"""

import hashlib
import itertools
import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...spec.diagnostics import CapError, error
from ...spec.writing import check_creatable, unwritable, write_new
from .checksummed_files import is_unedited

SUMMARY = "summary.json"
# Made from the other files by `cap report`, and so out of date once they change.
REPORT = "report.html"

_MANIFEST = ".cap-manifest.json"
_WRITING, _WRITTEN = ".cap-writing-", ".cap-written"
_OLD = f"{_WRITTEN}/.old"


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Refuse if writing these files would replace one that is not ours."""
    check_creatable(folder)
    recover(folder)
    _check_names(folder, names)


def check_closed(folder: Path) -> None:
    """Refuse if one of our files is open in Excel. Windows then will not rename it, even to its own name."""
    for name in written(folder):
        _move(folder / name, folder / name)


def write(folder: Path, files: Iterable[tuple[str, bytes]]) -> None:
    """These files, by name, take the place of those written here last."""
    check_creatable(folder)
    staging, checksums = _new_staging(folder), {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _lock(folder):
            _finish(folder)
            for abandoned in list(folder.glob(f"{_WRITING}*")):
                _discard(abandoned)
            staging.mkdir()
            for name, content in files:
                write_new(staging / name, content)
                checksums[name] = hashlib.sha256(content).hexdigest()
            write_new(staging / _MANIFEST, json.dumps(checksums, indent=1, sort_keys=True).encode())
            _check_names(folder, checksums)
            staging.rename(folder / _WRITTEN)
            try:
                _finish(folder)
            except CapError:
                if _is_as_before(folder):
                    _discard(folder / _WRITTEN)
                raise
    except OSError as fault:
        raise unwritable(folder, fault) from fault
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def recover(folder: Path) -> None:
    """Finish a write that was complete but not yet moved into place. While a file is open, the old stay."""
    if os.path.lexists(folder / _WRITTEN):
        with _lock(folder):
            try:
                _finish(folder)
            except CapError:
                if not _is_as_before(folder):
                    raise


def written(folder: Path) -> list[str]:
    """The files that were last written here, and are there still."""
    return [name for name in _manifest(folder) if os.path.isfile(folder / name)]


def edited(folder: Path) -> list[str]:
    """Those that have been changed since, or replaced by something else."""
    return [name for name, checksum in _manifest(folder).items() if _differs(folder / name, checksum)]


def _differs(path: Path, checksum: str | None) -> bool:
    if path.is_symlink() or not path.is_file():
        return os.path.lexists(path)
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() != checksum


def _check_names(folder: Path, names: Iterable[str]) -> None:
    # By identity, since a file system may take `X.csv` to mean `x.csv`.
    ours = {_identity(folder / name) for name in _manifest(folder)}
    for name in names:
        if (found := _identity(folder / name)) and found not in ours:
            cure = "move that file away, or choose another folder"
            raise error(f"`{folder / name}` was not written by cap, and would be replaced", cure=cure)


def _identity(path: Path) -> tuple[int, str] | None:
    return (path.lstat().st_ino, path.name.casefold()) if os.path.lexists(path) else None


def _finish(folder: Path) -> None:
    """Each step can be done again, wherever the last attempt was cut short."""
    complete, old = folder / _WRITTEN, folder / _OLD
    if complete.is_symlink() or old.is_symlink() or not complete.is_dir():
        return
    if (complete / _MANIFEST).exists():
        old.mkdir(exist_ok=True)
        _make_way(folder)
        # The summary tells a reader that a first result is there, so it comes after the rest.
        for name in sorted(_waiting(folder), key=lambda name: name == SUMMARY):
            _move(complete / name, folder / name)
        earlier = _manifest(old)
        for name in set(os.listdir(old)) - {REPORT, _MANIFEST}:
            if _differs(old / name, earlier.get(name)):
                # A file that has been edited is someone's work, and is kept under another name.
                spares = (folder / f"{name}.edited{count or ''}" for count in itertools.count())
                (old / name).rename(next(spare for spare in spares if not os.path.lexists(spare)))
        _move(complete / _MANIFEST, folder / _MANIFEST)
    _discard(complete)


def _make_way(folder: Path) -> None:
    """Moves all the old files out, or none. The manifest lists those still to go, so it is the last."""
    complete, old = folder / _WRITTEN, folder / _OLD
    earlier = _manifest(folder) or _manifest(old)
    going = [
        *(_manifest(folder).keys() - _manifest(complete).keys()),
        *(waiting := _waiting(folder)),
        _MANIFEST,
    ]
    if is_unedited(folder / REPORT):
        going.insert(0, REPORT)
    # Programs watch the summary during a solve, so it is replaced in one step and is never absent.
    if (
        swaps := SUMMARY in waiting
        and SUMMARY in earlier
        and not _differs(folder / SUMMARY, earlier[SUMMARY])
    ):
        going.remove(SUMMARY)
    try:
        for name in going:
            if os.path.lexists(folder / name):
                _move(folder / name, old / name)
        if swaps:
            _move(complete / SUMMARY, folder / SUMMARY)
    except CapError:
        for name in sorted(os.listdir(old), key=lambda name: name != _MANIFEST):
            _move(old / name, folder / name)
        raise


def _waiting(folder: Path) -> list[str]:
    return [name for name in _manifest(folder / _WRITTEN) if (folder / _WRITTEN / name).exists()]


def _new_staging(folder: Path) -> Path:
    return folder / f"{_WRITING}{os.urandom(6).hex()}"


def _discard(hidden: Path) -> None:
    """It is renamed first, so that neither a reader nor a writer without a lock goes on with a part of it."""
    with suppress(OSError):
        shutil.rmtree(hidden.rename(_new_staging(hidden.parent)))


def _move(source: Path, target: Path) -> None:
    try:
        os.replace(source, target)
    except OSError as fault:
        raise unwritable(target if target.exists() else source, fault) from fault


def _is_as_before(folder: Path) -> bool:
    """Whether a complete write has moved no file in or out."""
    return _waiting(folder) == list(_manifest(folder / _WRITTEN)) and not os.listdir(folder / _OLD)


@contextmanager
def _lock(folder: Path) -> Iterator[None]:
    """Keeps other processes out, where the system has such locks. It ends with the process that holds it."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            with suppress(OSError):  # Some network file systems have none.
                fcntl.flock(descriptor, fcntl.LOCK_EX)
                # A child that was forked meanwhile would hold it still.
                stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)
        yield


def _manifest(folder: Path) -> dict[str, str]:
    try:
        files = dict(json.loads((folder / _MANIFEST).read_text(encoding="utf-8")).items())
    except (OSError, ValueError, AttributeError):
        return {}
    return {name: checksum for name, checksum in files.items() if name.strip(".") and Path(name).name == name}
