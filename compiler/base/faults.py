"""Report several faults in one run."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...spec.diagnostics import CapError, Diagnostic

_MOST_REPORTED = 20


class Faults:
    """On leaving, raises everything that `collect` caught. Faults with one cause are reported once."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str], Diagnostic] = {}

    def __enter__(self) -> "Faults":
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if self._found and kind is None:
            raise CapError(*list(self._found.values())[:_MOST_REPORTED])

    @contextmanager
    def collect(self) -> Iterator[None]:
        try:
            yield
        except CapError as fault:
            for diagnostic in fault.diagnostics:
                self._found.setdefault((diagnostic.message, diagnostic.place), diagnostic)
