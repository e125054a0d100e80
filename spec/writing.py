"""Writes files whole or not at all, and says why one cannot be written."""

import errno
import os
import re
import stat
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from .diagnostics import CapError, error

_LONGEST_NAME = 255
# Windows takes `aux.csv` for a device, and drops a dot or a space from the end of a name.
_NOT_ON_WINDOWS = re.compile(
    r'[<>:"/\\|?*\x00-\x1f]|[. ]$|^(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|$)',
    re.IGNORECASE,
)


def is_portable(name: str) -> bool:
    """Whether every system lets a file have this name."""
    return not _NOT_ON_WINDOWS.search(name)


def check_creatable(folder: Path, *names: str) -> None:
    """Refuse a folder that can be neither written in nor made, and names that no file can have."""
    cure = "choose another path for the output"
    for name in (*folder.parts[bool(folder.anchor) :], *names):
        if len(os.fsencode(name)) > _LONGEST_NAME:
            raise error(f"`{folder.joinpath(*names)}` has too long a name", cure=cure)
        if sys.platform == "win32" and name != ".." and not is_portable(name):
            raise error(f"Windows allows no file or folder named `{name}`", cure=cure)
    nearest = next((path for path in (folder, *folder.absolute().parents) if os.path.lexists(path)), folder)
    if not nearest.is_dir():
        raise error(f"`{nearest}` is not a folder", cure=cure)
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise error(f"cannot write in `{nearest}`", cure=cure)


def write_new(path: Path, content: bytes) -> None:
    """Puts a file on disk where none is. If that fails, no part of it is left."""
    file = path.open("xb")
    try:
        with file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        path.unlink()
        raise


def write_atomically(path: Path, content: bytes) -> None:
    """Replaces the file whole or not at all, keeping its permissions and any symbolic link to it."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".cap-{os.urandom(6).hex()}.tmp"
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)
            return
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        write_new(draft, content)
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    except OSError as fault:
        raise unwritable(path, fault) from fault
    finally:
        with suppress(OSError):
            draft.unlink()


def create_files(contents: Mapping[Path, bytes]) -> None:
    """Writes all of the files or none, and never touches one that exists."""
    for path in contents:
        check_creatable(path.parent, path.name)
    if taken := [path for path in contents if os.path.lexists(path)]:
        others = f", and so do {len(taken) - 1} more of the files" if len(taken) > 1 else ""
        raise error(f"`{taken[0]}` exists already{others}", cure="nothing was written; choose a new name")
    for count, (path, content) in enumerate(contents.items()):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_new(path, content)
        except OSError as fault:
            for created in list(contents)[:count]:
                created.unlink()
            raise unwritable(path, fault) from fault


def unwritable(path: Path, fault: OSError) -> CapError:
    if isinstance(fault, PermissionError) and os.path.isfile(path):
        message = f"cannot write `{path}`: it is open in another program, or protected"
        return error(message, cure="close it in Excel or wherever it is open, or check its permissions")
    cure = "check the path, its permissions and the room on the disk"
    return error(f"cannot write `{path}`: {fault.strerror or fault}", cure=cure)
