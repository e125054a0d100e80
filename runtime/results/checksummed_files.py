"""Single files that end in their own checksum, so that cap can tell one it wrote from anyone's work."""

import hashlib
import os
from pathlib import Path

from ...spec.diagnostics import error
from ...spec.writing import check_creatable, unwritable, write_atomically


def _checksum_line(content: bytes) -> bytes:
    """A comment, in HTML and at the end of a zip archive alike."""
    return f"<!-- written by cap, sha256 {hashlib.sha256(content).hexdigest()} -->\n".encode()


CHECKSUM_SIZE = len(_checksum_line(b""))


def is_unedited(path: Path) -> bool:
    """Whether cap wrote this file, and nobody has changed it since."""
    try:
        content = path.read_bytes() if path.is_file() and not path.is_symlink() else b""
    except OSError:
        return False
    return content[-CHECKSUM_SIZE:] == _checksum_line(content[:-CHECKSUM_SIZE])


def check_replaceable(path: Path) -> None:
    check_creatable(path.parent, path.name)
    if os.path.lexists(path) and not is_unedited(path):
        message = f"`{path}` was not written by cap, or has been edited since, and would be replaced"
        raise error(message, cure="move it away, or choose another name")


def write(path: Path, content: bytes) -> None:
    check_replaceable(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        raise unwritable(path, fault) from fault
    write_atomically(path, content + _checksum_line(content))
