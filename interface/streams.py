"""Standard streams that may be closed, or lose their reader, without changing how a command ends."""

import io
import os
import sys
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


def protect() -> None:
    """Output that nobody reads is no fault, but output lost to a full disk is. A lost message never is."""
    sys.stdout = _protected(sys.stdout, 1, harmless=ConnectionError)
    sys.stderr = _protected(sys.stderr, 2, harmless=OSError)


class _Outlet(io.FileIO):
    """After a failure, the rest goes nowhere. Only a failure that is not `harmless` is raised."""

    def __init__(self, descriptor: int, harmless: type[OSError]) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._harmless = harmless

    def write(self, content: "ReadableBuffer", /) -> int:
        try:
            return super().write(content)
        except OSError as fault:
            _discard(self.fileno())
            if not isinstance(fault, self._harmless):
                raise
            return super().write(content)


def _protected(stream: TextIO | None, descriptor: int, harmless: type[OSError]) -> TextIO:
    if stream is None:
        # Left closed, the descriptor would go to the next file that is opened, and messages with it.
        _discard(descriptor)
        return open(descriptor, "w", errors="backslashreplace", closefd=False)
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="backslashreplace")
    if sys.platform == "win32" and stream.isatty():
        # A console there takes no plain bytes.
        return stream
    buffer = io.BufferedWriter(_Outlet(descriptor, harmless))
    by_line = stream.line_buffering or stream.write_through
    return io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=by_line)


def _discard(descriptor: int) -> None:
    nowhere = os.open(os.devnull, os.O_WRONLY)
    if nowhere != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)
    os.set_inheritable(descriptor, True)
