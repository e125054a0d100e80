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
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from caplang.spec.diagnostics import error

_MANIFEST = ".cap-manifest.json"
_WRITING, _WRITTEN = ".cap-writing-", ".cap-written"


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Refuse if writing these files would replace one that is not ours."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise error(f"`{nearest}` is not a folder", cure="choose another path for the output")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise error(f"cannot write in `{nearest}`", cure="choose another path for the output")
    recover(folder)
    ours = _manifest(folder)
    for name in names:
        if os.path.lexists(folder / name) and (name not in ours or (folder / name).is_dir()):
            cure = "move that file away, or choose another folder"
            raise error(f"`{folder / name}` was not written by cap, and would be replaced", cure=cure)


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yields an empty folder, whose files then take the place of those written here last."""
    try:
        check_writable(folder, [])
        folder.mkdir(parents=True, exist_ok=True)
        for abandoned in folder.glob(f"{_WRITING}*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        staging = Path(tempfile.mkdtemp(prefix=_WRITING, dir=folder))
        try:
            yield staging
            files = {path.name: _checksum(path) for path in sorted(staging.iterdir())}
            check_writable(folder, files)
            _set_edited_aside(folder)
            (staging / _MANIFEST).write_text(json.dumps(files, indent=1), encoding="utf-8")
            staging.rename(folder / _WRITTEN)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        recover(folder)
    except OSError as fault:
        raise error(
            f"cannot write `{folder}`: {fault.strerror}", cure="choose another path, or make room"
        ) from fault


def recover(folder: Path) -> None:
    """Finish a write that was complete but not yet moved into place."""
    written = folder / _WRITTEN
    if not written.is_dir():
        return
    if (written / _MANIFEST).exists():
        files = _manifest(written)
        for name in _manifest(folder).keys() - files.keys():
            (folder / name).unlink(missing_ok=True)
        # The summary tells a reader that the rest is there, so it comes after the rest.
        for name in [*sorted(files, key=lambda name: name == "summary.json"), _MANIFEST]:
            if (written / name).exists():
                os.replace(written / name, folder / name)
    written.rmdir()


def _set_edited_aside(folder: Path) -> None:
    """A file of ours that has been edited since is someone's work, and is kept under another name."""
    for name, checksum in _manifest(folder).items():
        if (path := folder / name).is_file() and _checksum(path) != checksum:
            spares = (folder / f"{name}.edited{count or ''}" for count in itertools.count())
            shutil.copy2(path, next(spare for spare in spares if not os.path.lexists(spare)))


def _manifest(folder: Path) -> dict[str, str]:
    try:
        files = dict(json.loads((folder / _MANIFEST).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}
    return {name: checksum for name, checksum in files.items() if Path(name).name == name}


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
