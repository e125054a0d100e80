"""Write a set of files into a folder all at once, without harm to any file that was put there otherwise.

The files are written to a hidden folder inside, which is renamed once it is complete, and then moved into
place. Whoever finds a complete one left behind finishes the move. A manifest has the checksum of each file
written, so that a later write knows which files are its own to replace.
"""

import hashlib
import itertools
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...spec.diagnostics import error
from . import checksummed_files

SUMMARY = "summary.json"
# Made from the other files by `cap report`, and so out of date once they change.
REPORT = "report.html"

_MANIFEST = ".cap-manifest.json"
_WRITING, _WRITTEN = ".cap-writing-", ".cap-written"


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Refuse if writing these files would replace one that is not ours."""
    checksummed_files.check_creatable(folder)
    recover(folder)
    _check_names(folder, names)


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yields an empty folder, whose files then take the place of those written here last."""
    try:
        check_writable(folder, [])
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            with _lock(folder):
                _remove_abandoned(folder)
                staging = Path(tempfile.mkdtemp(prefix=_WRITING, dir=folder))
                stack.callback(shutil.rmtree, staging, ignore_errors=True)
                stack.enter_context(_lock(staging))
            yield staging
            files = {path.name: _checksum(path) for path in sorted(staging.iterdir())}
            (staging / _MANIFEST).write_text(json.dumps(files, indent=1), encoding="utf-8")
            for path in staging.iterdir():
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
            with _lock(folder):
                _finish(folder)
                _check_names(folder, files)
                staging.rename(folder / _WRITTEN)
                _finish(folder)
    except OSError as fault:
        raise checksummed_files.unwritable(folder, fault) from fault


def recover(folder: Path) -> None:
    """Finish a write that was complete but not yet moved into place."""
    if os.path.lexists(folder / _WRITTEN):
        with _lock(folder):
            _finish(folder)


def written(folder: Path) -> list[str]:
    """The files that were last written here, and are there still."""
    return [name for name in _manifest(folder) if os.path.isfile(folder / name)]


def edited(folder: Path) -> list[str]:
    """Those that have been changed since, or replaced by something else."""
    return [name for name, checksum in _manifest(folder).items() if _differs(folder / name, checksum)]


def _differs(path: Path, checksum: str | None) -> bool:
    return os.path.lexists(path) and (path.is_symlink() or not path.is_file() or _checksum(path) != checksum)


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
    complete = folder / _WRITTEN
    if complete.is_symlink() or not complete.is_dir():
        return
    if (complete / _MANIFEST).exists():
        files = _manifest(complete)
        checksummed_files.remove_if_sealed(folder / REPORT)
        waiting = [name for name in files if (complete / name).exists()]
        earlier = _manifest(folder)
        # Once one file has been moved, the names that are to go have gone.
        leaving = earlier.keys() - files.keys() if len(waiting) == len(files) else set()
        for name in (*leaving, *waiting):
            if _differs(folder / name, earlier.get(name)):
                _set_aside(folder / name)
            elif name in leaving:
                (folder / name).unlink(missing_ok=True)
        # The summary tells a reader that the rest is there, so it comes after the rest.
        for name in sorted(waiting, key=lambda name: name == SUMMARY):
            os.replace(complete / name, folder / name)
        os.replace(complete / _MANIFEST, folder / _MANIFEST)
    shutil.rmtree(complete)


def _set_aside(path: Path) -> None:
    """A file that has been edited is someone's work, and is kept under another name."""
    spares = (path.with_name(f"{path.name}.edited{count or ''}") for count in itertools.count())
    path.rename(next(spare for spare in spares if not os.path.lexists(spare)))


def _remove_abandoned(folder: Path) -> None:
    for staging in folder.glob(f"{_WRITING}*"):
        with suppress(OSError), _lock(staging, wait=False):
            shutil.rmtree(staging)


@contextmanager
def _lock(folder: Path, wait: bool = True) -> Iterator[None]:
    """Keeps other processes out, where the system has such locks. It ends with the process that holds it."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                # A child that was forked meanwhile would hold it still.
                stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)
            except BlockingIOError:
                raise
            except OSError:
                pass  # Some network file systems have none.
        yield


def _manifest(folder: Path) -> dict[str, str]:
    try:
        files = dict(json.loads((folder / _MANIFEST).read_text(encoding="utf-8")).items())
    except (OSError, ValueError, AttributeError):
        return {}
    return {name: checksum for name, checksum in files.items() if name.strip(".") and Path(name).name == name}


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
