"""Single files that end in their own checksum, so that cap can tell one it wrote from anyone's work."""

import hashlib
import os
import secrets
from pathlib import Path

from ...spec.diagnostics import CapError, error

_LONGEST_NAME = 255


def seal_of(content: bytes) -> bytes:
    """A comment, in HTML and at the end of a zip archive alike."""
    return f"<!-- written by cap, sha256 {hashlib.sha256(content).hexdigest()} -->\n".encode()


SEAL_SIZE = len(seal_of(b""))


def is_sealed(path: Path) -> bool:
    """Whether cap wrote this file, and nobody has changed it since."""
    try:
        content = path.read_bytes() if path.is_file() and not path.is_symlink() else b""
    except OSError:
        return False
    return content[-SEAL_SIZE:] == seal_of(content[:-SEAL_SIZE])


def check_creatable(folder: Path, *names: str) -> None:
    """Refuse a folder that can be neither written in nor made, and names that no file can have."""
    cure = "choose another path for the output"
    if any(len(os.fsencode(name)) > _LONGEST_NAME for name in (*folder.parts, *names)):
        raise error(f"`{folder.joinpath(*names)}` has too long a name", cure=cure)
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise error(f"`{nearest}` is not a folder", cure=cure)
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise error(f"cannot write in `{nearest}`", cure=cure)


def check_replaceable(path: Path) -> None:
    check_creatable(path.parent, path.name)
    if os.path.lexists(path) and not is_sealed(path):
        message = f"`{path}` was not written by cap, or has been edited since, and would be replaced"
        raise error(message, cure="move it away, or choose another name")


def write_sealed(path: Path, content: bytes) -> None:
    """Write the whole file or none of it."""
    check_replaceable(path)
    draft = path.with_name(f".cap-draft-{secrets.token_hex(6)}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content + seal_of(content))
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as fault:
        raise unwritable(path, fault) from fault


def remove_if_sealed(path: Path) -> None:
    if is_sealed(path):
        path.unlink(missing_ok=True)


def unwritable(path: Path, fault: OSError) -> CapError:
    return error(
        f"cannot write `{path}`: {fault.strerror or fault}", cure="choose another path, or make room"
    )
